"""Numbers for F where X is too large to be written out: matrices as products of thin factors."""

from functools import partial
from inspect import signature
from operator import add, methodcaller, mul, neg, sub, truediv
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from scipy import sparse

from certify.inputs.recording.script import Unrecordable
from certify.inputs.recording.stand_ins import boxed
from certify.verifier.language.data import MAX_LARGE_DOUBLES

MAX_DENSE = MAX_LARGE_DOUBLES  # entries of a matrix that is written out
_OPERATORS: dict[Any, Any] = {np.add: add, np.subtract: sub, np.multiply: mul, np.divide: truediv}
_OPERATORS |= {np.negative: neg, np.conjugate: methodcaller("conj")}
_FULL_RANK = (
    "at this size X exists only as factors, on which this cannot be done; keep a low rank with "
    "sums, scalars, matrix products, slices, and scalings of rows or columns"
)


def _inner(x: Any) -> Any:
    """The plain array, unless it has factors."""
    return x.left if isinstance(x, Factored) and x.right is None else x


def _dense(x: Any) -> Any:
    return x.toarray() if sparse.issparse(x) else np.asarray(x)


def _pair(x: Any) -> tuple[Any, Any]:
    if isinstance(x, Factored):
        return x.left, x.right
    raise Unrecordable(_FULL_RANK)


def _is_zero(x: Any) -> bool:
    if isinstance(x, Factored):
        return False
    return not (x.count_nonzero() if sparse.issparse(x) else np.any(x))


def _sum(a: Any, b: Any) -> "Factored":
    if _is_zero(a) or _is_zero(b):
        return Factored(*_pair(b if _is_zero(a) else a))
    shape = np.broadcast_shapes(np.shape(a), np.shape(b))
    (p, q), (r, s) = (_pair(x) if isinstance(x, Factored) else _spread(x, shape) for x in (a, b))
    return Factored(np.hstack([p, r]), np.vstack([q, s]))


def _spread(x: Any, shape: tuple[int, ...]) -> tuple[Any, Any]:
    """The factors of a scalar, a row or a column that is broadcast."""
    if isinstance(x, Factored) or sparse.issparse(x) or 1 not in (x := np.atleast_2d(x)).shape:
        raise Unrecordable(_FULL_RANK)
    column, row = np.ones((shape[0], 1)), np.ones((1, shape[1]))
    return (column * x, row) if x.shape[1] == 1 else (column, row * x)


def _scaled(a: Any, b: Any) -> "Factored":
    a, b = (a, b) if isinstance(a, Factored) else (b, a)
    if isinstance(b, Factored):
        a, b = sorted((a, b), key=lambda x: -len(x.right))
    column, row = _pair(b) if isinstance(b, Factored) and len(b.right) == 1 else _spread(b, a.shape)
    return Factored(column * a.left, a.right * row)


def _product(a: Any, b: Any) -> "Factored":
    if isinstance(a, Factored):
        right = a.right @ b.left @ b.right if isinstance(b, Factored) else a.right @ b
        return _product(a.left, right)
    if isinstance(b, Factored):
        return _product(a @ b.left, b.right)
    if np.ndim(a) == np.ndim(b) == 2 and not (sparse.issparse(a) and sparse.issparse(b)):
        (m, inner), n = np.shape(a), np.shape(b)[1]
        if m * n > MAX_DENSE and inner < min(m, n):
            return Factored(_dense(a), _dense(b))
    return Factored(a @ b)


class Factored(NDArrayOperatorsMixin):
    """left @ right, or `left` alone. Small values are wrapped too, to catch their products."""

    __array_priority__ = 1000

    def __init__(self, left: Any, right: Any = None) -> None:
        self.left, self.right = left, right
        self.shape = np.shape(left) if right is None else (len(left), right.shape[1])
        self.ndim = len(self.shape)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        return boxed(self)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        operands = [*map(_inner, inputs)]
        if ufunc is np.matmul:
            result = _product(*operands)
        elif not any(isinstance(x, Factored) for x in operands):
            result = Factored(_plainly(ufunc, *operands))
        elif ufunc in (np.add, np.subtract):
            result = _sum(operands[0], operands[1] if ufunc is np.add else -operands[1])
        elif ufunc is np.multiply:
            result = _scaled(*operands)
        elif ufunc is np.divide and not isinstance(operands[1], Factored):
            result = _scaled(operands[0], 1 / _dense(operands[1]))
        elif ufunc in (np.negative, np.positive):
            result = Factored(ufunc(self.left), self.right)
        elif ufunc is np.conjugate:
            result = Factored(self.left.conj(), self.right.conj())
        else:
            raise Unrecordable(_FULL_RANK)
        for out in options.get("out", ()):
            if isinstance(out, Factored) and out.shape:
                out.left, out.right = result.left, result.right
        return result

    def __mul__(self, other: Any) -> Any:
        matrices = self.shape and isinstance(other, sparse.spmatrix)
        return self @ other if matrices else super().__mul__(other)

    def __rmul__(self, other: Any) -> Any:
        matrices = self.shape and isinstance(other, sparse.spmatrix)
        return self.__rmatmul__(other) if matrices else super().__rmul__(other)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        operands = [*map(_inner, arguments)]
        if function is np.dot:
            return _product(*operands)
        if function is np.outer:
            return _product(np.reshape(operands[0], (-1, 1)), np.reshape(operands[1], (1, -1)))
        if function in (np.shape, np.ndim):
            return getattr(self, function.__name__)
        if not any(isinstance(x, Factored) for x in operands):
            return Factored(function(*operands, **options))
        if function is np.zeros_like:
            return Factored(0 * self.left[:, :1], self.right[:1])
        if function is np.transpose and len(arguments) == 1 and not options:
            return self.T
        if function in (np.roll, np.diff, np.sum, np.mean):
            return self._along(function, *arguments[1:], **options)
        raise Unrecordable(_FULL_RANK)

    def _along(self, function: Any, *arguments: Any, **options: Any) -> Any:
        """A linear map along one axis acts on one factor."""
        bound = signature(function).bind(self, *arguments, **options)
        axis = bound.arguments.get("axis", -1 if function is np.diff else None)
        if axis is None or np.ndim(axis) or {"prepend", "append"} & bound.arguments.keys():
            raise Unrecordable(_FULL_RANK)
        factors = [self.left, self.right]
        factors[axis] = function(factors[axis], *arguments, **options)
        return _product(*factors)

    def __len__(self) -> int:
        return int(self.shape[0])

    def __getitem__(self, key: Any) -> "Factored":
        if self.right is None:
            return Factored(self.left[key])
        rows, columns = key if isinstance(key, tuple) else (key, slice(None))
        return _product(self.left[rows], self.right[:, columns])

    def __setitem__(self, key: Any, value: Any) -> None:
        if self.right is None:
            self.left[key] = _inner(value)
            return
        rows, columns = key if isinstance(key, tuple) else (key, slice(None))
        (m, n), value = self.shape, _inner(value)
        i, k = np.atleast_1d(np.arange(m)[rows]), np.atleast_1d(np.arange(n)[columns])
        if not isinstance(value, Factored):
            value = np.reshape(value, (-1, 1)) if isinstance(columns, int) else value
            block = np.shape(value) == (i.size, k.size) and min(i.size, k.size) > 1
            pair = (np.eye(i.size), value) if block and i.size < k.size else None
            pair = (value, np.eye(k.size)) if block and not pair else pair
            value = Factored(*(pair or _spread(value, (i.size, k.size))))
        change = _sum(value, Factored(-self.left[i], self.right[:, k]))
        rank = len(change.right)
        left, right = (
            np.zeros((m, rank), change.left.dtype),
            np.zeros((rank, n), change.right.dtype),
        )
        left[i], right[:, k] = change.left, change.right
        self.left, self.right = np.hstack([self.left, left]), np.vstack([self.right, right])

    @property
    def T(self) -> "Factored":
        return Factored(self.left.T) if self.right is None else Factored(self.right.T, self.left.T)

    def conj(self) -> Any:
        return self.__array_ufunc__(np.conjugate, "__call__", self)

    def copy(self) -> "Factored":
        return Factored(self.left, self.right)

    def dot(self, other: Any) -> Any:
        return self @ other

    def __getattr__(self, name: str) -> Any:
        if name[0] == "_" or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        if name in ("sum", "mean"):
            return partial(getattr(np, name), self)
        if self.right is not None:
            raise Unrecordable(_FULL_RANK)
        return getattr(self.left, name)


def _plainly(ufunc: Any, *operands: Any) -> Any:
    """NumPy's ufuncs do not take sparse matrices."""
    if not any(map(sparse.issparse, operands)):
        return ufunc(*operands)
    if ufunc not in _OPERATORS:
        raise Unrecordable(_FULL_RANK)
    arrays = (sparse.csr_array(x) if sparse.issparse(x) else x for x in operands)
    return _OPERATORS[ufunc](*arrays)
