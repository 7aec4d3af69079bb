"""What arrays and their graphs cost, on doubles or on integers of some precision."""

from dataclasses import dataclass
from functools import lru_cache
from math import isqrt

from ..arithmetic.ball import DOUBLE, coarse
from ..arrays.derivative import derivative
from ..arrays.growth.stencil import offsets
from ..arrays.terms import tidied
from ..arrays.times import varies
from ..language.graph import Node, walk
from .account import multiplication
from .graphs import FUNCTIONS, entries, multiplications

CALL = 25_000  # the work of an operation on arrays, apart from that on their entries
_SQUARINGS = 8  # about so many may bound a spectrum
_PER_OFFSET = 12  # operations, about, for each offset of a stencil
_SMALL = 32  # real unknowns, up to which the whole Jacobian is formed and squared
_LONGEST = 1024  # side of a sparse matrix that is filled in for that


@dataclass(frozen=True)
class Prices:
    bits: int
    is_complex: bool

    def held(self, entries: int) -> int:
        """Their bytes."""
        return entries * (1 + self.is_complex) * (8 if self.bits == DOUBLE else 40 + self.bits // 7)

    def entrywise(self, entries: int, op: str = "mul") -> int:
        each = 2 if self.bits == DOUBLE else 2 * multiplication(self.bits)
        if op in FUNCTIONS:
            series = 4 * isqrt(self.bits)
            by_logarithm = op in ("log", "arctan") or (op == "sqrt" and self.is_complex)
            each *= 8 * series if by_logarithm else 4 if op in FUNCTIONS[-3:] else series
        return CALL + entries * each * (1 + self.is_complex)

    def products(self, count: int) -> int:
        """So many multiplications within a matrix product."""
        if self.bits == DOUBLE:
            return count * (1 + 3 * self.is_complex) // 8
        packed = 8 if self.bits <= 160 else 1
        return count * (1 + 2 * self.is_complex) * multiplication(self.bits) // packed

    def spectrum(self, side: int) -> int:
        return _SQUARINGS * Prices(coarse(self.bits), self.is_complex).products(side**3)


@dataclass
class Cost:
    """Of the parts of a graph."""

    once: int = 0  # what does not vary along a flow
    each: int = 0  # what does
    pairs: int = 0  # of that, what a Taylor recurrence repeats for each pair of coefficients
    growth: int = 0  # the spectra and the stencil that are bounded again on each piece
    fixed_spectra: int = 0  # those of the constant matrices that multiply what varies
    constant_memory: int = 0
    memory: int = 0  # of what varies
    kept: int = 0  # of that, what the recurrence keeps for each coefficient


def _work(a: Node, prices: Prices) -> int:
    if a.op != "matmul":
        return prices.entrywise(max(map(entries, (a, *a.parts))), a.op)
    return prices.entrywise(sum(map(entries, (a, *a.parts)))) + prices.products(multiplications(a))


@lru_cache(maxsize=256)
def cost_of(root: Node, prices: Prices) -> Cost:
    cost, root = Cost(), tidied(root)
    for a in walk(root):
        work, memory = _work(a, prices), prices.held(entries(a))
        if not varies(a):
            cost.once, cost.constant_memory = cost.once + work, cost.constant_memory + memory
            continue
        cost.each, cost.memory = cost.each + work, cost.memory + memory
        both = a.op in ("mul", "matmul", "abs2") and all(map(varies, a.parts))
        if both or a.op in FUNCTIONS:
            cost.pairs += work if a.op == "matmul" else prices.entrywise(a.size) // 2
            cost.kept += prices.held(sum(x.size for x in a.parts))
        for x in a.parts if a.op == "matmul" else ():
            side = x.shape[0] * (x.shape == x.shape[:1] * 2)
            if not varies(x) and (x.op != "sparse" or side <= _LONGEST):
                cost.fixed_spectra += prices.spectrum(side)
            elif both:
                cost.growth += prices.spectrum(side)
    if (change := derivative(root)) and varies(change):
        cost.growth += _PER_OFFSET * len(offsets(change) or ()) * prices.entrywise(root.size)
        if root.size * (1 + prices.is_complex) <= _SMALL:
            cost.growth += 3 * _SMALL * cost.each + 400 * CALL
    return cost
