import operator
import random
from fractions import Fraction

import numpy as np
import pytest

from certify.verifier.arithmetic.discs import Discs
from tests.verifier.balls import MP, TINY, array, ball_of, centre, entrywise, real
from tests.verifier.forge import refused

# What each does to the value z of a function and the value w of its mirror image.
UNARY = {
    **{name: getattr(MP, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tanh")},
    "arctan": MP.atan,
    "inv": lambda z: 1 / z,
    "__neg__": operator.neg,
}
MIRRORED = {
    "conj": lambda z, w: w,
    "real": lambda z, w: (z + w) / 2,
    "imag": lambda z, w: (z - w) / 2j,
    "abs2": lambda z, w: z * w,
    "abs": lambda z, w: MP.sqrt(z * w),
}


def drawn(rng, shape, is_complex, spread=True):
    size = int(np.prod(shape))
    middle = np.array([rng.uniform(1, 2) + 1j * rng.uniform(-0.4, 0.4) for _ in range(size)])
    radii = np.array([rng.choice([0.2, 0.01]) for _ in range(size)]).reshape(shape)
    middle = (middle if is_complex else middle.real).reshape(shape)
    return Discs(ball_of(middle), ball_of(radii) if spread else None)


def point(rng, x):
    turn = rng.choice([lambda: 1, lambda: -1, lambda: MP.expj(rng.uniform(0, 7))])
    return array(centre(x.centre) + entrywise(lambda r: r * turn(), centre(x.full_spread())))


def inside(x, z):
    room = real(x.moduli().error() + x.centre.error() + x.full_spread().error()) + TINY
    gaps = entrywise(abs, z - centre(x.centre)) - centre(x.full_spread())
    assert all(gap <= room for gap in np.ravel(gaps))
    assert all(
        a <= b + room
        for a, b in zip(np.ravel(entrywise(abs, z)), centre(x.moduli()).flat, strict=True)
    )
    real_parts = zip(np.ravel(entrywise(MP.re, z)), centre(x.real_parts()).flat, strict=True)
    assert all(a <= b + room for a, b in real_parts)


@pytest.mark.parametrize("name", [*UNARY, *MIRRORED])
def test_a_function_holds_its_analytic_continuation(name):
    rng = random.Random(name)
    for _ in range(16):
        x = drawn(rng, (2,), rng.random() < 0.5, rng.random() < 0.8)
        x = -x if name not in ("log", "sqrt") and rng.random() < 0.5 else x
        y = getattr(x, name)()
        assert y.full_spread().most() < 3
        for _ in range(6):
            z = point(rng, x)
            w = entrywise(MP.conj, point(rng, x)) if x.centre.is_complex else z
            pairs = zip(z, w, strict=True)
            inside(
                y,
                array(
                    [UNARY[name](a) if name in UNARY else MIRRORED[name](a, b) for a, b in pairs]
                ),
            )


@pytest.mark.parametrize("operation", [operator.add, operator.mul, operator.matmul])
def test_arithmetic(operation):
    rng = random.Random(1)
    for _ in range(40):
        shapes = [(2, 2), (2, 2) if operation is operator.matmul or rng.random() < 0.5 else ()]
        a, b = (drawn(rng, s, rng.random() < 0.3, rng.random() < 0.7) for s in shapes)
        a = -a if rng.random() < 0.5 else a
        for _ in range(4):
            inside(operation(a, b), operation(point(rng, a), point(rng, b)))


def test_moving_entries():
    rng = random.Random(2)
    a, b = drawn(rng, (2, 3), True), drawn(rng, (), False, spread=False)
    for _ in range(10):
        z, w = point(rng, a), point(rng, b)
        inside(a.transposed(), z.T)
        inside(a.total(), array(z.sum()))
        inside(Discs.gathered([a, b], [6, 1, -1], (3,)), array([w[()], z[0, 1], 0]))
    assert Discs.gathered([b], [0], ()).spread is None


@pytest.mark.parametrize(
    ("name", "middle", "radius"),
    [
        *((name, 1.0, 1.0) for name in ("inv", "log", "sqrt", "abs")),
        ("log", -2 + 0.5j, 0.6),
        ("sqrt", -2 - 0.5j, 0.6),
        ("arctan", 0.0, 1.0),
        ("tanh", 0.0, 1.6),
    ],
)
def test_a_disc_must_not_meet_a_singularity(name, middle, radius):
    with refused("rejected", "may"):
        getattr(Discs(ball_of([5 + middle, middle]), ball_of([0, radius])), name)()


def test_tanh_far_out_allows_wide_discs():
    y = Discs(ball_of([300.0, -300.0]), ball_of([100.0, 100.0])).tanh()
    assert y.full_spread().upper() < Fraction(1, 10**20)


def test_a_root_has_a_narrow_range_off_the_negative_axis():
    assert Discs(ball_of(4.0), ball_of(0.01)).sqrt().spread.most() < 0.00251
    assert Discs(ball_of(1j), ball_of(0.25)).sqrt().spread.most() < 0.251
