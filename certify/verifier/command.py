"""The verifier's own command line, and the JSON answer that `certify verify` shares."""

import json
import sys
import textwrap
from dataclasses import asdict
from pathlib import Path

from .audit import Audit, audit
from .certificate.decoding import Json
from .refusal import Refusal

EXIT_CODES = {"proved": 0, "rejected": 1, "error": 2}
USAGE = """usage: python verifier.pyz PATH... [--json] [--arithmetic doubles|integers] [--no-budget]

Checks certificates of certify. PATH is a folder, a zip, a manifest.json or one step's file.
--no-budget checks them however much time and memory that may take.
Exit code: 0 proved, 1 rejected, 2 error."""


def proved(result: Audit) -> dict[str, Json]:
    return {"status": "proved"} | {k: v for k, v in asdict(result).items() if v is not None}


def failed(status: str, message: str) -> dict[str, Json]:
    return {"status": status, "message": message, "quantities": {}}


def combined(paths: list[str], answers: list[dict[str, Json]]) -> dict[str, Json]:
    """One object for any number of certificates. Of several, the worst status counts."""
    if len(answers) == 1:
        return answers[0]
    status = max((answer["status"] for answer in answers), key=EXIT_CODES.__getitem__)
    each = [{"path": path, **answer} for path, answer in zip(paths, answers, strict=True)]
    conditional = any(answer.get("conditional") for answer in answers)
    return {"status": status, "quantities": {}, "conditional": conditional, "certificates": each}


def _in_words(answer: dict[str, Json]) -> str:
    if answer["status"] != "proved":
        return f"{answer['status'].upper()}: {answer['message']}"
    lines = ["PROVED, CONDITIONALLY" if answer["conditional"] else "PROVED"]
    lines += [textwrap.fill(statement, 79) for statement in answer["statements"]]
    lines += [textwrap.fill(f"WARNING: {warning}", 79) for warning in answer["warnings"]]
    lines += [f"{key}: {answer[key]}" for key in ("kind", "arithmetic")]
    for key, value in answer["parameters"].items():
        items = value.items() if isinstance(value, dict) else [(key, value)]
        lines += [f"{name}: {json.dumps(item)}" for name, item in items]
    quantities = sorted(answer["quantities"].items())
    lines += [f"{name} in [{lower}, {upper}]" for name, (lower, upper) in quantities]
    lines += [f"{key}: {answer[key]}" for key in ("digest", "order_one_digest") if key in answer]
    return "\n".join(lines)


def _answer(path: str, arithmetic: str | None, budget: bool) -> dict[str, Json]:
    try:
        return proved(audit(Path(path), arithmetic=arithmetic, budget=budget))
    except Refusal as refusal:
        return failed(refusal.status, refusal.message)


def main(arguments: list[str]) -> int:
    paths, arithmetic = [x for x in arguments if x not in ("--json", "--no-budget")], None
    if "--arithmetic" in paths[:-1]:
        at = paths.index("--arithmetic")
        paths, arithmetic = paths[:at] + paths[at + 2 :], paths[at + 1]
    if paths in (["-h"], ["--help"]):
        print(USAGE)
        return 0
    if not paths or any(path.startswith("-") for path in paths):
        paths, answers = [""], [failed("error", USAGE)]
    else:
        answers = [_answer(path, arithmetic, "--no-budget" not in arguments) for path in paths]
    result = combined(paths, answers)
    text = json.dumps(result) if "--json" in arguments else "\n\n".join(map(_in_words, answers))
    sys.stdout.write(text.encode("ascii", "backslashreplace").decode() + "\n")
    return EXIT_CODES[result["status"]]
