"""Checks the certificates of both theorems on Strang's projector-splitting scheme.

    python -I -S proofs/check.py [FOLDER]

FOLDER is one certificate, or holds certificate/ and order-one/certificate/ as this file's folder
does. The exit code is 0 if every check passes, and 1 otherwise.

This file uses the standard library alone, shares no code with the package, and computes only with
integers and fractions. Read it from top to bottom:

    1. numbers: Taylor models, jets and polynomials     soundness.md, section 2
    2. the two families, and one Strang step            equations.md; order-one.md, section 7
    3. the exact identities                             equations.md, section 4
    4. the files of a certificate                       docs/format.md; soundness.md, 3 to 6
    5. the theorem for every j                          every-j.md
    6. the theorem of order one                         order-one.md
    7. the command

Those pages argue that the checks prove the theorems. Two things are left to statements.md: the
uniform bounds of the paper's family, and the ranks after its switch-off. Steps with `mixing` are
not supported, and the format's rules on spelling and size are not enforced.
"""

import hashlib
import json
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cache, partial
from math import comb, factorial, isqrt
from pathlib import Path
from typing import Any, NamedTuple

Json = dict[str, Any]
Scalar = Any  # a Number, an integer or a fraction: the same formulas run on all of them
Vector = Sequence[Scalar]  # a 3 x 3 matrix is a vector too: its nine entries, by rows
Basis = Sequence[Vector]  # two columns
Interval = tuple[Fraction, Fraction]
Box = list[Interval]

HALF = Fraction(1, 2)


def require(condition: bool, claim: str) -> None:
    if not condition:
        raise ValueError(f"not confirmed: {claim}")


# 1. Numbers


class Number:
    """A subclass has sums and products. The other operators follow from them."""

    __add__: Callable[..., Scalar]
    __mul__: Callable[..., Scalar]

    def __radd__(self, other: Scalar) -> Scalar:
        return self + other

    def __rmul__(self, other: Scalar) -> Scalar:
        return self * other

    def __neg__(self) -> Scalar:
        return self * -1

    def __sub__(self, other: Scalar) -> Scalar:
        return self + -other

    def __rsub__(self, other: Scalar) -> Scalar:
        return -self + other

    def __pow__(self, n: int) -> Scalar:
        return self if n == 1 else self ** (n - 1) * self


class Model(Number):
    """A Taylor model: a polynomial in the time s and in symbols x_1, x_2, ..., and a radius.

    terms[i, k] is the coefficient of x_i s^k, where x_0 stands for 1. A model *holds* a function
    that is within the radius of the polynomial whenever s and all x_i are in [-1, 1]. If the
    operands of an operation hold some functions, its result holds the operation's value on them.
    """

    bits = 0  # coefficients and radii are integers, in units of 2^-bits; each file sets its own

    def __init__(self, terms: dict[tuple[int, int], int], radius: int) -> None:
        self.terms = {key: c for key, c in terms.items() if c}
        self.radius = radius

    @staticmethod
    def lift(value: Scalar, symbol: int = 0, degree: int = 0) -> "Model":
        """A model as it is, or the model of a rational value times x_symbol s^degree."""
        if isinstance(value, Model):
            return value
        units, rest = divmod(value.numerator << Model.bits, value.denominator)
        return Model({(symbol, degree): units}, 1 if rest else 0)

    def __add__(self, other: Scalar) -> "Model":
        other = Model.lift(other)
        terms = dict(self.terms)
        for key, c in other.terms.items():
            terms[key] = terms.get(key, 0) + c
        return Model(terms, self.radius + other.radius)

    def __mul__(self, other: Scalar) -> "Model":
        other = Model.lift(other)
        centre = {key: c for key, c in other.terms.items() if key[0] == 0}
        exact: dict[tuple[int, int], int] = defaultdict(int)
        for (i, k), c in self.terms.items():
            for (j, m), d in (centre if i else other.terms).items():
                exact[i + j, k + m] += c * d
        # Left out are the products of two symbols, and all products with a radius.
        (a, rest_a), (b, rest_b) = self.sizes(), other.sizes()
        error = a * other.radius + b * self.radius + rest_a * rest_b
        # Rounding costs less than a unit for each coefficient, and less than one for the error.
        # It also ends the polynomials, whose coefficients fall with the degree.
        half = 1 << (Model.bits - 1)
        terms = {key: (c + half) >> Model.bits for key, c in exact.items()}
        return Model(terms, (error >> Model.bits) + 1 + len(terms))

    def sizes(self) -> tuple[int, int]:
        """Bounds, in units, of the terms without a symbol, and of the others with the radius."""
        centre = sum(abs(c) for (i, _), c in self.terms.items() if i == 0)
        return centre, sum(map(abs, self.terms.values())) - centre + self.radius

    def size(self) -> Fraction:
        return Fraction(sum(self.sizes()), 1 << Model.bits)

    def constant(self) -> Fraction:
        return Fraction(self.terms.get((0, 0), 0), 1 << Model.bits)

    def range(self) -> Interval:
        spread = (self - self.constant()).size()
        return self.constant() - spread, self.constant() + spread

    def holds(self, inner: "Model") -> bool:
        keys = self.terms.keys() | inner.terms.keys()
        distance = sum(abs(self.terms.get(key, 0) - inner.terms.get(key, 0)) for key in keys)
        return distance + inner.radius <= self.radius

    def at(self, s: int) -> "Model":
        """The value at s = 1 or s = -1."""
        terms: dict[tuple[int, int], int] = defaultdict(int)
        for (i, k), c in self.terms.items():
            terms[i, 0] += c * s**k
        return Model(terms, self.radius)

    def integral(self) -> "Model":
        """The integral from -1 to s. Each rounding counts twice: at s and at -1."""
        primitive = Model({(i, k + 1): c // (k + 1) for (i, k), c in self.terms.items()}, 0)
        error = Model({}, 2 * self.radius + 2 * len(self.terms))
        return primitive + primitive.at(-1) * -1 + error

    def series(self, c: Callable[[int], Fraction]) -> Scalar:
        """The sum of c(n) self^n over all n >= 0, where |c(n)| must not grow with n."""
        size = self.size()
        require(size <= HALF, "the argument of a series is at most 1/2")
        total, power, n = Model.lift(0), Model.lift(1), 0
        while abs(c(n)) * size**n * 2**Model.bits > 1:
            total, power, n = total + power * c(n), power * self, n + 1
        return total + Model({}, 2)  # the next term is at most one unit, and the terms halve

    def relative(self) -> tuple[Fraction, Scalar]:
        """c > 0 and v with self = c (1 + v). A series in v then shows that self is positive."""
        c = self.constant()
        require(c > 0, "divisors and radicands are positive")
        return c, self * (1 / c) - 1


@cache
def pi_to(bits: int) -> Scalar:
    """pi = 6 arcsin(1/2). The argument must be Model.bits, and is only the key of the cache."""
    return 3 * Model.lift(HALF**2).series(lambda n: Fraction(comb(2 * n, n), 4**n * (2 * n + 1)))


class Jet(Number):
    """One to three models: a value, its derivative along a direction, and half the second."""

    def __init__(self, terms: Iterable[Model]) -> None:
        self.terms = list(terms)

    def lift(self, value: Scalar) -> "Jet":
        """A jet as it is, or a value that is constant along the direction."""
        if isinstance(value, Jet):
            return value
        return Jet([Model.lift(value)] + [Model.lift(0)] * (len(self.terms) - 1))

    def __add__(self, other: Scalar) -> "Jet":
        return Jet(x + y for x, y in zip(self.terms, self.lift(other).terms, strict=True))

    def __mul__(self, other: Scalar) -> "Jet":
        if not isinstance(other, Jet):
            return Jet(x * other for x in self.terms)
        return Jet(dot(self.terms[: k + 1], other.terms[k::-1]) for k in range(len(self.terms)))

    def chain(self, value: Model, first: Model, half_second: Model) -> "Jet":
        """The chain rule: f(self), from f, f' and f'' / 2 at term 0."""
        x = self.terms
        terms = [value] + [first * term for term in x[1:]]
        if len(x) == 3:
            terms[2] += half_second * x[1] * x[1]
        return Jet(terms)

    def reciprocal(self) -> "Jet":
        c, v = self.terms[0].relative()
        y = v.series(lambda n: Fraction((-1) ** n)) * (1 / c)
        return self.chain(y, -y * y, y**3)

    def sqrt(self) -> "Jet":
        c, v = self.terms[0].relative()
        root_of_c = Model({(0, 0): isqrt(int(c * 4**Model.bits))}, 1)
        y = v.series(lambda n: Fraction(comb(2 * n, n), (-4) ** n * (1 - 2 * n))) * root_of_c
        first = Jet([2 * y]).reciprocal().terms[0]
        return self.chain(y, first, -(first**3))

    def tanh(self) -> Scalar:
        y = (2 * self.terms[0]).series(lambda n: Fraction(1, factorial(n)))  # exp(2 x)
        return 1 - 2 * (1 + self.chain(y, 2 * y, 2 * y)).reciprocal()

    def cos_sin(self) -> tuple[Scalar, Scalar]:
        x = self.terms[0]
        if x.size() > HALF:
            cos, sin = (self * HALF).cos_sin()
            return cos * cos - sin * sin, 2 * cos * sin
        cos = (-x * x).series(lambda n: Fraction(1, factorial(2 * n)))
        sin = (-x * x).series(lambda n: Fraction(1, factorial(2 * n + 1))) * x
        return self.chain(cos, -sin, -cos * HALF), self.chain(sin, cos, -sin * HALF)


Monomial = frozenset[tuple[str, int]]  # symbols, with their exponents other than 0
POSITIVE = {"h", "n", "s11", "delta", "C1", "C2"}  # only these may have negative exponents
SQUARES: dict[str, "Polynomial"] = {}  # the rules: what replaces the square of a symbol


class Polynomial(Number):
    """A polynomial with rational coefficients, for the exact identities."""

    def __init__(self, terms: Iterable[tuple[Monomial, Scalar]]) -> None:
        total: dict[Monomial, Scalar] = defaultdict(int)
        for monomial, c in terms:
            total[monomial] += c
        self.terms = [(monomial, c) for monomial, c in total.items() if c]

    @staticmethod
    def lift(value: Scalar) -> "Polynomial":
        return value if isinstance(value, Polynomial) else Polynomial([(frozenset(), value)])

    def __add__(self, other: Scalar) -> "Polynomial":
        return Polynomial(self.terms + Polynomial.lift(other).terms)

    def __mul__(self, other: Scalar) -> "Polynomial":
        terms = []
        for left, c in self.terms:
            for right, d in Polynomial.lift(other).terms:
                powers = dict(left)
                for name, k in right:
                    powers[name] = powers.get(name, 0) + k
                # Neither factor has the square of a symbol with a rule, so 2 is the most.
                squares = [name for name in powers if name in SQUARES and powers[name] == 2]
                kept = frozenset((x, k) for x, k in powers.items() if k and x not in squares)
                term = Polynomial([(kept, c * d)])
                for name in squares:
                    term *= SQUARES[name]
                terms += term.terms
        return Polynomial(terms)

    def power(self, exponent: Fraction) -> "Polynomial":
        require([c for _, c in self.terms] == [1], "a divisor or a radicand is a monomial")
        powers = {name: k * exponent for name, k in self.terms[0][0]}
        require(powers.keys() <= POSITIVE, "a divisor or a radicand is positive")
        require(all(k.denominator == 1 for k in powers.values()), "a radicand is a square")
        return Polynomial([(frozenset((name, int(k)) for name, k in powers.items()), 1)])

    def reciprocal(self) -> "Polynomial":
        return self.power(Fraction(-1))

    def sqrt(self) -> "Polynomial":
        return self.power(HALF)


def dot(u: Vector, v: Vector) -> Scalar:
    return sum(x * y for x, y in zip(u, v, strict=True))


def cross(u: Vector, v: Vector) -> Vector:
    return [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]]


def plus(*vectors: Vector) -> Vector:
    return [sum(entries) for entries in zip(*vectors, strict=True)]


def times(c: Scalar, v: Vector) -> Vector:
    return [c * x for x in v]


def minus(u: Vector, v: Vector) -> Vector:
    return plus(u, times(-1, v))


def outer(u: Vector, v: Vector) -> Vector:
    return [x * y for x in u for y in v]


def transpose(A: Vector) -> Vector:
    return [*A[0::3], *A[1::3], *A[2::3]]


def apply(A: Vector, v: Vector) -> Vector:
    return [dot(A[i : i + 3], v) for i in (0, 3, 6)]


def product(A: Vector, B: Vector) -> Vector:
    return [dot(A[i : i + 3], B[k::3]) for i in (0, 3, 6) for k in (0, 1, 2)]


def conjugate(R: Vector, X: Vector) -> Vector:
    return product(product(R, X), transpose(R))


# 2. The two families, and one Strang step

IDENTITY = (1, 0, 0, 0, 1, 0, 0, 0, 1)
OMEGA = (0, 0, -1, 0, 0, 0, 1, 0, 0)
Z_STAR = (1, 0, 0, 0, 0, 0, 1, 1, 0, 0, 0, 1, 0)  # k1, p, w, v1, v2 of E11 + h^3 E22


class Moment(NamedTuple):
    """What the equation needs at one time theta = t / h. Both families have the form below."""

    h: Scalar
    q: Callable[[Scalar, Scalar], Scalar]
    forcing: Vector
    R: Vector


def commutator(X: Vector) -> Vector:
    return minus(product(OMEGA, X), product(X, OMEGA))


def full_field(at: Moment, X: Vector) -> Vector:
    """dX/dtheta = h q((R^T X R)_31, |X|^2) (Omega X - X Omega) + h^3 R forcing R^T."""
    r = at.h * at.q(conjugate(transpose(at.R), X)[6], dot(X, X))
    return plus(times(r, commutator(X)), times(at.h**3, conjugate(at.R, at.forcing)))


def paper_family(eta: int, switch_off: bool, h: Jet, theta: Jet) -> Moment:
    """The paper's section 3: R = I, and the forcing is the derivative of W(phase)."""
    phase, speed = theta, h.lift(1)
    if switch_off:  # phase = 4 psi(theta / 4)
        x = theta * Fraction(1, 4)
        phase = 4 * x * (1 + x * (x * (x * (15 + x * (-39 + x * (34 - 10 * x))))))
        speed = 1 + x * (x * (x * (60 + x * (-195 + x * (204 - 70 * x)))))
    pi = pi_to(Model.bits)
    b, a = times(speed * pi * Fraction(1, 4), (phase * pi * HALF).cos_sin())

    def q(x31: Jet, n: Jet) -> Scalar:
        return (1 + eta * x31.tanh()) * (1 + n).sqrt().reciprocal()

    return Moment(h, q, (0, 0, 0, 0, -a, b, 0, b, a), IDENTITY)


def rotating_q(h: Scalar, x31: Scalar, n: Scalar) -> Scalar:
    return (2 + h**6) * (1 + x31) * (1 + n).reciprocal()


def rotation(cos: Scalar, sin: Scalar) -> Vector:
    return (cos, 0, -sin, 0, 1, 0, sin, 0, cos)


def rotating_family(h: Jet, theta: Jet) -> Moment:
    """order-one.md, section 1: R = exp(h theta Omega), and the forcing is N'(theta)."""
    pi = pi_to(Model.bits)
    b, a = times(h.lift(pi) * Fraction(1, 4), (theta * pi * HALF).cos_sin())
    cos, sin = (theta * pi * 2).cos_sin()
    phi = (1 - cos) * pi * Fraction(1, 8)
    c, s = times(sin * pi * pi * Fraction(1, 8), phi.cos_sin())
    forcing = (0, 0, 0, 0, -a - s, b - c, 0, b + c, a - s)
    return Moment(h, partial(rotating_q, h), forcing, rotation(*(h * theta).cos_sin()))


# A tall factor [k1, k2] is carried as k1, p = k1 . k2 and w = k1 x k2 / h^3, and a core as s11,
# s12, s21 and Delta = det S / h^3. A state z is the seven numbers of K, then the columns of V.


def columns(h: Scalar, tall: Vector) -> Basis:
    k1, p, w = tall[:3], tall[3], tall[4:7]
    inverse = dot(k1, k1).reciprocal()
    return k1, plus(times(p * inverse, k1), times(inverse, cross(times(h**3, w), k1)))


def entries(h: Scalar, core: Vector) -> Vector:
    s11, s12, s21, Delta = core
    return s11, s12, s21, (s12 * s21 + h**3 * Delta) * s11.reciprocal()


def matrix(h: Scalar, z: Vector) -> Vector:
    """K V^T."""
    k1, k2 = columns(h, z)
    return plus(outer(k1, z[7:10]), outer(k2, z[10:13]))


def turn(R: Vector, tall: Vector) -> Vector:
    return [*apply(R, tall[:3]), tall[3], *apply(R, tall[4:7])]


def twist(B: Basis) -> Scalar:
    """b1^T Omega b2."""
    return B[0][2] * B[1][0] - B[0][0] * B[1][2]


def tall_field(letter: str, B: Basis, at: Moment, tall: Vector) -> Vector:
    """The K equation with B = V, or the L equation with B = U, evaluated in the frame of R."""
    back = transpose(at.R)
    b1, b2 = (apply(back, b) for b in B)
    tall = turn(back, tall)
    k1, k2 = columns(at.h, tall)
    if letter == "K":
        x31, forcing = k1[2] * b1[0] + k2[2] * b2[0], at.forcing
    else:
        x31, forcing = k1[0] * b1[2] + k2[0] * b2[2], transpose(at.forcing)
    n1, n2, c, cube = dot(k1, k1), dot(k2, k2), twist((b1, b2)), at.h**3
    r = at.h * at.q(x31, n1 + n2)
    f1, f2 = apply(forcing, b1), apply(forcing, b2)
    dk1 = plus(times(r, plus(times(c, k2), apply(OMEGA, k1))), times(cube, f1))
    dp = r * (c * (n2 - n1)) + dot(times(cube, f1), k2) + dot(times(cube, f2), k1)
    dw = plus(cross(f1, k2), cross(k1, f2), times(r, apply(OMEGA, tall[4:])))
    return turn(at.R, [*dk1, dp, *dw])


def core_field(U: Basis, V: Basis, at: Moment, core: Vector) -> Vector:
    """The backward S equation, evaluated in the frame of R."""
    U, V = ([apply(transpose(at.R), b) for b in B] for B in (U, V))
    S = s11, s12, s21, s22 = entries(at.h, core)
    r = at.h * at.q(dot(S, [u[2] * v[0] for u in U for v in V]), dot(S, S))
    forced = [apply(at.forcing, v) for v in V]
    g11, g12, g21, g22 = (dot(u, f) for u in U for f in forced)
    cu, cv = twist(U), twist(V)
    turning = [cu * s21 + cv * s12, cu * s22 - cv * s11, cv * s22 - cu * s11]
    rates = plus(times(r, turning), times(at.h**3, [g11, g12, g21]))
    return times(-1, [*rates, s22 * g11 - s12 * g21 - s21 * g12 + s11 * g22])


def split(tall: Vector) -> tuple[Basis, Vector]:
    """The QR factorization. Its roots and reciprocals exist only if the rank is two."""
    k1, p, w = tall[:3], tall[3], tall[4:7]
    s11 = dot(k1, k1).sqrt()
    b1 = times(s11.reciprocal(), k1)
    m = cross(w, b1)
    Delta = dot(m, m).sqrt()
    return (b1, times(Delta.reciprocal(), m)), (s11, p * s11.reciprocal(), 0 * s11, Delta)


def join(h: Scalar, B: Basis, core: Vector) -> Vector:
    """The product of a basis and a core."""
    s11, s12, s21, s22 = entries(h, core)
    k1 = plus(times(s11, B[0]), times(s21, B[1]))
    return [*k1, s11 * s12 + s21 * s22, *times(core[3], cross(*B))]


def flip(core: Vector) -> Vector:
    return core[0], core[2], core[1], core[3]


Field = Callable[[Moment, Vector], Vector]
Flow = Callable[[str, Field, Vector, Scalar, Scalar], Vector]  # name, field, start, from, to


def strang(flow: Flow, h: Scalar, z: Vector, n: int) -> Vector:
    """The step from theta = n to n + 1, as in the paper's section 2. `flow` solves a substep."""
    K, V = z[:7], (z[7:10], z[10:13])
    U, S = split(flow(f"K1.{n}", partial(tall_field, "K", V), K, n, n + HALF))
    S = flow(f"S1.{n}", partial(core_field, U, V), S, n, n + HALF)
    W, S = split(flow(f"L.{n}", partial(tall_field, "L", U), join(h, V, flip(S)), n, n + 1))
    S = flow(f"S2.{n}", partial(core_field, U, W), flip(S), n + HALF, n + 1)
    K = flow(f"K2.{n}", partial(tall_field, "K", W), join(h, U, S), n + HALF, n + 1)
    return [*K, *W[0], *W[1]]


def restart(R: Vector, z: Vector) -> Vector:
    """(K, V) -> (R^T K D, R^T V D) with D = diag(1, -1). For R = I it is the paper's gauge."""
    back = transpose(R)
    K, v1, v2 = turn(back, z[:7]), apply(back, z[7:10]), apply(back, z[10:13])
    return [*K[:3], *times(-1, K[3:]), *v1, *times(-1, v2)]


# 3. The exact identities. They run the code of part 2 on polynomials.


def symbols(names: str) -> Vector:
    return [Polynomial([(frozenset({(name, 1)}), 1)]) for name in names.split()]


def free(name: str, length: int = 3) -> Vector:
    return symbols(" ".join(f"{name}[{i}]" for i in range(length)))


def sphere(names: str, square: Scalar = 1) -> Vector:
    """Any vector with this squared length. Its last symbol gets the rule that says so."""
    vector = symbols(names)
    SQUARES[names.split()[-1]] = square - dot(vector[:-1], vector[:-1])
    return vector


def orthonormal(name: str) -> Basis:
    """Any two orthonormal columns, as those of the rotation by a unit quaternion."""
    a, b, c, d = sphere(f"{name}a {name}b {name}c {name}d")
    first = [2 * (a * a + b * b) - 1, 2 * (b * c + a * d), 2 * (b * d - a * c)]
    return first, [2 * (b * c - a * d), 2 * (a * a + c * c) - 1, 2 * (c * d + a * b)]


def same(left: Vector, right: Vector, claim: str) -> None:
    require(not any(Polynomial.lift(x).terms for x in minus(left, right)), claim)


def tall_of(h: Polynomial, k1: Vector, k2: Vector) -> Vector:
    return [*k1, dot(k1, k2), *times(h.reciprocal() ** 3, cross(k1, k2))]


def core_of(h: Polynomial, S: Vector) -> Vector:
    return [*S[:3], (S[0] * S[3] - S[1] * S[2]) * h.reciprocal() ** 3]


def equations() -> None:
    """The fields are the paper's K, L and S equations, for any q, any forcing and any R."""
    h, n, q, *S = symbols("h n q s11 s12 s21 s22")
    U, V, k1, k2 = orthonormal("U"), orthonormal("V"), sphere("x y z", n), free("k")
    arguments = []

    def any_q(x31: Scalar, square: Scalar) -> Scalar:
        arguments.append([x31, square])
        return q

    def compare(field: Field, y: Vector, rate: Vector, letter: str) -> None:
        same(field(at, y), rate, f"the {letter} field is the plain one")
        same(arguments.pop(), arguments.pop(), f"the {letter} field has the plain arguments of q")

    a, b, c, d = free("f", 4)
    at = Moment(h, any_q, (0, 0, 0, 0, a, b, 0, c, d), rotation(*sphere("cos sin")))
    for letter, B in ("K", V), ("L", U):
        X = plus(outer(k1, B[0]), outer(k2, B[1]))
        F = full_field(at, X) if letter == "K" else transpose(full_field(at, transpose(X)))
        d1, d2 = apply(F, B[0]), apply(F, B[1])
        rate = [*d1, *plus(tall_of(h, d1, k2), tall_of(h, k1, d2))[3:]]
        compare(partial(tall_field, letter, B), tall_of(h, k1, k2), rate, letter)
    F = full_field(at, plus(*map(times, S, [outer(u, v) for u in U for v in V])))
    D = [-dot(u, apply(F, v)) for u in U for v in V]
    dDelta = dot(D, [S[3], -S[2], -S[1], S[0]]) * h.reciprocal() ** 3
    compare(partial(core_field, U, V), core_of(h, S), [*D[:3], dDelta], "S")


def transfers() -> None:
    h, n, delta, s11, s12, s21, s22 = symbols("h n delta s11 s12 s21 s22")
    U, core = orthonormal("U"), core_of(h, [s11, s12, s21, s22])
    for given, (upper, lower) in (core, (s12, s21)), (flip(core), (s21, s12)):
        k1, k2 = plus(times(s11, U[0]), times(lower, U[1])), plus(*map(times, (upper, s22), U))
        same(join(h, U, given), tall_of(h, k1, k2), "join is the product, and flip the transpose")
    triangle = [s11, s12, 0, delta]
    (b1, b2), found = split(join(h, U, triangle))
    same([*b1, *b2, *found], [*U[0], *U[1], *triangle], "split is the QR factorization")

    k1, k2, v1, v2 = sphere("x y z", n), free("k"), free("u"), free("v")
    z = [*tall_of(h, k1, k2), *v1, *v2]
    same(matrix(h, z), plus(outer(k1, v1), outer(k2, v2)), "a state stands for K V^T")
    R, X = rotation(*sphere("cos sin")), free("X", 9)
    k1, k2, v1, v2 = (apply(transpose(R), x) for x in (k1, times(-1, k2), v1, times(-1, v2)))
    same(restart(R, z), [*tall_of(h, k1, k2), *v1, *v2], "the restart turns K D and V D")
    same(commutator(conjugate(R, X)), conjugate(R, commutator(X)), "R commutes with Omega")


def first_order() -> None:
    """At h = 0 the five substeps add up to the full field, whatever their second directions."""
    u, v = free("u"), free("v")
    normals = cross(free("l"), u), cross(free("m"), v), cross(free("r"), v)
    Q, P1, P2 = (minus(IDENTITY, outer(normal, normal)) for normal in normals)
    M = commutator(outer(u, v))
    K1, K2 = times(HALF, product(M, P1)), times(HALF, product(M, P2))
    total = plus(minus(K1, product(Q, K1)), product(Q, M), minus(K2, product(Q, K2)))
    same(total, M, "the five substeps are consistent")


def frozen_limit() -> None:
    """At h = 0 a substep adds its field once, with the forcing replaced by its integral."""
    n, q, a, b, c, d, p, *core = symbols("n q a b c d p s11 s12 s21 Delta")
    at = Moment(0, lambda x31, square: q, (0, 0, 0, 0, a, b, 0, c, d), IDENTITY)
    U, V = (free("u1"), free("u2")), (free("v1"), free("v2"))
    tall = [*sphere("x y z", n), p, *free("w")]
    K, L, S = tall_field("K", V, at, tall), tall_field("L", U, at, tall), core_field(U, V, at, core)
    same([*K[:4], *L[:4], *S[:3]], [0] * 11, "only w and Delta move at h = 0")
    watched = {"a", "b", "c", "d", "q", "w[0]", "w[1]", "w[2]", "Delta"}
    for rate in [*K[4:], *L[4:], S[3]]:
        for monomial, _ in rate.terms:
            found = [(name, k) for name, k in monomial if name in watched]
            require(found in [[(x, 1)] for x in "abcd"], "their rates are linear in the forcing")


def cycle() -> None:
    """At h = 0 a step turns the reference state along with nu, and a block takes z* to z*."""
    nu = {Fraction(0): [0, *sphere("C0 S0")]}
    for theta, (cos, sin) in (HALF, sphere("C1 S1")), (2 * HALF, sphere("C2 S2")):
        _, y, z = nu[theta - HALF]
        nu[theta] = [0, y * cos - z * sin, z * cos + y * sin]

    def flow(name: str, field: Field, y: Vector, begin: Fraction, end: Fraction) -> Vector:
        integral = minus(outer(nu[end], nu[end]), outer(nu[begin], nu[begin]))
        return plus(y, field(Moment(0, lambda x31, square: 0, integral, IDENTITY), y))

    def state(v: Vector) -> Vector:
        return [Polynomial.lift(x) for x in (1, 0, 0, 0, *cross((1, 0, 0), v), 1, 0, 0, *v)]

    first, _, last = nu.values()
    same(strang(flow, 0, state(first), 0), state(last), "a step follows nu at h = 0")
    same(state((0, 1, 0)), Z_STAR, "a block begins at z*")
    same(restart(IDENTITY, state((0, -1, 0))), Z_STAR, "the gauge leads back to z*")


def drift() -> None:
    """Identities 5 and 6 of order-one.md. Here n is 1 + |X|^2, so q n is a polynomial."""
    h, n = symbols("h n")
    same([rotating_q(h, 0, n - 1) * n], [1 + (1 + h**6)], "q = 1 on the exact solution")
    x = free("X", 9)
    X = [1 + x[0], *x[1:]]
    excess = rotating_q(0, X[6], n - 1) * n - (1 + dot(X, X))
    same([excess], [2 * (x[6] - x[0]) - dot(x, x)], "the drift is as Lemma 2 says")


PI_ABOVE = Fraction(22, 7)
B_F, L_F, KAPPA = 5, 12, 123
N1, N2, N3 = Fraction(21, 10), Fraction(12), Fraction(90)  # of the first three derivatives of N


def uniform_bounds() -> None:
    """The nine inequalities of order-one.md, section 6."""
    pi, s = PI_ABOVE, PI_ABOVE**2 / 4
    squares = s**2, (2 * pi * s) ** 2 + s**4, (4 * pi**2 * s + s**3) ** 2 + (3 * pi * s**2) ** 2
    for k, square, bound in zip((1, 2, 3), squares, (N1, N2, N3), strict=True):
        require((pi / 2) ** (2 * k) + square <= 2 * bound**2, f"derivative {k} of N is bounded")
    h, (r,) = Fraction(1, 16), symbols("r")
    n = 1 + r * r
    table: list[Vector] = [  # the bound; the share of f; that of M, over n, n^2 and n^3
        (B_F, N1 * h**2, [2 * r * (1 + r), 0, 0]),
        (L_F, 0, [2 + 4 * r, 4 * r**2 * (1 + r), 0]),
        (KAPPA, 0, [4, 12 * r + 20 * r**2, 16 * r**3 * (1 + r)]),
        (KAPPA, 2 * N1 * h**2 + N2 * h, [4 * r**2, 0, 0]),
        (KAPPA, 4 * N1 * h**2 + 4 * N2 * h + N3, [8 * r**2, 0, 0]),
        (KAPPA, 0, [8 * r, 8 * r**3, 0]),
    ]
    for bound, f, M in table:
        room = ((bound - f) * n**3 - (2 + h**6) * dot(M, [n**2, n, 1])) * (1 + r) ** 64
        require(all(c > 0 for _, c in room.terms), "the uniform bounds hold for all r >= 0")


IDENTITIES = equations, transfers, first_order, frozen_limit, cycle, drift, uniform_bounds


# 4. The files of a certificate

GAMMA_ABOVE = Fraction(924, 1000)  # cos(pi / 8) is 0.92387...


def read_model(model: Json) -> Model:
    shift, radius = Model.bits - model["scale"], int(model["radius"], 16)
    require(radius >= 0, "a radius is not negative")
    rows = enumerate([model["centre"], *model.get("slopes", [])])
    terms = {(i, k): int(c, 16) << shift for i, row in rows for k, c in enumerate(row)}
    return Model(terms, radius << shift)


def read_jets(models: list[Json], count: int) -> list[Jet]:
    """A list of `count` jets is written as all terms 0, then all terms 1, and so on."""
    return [Jet(map(read_model, models[i::count])) for i in range(count)]


def holds(outer: list[Json], inner: list[Model]) -> bool:
    return all(read_model(x).holds(y) for x, y in zip(outer, inner, strict=True))


def written(jets: Vector) -> list[Model]:
    return [model for term in zip(*(jet.terms for jet in jets), strict=True) for model in term]


def ranges(jets: Vector, term: int = 0) -> Box:
    return [jet.terms[term].range() for jet in jets]


def check_rank(name: str, y: list[Model]) -> None:
    """The bounds of the paper's Lemma A.2, at all times of a piece."""
    if name[0] == "S":
        require(y[0].range()[0] >= HALF, f"s11 is large enough in {name}")
        require(y[3].range()[0] >= (3 * GAMMA_ABOVE - 1) / 4, f"Delta is large enough in {name}")
    if name[0] in "KL":
        k1, w = dot(y[:3], y[:3]).range()[0], dot(y[4:], y[4:]).range()[0]  # both squared
        require(k1 >= HALF**2, f"k1 is large enough in {name}")
        require(k1 * w >= (GAMMA_ABOVE / 2) ** 2, f"w is large enough in {name}")


class Witness:
    """A step's file. Its substeps are used up in order, and only to confirm what is derived."""

    def __init__(self, file: Json, count: int, family: Callable[[Jet, Jet], Moment], h: Scalar):
        """The state has `count` jets. If h is None, it is the last of them."""
        Model.bits = file["bits"]
        self.file, self.substeps = file, list(file["substeps"])
        self.start = read_jets(file["start"], count)
        self.h = self.start[-1] if h is None else self.start[0].lift(h)
        self.family, self.name = family, f"{file['track']}-{file['index']:03}"

    def flow(self, name: str, field: Field, y: Vector, begin: Scalar, end: Scalar) -> Vector:
        """Encloses the solution at `end`. A tube that holds its image holds the solution."""
        substep, time = self.substeps.pop(0), begin
        require(substep["name"] == name, f"the next substep is {name}")
        for piece in substep["pieces"]:
            until = begin + Fraction(piece["until"]) * (end - begin)
            require(time < until, f"the pieces of {name} move forward")
            k = (until - time) / 2
            theta = self.h.lift(Model.lift(time + k) + Model.lift(k, degree=1))
            rates = field(self.family(self.h, theta), read_jets(piece["tube"], len(y)))
            image = plus(y, [Jet(f.integral() * k for f in rate.terms) for rate in rates])
            require(holds(piece["tube"], written(image)), f"{self.name}: the tube of {name}")
            check_rank(name, [jet.terms[0] for jet in image])
            y, time = [Jet(x.at(1) for x in jet.terms) for jet in image], until
        require(time == end, f"the pieces cover {name}")
        return y

    def block(self) -> Vector:
        z: Vector = self.start[:13]
        for n in range(4):
            z = strang(self.flow, self.h, z, n)
        return z

    def full_flow(self, X: Vector) -> Vector:
        return self.flow("flow", full_field, X, 0, 4)

    def finish(self, state: Vector) -> list[Jet]:
        require(not self.substeps, "no substep is left over")
        require(holds(self.file["end"], written(state)), f"{self.name}: `end` holds the new state")
        return read_jets(self.file["end"], len(state))


Facts = dict[str, Box]  # what a step proves; no symbol outlives its file


class Track(NamedTuple):
    """A chain of files. Component i starts as centre + radius x_(i+1), from these pairs."""

    length: int
    initial: list[tuple[Scalar, Scalar]]
    check: Callable[[Json], Facts]


class Certificate:
    def __init__(self, folder: Path) -> None:
        self.folder, self.digests = folder, ""
        self.manifest = self.load("manifest.json")
        claims = self.manifest["claims"]
        self.claims = {name: (Fraction(a), Fraction(b)) for name, (a, b) in claims.items()}

    def load(self, name: str) -> Any:
        """With `int` as their parser, all JSON numbers but integers are errors."""
        file = json.loads((self.folder / name).read_bytes(), parse_float=int, parse_constant=int)
        canonical = json.dumps(file, sort_keys=True, separators=(",", ":"))
        self.digests += hashlib.sha256(canonical.encode()).hexdigest()
        return file

    def chain(self, name: str, track: Track) -> list[Json]:
        """The first `start` holds the initial value, and each later one the `end` before it."""
        files = [self.load(f"{name}-{index:03}.json") for index in range(track.length)]
        Model.bits = max(file["bits"] for file in files)
        state = [Model.lift(c) + Model.lift(r, i + 1) for i, (c, r) in enumerate(track.initial)]
        label = {key: self.manifest[key] for key in ("version", "kind", "parameters")}
        for index, file in enumerate(files):
            expected = label | {"track": name, "index": index}
            require(expected.items() <= file.items(), f"{name} has its own files")
            interval = [Fraction(end) * track.length for end in file["interval"]]
            require(interval == [index, index + 1], f"the steps of {name} are equal")
            require(holds(file["start"], state), f"{name} is unbroken at step {index}")
            state = [read_model(model) for model in file["end"]]
        return files

    def check(self, tracks: dict[str, Track]) -> dict[str, list[Facts]]:
        lengths = {name: track.length for name, track in tracks.items()}
        require(self.manifest["steps"] == lengths, "the tracks are those of the theorem")
        files = {name: self.chain(name, track) for name, track in tracks.items()}
        present = list(self.folder.glob("[a-z]*-[0-9][0-9][0-9]*.json"))
        require(len(present) == sum(lengths.values()), "there is no surplus step")
        return {name: list(map(track.check, files[name])) for name, track in tracks.items()}

    def confirm(self, enclosures: dict[str, Interval]) -> None:
        require(self.claims.keys() == enclosures.keys(), "the claims are those of the theorem")
        for name, (lower, upper) in enclosures.items():
            require(self.claims[name][0] <= lower and upper <= self.claims[name][1], name)


def box_of_jets(radii: Vector, h: Fraction, terms: int, direction: int) -> list[Any]:
    """(z, h) in the box about z* and in [0, h]; then the unit vector `direction`; then zeros."""
    box = [*zip(Z_STAR, radii, strict=True), (h / 2, h / 2)]
    unit = [(int(i == direction), 0) for i in range(14)]
    return (box + unit + [(0, 0)] * 14)[: 14 * terms]


def root(x: Fraction) -> Interval:
    below = isqrt(int(x * 4**128))
    return Fraction(below, 2**128), Fraction(below + 1, 2**128)


def absolute(x: Interval) -> Interval:
    return max(Fraction(0), x[0], -x[1]), max(-x[0], x[1])


def difference(x: Interval, y: Interval) -> Interval:
    return x[0] - y[1], x[1] - y[0]


def norm(box: Box) -> Interval:
    least, greatest = zip(*map(absolute, box), strict=True)
    return root(dot(least, least))[0], root(dot(greatest, greatest))[1]


# 5. The theorem for every j

SIGNS = {"plus": 1, "minus": -1}
BETA = Fraction(27904, 16807)
ERROR, GROWTH = Fraction("0.0438"), Fraction("0.0153")
EVERY_J = """Theorem. For every j >= 3, h = 2^-(j^2) and both signs, Strang's scheme is
rank-admissible on [0, 1] for the paper's problem, and its error at t = 4jh is at least
0.0438 j h^2. That is at least 0.0153 j (delta + epsilon + h^2)."""


def strang_step(j: int, eta: int, file: Json) -> Facts:
    block, n = divmod(file["index"], 4)
    step = Witness(file, 13, partial(paper_family, eta, block == j), Fraction(1, 2 ** (j * j)))
    z = strang(step.flow, step.h, step.start, n)
    if n == 0 and block < j:  # the format has this flow, though the theorem does not use it
        step.full_flow(matrix(step.h, step.start))
    step.finish(z)
    return {"Y": ranges(matrix(step.h, z))}


def exact_step(j: int, eta: int, file: Json) -> Facts:
    step = Witness(file, 9, partial(paper_family, eta, False), Fraction(1, 2 ** (j * j)))
    return {"A": ranges(step.finish(step.full_flow(step.start)))}


def box_step(name: str, eta: int, file: Json) -> Facts:
    step = Witness(file, 14, partial(paper_family, eta, name == "switch-off"), None)
    z, facts = step.block(), {}
    if name == "dh":
        tau = minus(matrix(step.h, z), step.full_flow(matrix(step.h, step.start)))
        facts["T"] = ranges(tau, 2)
    end = step.finish([*z, step.h])
    if name != "switch-off":
        facts["derivative"] = ranges(end[:13], 1)
    return facts


def every_j_tracks(parameters: Json) -> dict[str, Track]:
    j0, exponent = parameters["j0"], parameters["rho_exponent"]
    require(3 <= j0 <= 48 and 1 <= exponent <= 4096, "j0 and rho are in range")
    require(parameters.get("j", 3) >= 3, "j is at least 3")
    box = partial(box_of_jets, [Fraction(1, 2**exponent)] * 13, Fraction(1, 2 ** (j0 * j0)))
    starts = {"switch-off": box(1, 0), "dh": box(3, 13)} | {f"dz{i}": box(2, i) for i in range(13)}
    tracks = {}
    for sign, eta in SIGNS.items():
        for name, start in starts.items():
            tracks[f"{name}-{sign}"] = Track(1, start, partial(box_step, name, eta))
    for j in range(3, j0):
        z = [(x, 0) for x in Z_STAR]
        A = [(x, 0) for x in (1, 0, 0, 0, Fraction(1, 8 ** (j * j)), 0, 0, 0, 0)]
        for sign, eta in SIGNS.items():
            tracks[f"j{j}-{sign}"] = Track(4 * j + 4, z, partial(strang_step, j, eta))
            tracks[f"j{j}-exact-{sign}"] = Track(j, A, partial(exact_step, j, eta))
    return tracks


def scaled_error(j: int, j0: int, sign: str, facts: dict[str, list[Facts]]) -> Box:
    """e / (j h^2). For j = j0 it is one box that serves every j >= j0 (every-j.md, section 5)."""
    if j == j0:
        T = facts[f"dh-{sign}"][0]["T"]
        transport = Fraction(96 * j0, 2 ** (j0 * j0)) * norm(T)[1]
        return [(lower - transport, upper + transport) for lower, upper in T]
    Y, A = facts[f"j{j}-{sign}"][4 * j - 1]["Y"], facts[f"j{j}-exact-{sign}"][j - 1]["A"]
    scale = Fraction(4 ** (j * j), j)
    return [(lower * scale, upper * scale) for lower, upper in map(difference, Y, A)]


def largest_row_sum(facts: dict[str, list[Facts]], directions: list[str]) -> Interval:
    """Of the absolute values of the block's derivatives along these directions, for both signs."""
    sums = []
    for sign in SIGNS:
        jacobian = [facts[f"{name}-{sign}"][0]["derivative"] for name in directions]
        sums += [plus(*map(absolute, row)) for row in zip(*jacobian, strict=True)]
    return max(lower for lower, _ in sums), max(upper for _, upper in sums)


def every_j(certificate: Certificate) -> str:
    parameters, claims = certificate.manifest["parameters"], certificate.claims
    facts = certificate.check(every_j_tracks(parameters))
    j0, at_j = parameters["j0"], {}
    for j in range(3, j0 + 1):
        e = {sign: scaled_error(j, j0, sign, facts) for sign in SIGNS}
        at_j[j] = {f"error.{sign}": norm(e[sign]) for sign in SIGNS}
        at_j[j]["e12.difference"] = difference(e["plus"][1], e["minus"][1])
    found = dict(at_j[min(parameters["j"], j0)]) if "j" in parameters else {}
    for name, large in at_j[j0].items():
        ends = [end for quantities in at_j.values() for end in quantities[name]]
        found[f"large_j.{name}"], found[f"all_j.{name}"] = large, (min(ends), max(ends))
    found["C0"] = largest_row_sum(facts, [f"dz{i}" for i in range(13)])
    found["C1"] = largest_row_sum(facts, ["dh"])
    certificate.confirm(found)

    C0, C1 = claims["C0"][1], claims["C1"][1]
    distance = C1 * sum(C0**k for k in range(j0)) / 2 ** (j0 * j0)
    require(distance * 2 ** parameters["rho_exponent"] <= 1, "the blocks of j0 start in the box")
    require(2 ** (2 * j0 + 1) >= 1 + C0, "those of every larger j do too")
    for sign in SIGNS:
        require(claims[f"all_j.error.{sign}"][0] >= ERROR, "the error is at least 0.0438 j h^2")
    epsilon = BETA * root(Fraction(2))[1] * PI_ABOVE / 4
    require(GROWTH * (1 + epsilon) <= ERROR, "the error grows against delta + epsilon + h^2")
    return EVERY_J


# 6. The theorem of order one

LOWER, UPPER = Fraction("0.0220"), Fraction("0.0222")
SLOW = {0, 1, 2, 7, 8, 9}  # the places of k1 and v1 in z
ORDER_ONE = """Theorem. For every real 0 < h <= h0 = 2^-{h0_exponent}, Strang's scheme is
rank-admissible on [0, 1] for the problem of order-one.md, and its error at every t = 4kh in (0, 1]
lies between 0.0220 t h and 0.0222 t h. The problem has B_F = 5, L_F = 12, kappa = 123, delta = 0
and epsilon = 2.1 h^2, so no robust bound has an order above one."""


def rotating_step(file: Json) -> Facts:
    step = Witness(file, 14, rotating_family, None)
    z = restart(rotation(*(4 * step.h).cos_sin()), step.block())
    *z, h = step.finish([*z, step.h])
    return {"z": ranges(z), "k2": ranges(columns(h, z)[1]), "T": ranges(matrix(h, z), 2)}


def order_one(certificate: Certificate) -> str:
    parameters, claims = certificate.manifest["parameters"], certificate.claims
    require(6 <= parameters["h0_exponent"] <= 1024, "h0 is at most 1/64")
    require(all(1 <= r <= 64 for r in parameters["radii"]), "the radii are at most 1/16")
    h0 = Fraction(1, 2 ** parameters["h0_exponent"])
    radii = times(h0 / 16, parameters["radii"])
    track = Track(1, box_of_jets(radii, h0, 3, 13), rotating_step)
    (block,) = certificate.check({"block": track})["block"]

    G = times(Fraction(1, 16), (0, 1, -1, 0, 0, 0, 0, 0, 0))
    c = 2 * (claims["order_one.deviation"][1] + 3 * h0)
    below, above = root(Fraction(2, 64**2))
    deviation = norm(list(map(difference, block["T"], zip(G, G, strict=True))))
    found = {"deviation": deviation, "ratio": (below - c, above + c), "h0": (h0, h0)}
    certificate.confirm({f"order_one.{name}": bounds for name, bounds in found.items()})
    lower, upper = claims["order_one.ratio"]
    require(lower >= LOWER and upper <= UPPER, "error / (t h) is between 0.0220 and 0.0222")

    eta = UPPER * h0 + h0**3 + norm(block["k2"])[1]
    for i, (lower, upper) in enumerate(block["z"]):
        distance = 2 * eta if i in SLOW else max(Z_STAR[i] - lower, upper - Z_STAR[i])
        require(distance <= radii[i], f"component {i} returns to the box")
    require(block["z"][7][0] > 0, "v1 keeps its direction")
    return ORDER_ONE.format(**parameters)


# 7. The command

THEOREMS = {("theorem", 1): every_j, ("order-one", 2): order_one}


def check_certificate(folder: Path) -> str:
    """Returns the report, or raises an exception."""
    certificate = Certificate(folder)
    manifest = certificate.manifest
    require((manifest["kind"], manifest["version"]) in THEOREMS, "it is a theorem's certificate")
    statement = THEOREMS[manifest["kind"], manifest["version"]](certificate)
    bounds = [f"  {name} in [{a}, {b}]" for name, (a, b) in manifest["claims"].items()]
    digest = hashlib.sha256(certificate.digests.encode()).hexdigest()
    return "\n".join([statement, *bounds, f"  digest {digest}"])


def main(folder: str | Path = Path(__file__).parent) -> int:
    top = Path(folder)
    both = [top / "certificate", top / "order-one" / "certificate"]
    try:
        for identity in IDENTITIES:
            identity()
        for folder in [top] if (top / "manifest.json").exists() else both:
            print(check_certificate(Path(folder)), end="\n\n", flush=True)
    except Exception as error:  # a malformed file may fail in any way, and proves nothing
        print(f"{folder}: {type(error).__name__}: {error}", file=sys.stderr)
        return 1
    print("Every check has passed.")
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if len(sys.argv) <= 2 else __doc__)
