"""How many bits a low-rank run needs, and when it uses symbols. This only steers the search.

Plain boxes lose some bits in every step, which have to be paid for at the start. Symbols stop the
loss, but cost a factor that grows with their number.
"""

from dataclasses import dataclass
from math import ceil

_SYMBOL_COST = 150  # measured: a symbol costs as much as this does in the square of the degree
_MOST_LOST = 500  # bits; with more, the files of the first steps would be very large


@dataclass(frozen=True)
class Trial:
    """What plain boxes did in the first steps."""

    loss: float  # bits in a step
    degree_per_bit: float


@dataclass(frozen=True)
class Budget:
    """For `steps` steps whose end is wanted to 2^-wanted. A `loss` is that of one plain step."""

    wanted: int
    steps: int
    unknowns: int
    extra: int  # bits, after attempts that failed

    @property
    def thrifty(self) -> bool:
        """Whether to trust a trial, and to let the tolerance grow with the radii."""
        return self.extra <= self.wanted

    def _level_with_symbols(self, loss: float, steps: int) -> int:
        # Squares of the width must stay below the tolerance, after the QRs of one step.
        level = max(self.wanted + loss + 2 * steps.bit_length() + 6, 3 * loss + 32)
        return ceil(level) + self.extra

    def guessed(self, loss: int) -> tuple[int, bool]:
        """The level of the first step and whether it has symbols, from a high guess of the loss."""
        if self.steps > 2 and self.steps * loss > 8 * self.unknowns:
            return self._level_with_symbols(loss, self.steps) + 24, True
        return self.wanted + self.steps * loss + 12 + self.extra, False

    def measured(self, trial: Trial) -> tuple[int, bool]:
        """The same from a trial."""
        loss = 1.08 * trial.loss + 0.125  # later steps may lose a little more
        total = ceil(self.steps * loss)
        plain = self.wanted + total + 6 + self.extra
        symbolic = self._level_with_symbols(loss, self.steps)
        dearer = ((plain - total / 2) ** 2 - symbolic**2) * trial.degree_per_bit**2
        if total > _MOST_LOST or dearer > _SYMBOL_COST * self.unknowns:
            return symbolic, True
        return plain, False

    def runs_out(self, accuracy: float, loss: float, done: int) -> bool:
        """Whether plain boxes would end too wide, and symbols must take over while they can."""
        left = self.steps - done
        short = accuracy - left * loss < self.wanted + self.extra
        return short and left > 1 and accuracy + 4 - loss < self._level_with_symbols(loss, left)
