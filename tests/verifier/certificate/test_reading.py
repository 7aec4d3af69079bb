"""Bytes, folders and zips: what is harmless changes nothing, and what is not is refused."""

import gzip
import io
import json
import os
import tarfile
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest

from certify.verifier import refusal
from certify.verifier.audit import audit
from certify.verifier.certificate import decoding, source
from certify.verifier.certificate.decoding import parse
from certify.verifier.command import main
from tests.verifier.forge import FROZEN, Certificate, frozen, nudge, refused, tube

FILES = frozen("solve")
LITTER = {
    ".DS_Store": b"\0",
    "._manifest.json": b"\0",
    "._exact-000.json": b"\0",
    "notes.txt": b"",
    "__MACOSX/manifest.json": b"\0",
}


@pytest.fixture(scope="module")
def expected():
    return audit(FROZEN / "solve.zip")


def folder(path, files):
    for name, data in files.items():
        (path / name).parent.mkdir(parents=True, exist_ok=True)
        (path / name).write_bytes(data)
    return path


def archive(path, files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path / "c.zip", "w", method) as out:
        for name, data in files.items():
            out.writestr(name, data)
    return path / "c.zip"


def tar(path, files, mode="w:gz", **options):
    with tarfile.open(path / "c.tar", mode, **options) as out:
        for name, data in files.items():
            entry = tarfile.TarInfo(name)
            if data is None:
                entry.type, entry.linkname = tarfile.SYMTYPE, "manifest.json"
            entry.size = len(data or b"")
            out.addfile(entry, io.BytesIO(data or b""))
    return path / "c.tar"


def under(prefix, files=FILES):
    return {prefix + name: data for name, data in files.items()}


def indented(data):
    return json.dumps(json.loads(data), indent=3, sort_keys=True)


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda data: indented(data).encode(),
        lambda data: indented(data).replace("\n", "\r\n").encode(),
        lambda data: data.replace(b"version", b"\\u0076ersion"),
        *(
            lambda data, encoding=encoding: data.decode().encode(encoding)
            for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")
        ),
    ],
)
def test_formatting_changes_nothing(rewrite, tmp_path, expected):
    assert audit(folder(tmp_path, {k: rewrite(v) for k, v in FILES.items()})) == expected
    lone = audit(tmp_path / "exact-001.json")
    assert lone.digest == Certificate("solve").check("exact-001").digest


@pytest.mark.parametrize("pack", [folder, archive, tar])
@pytest.mark.parametrize("prefix", ["", "top/", "a/b/c/"])
def test_packing_and_litter_change_nothing(pack, prefix, tmp_path, expected):
    files = under(prefix, FILES | LITTER | {"old/manifest.json": b""}) | under("__MACOSX/")
    assert audit(pack(tmp_path, files)) == expected


@pytest.mark.parametrize("prefix", ["./", "top\\"])
def test_other_zip_programs(prefix, tmp_path, expected):
    assert audit(archive(tmp_path, under(prefix), zipfile.ZIP_STORED)) == expected


@pytest.mark.parametrize("name", ["manifest.json", "manifest (1).json"])
def test_a_manifest_stands_for_its_folder(name, tmp_path, expected):
    (folder(tmp_path, FILES) / "manifest.json").rename(tmp_path / name)
    assert audit(tmp_path / name) == expected


def test_an_executor_and_progress_change_nothing(expected):
    reports = []
    with ThreadPoolExecutor(2) as pool:
        assert audit(FROZEN / "solve.zip", pool, lambda *x: reports.append(x)) == expected
    assert reports == [(done, 5) for done in range(1, 6)]


def test_an_executor_names_the_same_fault(tmp_path):
    c = Certificate("solve")
    nudge(tube(c["exact-000"])[0])
    del c["exact-001"]
    (tmp_path / "exact-001.json").mkdir()
    with ThreadPoolExecutor(1) as pool:
        for executor in (None, pool):
            with refused("rejected", "exact-000.json: substep flow"):
                c.audit(tmp_path, executor)


@pytest.mark.parametrize(("limit", "value", "most"), [("_WINDOW", 8, 8), ("_WINDOW_BYTES", 1, 2)])
def test_only_a_few_steps_are_in_flight(limit, value, most, monkeypatch):
    monkeypatch.setattr(f"certify.verifier.audit.{limit}", value)

    class Counting(ThreadPoolExecutor):
        submitted = 0

        def submit(self, *arguments):
            self.submitted += 1
            return super().submit(*arguments)

    ahead = []
    with Counting(1) as pool:
        audit(FROZEN / "study.zip", pool, lambda done, _: ahead.append(pool.submitted - done))
    assert max(ahead) == most


def test_a_lone_step_is_conditional(tmp_path):
    result = audit(folder(tmp_path, FILES) / "lie-2-001.json")
    assert (result.conditional, result.quantities, result.steps) == (True, {}, 1)
    assert result.statements[0].startswith("CONDITIONAL on its input box: if step 1 of the track")


def test_the_digest_covers_every_file(tmp_path, expected):
    looser, reworded = Certificate("solve"), Certificate("solve")
    looser["manifest"]["claims"]["error"][1] = "1"
    reworded["exact-002"]["interval"][1] = "2/2"
    assert len({expected.digest, *(c.audit(tmp_path).digest for c in (looser, reworded))}) == 3


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "not valid JSON"),
        (b"\xff\xfe{", "not valid JSON"),
        (b'{"version": 1' + b"0" * 200 + b"}", "the limit of 200 digits"),
        (b'["version"]', "not a file of a certificate"),
        (b"{}", "not a file of a certificate"),
        (b'{"version": 4, "new": []}', "version 4 is newer than this verifier"),
        *((b'{"version": %s}' % v, "version must be an integer") for v in (b"true", b"0", b'"1"')),
        *((b'{"version": %s}' % v, "is not an integer") for v in (b"1.0", b"NaN", b"1e400")),
        (b'{"version": 1, "version": 1}', "the same key twice"),
        (b'{"version": 1, "a": ' + b'[{"a":' * 8 + b"0" + b"}]" * 8 + b"}", "nested deeper"),
        (json.dumps(dict.fromkeys(range(65_537))).encode(), "the limit of keys"),
        (b"[" * 100_000, "nested deeper"),
        (b",:[{" * 250_001, "the limit of 1000000 values"),
        (b"\x7f" * (2**20 + 1), "is not ASCII"),
    ],
    ids=lambda x: str(x)[:24],
)
def test_refused_bytes(data, message):
    with refused("error", message):
        parse(data)


def test_nesting_up_to_the_limit():
    assert parse(b'{"version": 1, "a": ' + b"[" * 15 + b"]" * 15 + b"}")["version"] == 1


@pytest.mark.parametrize("text", ["", "+1", "0x1", "A", "01", " 1", "1\n", "1_0", "\u0661", 1])
def test_refused_hexadecimal_numbers(text):
    with refused("error", "not a lower-case hexadecimal string"):
        decoding.integers(["1", text], 0, 2)


def test_the_size_of_a_number():
    assert decoding.integers(["f" * 1026], 8, 1) == [2**4104 - 1]
    with refused("error", "the limit of 2^4096"):
        decoding.integers(["1", "f" * 1027], 8, 2)


@pytest.mark.parametrize(
    "text", ["1e9", ".5", "1.", "+1", "1/2", "\u0661", "1" * 4001, 1], ids=range(8)
)
def test_refused_decimals(text):
    with refused("error", "x must be a plain decimal string"):
        decoding.decimal(text, "x")


@pytest.mark.parametrize("text", ["1/0", "-1", "0.5", "1" * 41, 1])
def test_refused_fractions(text):
    with refused("error", "x must be a fraction"):
        decoding.fraction(text, "x")


def test_long_values_are_cut_in_messages():
    assert (decoding.shown("a"), len(decoding.shown("a" * 99))) == ("'a'", 60)


@pytest.mark.parametrize("pack", [folder, archive, tar])
@pytest.mark.parametrize(
    ("files", "message"),
    [
        (LITTER, "holds no manifest.json"),
        (under("a/") | under("b/"), "holds several certificates"),
    ],
)
def test_one_certificate_at_a_time(pack, files, message, tmp_path):
    with refused("error", message):
        audit(pack(tmp_path, files))


@pytest.mark.parametrize("pack", [folder, archive, tar])
def test_a_file_past_the_limit(pack, tmp_path, monkeypatch):
    monkeypatch.setattr(source.Source.read, "__defaults__", (2000,))
    with refused("error", "exact-000.json: larger than the limit"):
        audit(pack(tmp_path, FILES))


def test_refused_zips(tmp_path, monkeypatch):
    with refused("error", "the limit of 100 times its size"):
        audit(archive(tmp_path, FILES | {"bomb": bytes(4 << 20)}))
    with refused("error", "two files of the same name"):
        audit(archive(tmp_path, FILES | under("./")))
    with refused("error", "a method other than deflate"):
        audit(archive(tmp_path, FILES, zipfile.ZIP_BZIP2))
    monkeypatch.setattr(source, "MAX_DIRECTORY_BYTES", 100)
    with refused("error", "lists more files than the limit"):
        audit(archive(tmp_path, FILES))


@pytest.mark.parametrize("mode", ["w", "w:gz", "w:bz2", "w:xz"])
@pytest.mark.parametrize("form", [tarfile.GNU_FORMAT, tarfile.PAX_FORMAT])
def test_every_usual_tar(mode, form, tmp_path, expected):
    assert audit(tar(tmp_path, under("./" + "long" * 40 + "/"), mode, format=form)) == expected


def test_refused_tars(tmp_path, monkeypatch):
    with refused("error", "the limit of 100 times its size"):
        audit(tar(tmp_path, {"bomb": bytes(3 << 19)}))
    with refused("error", "two files of the same name"):
        audit(tar(tmp_path, FILES | under("./")))
    with refused("error", "exact-000.json: not a regular file"):
        audit(tar(tmp_path, FILES | {"exact-000.json": None}))
    path = tar(tmp_path, FILES)
    path.write_bytes(path.read_bytes()[:4000])
    with refused("error", "cannot be read"):
        audit(path)
    monkeypatch.setattr(source, "MAX_DIRECTORY_BYTES", 1 << 20)
    with refused("error", "lists more files than the limit"):
        audit(tar(tmp_path, FILES | {"a" * 600_000: b"", "b" * 600_000: b""}, "w"))
    headers = {f"key{i}": "" for i in range(2000)}  # each entry gets a copy
    with refused("error", "lists more files than the limit"):
        audit(tar(tmp_path, dict.fromkeys(map(str, range(70)), b""), "w", pax_headers=headers))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"7z\xbc\xaf\x27\x1c\0\4", "a 7z archive is not read; unpack it"),
        (b"Rar!\x1a\7\1\0", "a RAR archive"),
        (b"\x28\xb5\x2f\xfd\0", "a Zstandard archive"),
        (gzip.compress(FILES["manifest.json"], mtime=0), "not a tar archive; unpack it"),
    ],
    ids=range(4),
)
def test_other_archives_are_named(data, message, tmp_path):
    with refused("error", message):
        audit(folder(tmp_path, {"c": data}) / "c")


def test_an_encrypted_zip_is_named(tmp_path):
    path = archive(tmp_path, FILES)
    data = bytearray(path.read_bytes())
    for entry in range(len(data)):
        if data[entry : entry + 4] == b"PK\1\2":
            data[entry + 8] |= 1
    path.write_bytes(data)
    with refused("error", "the zip is encrypted; unpack it"):
        audit(path)


def test_a_loop_of_links_is_named(tmp_path):
    (folder(tmp_path, FILES) / "exact-000.json").unlink()
    (tmp_path / "exact-000.json").symlink_to("exact-000.json")
    for path in (tmp_path, tmp_path / "exact-000.json"):
        with refused("error", "a symbolic link leads back to itself"):
            audit(path)


def test_damaged_zips(tmp_path):
    path = archive(tmp_path, FILES)
    data = path.read_bytes()
    for damaged in (data[:2], data[:4000], data[:-10], data[:200] + bytes(9) + data[209:]):
        path.write_bytes(damaged)
        with refused("error", "cannot be read"):
            audit(path)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_what_is_not_a_file_is_not_opened(tmp_path):
    (folder(tmp_path, FILES) / "exact-000.json").unlink()
    os.mkfifo(tmp_path / "exact-000.json")
    with refused("error", "exact-000.json: not a regular file"):
        audit(tmp_path)
    with refused("error", "nothing: no such file or folder"):
        audit(tmp_path / "nothing")


def test_running_out_of_memory_is_an_error():
    with refused("error", "x: there is not enough memory"), refusal.place("x"):
        raise MemoryError


def test_no_control_code_reaches_the_terminal(tmp_path, capsys):
    escape = "\x1b[2J\x9b\u202e\rPROVED"
    (tmp_path / escape).write_bytes(b"cut")
    named, keyed = Certificate("solve"), Certificate("solve")
    named.edit_problem('"Frozen"', json.dumps(escape))
    keyed["manifest"][escape] = 1
    paths = [tmp_path / escape, named.write(tmp_path / "a"), keyed.write(tmp_path / "b")]
    assert main([*map(str, paths)]) == 2
    text = capsys.readouterr().out
    assert text.isascii()
    assert text.replace("\n", "").isprintable()


def test_the_command(tmp_path, capsys, expected):
    def run(*arguments):
        return main([*map(str, arguments)]), capsys.readouterr().out

    good, false = FROZEN / "solve.zip", Certificate("solve")
    false["manifest"]["claims"]["error"][1] = "0"
    false.write(tmp_path)
    code, text = run(good)
    assert (code, text.split("\n")[0]) == (0, "PROVED")
    assert "The exact solution exists" in text
    for line in ("error in [0.0358738, 0.0358769]", 'field: "t - (X ** 2)"', expected.digest):
        assert line in text
    assert run(tmp_path / "exact-000.json")[1].startswith("PROVED, CONDITIONALLY\n")
    code, text = run(tmp_path)
    assert (code, text[:9]) == (1, "REJECTED:")
    assert json.loads(run(good, "--json")[1])["quantities"]["error"] == ["0.0358738", "0.0358769"]
    code, text = run(good, "--json", tmp_path)
    statuses = [each["status"] for each in json.loads(text)["certificates"]]
    assert (code, json.loads(text)["status"], statuses) == (1, "rejected", ["proved", "rejected"])
    for arguments, status in (([], 2), ([good, "--fast"], 2), (["--help"], 0)):
        code, text = run(*arguments)
        assert (code, "usage:" in text) == (status, True)
