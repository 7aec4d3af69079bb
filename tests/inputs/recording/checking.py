"""A recorded problem against NumPy, by an evaluator that the recording does not use."""

import numpy as np

from certify.inputs.reading import read_problem
from certify.inputs.recording import from_function
from certify.verifier.language.conditions import TIME
from tests.verifier.language.second_opinion import agree, value_of


def noise(shape, is_complex=False, seed=0):
    real, imaginary = np.random.default_rng(seed).uniform(0.2, 1, (2, *shape))
    return real + 1j * imaginary if is_complex else real


def check(F, X0, times=(0.3, 0.8), **options):
    problem = from_function(F, (0, 1), X0, **options)
    equation = read_problem(problem).equation()
    assert np.array_equal(value_of(equation.x), X0)
    x = noise(np.shape(X0), equation.is_complex or np.iscomplexobj(X0), seed=5)
    for t in times:
        ours = value_of(equation.field(TIME, equation.state), {TIME: t, equation.state: x + 0j})
        theirs = F(np.float64(t), x.flatten() if options.get("flat") else x.copy()[()])
        assert agree(ours, np.asarray(theirs, complex).reshape(x.shape)), problem["field"]
    return problem
