"""NumPy's operators, entrywise functions, products and sums, on stand-ins."""

from collections.abc import Callable
from functools import partial, reduce
from operator import index
from typing import Any

import numpy as np

from certify.inputs.recording import terms
from certify.inputs.recording.script import refused
from certify.inputs.recording.stand_ins import FUNCTIONS, Kind, StandIn, Switch, operand
from certify.inputs.recording.terms import TIME, Recorded, call, term

Function = Callable[..., Any]


def records(*names: str) -> Callable[[Function], Function]:
    def register(function: Function) -> Function:
        FUNCTIONS.update(dict.fromkeys(names, function))
        return function

    return register


def axis_of(a: StandIn, axis: Any) -> int:
    if not -a.ndim <= index(axis) < a.ndim:
        raise ValueError(f"an array of shape {a.shape} has no axis {axis}")
    return index(axis) % len(a.shape)


def _result(value: Recorded, *sources: StandIn, real: bool = False) -> StandIn:
    """Of an entrywise operation."""
    arrays = [x for x in sources if x.shape]
    kinds = {x.kind for x in arrays} or {Kind.ARRAY}
    kind = kinds.pop() if len(kinds) == 1 else Kind.MATRIX
    is_complex = not real and any(x.is_complex for x in sources)
    return StandIn(value, is_complex, all(x.by_rows for x in arrays), kind)


def _is_boolean(x: Any) -> bool:
    return isinstance(x, Switch | bool) or getattr(x, "dtype", None) == np.bool_


def _entrywise(sign: str, x: Any, y: Any, /) -> Any:
    if sign == "*" and isinstance(x, Switch) and isinstance(y, Switch):
        return _joined("&", x, y)
    if _is_boolean(x) and _is_boolean(y):
        raise refused("NumPy does not treat two truth values as numbers", "multiply one by 1.0")
    a, b = operand(x), operand(y)
    return _result(terms.combined(sign, a.term, b.term), a, b)


add, subtract, multiply, divide, power = (
    records(*names)(partial(_entrywise, sign))
    for sign, *names in (
        ("+", "add"),
        ("-", "subtract"),
        ("*", "multiply"),
        ("/", "divide"),
        ("**", "power", "float_power"),
    )
)


@records("*")
def _times(x: Any, y: Any, /) -> Any:
    if isinstance(x, Switch) or isinstance(y, Switch):
        return multiply(x, y)
    a, b = operand(x), operand(y)
    return (matmul if a.shape and b.shape and {a.kind, b.kind} != {Kind.ARRAY} else multiply)(a, b)


@records("**")
def _raised(x: Any, y: Any, /) -> Any:
    operand(x).expect_array()
    return power(x, y)


def _function(name: str, x: Any, /) -> StandIn:
    a = operand(x)
    return _result(call(name, a.shape, a.term), a, real=name == "abs")


for _name in terms.ENTRYWISE:
    records(_name)(partial(_function, _name))
records("absolute", "fabs")(partial(_function, "abs"))
records("real")(lambda val: val.real)
records("imag")(lambda val: val.imag)
records("square")(lambda x, /: power(x, 2))
records("reciprocal")(lambda x, /: divide(1, x))
records("expm1")(lambda x, /: _function("exp", x) - 1)
records("log1p")(lambda x, /: _function("log", x + 1))
records("log2")(lambda x, /: _function("log", x) / _function("log", 2))
records("log10")(lambda x, /: _function("log", x) / _function("log", 10))
records("exp2")(lambda x, /: power(2, x))
records("hypot")(lambda x, y, /: _function("sqrt", power(x, 2) + power(y, 2)))
records("positive")(lambda x, /: x.copy("K"))
records("negative")(lambda x, /: _result(terms.negative(x.term), x))
records("conjugate")(lambda x, /: _function("conj", x) if x.is_complex else x.copy("K"))


def _compared(sign: str, x: Any, y: Any, /) -> Switch:
    a, b = operand(x), operand(y)
    other = b.term if a.term is TIME else a.term
    size = other.parts[0] if other.op == "neg" else other
    if TIME not in (a.term, b.term) or size.op != "number":
        raise refused("only t itself can be compared, with a real number", "as in t < 0.5")
    return Switch(term(sign, (a.term, b.term), ()))


def _joined(sign: str, x: Any, y: Any, /) -> Switch:
    if not isinstance(x, Switch) or not isinstance(y, Switch):
        raise refused(f"{sign} can only join two comparisons of t", "multiply instead")
    return Switch(term(sign, (x.condition, y.condition), ()))


for _name, _sign in {
    "less": "<",
    "less_equal": "<=",
    "greater": ">",
    "greater_equal": ">=",
}.items():
    records(_name)(partial(_compared, _sign))
records("bitwise_and", "logical_and")(partial(_joined, "&"))
records("bitwise_or", "logical_or")(partial(_joined, "|"))
records("invert", "logical_not")(lambda x, /: ~x if isinstance(x, Switch) else bool(x))


@records("interp")
def _interp(x: Any, xp: Any, fp: Any) -> StandIn:
    t, knots, values = operand(x), operand(xp), operand(fp)
    if t.term is not TIME or isinstance(xp, StandIn) or isinstance(fp, StandIn):
        raise refused("np.interp can only be recorded at t itself, with constant data")
    return StandIn(call("interp", (), TIME, knots.term, values.term), values.is_complex)


@records("where")
def _where(condition: Any, x: Any, y: Any, /) -> StandIn:
    a, b = operand(x), operand(y)
    if isinstance(condition, Switch):
        shape, parts = terms.aligned(a.term, b.term)
        value = call("where", shape, condition.condition, *parts)
        return StandIn(value, a.is_complex or b.is_complex)
    mask = np.asarray(condition, bool)
    sides = [multiply(z, m) for z, m in ((a, mask), (b, ~mask)) if not terms.is_all(z.term, 0)]
    shape = np.broadcast_shapes(mask.shape, a.shape, b.shape)
    value = terms.broadcast(operand(reduce(add, sides, 0)).term, shape)
    return StandIn(value, a.is_complex or b.is_complex)


records("maximum")(lambda x, y, /: _where(_compared(">", x, y), x, y))
records("minimum")(lambda x, y, /: _where(_compared("<", x, y), x, y))


@records("matmul")
def matmul(x: Any, y: Any, /) -> StandIn:
    a, b = operand(x), operand(y)
    kinds = {a.kind, b.kind}
    kind = a.kind if len(kinds) == 1 else Kind.MATRIX if Kind.MATRIX in kinds else Kind.ARRAY
    return StandIn(terms.product(a.term, b.term), a.is_complex or b.is_complex, kind=kind)


@records("dot")
def _dot(a: Any, b: Any) -> Any:
    a, b = operand(a), operand(b)
    return (matmul if a.shape and b.shape else multiply)(a, b)


records("inner")(lambda a, b, /: _dot(a, operand(b).T))
records("linalg.multi_dot")(lambda arrays: reduce(matmul, arrays))


@records("vdot")
def _vdot(x: Any, y: Any, /) -> Any:
    a, b = operand(x), operand(y)
    return _sum(multiply(a.conj(), b if a.shape == b.shape else b.reshape(a.shape)))


@records("outer")
def _outer(a: Any, b: Any) -> Any:
    return matmul(operand(a).reshape(-1, 1), operand(b).reshape(1, -1))


@records("kron")
def _kron(a: Any, b: Any) -> Any:
    a, b = operand(a), operand(b)
    if not a.shape or not b.shape:
        return multiply(a, b)
    (m, n), (p, q) = (1, *a.shape)[-2:], (1, *b.shape)[-2:]
    shape = (m * p, n * q)[2 - max(a.ndim, b.ndim) :]
    return StandIn(call("kron", shape, a.term, b.term), a.is_complex or b.is_complex)


@records("linalg.solve")
def _solve(a: Any, b: Any) -> Any:
    if isinstance(a, StandIn):
        raise refused("np.linalg.solve can only be recorded with a constant matrix")
    a = operand(a)
    return matmul(StandIn(call("inv", a.shape, a.term), a.is_complex), b)


@records("linalg.matrix_power")
def _matrix_power(a: StandIn, n: int) -> Any:
    if index(n) < 1:
        raise refused("only a positive power of a matrix can be recorded")
    return reduce(matmul, [a] * n)


def _reduced(name: str, a: StandIn, axis: Any, keepdims: bool) -> Recorded:
    axes = range(a.ndim) if axis is None else {axis_of(a, k) for k in np.ravel(axis)}
    shape = tuple(n for k, n in enumerate(a.shape) if k not in axes)
    if shape:
        a.expect_array()
    value = call(name, shape, a.term, rest=f"axis={min(axes)}" if shape else "")
    kept = tuple(1 if k in axes else n for k, n in enumerate(a.shape))
    return terms.reshaped(value, kept) if keepdims else value


@records("sum")
def _sum(a: Any, axis: Any = None, *, keepdims: bool = False) -> StandIn:
    a = operand(a)
    return StandIn(_reduced("sum", a, axis, keepdims), a.is_complex)


@records("mean")
def _mean(a: StandIn, axis: Any = None, *, keepdims: bool = False) -> Any:
    total = _sum(a, axis, keepdims=keepdims)
    return divide(total, a.size // total.size)


@records("linalg.norm")
def _norm(x: StandIn, ord: Any = None, axis: Any = None, keepdims: bool = False) -> StandIn:
    dimensions = x.ndim if axis is None else np.size(axis)
    if ord is not None and (dimensions, ord) not in ((1, 2), (2, "fro")):
        raise refused("only the 2-norm of vectors and the Frobenius norm can be recorded")
    return StandIn(_reduced("norm", x, axis, keepdims), False)


@records("trace")
def _trace(a: StandIn) -> StandIn:
    m, n = a.shape
    return StandIn(call("trace", (), operand(a if m == n else a[:n, :m]).term), a.is_complex)
