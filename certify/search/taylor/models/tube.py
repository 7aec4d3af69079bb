"""The validated ODE step: a tube that Picard's operator maps into itself."""

from dataclasses import dataclass, replace

from flint import arb, arb_poly

from certify.errors import Undecided
from certify.search.taylor.models.balls import ZERO, ceil_size, power_of_two
from certify.search.taylor.models.dyadic import Dyadic
from certify.search.taylor.models.guess import Task
from certify.search.taylor.models.model import Model
from certify.search.taylor.models.radii import Radii

MAX_ORDER = 960
_SLACK = arb(1 + 2.0**-6)  # the verifier's radii may differ a little from ours


@dataclass(frozen=True)
class Tube:
    """Every solution of a task exists on the whole piece, and lies in `models` and in `image`."""

    order: int
    models: list[Dyadic]
    image: list[Model]
    end: list[Model]  # with room for the verifier's own image


def _validate(task: Task, tube: list[Dyadic], order: int) -> tuple[list[Model], list[arb]]:
    """The Picard image of the tube, and how far it is from the tube's middle."""
    models = [x.model(order) for x in tube]
    time = Model(arb_poly([task.middle, task.half]), order=order)
    rates = task.system(lambda x: x, time)(models)
    image = [y + f.integral(task.half) for y, f in zip(task.start, rates, strict=True)]
    gaps = [
        (x - Model(y.centre, ZERO, y.slopes)).range() for x, y in zip(image, models, strict=True)
    ]
    return image, [gap.abs_upper() for gap in gaps]


def _error_without_truncation(task: Task, tube: list[Dyadic]) -> arb:
    """About what rounding, radii and squares of slopes add, which no higher order would cure."""
    largest = ZERO
    for s in (-1, 1):
        time = Model.constant(task.middle + task.half * s)
        for rate in task.system(lambda x: x, time)([x.model().at(s) for x in tube]):
            largest = largest.max(rate.error.rad())
    return largest * task.half * 2


def validated(task: Task, middles: list[Dyadic], predictor: Radii) -> Tube:
    """Find radii around `middles` that pass the test. Raises `Undecided`, which proves nothing."""
    tolerances = [power_of_two(-level) for level in task.levels]
    base = [y.error.rad() * _SLACK + 4 * t for y, t in zip(task.start, tolerances, strict=True)]
    radii, order = predictor.predict(base), max(x.degree() for x in middles) + 2
    for _ in range(5):
        tube = [
            replace(x, radius=ceil_size(r * _SLACK * _SLACK, x.scale))
            for x, r in zip(middles, radii, strict=True)
        ]
        image, gaps = _validate(task, tube, order)
        needs = [gap * _SLACK + t for gap, t in zip(gaps, tolerances, strict=True)]
        if all(n < x.radius * power_of_two(-x.scale) for n, x in zip(needs, tube, strict=True)):
            predictor.learn(base, image)
            pairs = zip(image, tolerances, strict=True)
            end = [x.at(1).widened(x.error.rad() / 64 + t) for x, t in pairs]
            return Tube(order, tube, image, end)
        missing = [(need - r).max(ZERO) for need, r in zip(needs, radii, strict=True)]
        surprises = [m for m, r in zip(missing, radii, strict=True) if m > 16 * r]
        unavoidable = _error_without_truncation(task, tube) if surprises else ZERO
        if any(m > 64 * unavoidable for m in surprises):
            order += order // 3  # an intermediate result needs more terms than the solution does
        else:
            base = [b + m * 1.5 for b, m in zip(base, missing, strict=True)]
            radii = predictor.predict(base)
        order = min(order + 2, MAX_ORDER)
    raise Undecided("no tube could be validated")
