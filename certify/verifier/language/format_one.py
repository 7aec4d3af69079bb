"""Which expressions a verifier of format 1 reads, and what it charges for them."""

from .array_rules import whole_exponent
from .entries import Exact
from .evaluation import Application

MAX_ENTRIES = 144
MAX_SIDE = 64
FUNCTIONS = ("exp", "log", "sqrt", "sin", "cos", "tanh", "sum", "trace", "eye", "diag")
_ENTRYWISE = ("+", "-", "*", "/", "**")


def has(step: Application) -> bool:
    """Whether format 1 has the operation, given that it has those that made the operands."""
    tree, operands, result = step
    if tree.form == "call":
        known = tree.text in FUNCTIONS and len(operands) == 1
        known = known and (tree.text != "diag" or len(set(operands[0].shape)) == 1)
    elif tree.form in _ENTRYWISE:
        known = len({x.shape for x in operands} - {()}) <= 1
    else:
        known = tree.form in ("list", "index", "neg", "@") or tree.text == "T"
        known = known and tree.form != "keyword"
    return known and max(result.shape, default=1) <= MAX_SIDE


def _multiplications(n: int | None) -> int:
    return 3 if n is None else max(n.bit_length() + n.bit_count() - 2, 0)


def operations(step: Application, exact: Exact) -> int:
    """Scalar operations, and half of one for each entry of the result."""
    tree, operands, result = step
    size, name = result.size, tree.text if tree.form == "call" else tree.form
    if name == "**":
        exponents = exact.within_reach(operands[1])
        count = sum(_multiplications(whole_exponent(x)) for x in exponents) * size // len(exponents)
    elif name == "@":
        count = size * (2 * operands[1].shape[0] - 1)
    elif name in ("sum", "trace"):
        count = (operands[0].size if name == "sum" else operands[0].shape[0]) - 1
    else:
        count = size if name in (*_ENTRYWISE, *FUNCTIONS[:6]) else 0
    return int(count + size // 2)
