"""Lazy power series in fixed point. They are not rigorous; they find the middle of a tube.

Running a vector field on them once records a tape. Each turn of the tape then gives the next
Taylor coefficient of every intermediate result, so a whole series costs about one evaluation.
"""

from __future__ import annotations

import gc
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, count, repeat
from operator import mul
from typing import Any

from flint import arb

from certify.errors import Undecided
from certify.search.taylor.models import functions
from certify.search.taylor.models.balls import finite, floor_scaled, power_of_two
from certify.search.taylor.models.lanes import Lanes

Terms = list[int]  # the coefficients so far, without the zeros at the end


def _fold(a: Terms, b: Terms, k: int) -> int:
    """The sum of a[i] * b[k - i]."""
    return sum(map(mul, a[k + 1 - len(b) :], reversed(b)))


def _squares(a: Terms) -> Iterator[int]:
    """`_fold(a, a, k)` for each k, with half the products."""
    for k in count():
        if k >= 2 * len(a):
            yield 0
            continue
        middle = a[k >> 1] ** 2 if k % 2 == 0 else 0
        yield 2 * sum(map(mul, a[k + 1 - len(a) : (k + 1) >> 1], reversed(a))) + middle


def _note(terms: Terms, k: int, value: int) -> int:
    if value:
        if len(terms) < k:
            terms += [0] * (k - len(terms))
        terms.append(value)
    return value


def _history(terms: Terms, now: list[int], slot: int) -> Iterator[int]:
    """`_note` for each k, without a call in the usual case."""
    for k in count():
        if value := now[slot]:
            if len(terms) == k:
                terms.append(value)
            else:
                _note(terms, k, value)
        yield 0


def _nearest(numerator: int, denominator: int) -> int:
    return (numerator + (denominator >> 1)) // denominator


class SeriesTape:
    """Series in units of 2^-bits.

    Slopes are `late`: their coefficients are lanes, they only ever meet other series linearly, and
    they are on a list of their own, which stops turning as soon as they are accurate enough.
    """

    def __init__(self, bits: int) -> None:
        self.bits = bits
        self.now: list[int] = []  # the latest coefficient of each series
        self.lanes = Lanes(0, 1, bits)
        self._sources: tuple[list[tuple[int, Iterator[int]]], ...] = ([], [])
        self._largest = [1 << bits, 1]  # constant, and slope

    def record(self, source: Iterator[int] | None, late: bool = False) -> Series:
        """A new series. Without a source, the caller sets its coefficient before each turn."""
        if source is not None:
            self._sources[late].append((len(self.now), source))
        self.now.append(0)
        return Series(self, len(self.now) - 1, late)

    def fixed(self, x: arb | int, late: bool = False) -> int:
        value = x << self.bits if isinstance(x, int) else floor_scaled(finite(x), self.bits)
        self._largest[late] = max(self._largest[late], abs(value))
        return value

    def polynomial(self, coefficients: Iterable[arb]) -> Series:
        return self.record(chain([self.fixed(c) for c in coefficients], repeat(0)))

    def slope(self, values: list[arb]) -> Series:
        """A constant slope."""
        lanes = [self.fixed(x, late=True) for x in values]
        return self.record((0 if k else self.lanes.pack(lanes) for k in count()), late=True)

    def open_lanes(self, symbols: int) -> None:
        """After the first turn, which shows how large the factors of the slopes are."""
        growth = max(self._largest[0], *map(abs, self.now)).bit_length() - self.bits
        self.lanes = Lanes(symbols, self._largest[1].bit_length() + 2 * growth + 28, self.bits)

    def turn(self, late: bool) -> None:
        now = self.now
        for slot, source in self._sources[late]:
            now[slot] = next(source)

    def __enter__(self) -> SeriesTape:
        # The collector would walk the tape again and again, and find nothing to free.
        self._collecting = gc.isenabled()
        gc.disable()
        return self

    def __exit__(self, *_: object) -> None:
        self._sources = ([], [])  # breaks the reference cycles
        if self._collecting:
            gc.enable()


class Series:
    __slots__ = ("_cos_sin", "_terms", "late", "slot", "tape")

    def __init__(self, tape: SeriesTape, slot: int, late: bool) -> None:
        self.tape, self.slot, self.late = tape, slot, late
        self._terms: Terms | None = None
        self._cos_sin: tuple[Series, Series] | None = None

    def terms(self) -> Terms:
        """A list that grows as the tape turns. Only products need one."""
        if self._terms is None:
            terms = self._terms = []
            self.tape.record(_history(terms, self.tape.now, self.slot), self.late)
        return self._terms

    def __neg__(self) -> Series:
        now, a = self.tape.now, self.slot
        return self.tape.record((-now[a] for _ in repeat(None)), self.late)

    def __add__(self, other: Any) -> Series:
        tape, now, a = self.tape, self.tape.now, self.slot
        if type(other) is Series:
            b = other.slot
            return tape.record((now[a] + now[b] for _ in repeat(None)), self.late or other.late)
        if not isinstance(other, (arb, int)):
            return NotImplemented
        if not (constant := tape.fixed(other)):
            return self
        return tape.record((now[a] + c for c in chain([constant], repeat(0))), self.late)

    def __sub__(self, other: Any) -> Series:
        if type(other) is not Series:
            return self.__add__(-other)
        now, a, b = self.tape.now, self.slot, other.slot
        return self.tape.record((now[a] - now[b] for _ in repeat(None)), self.late or other.late)

    def __rsub__(self, other: Any) -> Series:
        return (-self).__add__(other)

    def __mul__(self, other: Any) -> Any:
        tape, bits = self.tape, self.tape.bits
        half = 1 << (bits - 1)
        if other is self:
            return tape.record((x + half) >> bits for x in _squares(self.terms()))
        if type(other) is Series:
            p, q = self.terms(), other.terms()
            if self.late or other.late:
                return tape.record((tape.lanes.rescale(_fold(p, q, k)) for k in count()), True)
            # `_fold`, written out: this line takes most of the prover's time.
            return tape.record(
                sum(map(mul, p[k - len(q) :] if k > len(q) else p, reversed(q)), half) >> bits
                for k in count(1)
            )
        if not isinstance(other, (arb, int)):
            return NotImplemented
        if not (factor := tape.fixed(other)):
            return arb(0)
        now, a, whole = tape.now, self.slot, factor >> bits
        if whole << bits == factor:  # nothing to round
            if whole == 1:
                return self
            return tape.record((now[a] * whole for _ in repeat(None)), self.late)
        if self.late:
            return tape.record((tape.lanes.rescale(now[a] * factor) for _ in repeat(None)), True)
        return tape.record(now[a] and (now[a] * factor + half) >> bits for _ in repeat(None))

    __radd__, __rmul__ = __add__, __mul__

    def _first(self, function: Callable[[arb], arb]) -> int:
        """The function's value at the constant term. Call it during the first turn."""
        return self.tape.fixed(function(self.tape.now[self.slot] * power_of_two(-self.tape.bits)))

    def _rates(self) -> Terms:
        """Coefficient k, times k."""
        rates: Terms = []
        now, a = self.tape.now, self.slot
        self.tape.record(_note(rates, k, k * now[a]) for k in count())
        return rates

    def _solve(self, first: Callable[[arb], arb], term: Callable[[Terms, int], int]) -> Series:
        """The series y whose coefficient k is term(y so far, k)."""
        y: Terms = []
        values = (_note(y, k, term(y, k) if k else self._first(first)) for k in count())
        result = self.tape.record(values)
        result._terms = y
        return result

    def inv(self) -> Series:
        x = self.terms()
        return self._solve(functions.inv, lambda y, k: _nearest(-_fold(x, y, k), x[0]))

    def sqrt(self) -> Series:
        now, a, bits = self.tape.now, self.slot, self.tape.bits

        def term(y: Terms, k: int) -> int:
            if not y:
                raise Undecided("an approximation left the domain of the field")
            return _nearest((now[a] << bits) - _fold(y, y, k), 2 * y[0])

        return self._solve(functions.sqrt, term)

    def _antiderivative(self, first: Callable[[arb], arb], factor: list[Terms]) -> Series:
        """y with y' = factor[0] * x'. The caller may fill in `factor` from y afterwards."""
        rates, bits = self._rates(), self.tape.bits
        return self._solve(first, lambda _, k: _nearest(_fold(factor[0], rates, k) >> bits, k))

    def log(self) -> Series:
        return self._antiderivative(functions.log, [self.inv().terms()])

    def exp(self) -> Series:
        factor: list[Terms] = []
        y = self._antiderivative(functions.exp, factor)
        factor.append(y.terms())
        return y

    def above(self, level: float) -> Series:
        return self._solve(lambda x: functions.above(x, level), lambda y, k: 0)

    def absolute(self) -> Any:
        return self * (self.above(0) * 2 - 1)

    def tanh(self) -> Series:
        factor: list[Terms] = []
        y = self._antiderivative(functions.tanh, factor)
        factor.append((1 - y * y).terms())
        return y

    def cos_sin(self) -> tuple[Series, Series]:
        if self._cos_sin is None:  # a field often asks for one and then for the other
            factor: list[Terms] = []
            cos = self._antiderivative(arb.cos, factor)
            sin = self._antiderivative(arb.sin, [cos.terms()])
            factor.append((-sin).terms())
            self._cos_sin = cos, sin
        return self._cos_sin
