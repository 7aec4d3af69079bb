"""Points on the verified tubes, in floating point. They are for drawing and bound nothing."""

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, partial
from pathlib import Path

from certify.checking import translated
from certify.report.plots.chart import HUGE
from certify.verifier.arithmetic.model import Model
from certify.verifier.audit import file_name
from certify.verifier.certificate.decoding import Json, parse
from certify.verifier.certificate.source import opened
from certify.verifier.chains.inclusion import ImagePiece
from certify.verifier.step import check_step, subject

_HUGE = Fraction(HUGE)
_BATCH = 16  # files in memory at one time


@dataclass(frozen=True)
class Sampled:
    """One step. Each substep is a list of times with the state at each."""

    end: float
    substeps: dict[str, list[tuple[float, list[float]]]]
    spreads: dict[str, list[list[float]]]  # how far the solution may be from each of those states
    sigma_min: float | None


def approx(value: Fraction) -> float:
    return float(max(-_HUGE, min(value, _HUGE)))


def _approx_at(model: Model, k: int, n: int) -> float:
    """The centre at s = k / n."""
    total = 0
    for coefficient in reversed(model.centre):
        total = total * k // n + coefficient
    return approx(Fraction(total, 1 << model.bits))


def _approx_points(piece: ImagePiece, n: int) -> list[tuple[float, list[float]]]:
    middle, half = (piece.start + piece.end) / 2, (piece.end - piece.start) / 2
    return [
        (float(middle + half * k / n), [_approx_at(x, k, n) for x in piece.image])
        for k in range(-n, n + 1)
    ]


def _approx_spreads(piece: ImagePiece, n: int) -> list[list[float]]:
    return [[approx(Fraction(x.spread(), 1 << x.bits)) for x in piece.image]] * (2 * n + 1)


def _approx_step(about: str, points: int, name: str, data: bytes) -> Sampled:
    step = check_step(name, data, about, keep=True)
    substeps = {
        substep: [point for piece in path for point in _approx_points(piece, points // 2)]
        for substep, path in step.paths.items()
    }
    spreads = {
        substep: [spread for piece in path for spread in _approx_spreads(piece, points // 2)]
        for substep, path in step.paths.items()
    }
    sigma = step.facts.minima.get("sigma_min")
    least = approx(sigma.interval()[0]) if sigma else None
    return Sampled(float(step.at.end), substeps, spreads, least)


class Tubes:
    """The steps of a verified certificate. The audit keeps no tubes, so each is checked again."""

    def __init__(self, path: Path, executor: Executor | None) -> None:
        self._path, self._map = path, executor.map if executor else map

    @cached_property
    def manifest(self) -> Json:
        with translated(), opened(self._path) as source:
            return parse(source.read(source.first))

    def approx_steps(self, track: str, indices: Iterable[int], points: int = 16) -> list[Sampled]:
        names = [file_name(track, index) for index in indices]
        sample = partial(_approx_step, subject(self.manifest), points)
        steps: list[Sampled] = []
        with translated(), opened(self._path) as source:
            for first in range(0, len(names), _BATCH):
                batch = names[first : first + _BATCH]
                steps += self._map(sample, batch, [source.read(name) for name in batch])
        return steps
