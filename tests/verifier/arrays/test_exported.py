import json
import subprocess
import sys

from certify.verifier.audit import audit
from certify.verifier.command import proved
from tests.cli.running import certify
from tests.verifier.arrays.forgeries import TOLERANCE
from tests.verifier.arrays.in_numpy import SAMPLES
from tests.verifier.forge import FROZEN, Certificate


def test_the_exported_verifier_reads_format_two_with_nothing_installed(tmp_path):
    archive, paths = tmp_path / "verifier.pyz", [FROZEN / f"{sample}.zip" for sample in SAMPLES]
    assert certify("export-verifier", archive).code == 0
    (spoil, status, message), c = (
        TOLERANCE["scheme under a built-in name"],
        Certificate(paths[1].stem),
    )
    spoil(c)
    line = [
        sys.executable,
        "-I",
        "-S",
        "-O",
        archive,
        *paths,
        c.write(tmp_path / "forged"),
        "--json",
    ]
    ran = subprocess.run(line, capture_output=True)
    *honest, forged = json.loads(ran.stdout)["certificates"]
    expected = [{"path": str(path)} | proved(audit(path)) for path in paths]
    assert honest == json.loads(json.dumps(expected))
    assert (ran.returncode, forged["status"]) == (1, status)
    assert message in forged["message"]
