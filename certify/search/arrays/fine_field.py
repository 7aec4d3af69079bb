"""A polynomial's defects past the precision of doubles, on NumPy arrays of FLINT's numbers.

On small arrays this is several times as fast as the verifier's balls.
"""

from collections.abc import Callable
from fractions import Fraction
from operator import attrgetter, methodcaller
from typing import Any

import numpy as np
from flint import acb, acb_mat, arb, arb_mat, fmpq
from numpy.polynomial import chebyshev

from certify.search.arrays.approx_field import ApproxField, apply
from certify.search.arrays.conversion import Array
from certify.search.taylor.models.balls import ball, precision
from certify.verifier.arithmetic.ball import Ball
from certify.verifier.arithmetic.integer_ball import LEAST_EXPONENT
from certify.verifier.arrays.times import TIME
from certify.verifier.language.graph import Node, fold

_SCALAR: dict[str, Callable[[Any], Any]] = {
    "inv": lambda x: 1 / x,
    "abs": abs,
    "abs2": lambda x: x.real * x.real + x.imag * x.imag,
    "conj": lambda x: x.conjugate() if type(x) is acb else x,
    "arctan": methodcaller("atan"),
    **{op: attrgetter(op) for op in ("real", "imag")},
    **{op: methodcaller(op) for op in ("exp", "log", "sqrt", "sin", "cos", "tanh")},
}


def _numbers(value: Ball) -> Array:
    x = value.on_integers()
    entries = np.array([*map(acb if x.is_complex else arb, *x.parts)], dtype=object)
    return np.reshape(entries * (arb(2) ** x.exponent), x.shape)


def _product(a: Array, b: Array, is_complex: bool) -> Array:
    kind: Any = acb_mat if is_complex else arb_mat
    left, right = (kind(*x.shape, x.ravel().tolist()) for x in (a, b))
    return np.array((left * right).entries(), dtype=object).reshape(len(a), -1)


def _apply(node: Node, parts: list[Array]) -> Array:
    if node.op in _SCALAR:
        return np.asarray(np.frompyfunc(_SCALAR[node.op], 1, 1)(parts[0]))
    if node.op == "gather":  # whose zeros are floats
        return np.asarray(apply(node, parts) + np.array(arb(0)))
    if node.op != "matmul":
        return apply(node, parts)
    inner = node.parts[1].shape[0]
    a, b = parts[0].reshape(len(parts[0]), -1, inner), parts[1].reshape(len(parts[1]), inner, -1)
    if len(b) == 1:
        result = _product(a.reshape(-1, inner), b[0], node.is_complex)
    elif len(a) == 1:
        wide = _product(a[0], b.swapaxes(0, 1).reshape(inner, -1), node.is_complex)
        result = wide.reshape(len(wide), len(b), -1).swapaxes(0, 1)
    else:
        result = np.stack([_product(x, y, node.is_complex) for x, y in zip(a, b, strict=True)])
    return result.reshape(-1, *node.shape)


def approx_defects(
    field: ApproxField, lower: Fraction, upper: Fraction, c: Ball, count: int
) -> tuple[Array, int]:
    """At `count` Chebyshev nodes, as doubles in units of 2 to the exponent that comes with them."""
    shape, terms = field.segment.state.shape, c.shape[0]
    with precision(c.bits + 16):
        table = np.array([arb.cos_pi_fmpq(fmpq(j, 2 * count)) for j in range(4 * count)])
        angles = np.outer(np.arange(1, 2 * count, 2), np.arange(terms + 1)) % (4 * count)
        coefficients = _numbers(c)
        derivative = chebyshev.chebder(np.vstack([coefficients, coefficients[:1] * 0]))
        both = _product(
            table[angles[:, :terms]], np.hstack([coefficients, derivative]), c.is_complex
        )
        y, slopes = (x.reshape(count, *shape) for x in np.hsplit(both, 2))
        start, span = (_numbers(x).item() for x in field.times)
        half = span * ball((upper - lower) / 2)
        known = {x: _numbers(y.centre.at_bits(c.bits))[None] for x, y in field.constants.items()}
        known[TIME] = table[angles[:, 1]] * half + (start + span * ball((upper + lower) / 2))
        known[field.segment.state] = y
        defects = [
            acb(d).mid() for d in (slopes - fold(field.segment.field, _apply, known) * half).flat
        ]
        largest = max(abs(d).mid() for d in defects)
        mantissa, exponent = map(int, largest.man_exp())  # raises ValueError unless it is finite
        exponent = max(exponent + mantissa.bit_length(), LEAST_EXPONENT) if mantissa else 0
        unit = arb(2) ** -exponent
        values = np.array([complex(d * unit) for d in defects]).reshape(y.shape)
    return (values if c.is_complex else values.real), exponent
