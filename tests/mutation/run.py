"""Mutation testing of the verifier: python -m tests.mutation.run [OPTION ...] [PREFIX ...]

The tests are collected and run once. Each mutant then lives in a forked child, in which one
function's code is replaced, so no file is changed. Needs a POSIX system. The exit code is 0 only if
the survivors are exactly those that survivors.toml explains.
"""

import argparse
import inspect
import json
import os
import resource
import shutil
import signal
import sys
import tempfile
import time
import tomllib
from collections import Counter, defaultdict
from functools import reduce
from importlib import import_module
from pathlib import Path
from types import CodeType

import pytest
from _pytest.runner import runtestprotocol

from tests.mutation.mutants import mutants

ROOT = Path(__file__).parents[2]
RECORD = ROOT / ".mutation_cache" / "results.json"
# The test files that each module answers to. Fewer tests can only leave more survivors.
SELECTION = {
    "all_j": "all_j",
    "audit": "taylor_study reading pair lone_step samples forgeries binary frozen_third budget",
    "block": "one_j",
    "bounds": "bounds",
    "check": "check_numbers check_identities check_files check_verdicts",
    "claim": "bounds",
    "command": "reading pair lone_step frozen_third budget",
    "decoding": "reading taylor_study binary",
    **dict.fromkeys(
        ("array_rules", "conditions", "numpy_functions"), "expression problem third_reading"
    ),
    **dict.fromkeys(
        ("evaluation", "expression", "graph"), "expression problem scheme third_reading"
    ),
    **dict.fromkeys(("format_one", "outline"), "problem"),
    **dict.fromkeys(
        ("data", "sparse", "large_arrays", "enclosures", "inverses", "later_functions", "faults"),
        "third_reading large_arrays problem",
    ),
    **dict.fromkeys(("course", "third_format", "scaling"), "third_format scaling"),
    "entries": "expression instance third_reading large_arrays",
    "instance": "instance",
    "scheme": "scheme",
    "family": "identities",
    "identities": "identities",
    "inclusion": "inclusion taylor_study",
    "jet": "jet",
    "matrix": "identities taylor_study",
    "model": "model",
    "one_j": "one_j",
    "order_one": "order_one",
    "factors": "bounds taylor_study",
    "polynomial": "polynomial",
    "problem": "problem",
    "ring": "identities",
    "rotating": "rotating rotating_identities",
    "rotating_identities": "rotating_identities",
    "substeps": "identities taylor_study",
    "source": "reading pair",
    "step": "taylor_study lone_step samples forgeries",
    "taylor_start": "taylor_start",
    "taylor_study": "taylor_study taylor_start",
    **{name: f"{name} samples" for name in ("chebyshev", "discs", "elementary")},
    **{name: f"{name} samples" for name in ("derivative", "regrouping")},
    "spectrum": "spectrum spectra samples",
    "by_norms": "by_norms spectra samples",
    **{name: name for name in ("spectra", "stencil")},
    **dict.fromkeys(("rates", "terms"), "rates spectra"),
    **{name: f"{name} exact_steps" for name in ("chains", "low_rank")},
    "projection": "projection chains exact_steps",
    "exact_steps": "exact_steps projection",
    **{name: f"{name} samples forgeries" for name in ("pieces", "times", "values")},
    "array_step": "array_step tables frozen_third samples forgeries",
    "calls": "calls cautions forgeries",
    **dict.fromkeys(("cautions", "explicit"), "cautions"),
    "runs": "conclusion cautions forgeries samples",
    "setting": "conclusion tables samples forgeries",
    "witnesses": "witnesses tables conclusion samples forgeries",
    "conclusion": "conclusion tables cautions array_step samples forgeries",
    "account": "budget",
    "decimals": "decimals",
    "factorizations": "calls tables forgeries",
    "products": "array_ball",
}
# Any file of this folder in TOML may add a table `selection`, and groups of survivors.
ENTRIES = [tomllib.loads(path.read_text()) for path in sorted(Path(__file__).parent.glob("*.toml"))]
SELECTION |= {name: files for x in ENTRIES for name, files in x.get("selection", {}).items()}
# These run after the steps are checked, so the steps that the tests remember stay valid.
AFTER_STEPS = ("audit.", "source.", "command.", "one_j.OneJ.conclude", "one_j.OneJ.errors")


def explained():
    groups = (group for x in ENTRIES for group in x.get("group", ()))
    return {name: group["class"] for group in groups for name in group["mutants"]}


def _code(code, name):
    if code.co_qualname == name and code.co_flags & inspect.CO_OPTIMIZED:
        return code
    inner = (_code(x, name) for x in code.co_consts if isinstance(x, CodeType))
    return next(filter(None, inner), None)


def _forget():
    import_module("tests.verifier.forge").remembered.cache_clear()
    import_module("proofs.check").pi_to.cache_clear()
    for name, module in sys.modules.items():
        for value in vars(module).values() if name.startswith("certify.verifier.") else ():
            if hasattr(value, "cache_clear"):
                value.cache_clear()


def _fails(item, following):
    return any(report.failed for report in runtestprotocol(item, log=False, nextitem=following))


class Runner:
    def __init__(self, chosen, results, scratch):
        self.chosen, self.results, self.scratch = chosen, results, scratch
        self.seconds, self.kills = {}, defaultdict(Counter)

    def _child(self, items, pipe):
        resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
        for item, following in zip(items, [*items[1:], None], strict=True):
            os.pwrite(pipe, item.nodeid.encode()[:4000].ljust(4000), 0)
            signal.setitimer(signal.ITIMER_PROF, 4 + 5 * self.seconds[item.nodeid])
            signal.alarm(60)  # for a mutant that blocks without using the processor
            if _fails(item, following):
                return 1
        return 0

    def _try(self, mutant, items):
        """The outcome, and the test that decided it."""
        module = import_module(mutant.module)
        member = reduce(getattr, mutant.function.split("."), module)
        member = getattr(member, "__func__", member)  # of a class method
        function = inspect.unwrap(getattr(member, "fget", None) or getattr(member, "func", member))
        code = _code(compile(mutant.source(), module.__file__, "exec"), mutant.function)
        with tempfile.TemporaryFile() as note:
            if not (child := os.fork()):
                status = 2
                try:
                    function.__code__ = code
                    if not mutant.name.startswith(AFTER_STEPS):
                        _forget()
                    status = self._child(items, note.fileno())
                finally:
                    os._exit(status)
            status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
            test = note.read().decode().strip()
        for path in self.scratch.iterdir():
            shutil.rmtree(path, ignore_errors=True)
        outcomes = {0: "survived", 1: "killed", -signal.SIGPROF: "hung", -signal.SIGALRM: "hung"}
        return outcomes.get(status, "crashed"), test

    def pytest_runtestloop(self, session):
        for item, following in zip(session.items, [*session.items[1:], None], strict=True):
            start = time.process_time()
            if _fails(item, following):
                pytest.exit(f"{item.nodeid} fails without any mutant", 2)
            self.seconds[item.nodeid] = time.process_time() - start
        for mutant in self.chosen:
            files = {f"test_{name}" for name in SELECTION[mutant.path.stem].split()}
            kills = self.kills[mutant.module, mutant.function]
            last = self.results.get(mutant.name, [None, None])[1]
            items = sorted(
                (item for item in session.items if item.path.stem in files),
                key=lambda x: (x.nodeid != last, -kills[x.nodeid], self.seconds[x.nodeid]),
            )
            outcome, test = self.results[mutant.name] = self._try(mutant, items)
            kills[test] += outcome == "killed"
            RECORD.write_text(json.dumps(self.results, indent=0))
        return True


def _report(chosen, results, whole):
    reasons, table, faults = explained(), defaultdict(Counter), []
    for mutant in chosen:
        outcome = results[mutant.name][0]
        if outcome == "crashed" or (outcome == "survived") != (mutant.name in reasons):
            faults.append(f"{outcome}, against survivors.toml: {mutant.name}")
        for row in (mutant.kind, "total"):
            table[row][reasons.get(mutant.name, outcome) if outcome == "survived" else outcome] += 1
    if whole:
        faults += [f"no such mutant: {name}" for name in reasons.keys() - {m.name for m in chosen}]
    for kind, counts in sorted(table.items()):
        print(f"{kind}: {counts.total()} mutants, {dict(counts)}")
    print(*faults, f"{sum(os.times()[:4]):.0f} s of CPU time", sep="\n")
    return bool(faults)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prefixes", nargs="*", help="such as model. or model.Model.exp")
    parser.add_argument("--survivors", action="store_true", help="skip those killed last time")
    parser.add_argument("--checks", action="store_true", help="only remove and weaken checks")
    arguments = parser.parse_args()
    os.nice(10)
    RECORD.parent.mkdir(exist_ok=True)
    results = json.loads(RECORD.read_text()) if RECORD.exists() else {}
    chosen = [m for m in mutants() if m.name.startswith(tuple(arguments.prefixes) or "")]
    chosen = [m for m in chosen if m.kind.startswith("check") or not arguments.checks]
    if untested := sorted({m.path.stem for m in chosen} - SELECTION.keys()):
        print("no tests are selected for", *untested)
    chosen = [m for m in chosen if m.path.stem in SELECTION]
    dead = {name for name, (outcome, _) in results.items() if outcome in ("killed", "hung")}
    due = [m for m in chosen if not (arguments.survivors and m.name in dead)]
    names = sorted({name for m in due for name in SELECTION[m.path.stem].split()})
    folders = [ROOT / "tests" / "verifier", ROOT / "tests" / "proofs"]
    files = [str(p) for n in names for folder in folders for p in folder.rglob(f"test_{n}.py")]
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    with tempfile.TemporaryDirectory() as scratch:
        options = [
            "-qq",
            "--tb=no",
            "--assert=plain",
            "-pno:cacheprovider",
            f"--basetemp={scratch}",
        ]
        if due and pytest.main(options + files, [Runner(due, results, Path(scratch))]):
            return 2
    whole = not (arguments.prefixes or arguments.checks)
    return _report(chosen, results, whole) or bool(untested)


if __name__ == "__main__":
    sys.exit(main())
