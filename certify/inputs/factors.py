"""One value of a user's run, as an array or as factors that are never multiplied out."""

from collections.abc import Collection
from math import prod
from typing import Any

import numpy as np

from certify.errors import InputError
from certify.inputs.cautions import warn
from certify.inputs.encoding import check_count
from certify.inputs.stored import Array, Stored, as_dense
from certify.verifier.language.data import MAX_LARGE_DOUBLES

Shape = tuple[int, ...]
Value = tuple[Array, ...]  # (X,), or (U, S, V) with X = U S V^H


def factor_names(names: Collection[Any], prefix: str = "") -> list[str]:
    """Those of U, S and V that are there, in this order. Vh and Vt both stand for V^H."""
    found = []
    for choices in (("U", "u"), ("S", "s"), ("V", "Vh", "Vt", "VH", "VT", "v", "vh", "vt")):
        found += [prefix + name for name in choices if prefix + name in names][:1]
    return found


def is_adjoint(name: str) -> bool:
    return name[-1] not in "Vv"


def squeezed(shape: Shape) -> Shape:
    """Sides of 1 may be missing or added, as in MATLAB."""
    return tuple(side for side in shape if side != 1)


def numbers(name: str, stored: Stored) -> Any:
    """Read it, once the caller has checked its size."""
    if stored.read is None:
        raise no_numbers(name)
    return stored.read()


def no_numbers(name: str) -> InputError:
    return InputError(
        f"{name} holds text, a structure or pickled objects, which are not read; save plain arrays "
        "of numbers, as in numpy.savez(file, U=U, ...), and pad ranks that vary with zeros"
    )


def _matrix(name: str, values: Any, side: int, axis: int) -> Array:
    """The factor that has this side along this axis."""
    if prod(values.shape) and len(values.shape) != 2 and len(squeezed(values.shape)) <= 2:
        sides = squeezed(values.shape)
        if len(sides) == 2 or side in (1, prod(sides)):
            sides = sides if len(sides) == 2 else (-1, side) if axis else (side, -1)
            values = as_dense(values).reshape(sides)
    if len(values.shape) != 2 or values.shape[axis] != side:
        wanted = f"(r, {side})" if axis else f"({side}, r)"
        raise InputError(f"{name} has the shape {values.shape} instead of {wanted}")
    check_count(prod(values.shape))
    return as_dense(values)


def factors(names: list[str], values: list[Any], shape: Shape) -> Value:
    """U, S and V as matrices, in the type of number that they have."""
    if len(shape) != 2:
        raise InputError("factors need a problem whose X is a matrix; give X itself")
    (m, n), (u, s, v), adjoint = shape, values, is_adjoint(names[2])
    if not adjoint and len(v.shape) == 2 and v.shape[0] != n == v.shape[1]:
        warn(f"{names[2]} has the shape of V^H, and was read as that. Give its adjoint to be sure.")
        adjoint = True
    u = _matrix(names[0], u, m, 0)
    v = _matrix(names[2], v, n, 1).conj().T if adjoint else _matrix(names[2], v, n, 0)
    core = u.shape[1], v.shape[1]
    check_count(prod(core))
    if squeezed(s.shape) == squeezed(core):
        s = as_dense(s).reshape(core)
    elif squeezed(s.shape) == squeezed((min(core),)) and (core[0] == core[1] or core == shape):
        s = np.diag(as_dense(s).ravel())  # singular values, perhaps with the full bases
        u, v = u[:, : len(s)], v[:, : len(s)]
    else:
        raise InputError(f"{names[1]} has the shape {s.shape} instead of {core} or its diagonal")
    return (u, s, v) if s.size else (np.zeros((m, 1)), np.zeros((1, 1)), np.zeros((n, 1)))


def whole(name: str, values: Any, shape: Shape) -> Value:
    check_whole(name, values.shape, shape)
    return (as_dense(values).reshape(shape),)


def check_whole(name: str, given: Shape, shape: Shape) -> None:
    if squeezed(given) != squeezed(shape):
        remedy = "; reshape it" * (prod(given) == prod(shape))
        remedy = "; transpose it" if given == shape[::-1] else remedy
        raise InputError(f"{name} has the shape {given} instead of {shape}{remedy}")
    if prod(shape) > MAX_LARGE_DOUBLES:
        raise InputError(f"{name} passes the limit of {MAX_LARGE_DOUBLES} entries; give U, S and V")
