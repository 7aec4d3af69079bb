"""Rounded sums of products of doubles. Each comes with the number of roundings to allow for.

With that number k, the error of an entry is at most gamma(k) times the sum of its terms' moduli,
in any order of summation and with or without fused operations, apart from underflow.
"""

from collections.abc import Sequence
from functools import cached_property
from math import isqrt

import numpy as np
from scipy import sparse

from .rounding import Array, gain, moduli

_CHUNK = 512  # terms of a long sum that are added at one time
_SMALL = 1 << 12  # entries
_CACHED = 1 << 14  # entries that stay in the processor's cache
_FEW_DIAGONALS = 5
# Once it has freed a block this large, glibc keeps freed memory for the next array. Otherwise it
# hands back and fetches pages for each one, which doubles the time.
np.empty(31 << 20, np.uint8)


def roundings(terms: int, a: Array, b: Array) -> int:
    """A product of two complex numbers has twice the terms, in each of two parts."""
    return 3 * terms if a.dtype.kind == b.dtype.kind == "c" else terms


def _real_view(x: Array) -> Array:
    return np.ascontiguousarray(x).view(np.float64)


def dense(a: Array, b: Array, careful: bool = False) -> tuple[Array, int]:
    """If `careful`, even a short sum is cut into chunks, as long as the result is small."""
    if a.dtype.kind != "c" and b.dtype.kind == "c":  # at half the cost
        product, count = dense(a, _real_view(b), careful)
        return product.view(complex), count
    inner, size = len(b), len(a) * b.shape[1]
    if careful and inner >= 32 and size <= _SMALL:
        chunk = isqrt(inner) + 1
    elif inner > 4 * _CHUNK and inner >= size // 16:
        chunk = _CHUNK
    else:
        return a @ b, roundings(inner, a, b)
    starts, total = range(0, inner, chunk), a[:, :chunk] @ b[:chunk]
    for k in starts[1:]:
        total += a[:, k : k + chunk] @ b[k : k + chunk]
    return total, roundings(chunk + len(starts), a, b)


def entrywise(pairs: Sequence[tuple[Array, Array]]) -> tuple[Array, int]:
    """The sum of the products, for arrays of one shape."""
    flat = [(a.ravel(), b.ravel()) for a, b in pairs]
    total = np.empty(pairs[0][0].size, np.result_type(*{x.dtype for pair in pairs for x in pair}))
    scratch = np.empty(min(_CACHED, len(total)), total.dtype)
    for start in range(0, len(total), _CACHED):
        part = total[(block := slice(start, start + _CACHED))]
        np.multiply(flat[0][0][block], flat[0][1][block], out=part)
        for a, b in flat[1:]:
            part += np.multiply(a[block], b[block], out=scratch[: len(part)])
    return total.reshape(pairs[0][0].shape), max(roundings(len(pairs), *pair) for pair in pairs)


class SparseMatrix:
    def __init__(self, values: Array, shape: tuple[int, ...], positions: Sequence[int]) -> None:
        self._rows, self._columns = np.divmod(np.array(positions, np.int64), shape[1])
        self.values, self.shape = values, shape
        self.stored = sparse.csr_array((values, (self._rows, self._columns)), shape)
        lines = (self._rows, shape[0]), (self._columns, shape[1])
        self.longest = [int(np.bincount(at).max()) for at, _ in lines]  # row and column
        self.gain = gain(*(np.bincount(at, moduli(values), n) for at, n in lines))

    @cached_property
    def _diagonals(self) -> list[tuple[slice, slice, Array]] | None:
        """For each, its rows, its columns and its entries."""
        offsets, (m, n) = self._columns - self._rows, self.shape
        distinct = np.unique(offsets).tolist()
        if len(distinct) > _FEW_DIAGONALS:
            return None
        found = []
        for k in distinct:
            first, last, on_it = max(0, -k), min(m, n - k), offsets == k
            entries = np.zeros(last - first, self.values.dtype)
            entries[self._rows[on_it] - first] = self.values[on_it]
            found.append((slice(first, last), slice(first + k, last + k), entries))
        return found

    @cached_property
    def _scaling(self) -> Array | None:
        """Its diagonal as a column, if it is square and has nothing else."""
        is_diagonal = self.shape[0] == self.shape[1] and np.array_equal(self._rows, self._columns)
        return self.stored.diagonal()[:, None] if is_diagonal else None

    def _from_the_right(self, x: Array) -> Array:
        """SciPy would transpose `x` twice."""
        if self._scaling is not None:
            return np.asarray(x * self._scaling.T)
        if self._diagonals is None or len(x) < 8:
            return np.ascontiguousarray((self.stored.T @ x.T).T)
        (rows, columns, entries), *others = self._diagonals
        result = np.empty((len(x), self.shape[1]), np.result_type(x, entries))
        result[:, : columns.start] = result[:, columns.stop :] = 0
        height = 1 + 2 * _CACHED // self.shape[1]
        for start in range(0, len(x), height):
            part, block = result[start : start + height], x[start : start + height]
            np.multiply(block[:, rows], entries, out=part[:, columns])
            for source, target, weights in others:
                part[:, target] += block[:, source] * weights
        return result

    def times(self, x: Array, left: bool) -> tuple[Array, int]:
        """Adding an exact zero is no rounding, so only stored entries count."""
        count = roundings(self.longest[not left], self.values, x)
        if not left:
            return self._from_the_right(x), count
        if self._scaling is not None and x.shape[1] >= 8:
            return self._scaling * x, count
        if self.values.dtype.kind != "c" and x.dtype.kind == "c":
            return (self.stored @ _real_view(x)).view(complex), count
        return self.stored @ x, count
