"""The prover's and the verifier's reading of one problem, side by side. The fuzzer uses it too."""

from fractions import Fraction

import mpmath

from certify.errors import InputError, Undecided
from certify.inputs.reading import parse_problem
from certify.search.taylor.studies.instance import program
from certify.verifier.arithmetic.model import Model
from certify.verifier.language.problem import Problem
from certify.verifier.problems.instance import Instance
from certify.verifier.refusal import Refusal

BITS, STEPS, TIME = 160, 4, Fraction(3, 8)
MP = mpmath.MPContext()
MP.prec = 1200


class Numbers:
    """Runs the prover's program, and gives up on values that fixed point cannot resolve."""

    def constant(self, value):
        return MP.mpf(value.numerator) / value.denominator

    def pi(self):
        return +MP.pi

    def apply(self, name, x):
        size = x if name in ("log", "sqrt") else abs(x)
        if abs(x) > 1000 or (name in ("inv", "log", "sqrt") and size < 1e-6):
            raise Undecided(name)
        return 1 / x if name == "inv" else getattr(MP, name)(x)


def state(size):
    return [Fraction(2 * i + 3, 16) for i in range(size)]


def by_prover(text):
    """The shape, and then the initial value followed by dX/du at one point."""
    problem, numbers = parse_problem(text), Numbers()
    tape = program(problem, STEPS)
    data = tape.data(numbers)
    x = data.X
    if x is None:
        u, s, v = map(MP.matrix, (data.U, data.S, data.V))
        x = [entry for row in (u * s * v.T).tolist() for entry in row]
    span = data.t_end - data.t_start
    if span < 1e-6 or any(r < 0 for r in data.radius or []):
        raise Undecided("left to the integrator")
    field = tape.field(numbers, data.t_start + span * numbers.constant(TIME))
    return problem.shape, x + [f * span for f in field([*map(numbers.constant, state(len(x)))])]


def by_verifier(text):
    instance = Instance(Problem(text), STEPS, BITS)
    x = [Model.of(entry, BITS) for entry in state(len(instance.x))]
    return instance.shape, instance.x + instance.field(Model.of(TIME, BITS), x)


def compare(text):
    """Returns whether both gave it a meaning. Raises AssertionError if they disagree."""
    try:
        found = by_verifier(text)
    except Refusal as refusal:
        found = refusal
    try:
        shape, values = by_prover(text)
    except (InputError, Undecided):
        return False
    if isinstance(found, Refusal):
        assert found.status == "rejected" or "limit" in found.message, (text, found.message)
        return False
    assert found[0] == shape, text
    for model, value in zip(found[1], values, strict=True):
        slack = 0.01 + abs(value) * MP.ldexp(1, -600)
        assert model.lower() - slack <= MP.ldexp(value, BITS) <= model.upper() + slack, text
    return True


def with_field(field, let=""):
    """A problem with a 2 x 2 state."""
    return (
        f"t_start = 0.5\nt_end = 2\nfield = '''{field}'''\n"
        f'[let]\nA = [[1, "t"], [-0.5, "pi"]]\nv = [0.25, "X[1, 0]"]\n{let}\n'
        "[initial]\nX = [[1, 2], [3, 4]]\n"
    )
