"""How many pieces an exact flow will need, from a solution in doubles. It only steers the search.

Picard's test passes only if a piece's length times the spectral radius of |dF/dX| is below 1. So
the integral of that radius along the solution is about the least number of pieces.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from typing import Any

import numpy as np
from scipy.integrate import Radau

from certify.search.taylor.studies.program import Program

_MOST_STEPS, _MOST_WORK = 1000, 400_000  # of the solver; and those times the field's operations
_FAST = 100  # a rate, over the whole time, that may shorten pieces
_FUNCTIONS: dict[str, Any] = {
    "inv": np.reciprocal,
    "step": lambda x: np.heaviside(x, 0),
    "size": np.abs,
}


class _Doubles:
    def constant(self, value: Fraction) -> Any:
        return np.float64(value)

    def pi(self) -> Any:
        return np.float64(np.pi)

    def apply(self, name: str, x: Any) -> Any:
        return (_FUNCTIONS.get(name) or getattr(np, name))(x)


class _Equation:
    """dX / du in doubles."""

    def __init__(self, program: Program) -> None:
        self._program, self._data = program, program.data(_Doubles())

    def rates(self, u: float, x: Any) -> Any:
        start, span = self._data.t_start, self._data.t_end - self._data.t_start
        field = self._program.field(_Doubles(), start + span * u)
        return span * np.array(np.broadcast_arrays(x[0], *field([*x]))[1:])

    def jacobian(self, u: float, x: Any) -> Any:
        nudges = 1e-7 * np.maximum(np.abs(x), 1e-2 * np.abs(x).max() or 1)
        f = self.rates(u, x[:, None] + np.diag(nudges, 1)[:-1])  # its first column is x itself
        return (f[:, 1:] - f[:, :1]) / nudges


@contextmanager
def _at_best() -> Iterator[None]:
    """Where doubles fail, there is no forecast."""
    with warnings.catch_warnings(), suppress(ArithmeticError, ValueError):
        warnings.simplefilter("ignore")
        yield


def approx_repels(program: Program, state: list[Fraction], done: Fraction) -> bool:
    """Whether nearby solutions part about as fast as anything happens there, unlike stiff ones."""
    with _at_best():
        rates = np.linalg.eigvals(_Equation(program).jacobian(float(done), np.array(state, float)))
        return bool(2 * rates.real.max() > np.abs(rates).max() > _FAST)
    return False


def approx_pieces(program: Program, state: list[Fraction], done: Fraction, enough: int) -> float:
    """From `state` at the share `done` of the time, to the end or until there are `enough`."""
    total, before, start = 0.0, 0.0, float(done)
    with _at_best():
        equation, x = _Equation(program), np.array(state, float)
        solver = Radau(equation.rates, start, x, 1, rtol=1e-4, atol=1e-10, jac=equation.jacobian)
        for _ in range(min(_MOST_STEPS, _MOST_WORK // program.operations + 1)):
            solver.step()
            if solver.status == "failed":
                break
            speed = np.abs(np.linalg.eigvals(np.abs(equation.jacobian(solver.t, solver.y)))).max()
            total, before = total + min(before, speed) * solver.step_size, speed
            if total > enough or solver.status == "finished":
                break
        else:  # The solution itself is fast. It may yet calm down, so its pace counts only in part.
            total = max(total, total * (1 - start) / (solver.t - start) / 8)
    return float(total)
