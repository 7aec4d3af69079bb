"""What F gets in place of t and X: objects that act like NumPy's arrays, and record."""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial
from typing import Any, NoReturn

import numpy as np
from scipy import sparse

from certify.inputs.recording import terms
from certify.inputs.recording.constants import constant
from certify.inputs.recording.memory import Owner, View
from certify.inputs.recording.regions import assigned, region, taken
from certify.inputs.recording.script import current, module_of, refused, variables
from certify.inputs.recording.terms import TIME, Recorded, Shape, term

# NumPy's functions and ufuncs by name, as `functions.py` records them.
FUNCTIONS: dict[str, Callable[..., Any]] = {}
_BRANCH = "write np.where(t < 1, a, b); only t can be compared, with a constant"
_PLAIN = (
    "use NumPy's functions, not those of math or of a compiled library; drop np.asarray and "
    "float; make an array to fill with np.zeros_like(X), and join rows with np.stack"
)


class Kind(Enum):
    """With `np.matrix` and SciPy's sparse matrices, `*` is the matrix product."""

    ARRAY = auto()
    MATRIX = auto()
    SPARSE_MATRIX = auto()


def boxed(item: object) -> Any:
    """An array of no dimensions. It makes SciPy's sparse matrices leave an operation to `item`."""
    box = np.empty((), object)
    box[()] = item
    return box


def applied(name: str, *arguments: Any, **options: Any) -> Any:
    """Record NumPy's function of this name."""
    if name not in FUNCTIONS:
        raise refused(f"np.{name} of what depends on t or X cannot be recorded", _remedy(name))
    try:
        inspect.signature(FUNCTIONS[name]).bind(*arguments, **options)
    except TypeError:
        given = f"the option {', '.join(options)}" if options else "these arguments"
        raise refused(f"np.{name} cannot be recorded with {given}") from None
    return FUNCTIONS[name](*arguments, **options)


def _remedy(name: str) -> str:
    if name in ("einsum", "tensordot"):
        return "write it with @, * and sum"
    if name in ("equal", "not_equal", "heaviside", "sign"):
        return _BRANCH
    return "docs/from-function.md lists what can"


def _operator(name: str, reflected: bool = False) -> Callable[[Any, Any], Any]:
    def method(self: Any, other: Any) -> Any:
        return applied(name, *((other, self) if reflected else (self, other)))

    return method


def _in_place(name: str) -> Callable[["StandIn", Any], "StandIn"]:
    def method(self: "StandIn", other: Any) -> "StandIn":
        result: StandIn = applied(name, self, other)
        return self.receive(result) if self.shape else result  # NumPy's scalars do not change

    return method


class _Recorded:
    __slots__ = ()
    __array_priority__ = 1000
    __hash__ = None  # type: ignore[assignment]

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        name = ufunc.__name__ + f".{method}" * (method != "__call__")
        (out,) = options.pop("out", (None,))[:1]
        result = applied(name, *inputs, **options)
        if out is None:
            return result
        if isinstance(out, StandIn):
            return out.receive(result)
        # A plain array cannot hold the result. Its name gets a stand-in, and no other may read it.
        if type(out) is not np.ndarray or out.dtype not in (float, complex) or not out.flags["W"]:
            raise refused("this array cannot take the result", "make it with np.zeros_like(X)")
        target = StandIn(terms.filled(out.shape, 0), out.dtype == complex).receive(result)
        current().blanked.append((out, out.copy()))
        out[...] = np.nan
        return target

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        package = function.__module__.partition(".")[2].partition(".")[0]
        prefix = f"{package}." if package not in ("", "core", "_core") else ""
        return applied(prefix + function.__name__, *arguments, **options)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        frame = inspect.currentframe()
        if frame and frame.f_back and module_of(frame.f_back).startswith("scipy.sparse._"):
            return boxed(self)
        if isinstance(self, StandIn) and not self.shape and dtype in (None, object):
            return boxed(self)  # as in np.array([X[1], -X[0]])
        return self._as_plain()

    def _as_plain(self) -> NoReturn:
        raise refused("this needs plain numbers, where the value depends on t or X", _PLAIN)

    __float__ = __complex__ = __int__ = item = tolist = _as_plain

    def __index__(self) -> NoReturn:
        raise refused("an index or a size depends on t or X", _BRANCH)

    def __bool__(self) -> NoReturn:
        raise refused("a branch on the value of t or X cannot be recorded", _BRANCH)

    __add__, __radd__ = _operator("add"), _operator("add", True)
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", True)
    __mul__, __rmul__ = _operator("*"), _operator("*", True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", True)
    __pow__, __rpow__ = _operator("**"), _operator("**", True)
    __matmul__, __rmatmul__ = _operator("matmul"), _operator("matmul", True)
    __mod__, __floordiv__ = _operator("mod"), _operator("floor_divide")
    __lt__, __le__ = _operator("less"), _operator("less_equal")
    __gt__, __ge__ = _operator("greater"), _operator("greater_equal")
    __eq__, __ne__ = _operator("equal"), _operator("not_equal")
    __and__, __or__ = _operator("bitwise_and"), _operator("bitwise_or")


@dataclass(eq=False)
class Switch(_Recorded):
    """A comparison of t with a constant, or several."""

    condition: Recorded

    def __invert__(self) -> "Switch":
        a = self.condition
        opposite = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "&": "|", "|": "&"}[a.op]
        parts = tuple((~Switch(x)).condition for x in a.parts) if a.op in "&|" else a.parts
        return Switch(term(opposite, parts, ()))


class StandIn(_Recorded):
    """`is_complex` follows NumPy's dtype. `by_rows` says that the layout is known to be C's."""

    __slots__ = ("by_rows", "is_complex", "kind", "memory", "shape")

    def __init__(
        self,
        value: Recorded | Owner | View,
        is_complex: bool,
        by_rows: bool = False,
        kind: Kind = Kind.ARRAY,
    ) -> None:
        self.memory = Owner(value) if isinstance(value, Recorded) else value
        self.shape: Shape = self.memory.read().shape
        self.is_complex, self.kind = is_complex, kind
        self.by_rows = by_rows or (isinstance(value, Recorded) and len(self.shape) < 2)

    @property
    def term(self) -> Recorded:
        value, names = self.memory.read(), current().names
        if value.parts and value not in names:
            names.update((value, name) for name, x in variables() if x is self)
        return value

    def receive(self, result: Any) -> "StandIn":
        """Overwrite all entries."""
        self[...] = result
        return self

    def __repr__(self) -> str:
        return "t" if self.memory.read() is TIME else f"<a recorded array of shape {self.shape}>"

    def __format__(self, specification: str) -> str:
        return repr(self)

    def __getattr__(self, name: str) -> Any:
        # NumPy calls a method such as `sin` on the entries of an array of objects.
        if name in terms.ENTRYWISE or (name[0] != "_" and callable(getattr(np.ndarray, name, 0))):
            return partial(applied, name, self)
        raise AttributeError(f"a stand-in has no attribute {name!r}")

    ndim = property(lambda self: len(self.shape))
    size = property(lambda self: int(np.prod(self.shape)))
    dtype = property(lambda self: np.dtype(complex if self.is_complex else float))
    __iadd__, __isub__, __imul__ = _in_place("add"), _in_place("subtract"), _in_place("*")
    __itruediv__, __ipow__, __imatmul__ = _in_place("divide"), _in_place("**"), _in_place("matmul")

    def __neg__(self) -> Any:
        return applied("negative", self)

    def __pos__(self) -> Any:
        return applied("positive", self)

    def __abs__(self) -> Any:
        return applied("absolute", self)

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("a scalar has no length")
        return self.shape[0]

    def __iter__(self) -> Iterator["StandIn"]:
        return (self[i] for i in range(len(self)))

    def expect_array(self) -> None:
        if self.kind is not Kind.ARRAY:
            remedy = "use np.ndarray and sparse arrays such as csr_array, or add A.toarray()"
            raise refused("this is an np.matrix, as a sum with a sparse matrix is", remedy)

    def __getitem__(self, key: Any) -> "StandIn":
        self.expect_array()
        where = region(self.shape, key)
        if not where.is_view:
            return StandIn(taken(self.term, where), self.is_complex)
        view = View(self.memory, lambda a: taken(a, where), lambda a, b: assigned(a, where, b))
        return StandIn(view, self.is_complex)

    def __setitem__(self, key: Any, value: Any) -> None:
        new = operand(value)
        if new.is_complex and not self.is_complex:
            remedy = "make it with np.zeros_like(X, dtype=complex), or give a complex X0"
            raise refused("complex values are put into a real array", remedy)
        if isinstance(key, np.ndarray) and key.dtype == bool and key.ndim == 2 and not new.shape:
            np.broadcast_to(False, self.shape)[key]
            self.memory.write(applied("where", key, new, self).term)
        else:
            self.memory.write(assigned(self.term, region(self.shape, key), new.term))

    def fill(self, value: Any) -> None:
        self[...] = value

    def copy(self, order: str = "C") -> "StandIn":
        by_rows = order == "C" or (order != "F" and self.by_rows)
        return StandIn(self.term, self.is_complex, by_rows, self.kind)

    def __copy__(self) -> "StandIn":
        return self.copy("K")

    def __deepcopy__(self, memo: Any) -> "StandIn":
        return self.copy("K")

    def astype(self, dtype: Any, *, copy: bool = True) -> "StandIn":
        if not copy and dtype == self.dtype:
            return self
        return applied("empty_like", self, dtype).receive(self)  # type: ignore[no-any-return]

    @property
    def T(self) -> "StandIn":
        view = View(self.memory, terms.transposed, lambda _, b: terms.transposed(b))
        return StandIn(view, self.is_complex, self.by_rows and self.ndim < 2, self.kind)

    def transpose(self, *axes: Any) -> Any:
        return applied("transpose", self, axes[0] if len(axes) == 1 else axes or None)

    def conj(self) -> Any:
        return applied("conjugate", self) if self.is_complex else self

    conjugate = conj

    def _part(self, name: str) -> "StandIn":
        view = View(self.memory, lambda a: terms.call(name, a.shape, a), None)
        return StandIn(view, False, kind=self.kind)

    @property
    def real(self) -> "StandIn":
        return self._part("real") if self.is_complex else self

    @property
    def imag(self) -> "StandIn":
        return self._part("imag")

    def reshape(self, *sides: Any, order: str = "C") -> "StandIn":
        self.expect_array()
        shape = np.broadcast_to(False, self.size).reshape(*sides).shape
        if len(shape) > 2 or order not in ("C", "F"):
            raise refused(f"a reshape to {shape} in the order {order!r} cannot be recorded")
        if order == "F":
            return self.T.reshape(shape[::-1]).T
        if not self.by_rows:
            twin = self.memory.owner.twin(terms.reshaped(self.term, shape))
            return StandIn(twin, self.is_complex)
        forward = partial(terms.reshaped, shape=shape)
        view = View(self.memory, forward, lambda a, b: terms.reshaped(b, a.shape))
        return StandIn(view, self.is_complex, True)

    def ravel(self, order: str = "C") -> "StandIn":
        return self.reshape(-1, order=order)

    def flatten(self, order: str = "C") -> "StandIn":
        return self.ravel(order).copy()


def operand(x: Any) -> StandIn:
    """Anything that NumPy would take as an array."""
    if isinstance(x, StandIn):
        return x
    if isinstance(x, Switch):
        return StandIn(terms.call("where", (), x.condition, *map(terms.number, (1, 0))), False)
    if isinstance(x, np.ndarray) and x.dtype == object:
        if not x.shape and not isinstance(x.item(), _Recorded):
            raise refused(f"a {type(x.item()).__name__} is no number or array")
        return operand(x.tolist())
    if isinstance(x, list | tuple) and _varies(x):
        return _listed(x)
    if x is NotImplemented:
        raise refused("SciPy's A.multiply(X) cannot be recorded", "write A.toarray() * X")
    kind = Kind.MATRIX if isinstance(x, np.matrix) else Kind.ARRAY
    kind = Kind.SPARSE_MATRIX if isinstance(x, sparse.spmatrix) else kind
    by_rows = isinstance(x, np.ndarray) and x.flags.c_contiguous
    return StandIn(constant(x), bool(np.iscomplexobj(x)), by_rows, kind)


def _listed(entries: Any) -> StandIn:
    """Scalars stay a list in the text, and arrays are stacked."""
    items = [_listed(x) if isinstance(x, list | tuple) else operand(x) for x in entries]
    parts = tuple(item.term for item in items)
    shapes = {x.shape for x in parts}
    if len(shapes) != 1 or any(x.shape and (x.op != "list" or x.shape[1:]) for x in parts):
        return applied("stack", items)  # type: ignore[no-any-return]
    value = term("list", parts, (len(parts), *shapes.pop()))
    return StandIn(value, any(item.is_complex for item in items))


def _varies(x: Any) -> bool:
    if isinstance(x, list | tuple):
        return any(map(_varies, x))
    return isinstance(x, _Recorded) or (isinstance(x, np.ndarray) and x.dtype == object)
