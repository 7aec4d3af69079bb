"""The cost of a step on Taylor models."""

from collections import Counter
from functools import lru_cache

from ..certificate.decoding import Json
from ..chains.claim import Claim
from ..language.graph import Node, walk
from ..language.problem import Equation
from ..problems.taylor_study import Study
from ..refusal import MAX_BITS, MAX_DEGREE
from .account import Account, count, items, multiplication, part
from .graphs import FUNCTIONS, entries, heaviest, multiplications

_CALL = 2000  # the work of an operation on models, apart from that on their numbers
_FREE = ("exact", "data", "input", "gather", "transpose", "reshape", "sparse")
Tally = Counter[tuple[str, bool]]  # operations on entries, by their kind and whether they vary


@lru_cache(maxsize=64)
def _tally(equation: Equation) -> Tally:
    roots = [equation.x, heaviest(equation.rate), equation.t_start, equation.t_end]
    roots += [*equation.t_eval, *filter(None, [equation.radius])]
    if equation.version == 1:  # which evaluates all of the text
        roots += [result for _, _, result in equation.evaluation.record]
    seen, tally = dict[Node, None](), Tally()
    for root in roots:
        seen |= dict.fromkeys(walk(root, seen))
    for a in (a for a in seen if a.op not in _FREE):
        both = a.op in ("mul", "matmul", "abs2") and all(x.inputs for x in a.parts)
        kind = "function" if a.op in FUNCTIONS else "product" if both else "linear"
        size = multiplications(a) if a.op == "matmul" else max(map(entries, (a, *a.parts)))
        tally[kind, bool(a.inputs)] += size
        tally["series", bool(a.inputs)] += size * (
            kind == "function" and a.op not in FUNCTIONS[-3:]
        )
    return tally


def _operations(claim: Claim, track: Json) -> Tally:
    """Of one evaluation of the field."""
    if not isinstance(claim, Study):  # the paper's families
        return Tally({("product", True): 20, ("function", True): 3, ("series", True): 3})
    method, steps = claim.runs[track]
    equation = claim.problem.at(steps)
    projections = 3 * equation.x.size * claim.chart.rank * bool(method)
    return _tally(equation) + Tally({("product", True): projections})


def charge_step(account: Account, claim: Claim, document: dict[str, Json]) -> None:
    bits, tally = count(document.get("bits"), MAX_BITS), _operations(claim, document["track"])
    one = multiplication(bits)
    series = bits // 4 * (one + 100)
    constants = tally["linear", False] + tally["product", False] + 10 * tally["function", False]
    account.charge(constants * (_CALL + one) + tally["series", False] * series)
    products = tally["product", True] + 6 * tally["function", True]
    for substep in items(document.get("substeps")):
        for piece in items(part(substep, "pieces")):
            tube = items(part(piece, "tube"))
            slopes = [items(part(x, "slopes")) for x in tube]
            written = [*(part(x, "centre") for x in tube), *(p for x in slopes for p in x)]
            longest = max(map(len, map(items, written)), default=0)
            terms = 1 + min(count(part(piece, "order"), MAX_DEGREE), 4 * longest + 20)
            filled = min(terms, 20 + sum(map(len, map(items, written))) // max(1, len(tube)))
            polynomials = 1 + max(map(len, slopes), default=0)
            linear = polynomials * (_CALL + terms * one // 2)
            product = polynomials * (4 * _CALL + terms * filled * one // 8)
            work = (tally["linear", True] + len(tube)) * linear + products * product
            account.charge(work + tally["series", True] * series)
