import json
import signal
import subprocess
import sys

import pytest

from tests.cli.running import FROZEN

# The first check never ends, in the main process or in a worker.
ENDLESS = """import signal, sys, time
from certify.cli import audits, main
if sys.argv.pop(1) == "timer":
    del signal.setitimer
result = audits.check(sys.argv[3], None)
def check(path, pool, progress, **options):
    while path.name == "endless":
        pool.submit(time.sleep, 600).result() if pool else sum(range(1000))
    return pool.submit(max, [result]).result() if pool else result
audits.check = check
main()"""


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="imitates a system without it")
@pytest.mark.parametrize("clock", ["alarm", "timer"])
@pytest.mark.parametrize("jobs", ["1", "2"])
def test_a_check_that_takes_too_long_is_an_error_and_the_next_goes_ahead(clock, jobs):
    line = ["verify", "endless", FROZEN / "solve.zip", "--timeout", "1", "--jobs", jobs, "--json"]
    command = [sys.executable, "-c", ENDLESS, clock, *line]
    ran = subprocess.run(command, capture_output=True, timeout=120)
    late, good = json.loads(ran.stdout)["certificates"]
    assert (ran.returncode, ran.stderr, late["status"]) == (2, b"", "error")
    assert late["message"] == "endless: no verdict within the --timeout of 1 s"
    assert good["status"] == "proved"
