"""One call at a time: what an honest witness gives, and what becomes of a forged one."""

import random
from fractions import Fraction

import numpy as np
import pytest

from certify.verifier.arrays.calls import ExactCalls, ToleranceCalls
from certify.verifier.arrays.factorizations import product
from certify.verifier.arrays.witnesses import matrix
from certify.verifier.language.graph import IMAGINARY, mul, number
from certify.verifier.language.problem import Problem
from tests.verifier.arrays.drafting import BITS, coefficients, equation, piece, stated, text
from tests.verifier.balls import MP, array, centre, holds, member, norm
from tests.verifier.forge import refused

T = 2.0**-10  # the tolerance
E = np.eye(4)


def ball(values, radius=0):
    written = stated(values, radius=radius)
    return matrix(written, BITS, "imag" in written, "radius")


def calls(tolerance, *witnesses, top="rank = 1", is_complex=False):
    kind, problem = ToleranceCalls if tolerance else ExactCalls, text(x="eye(4)", top=top)
    return kind(Problem(problem), is_complex, BITS, [*witnesses], Fraction(tolerance))


def orth(tolerance, blocks, inverse=None, **q):
    """The result, and who gave it. `inverse` is cut into blocks of rows."""
    blocks = [x if hasattr(x, "radius") else ball(x) for x in blocks]
    witness = {"call": "orth"} | {key: stated(x) for key, x in q.items()}
    if inverse is not None:
        cuts = np.cumsum([x.shape[1] for x in blocks])[:-1]
        witness["inverse"] = [stated(w, blocks[0].is_complex) for w in np.split(inverse, cuts)]
    c = calls(tolerance, witness, is_complex=blocks[0].is_complex)
    return c.enclose(c.orth([*map(c.given, blocks)], 0)), c


def svd(p, s, w, call="truncate"):
    return {"call": call, "P": stated(p), "s": stated(s, False), "W": stated(w)}


def truncate(tolerance, x, witness, top="rank = 1"):
    c = calls(tolerance, witness, top=top, is_complex=x.is_complex)
    return tuple(map(c.enclose, c.truncate(c.given(x), 0))), c


def diagonal(tolerance, s, radius=0, top="rank = 1", said=None):
    """Truncate diag(s), with a witness that has the singular values `said`."""
    unit = np.eye(len(s))[:, : len(said or s)]
    return truncate(tolerance, ball(np.diag(s), radius), svd(unit, said or s, unit), top)


def adjoint(a):
    return np.vectorize(MP.conj, otypes=[object])(a).T


def gram_schmidt(m):
    q = np.empty_like(m)
    for k in range(m.shape[1]):
        rest = m[:, k] - (q[:, :k] @ (adjoint(q[:, :k]) @ m[:, k]) if k else 0)
        q[:, k] = rest / norm(rest)
    return q


def basis(rng, rows, columns, is_complex):
    real, imag = np.reshape([rng.gauss(0, 1) for _ in range(2 * rows * columns)], (2, rows, -1))
    return gram_schmidt(array(real + 1j * imag if is_complex else real))


def precisely(function, a):
    results = function(MP.matrix(a.tolist()))
    return [array(x.tolist()) for x in (results if isinstance(results, tuple) else [results])]


# Exact runs.


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("least", [0.5, 1e-6, 1e-20])
def test_orth_holds_the_basis_of_every_member(least, is_complex):
    rng = random.Random(least)
    u, v = basis(rng, 4, 3, is_complex), basis(rng, 3, 3, is_complex)
    m = u * array([1, 0.7, least]) @ adjoint(v)
    (w,) = precisely(MP.inverse, adjoint(gram_schmidt(m)) @ m)
    for radius, fault in [(least / 200, 0), (0, 0.03), (least / 1e6, 1e-6)]:
        blocks = ball(m[:, :1], radius), ball(m[:, 1:], radius)
        sloppy = w @ array(np.eye(3) + fault * np.triu(np.ones((3, 3))) / 2)
        q, _ = orth(0, blocks, sloppy + np.tril(np.ones((3, 3)), -1))  # those do not count
        assert q.error() < 1 / 6
        for _ in range(6):
            assert holds(q, gram_schmidt(np.hstack([member(rng, x) for x in blocks])))


def test_the_radius_of_orth_is_that_of_the_proof():
    central, error = 1.03**2 - 1, 1.03 * 0.02
    q, _ = orth(0, [ball(E[:, :1], 0.02)], np.array([[1.03]]))
    assert q.error() == pytest.approx(error + central + error * (2 + central + error), rel=1e-3)


@pytest.mark.parametrize(
    ("blocks", "inverse"),
    [
        ([E[:, :1], E[:, :1]], np.eye(2)),
        ([E[:, :1], 0 * E[:, :1]], np.eye(2)),
        ([ball(E[:, :1], 1 / 16)], np.eye(1)),
        ([E[:, :1]], np.eye(1) * 1.07),
        ([E[:, :2]], np.eye(2)[::-1]),
        ([E[:, :1], E[:, 1:2]], np.array([[0.6, -0.8], [0.8, 0.6]])),
    ],
    ids=["repeated", "zero", "too wide", "too long", "exchanged", "turned"],
)
def test_an_inverse_must_be_triangular_and_straighten_the_columns(blocks, inverse):
    with refused("rejected", "orth: its columns may be dependent; ... --tolerance"):
        orth(0, blocks, inverse)


@pytest.mark.parametrize("tolerance", [0, T])
@pytest.mark.parametrize("columns", [2, 3])
def test_a_wide_orth_is_the_identity(tolerance, columns):
    c = calls(tolerance)
    q = c.orth([c.given(ball(E[:, :2])), c.given(ball(E[:, :columns]))], 0)
    assert holds(c.enclose(q).middle(), E)


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize(
    ("s", "rank"),
    [([1, 0, 0], 1), ([1, 1 - 1e-12, 0.5], 1), ([1, 1e-15, 0], 2), ([1, 1e-9, 0.999e-9], 2)],
)
def test_truncate_holds_the_best_approximation_of_every_member(s, rank, is_complex):
    rng, gap = random.Random(rank), s[rank - 1] - s[rank]
    p, w = basis(rng, 4, 3, is_complex), basis(rng, 3, 3, is_complex)
    x = ball(p * array(s) @ adjoint(w), 0.4 * gap)
    fault = 1 + MP.mpf(gap) / 100
    (u, core, v), _ = truncate(0, x, svd(p * fault, s, w / fault), f"rank = {rank}")
    turns = [np.outer(p[:, i], adjoint(w)[k]) for i, k in [(rank, rank - 1), (rank - 1, rank)]]
    worst = [centre(x) + d * (0.399 * gap / norm(d)) for d in [*turns, sum(turns)]]
    for y in [*worst, member(rng, x), member(rng, x)]:
        left, _, right = precisely(MP.svd, y)
        bases = []
        for true, found in ((left[:, :rank], u), (adjoint(right[:rank]), v)):
            a, _, b = precisely(MP.svd, adjoint(true) @ centre(found))
            bases.append(true @ a @ b)  # the nearest basis of that range
            assert holds(found, bases[-1])
        assert holds(core, adjoint(bases[0]) @ y @ bases[1])


def test_the_radii_of_truncate_are_those_of_the_proof():
    p, w = np.eye(2) * [1.02, 1], np.eye(2) * [1.04, 1]
    x = ball(p * [3, 1] @ w, 0.25)
    a, b = 1.02**2 - 1, 1.04**2 - 1
    eta = 0.25 + 3 * (a + b + a * b)
    (u, _, v), _ = truncate(0, x, svd(p, [3, 1], w))
    assert [u.error(), v.error()] == pytest.approx([1.5 * eta / (2 - eta) + x for x in (a, b)])
    found = calls(0, svd(p, [3, 1], w, "sigma_min")).sigma_min(x)
    assert found == pytest.approx((1 - eta, 1 + eta))


def test_a_least_singular_value_is_not_negative():
    witness = svd(np.eye(2), [1, 0], np.eye(2), "sigma_min")
    assert calls(T, witness).sigma_min(ball(np.diag([1, 0.25]))) == pytest.approx((0, 0.25))
    tall = svd(E[:, :1], [1], [[1]], "sigma_min")
    assert calls(T, tall).sigma_min(ball(E[:, :1])) == pytest.approx((1, 1))
    with refused("rejected", "too few singular values"):
        calls(T, svd(E[:, :1], [1], E[:3, :1], "sigma_min")).sigma_min(ball(E[:, :3]))


@pytest.mark.parametrize(
    ("s", "radius", "said"),
    [
        ([2, 2], 0, None),
        ([3, 1], 1, None),
        ([0, 0], 0, None),
        ([1, 2], 0, [1]),
        ([1, 2], 0, [2, 1]),
    ],
)
def test_an_exact_cut_needs_a_gap(s, radius, said):
    with refused("rejected", "truncate: the singular values may have no gap ... --tolerance"):
        diagonal(0, s, radius, said=said)


@pytest.mark.parametrize(
    ("allowed", "radius", "rank"),
    [
        *[(99, 0.25, 1), (5.3, 0.25, 1), (5.2, 0.25, None), (4.8, 0.25, None), (4.7, 0.25, 2)],
        *[(3.3, 0.25, 2), (3.2, 0.25, None), (2.7, 0.25, 3), (0.1, 0.25, 3)],
    ],
)
def test_an_adaptive_rank_must_be_that_of_every_member(allowed, radius, rank):
    arguments = 0, [9, 4, 3], radius, f"rank_tolerance = {allowed}"
    if rank:
        assert diagonal(*arguments)[0][1].shape == (rank, rank)
    else:
        with refused("rejected", "the rank may be another one"):
            diagonal(*arguments)


def test_the_whole_rank_is_enough_for_every_member():
    witness, x = svd(E[:, :2], [9, 4], np.eye(2)), ball(E[:, :2] * [9, 4], 0.25)
    assert truncate(0, x, witness, "rank_tolerance = 0.1")[0][1].shape == (2, 2)


def test_singular_values_that_are_left_out_count_for_the_rank():
    with refused("rejected", "the rank may be another one"):
        diagonal(0, [9, 1], top="rank_tolerance = 0.5", said=[9])
    assert diagonal(0, [9, 1], top="rank_tolerance = 1.5", said=[9])[0][1].shape == (1, 1)


def test_an_end_must_hold_the_result():
    value = ball([[1, 2]], 0.25)
    end = calls(0).hand_over(value, stated([[1, 2.5]], radius=0.76))
    assert end.error() == pytest.approx(0.76)
    with refused("rejected", "not inside its end"):
        calls(0).hand_over(value, stated([[1, 2.5]], radius=0.74))


# Runs to a tolerance.


def test_a_basis_is_its_witness_and_its_residual_is_kept():
    blocks = [8 * (E[:, :1] + T / 2 * E[:, 3:]), E[:, :2] @ [[1], [1]] + T / 4 * E[:, 3:]]
    q, c = orth(T, blocks, Q=E[:, :2])
    assert holds(q.middle(), E[:, :2])
    assert c.residual == pytest.approx(T / 2)
    assert c.open_choices == {"orth": 1}


@pytest.mark.parametrize(
    ("blocks", "q", "message"),
    [
        ([E[:, :1]], E[:, 1:2], "a block's residual, 1"),
        ([E[:, :1] + 1.01 * T * E[:, 3:]], E[:, :1], "a block's residual, 0.00099, passes"),
        ([E[:, :1], 1e-9 * E[:, 2:3]], E[:, :2], "a block's residual, 1"),
        ([E[:, :2]], E[:, 1::-1], "a block's residual, 0.71"),
        ([E[:, :1], E[:, 1:2]], E[:, 1::-1], "a block's residual, 1"),
        ([ball(0 * E[:, :1], 1e-9)], E[:, :1], "a block's residual is relative to a norm that may"),
        ([ball(E[:, :1], T / 2)], E[:, :1], "a block's residual"),
        ([E[:, :1], E[:, :1]], E[:, :2] * [1, 2], "its loss of orthogonality, 3"),
        ([E[:, :1], E[:, :1]], E[:, :2] * [1, 0], "its loss of orthogonality, 1"),
        ([E[:, :1]], E[:, :2], "a basis has the shape (4, 2) instead of (4, 1)"),
    ],
    ids=[
        *["misses", "just misses", "misses a small block", "no triangle", "none across blocks"],
        *["near zero", "too wide", "too long", "zero column", "surplus column"],
    ],
)
def test_a_forged_basis(blocks, q, message):
    with refused("rejected", f"orth: {message}"):
        orth(T, blocks, Q=q)


def test_a_zero_block_has_any_basis():
    _, c = orth(T, [0 * E[:, :1]], Q=E[:, 2:3])
    assert c.residual < 1e-30
    assert c.open_choices == {"orth": 1}


@pytest.mark.parametrize(("small", "scale", "full"), [(2.9, 1, 0), (4.1, 1, 1), (4.1, 0.4, 0)])
def test_only_a_safe_inverse_spares_the_warning(small, scale, full):
    m = np.array([[1, 1], [0, small * T * 1.0], [0, 0], [0, 0]])
    arguments = T, [m[:, :1], m[:, 1:]], np.linalg.inv(m[:2]) * [1, scale or 1]
    if full:
        assert not orth(*arguments, Q=E[:, :2])[1].open_choices
    else:
        with refused("rejected", "does not show a full rank"):
            orth(*arguments, Q=E[:, :2])


def test_an_inverse_that_hides_a_zero_block():
    with refused("rejected", "does not show a full rank"):
        orth(T, [0 * E[:, :1]], np.zeros((1, 1)), Q=E[:, :1])


@pytest.mark.parametrize("tolerance", [0, T])
def test_an_inverse_has_the_shapes_of_the_blocks(tolerance):
    for parts, message in [([[[1, 0]]], "one part for each"), ([[[1]]] * 2, "an inverse has")]:
        witness = {"call": "orth", "inverse": [*map(stated, parts)]}
        c = calls(tolerance, witness | ({"Q": stated(E[:, :2])} if tolerance else {}))
        with refused("rejected", message):
            c.orth([c.given(ball(E[:, k : k + 1])) for k in (0, 1)], 0)


@pytest.mark.parametrize(
    ("top", "rank"),
    [
        *[
            ("rank = 2", 2),
            ("rank = 4", 3),
            ("rank_tolerance = 5.1", 1),
            ("rank_tolerance = 4.9", 2),
        ],
        *[("rank = 1\nrank_tolerance = 2", 3), ("rank = 3\nrank_tolerance = 3.1", 2)],
    ],
)
def test_a_truncation_keeps_the_leading_singular_values(top, rank):
    factors, c = diagonal(T, [9, 4, 3], top=top)
    assert holds(product(factors), np.diag([9, 4, 3] * (np.arange(3) < rank)))
    assert factors[1].shape == (rank, rank)
    assert not c.open_choices


@pytest.mark.parametrize(("allowed", "rank"), [(5, 1), (4.995, 2)])
def test_a_rank_that_is_near_another_is_counted(allowed, rank):
    (_, s, _), c = diagonal(T, [9, 4, 3], top=f"rank_tolerance = {allowed}")
    assert (s.shape, c.open_choices) == ((rank, rank), {"truncate": 1})


@pytest.mark.parametrize(("gap", "count"), [(3.9, 1), (4.1, 0)])
def test_a_narrow_gap_is_counted(gap, count):
    size = np.sqrt(2)
    _, c = diagonal(T, [1, 1 - gap * T * size], T * size / 2)
    assert c.open_choices["truncate"] == count
    assert c.residual == pytest.approx(T / 2, rel=0.01)


I2 = np.eye(2)


@pytest.mark.parametrize(
    ("x", "p", "s", "w", "message"),
    [
        ([1, 2], I2, [1, 2], I2, "the singular values rise"),
        ([1, -2], I2, [1, -2], I2, "the singular values rise, or one is negative"),
        ([1, 2], I2[:, :1], [1], I2[:, :1], "its residual, 0.90, passes"),
        ([1, 2], I2, [2, 1], I2, "its residual"),
        ([1, 2], I2 * [1, 4], [1, 0.5], I2, "its loss of orthogonality"),
        ([1, 2], I2, [1, 0.5], I2 * [1, 4], "its loss of orthogonality"),
        ([0, 0], I2, [1, 0], I2, "its residual is relative to a norm that may be 0"),
        ([2, 1], E[:2, :3], [2, 1, 0], E[:2, :3], "an SVD has too many singular values"),
        ([2, 1], E[:3, :2], [2, 1], I2, "P has the shape"),
        ([2, 1], I2, [2, 1], I2[:, :1], "W has the shape"),
    ],
)
def test_a_forged_svd(x, p, s, w, message):
    with refused("rejected", f"truncate: {message}"):
        truncate(T, ball(np.diag(x)), svd(p, s, w))


def test_an_svd_has_as_many_values_as_are_kept_and_the_shorter_side_allows():
    with refused("rejected", "too few singular values"):
        diagonal(T, [1, 0], top="rank = 2", said=[1])
    with refused("rejected", "too many singular values"):
        truncate(T, ball(E[:, :1]), svd(E[:, :2], [1, 0], E[:1, :2]))


def test_a_residual_is_relative_to_the_least_norm_of_the_input():
    loose = Fraction(1, 4)
    assert diagonal(loose, [1, 0], 0.19)[1].residual == pytest.approx(0.19 / 0.81)
    c = calls(loose)
    assert holds(c.hand_over(ball([[1]], 0.1), stated([[1.1]])), array([[1.1]]))
    assert c.residual == pytest.approx(0.2 / 0.9)
    with refused("rejected", "the rounding of its end"):
        c.hand_over(ball([[1]], 0.1), stated([[1.13]]))
    _, c = orth(loose, [ball(E[:, :1], 0.1)], Q=E[:, :1])
    assert c.residual == pytest.approx(0.2 / 0.9, rel=1e-3)


@pytest.mark.parametrize("tolerance", [0, T])
def test_an_end_has_the_shape_of_the_result(tolerance):
    with refused("rejected", "an end has the shape (2, 1) instead of (1, 2)"):
        calls(tolerance).hand_over(ball([[1, 2]]), stated([[1], [2]]))


# Flows.


def flow(tolerance, field, y, *segments, end=1, tube=0):
    """Each piece is its end and its coefficients."""
    more = {} if tolerance else {"tube": tube}
    lists = [
        [piece(np.reshape(c, (-1, 1)), 64, -60, until=until, **more) for until, c in pieces]
        for pieces in segments
    ]
    c = calls(tolerance, {"call": "flow", "segments": lists})
    f = equation(field, "[[1]]").field
    return c.enclose(c.flow(f, c.given(y), number(0), number(end), 0)), c


ONE = ball([[1]])


def test_jumps_and_defects_add_up():
    # Two jumps of 1/8 and 1/4, and a slope of 1/64 that should be 0.
    pieces = [("1/2", [1.125]), ("1", [0.875 + 1 / 64, 1 / 64])]
    spent, end = 1 / 8 + 1 / 4 + 2.222 / 64, 0.875 + 1 / 32
    y, c = flow(0.5, "0 * X", ball([[1]], 1 / 32), pieces)
    assert (y.most(), y.error()) == pytest.approx((end, 0))
    assert c.residual == pytest.approx((spent + 1 / 32) / (1 - 1 / 32))
    y, _ = flow(0, "0 * X", ball([[1]], 1 / 32), pieces)
    assert (y.middle().most(), y.error()) == pytest.approx((end, spent + 1 / 32))


def test_a_flow_from_zero_is_relative_to_its_result():
    _, c = flow(T, "1 + 0 * X", ball([[0]]), [("1", [0.5 + T / 2, 0.5])])
    assert c.residual == pytest.approx(T / 2 / (1 + T / 2))


@pytest.mark.parametrize(("rate", "end"), [(2, 1), (-2, 1), (2, -1)])
def test_an_exact_flow_carries_the_radius_of_its_input(rate, end):
    halves = [("1/2", (0, end / 2)), ("1", (end / 2, end))]
    pieces = [(until, coefficients(lambda t: np.exp(rate * t), *s, 12)) for until, s in halves]
    y, _ = flow(0, f"{rate} * X", ball([[1]], 0.01), pieces, end=end)
    assert all(holds(y, array([[x * MP.exp(rate * end)]])) for x in (0.99, 1.01))
    assert y.error() == pytest.approx(0.01 * np.exp(rate * end), rel=1e-6)


def test_a_flow_of_no_length_has_no_segments():
    assert holds(flow(0, "X", ONE, end=0)[0].middle(), array([[1]]))


def test_a_tube_must_be_wider_than_the_distance_all_the_way():
    assert flow(0, "-9 * X", ball([[0]], 0.24), [("1", [0])], tube=-2)[0].error() < 1e-4
    with refused("rejected", "flow: the solution may leave its tube"):
        flow(0, "-9 * X", ball([[0]], 0.25), [("1", [0])], tube=-2)


STILL = ("1", [1])


@pytest.mark.parametrize("tolerance", [0, T])
@pytest.mark.parametrize(
    ("field", "segments", "message"),
    [
        ("0 * X", [[("1", [1.01])]], "tube|residual"),
        ("0 * X", [[("1/2", [1]), ("1", [1.01])]], "tube|residual"),
        ("0 * X", [[("1/3", [1]), ("2/3", [1.01]), STILL]], "tube|residual"),
        ("0 * X + 0.01", [[STILL]], "tube|residual"),
        ("0 * X + (t > 0.5)", [[STILL], [STILL]], "tube|residual"),
        ("0 * X + (t > 0.5)", [[STILL]], "does not have 2 segments"),
        ("0 * X", [[STILL], [STILL]], "does not have 1 segments"),
        ("0 * X", [[]], "do not end where it does"),
        ("0 * X", [[("1/2", [1])]], "do not end where it does"),
        ("0 * X", [[("2", [1])]], "do not end where it does"),
        ("0 * X", [[STILL, STILL]], "do not move forward"),
        ("0 * X", [[("2", [1]), STILL]], "do not move forward"),
    ],
)
def test_a_forged_flow(tolerance, field, segments, message):
    with refused("rejected", message.split("|")[-bool(tolerance)]):
        flow(tolerance, field, ONE, *segments, tube=-9)


@pytest.mark.parametrize("tolerance", [0, T])
def test_a_real_run_has_no_complex_values(tolerance):
    with refused("error", "flow: a value is complex"):
        flow(tolerance, "1j * X", ONE, [STILL])
    with refused("error", "a value is complex"):
        calls(tolerance).enclose(mul(IMAGINARY, number(1)))


def test_the_values_of_a_complex_run_may_be_widened_in_any_direction():
    assert calls(0, is_complex=True).enclose(number(1)).is_complex


@pytest.mark.usefixtures("loose")
def test_loose_norms_err_on_the_safe_side():
    assert orth(0.5, [0 * E[:, :1]], Q=1.1 * E[:, :1])[1].residual >= 0.21
    assert flow(0.5, "1 + 0 * X", ball([[0]]), [("1", [0.6, 0.5])])[1].residual >= 1.5 * 0.1 / 1.1
    assert diagonal(T, [1, 1 - 1.9 * T * np.sqrt(2)])[1].open_choices
    test_only_a_safe_inverse_spares_the_warning(3.9, 1, full=False)
