"""Time and peak memory of the verifier on costly files: python -m tests.fuzz.limits [WORD ...]

Each file is audited by a fresh interpreter. The exit code is 1 if a file past a limit is not
refused within 2 s of CPU time and 200 MB. Needs Linux, for the peak memory.
"""

import json
import subprocess
import sys
import tempfile
import zipfile
from fractions import Fraction
from pathlib import Path

from tests.fuzz import costly_arrays
from tests.verifier.forge import encoded

CHILD = """
import resource, sys, time
resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
sys.path.insert(0, sys.argv[2])
from verifier.command import main
main([sys.argv[1], "--json"])
print(time.process_time(), open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""
PACKAGE = Path(__file__).parents[2] / "certify"
FULL = (16 << 20) - 2000
ONE = {"scale": 0, "centre": ["1"], "radius": "0"}
WIDE = {"scale": 20, "centre": ["100000"], "radius": "1"}


def text(field="0", let=""):
    return f't_end = 1\nfield = "{field}"\n[initial]\nX = 1\n[let]\n{let}'


def step(problem=None, order=1, tube=WIDE, **changes):
    """By default a true step of X' = 0."""
    return {
        "version": 1,
        "kind": "solve",
        "parameters": {"problem": problem or text(), "methods": [], "steps": []},
        "track": "exact",
        "index": 0,
        "interval": ["0", "1"],
        "bits": 64,
        "start": [ONE],
        "substeps": [{"name": "flow", "pieces": [{"until": "1", "order": order, "tube": [tube]}]}],
        "end": [WIDE],
    } | changes


def lets(expression, count, first="A = 'eye(64)'"):
    return step(text(let=first + "".join(f"\na{i} = '{expression}'" for i in range(count))))


def zipped(path, files, extra=b""):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files:
            entry = zipfile.ZipInfo(name)
            entry.extra = extra
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED if data else zipfile.ZIP_STORED)


def understated(path):
    """A member of 256 MiB whose header says 100 bytes."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("manifest.json", b" " * (256 << 20))
        archive.infolist()[0].file_size = 100


def chain(path, count):
    """A true certificate of X' = 0 in `count` steps, as a zip."""

    def box(k):
        return {"scale": 50, "centre": [f"{1 << 50:x}"], "radius": f"{k:x}"}

    def files():
        about = {key: step()[key] for key in ("version", "kind", "parameters")}
        claims = {"steps": {"exact": count}, "claims": {"exact.0": ["0.9", "1.1"]}}
        yield "manifest.json", encoded(about | claims)
        for k in range(count):
            interval = [str(Fraction(k + i, count)) for i in (0, 1)]
            document = step(index=k, interval=interval, start=[box(k)], end=[box(k + 1)])
            yield f"exact-{k:03}.json", encoded(document)

    zipped(path, files())


def holding(value):
    return encoded(step(parameters=None)).replace(b"null", value)


PAST = {
    "file size": lambda _: b" " * (16 * 2**20 + 1),
    "values": lambda _: b"[" + b"0," * (FULL // 2),
    "most lists, then a limit": lambda _: holding(b"[" + b"[]," * 499_000 + b"0]"),
    "most objects, then a limit": lambda _: holding(b"[" + b'{"a":"bc"},' * 333_000 + b"0]"),
    "keys": lambda _: {f"{i:013}": f"{i:012}" for i in range(499_000)},
    "most keys, then a limit": lambda _: step(
        parameters=[{f"{k:06}{i:07}": f"{i:012}" for i in range(4000)} for k in range(124)]
    ),
    "most integers, then a limit": lambda _: holding(b"[" + (b"9" * 200 + b",") * 83_000 + b"0]"),
    "long text, one wide character": lambda _: holding('"\U0001f600'.encode() + b"a" * FULL + b'"'),
    "bytes outside ASCII": lambda _: holding(b'"' + b"\x7f" * FULL + b'"'),
    "long name of a track": lambda _: json.dumps(
        step(track="\U0001f600" + "a" * FULL), ensure_ascii=False
    ).encode(),
    "digits": lambda _: holding(b"9" * FULL),
    "nesting": lambda _: b"[" * 999_999,
    "bits": lambda _: step(bits=10**9),
    "order": lambda _: step(order=10**9),
    "a long number": lambda _: step(tube=WIDE | {"radius": "f" * FULL}),
    "values times bits": lambda _: step(bits=16384, end=[ONE | {"slopes": [["1"]] * 512}] * 400),
    "symbols": lambda _: step(tube=WIDE | {"slopes": [[]] * 400_000}),
    "size of a model": lambda _: step(
        order=1024, bits=16384, tube=WIDE | {"slopes": [["1"]] * 512}
    ),
    "size of a field": lambda _: step(
        text("sum(eye(64) + exp(t))"), order=1024, bits=16384, tube=WIDE | {"centre": ["1"] * 256}
    ),
    "steps": lambda path: chain(path, 20_001),
    "zip expansion": lambda path: zipped(path, [("manifest.json", b" " * (256 << 20))]),
    "zip with a false size": understated,
    "zip directory": lambda path: zipped(path, ((f"{i:x}", b"") for i in range(200_000))),
    "zip directory, just below": lambda p: zipped(p, ((f"{i:x}", b"") for i in range(78_000))),
    "zip extra fields": lambda p: zipped(p, ((str(i), b"") for i in range(63)), bytes(65532)),
    "TOML key": lambda _: step('"=".' + "a." * 60_000 + "a = 1"),
    "TOML header": lambda _: step("[" + "a." * 60_000 + "a]"),
    "TOML keys, just below": lambda _: step(
        "".join(f"k{i}" + ".a" * 127 + "=1\n" for i in range(490))
    ),
    "TOML header, just below": lambda _: step(
        "[a" + ".a" * 127 + "]\n" + "".join(f"k{i}.a=1\n" for i in range(11_000))
    ),
    "expression depth": lambda _: step(text("-" * 3999 + "X")),
    "exact power": lambda _: step(text("((9**999)**999)**999")),
    "operations, exact": lambda _: lets("A @ A", 100),
    "operations, on large fractions": lambda _: lets("A * A", 100, "A = 'eye(64) + (13/11)**999'"),
    "operations, functions": lambda _: lets("sin(A + t)", 100),
    "operations, copies": lambda _: lets("A.T", 9000),
    "a side": lambda _: step(text("sum(eye(100000))")),
    "listed entries": lambda _: lets("roll(A, 1)", 100, "A = 'eye(1024)'"),
    "listed exponents": lambda _: lets("X ** A", 100, "A = 'eye(512)'"),
    "comparisons": lambda _: lets("A / 3 < 0.5", 100, "A = 'eye(256)'"),
    "magnitude": lambda _: step(text("exp(1e999)")),
    **costly_arrays.PAST,
}
BELOW = {
    "100 steps": lambda path: chain(path, 100),
    "20000 steps": lambda path: chain(path, 20_000),
    "10000 names": lambda _: lets("1", 10_000),
    "4096 huge angles": lambda _: lets("sin(A)", 1, "A = 'eye(64) + 1e999'"),
    "4096 huge exponents": lambda _: lets("exp(-A)", 1, "A = 'eye(64) + 1e999'"),
    "100000 sines": lambda _: lets("sin(A)", 24, "A = 'eye(64) + 1'"),
    "highest order and precision": lambda _: step(text("tanh(t)"), order=1024, bits=16384),
    "highest order and scale": lambda _: step(
        text("tanh(t)"), order=1024, bits=16384, tube=WIDE | {"scale": 16384}
    ),
    **costly_arrays.BELOW,
}


def measure(name, build):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "file"
        if content := build(path):
            path.write_bytes(encoded(content))
        command = [sys.executable, "-I", "-S", "-c", CHILD, path, PACKAGE]
        lines = subprocess.run(command, capture_output=True, text=True).stdout.splitlines()
        size = sum(x.stat().st_size for x in Path(folder).rglob("*") if x.is_file())
        print(f"{name:44}{size:10} bytes", end="", flush=True)
    if len(lines) != 2:
        print("  no answer within 60 s")
        return False
    answer, (seconds, kibibytes) = json.loads(lines[0]), map(float, lines[1].split())
    megabytes, why = kibibytes * 1024 / 1e6, answer.get("message", "").rpartition(": ")[2]
    print(f"{seconds:7.2f} s{megabytes:5.0f} MB  {answer['status']} {why[:60]}")
    return answer["status"] != "proved" and seconds < 2 and megabytes < 200


def main(words):
    def run(cases):
        return [measure(n, b) for n, b in cases.items() if not words or any(w in n for w in words)]

    print("Past a limit")
    kept = run(PAST)
    print("Below the limits")
    run(BELOW)
    return not all(kept)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
