"""What is drawn for `run` and `theorem`."""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate

from certify.report.content.constants import BLOCK_TERM, ERROR_BOUND, margin_threshold
from certify.report.plots.chart import GAP, Chart, Curve, Point
from certify.report.plots.enclosures import enclosed, span
from certify.report.plots.samples import Sampled, Tubes, approx
from certify.result import Result
from certify.verifier.arithmetic.model import Model
from certify.verifier.chains.substeps import STRANG
from certify.verifier.paper.block import PSI

_BLOCKS_DRAWN = 2  # periodic ones; they all look alike
_THETA = r"$\theta = t\,/\,h$"
_MARGINS = {"K": r"$\|w_K\|$", "S": r"$|\Delta_S|$", "L": r"$\|w_L\|$"}
_SUBSTEPS = {substep.name: substep for substep in STRANG}


def _value(constant: Model) -> float:
    return approx(constant.interval()[0])


def _angle(theta: float, j: int) -> float:
    """The angle of nu(phase(theta))."""
    if theta > 4 * j:
        theta = 4 * j + 4 * sum(c * (theta / 4 - j) ** k for k, c in enumerate(PSI))
    return math.pi / 4 * theta


def _limit(name: str, index: int, theta: float, j: int) -> float:
    """The paper's table of rank coefficients at h = 0, for substep `name` of step `index`."""
    substep = _SUBSTEPS[name]
    start, end = (_angle(float(index + t), j) for t in (substep.start, substep.end))
    now = _angle(theta, j)
    if substep.flow == "S":
        return 2 * math.cos(end - start) - math.cos(now - start) * math.cos(end - now)
    frozen = {"K1": start, "L": _angle(index + 0.5, j), "K2": end}[name]
    return math.cos(now - frozen)


def _second_direction(y: list[float]) -> tuple[float, float]:
    """Entries 2 and 3 of the unit vector along w x k1."""
    k, w = y[:3], y[4:]
    u = [w[i - 2] * k[i - 1] - w[i - 1] * k[i - 2] for i in range(3)]
    return u[1] / math.hypot(*u), u[2] / math.hypot(*u)


def _paths(steps: dict[int, Sampled]) -> list[tuple[str, int, list[tuple[float, list[float]]]]]:
    """Each substep's name, step and points, with theta counted from the start of the run."""
    return [
        (name.partition(".")[0], index, [(index // 4 * 4 + theta, y) for theta, y in points])
        for index, step in steps.items()
        for name, points in step.substeps.items()
        if name != "flow"
    ]


def _margins(steps: dict[int, Sampled], j: int) -> Chart:
    margins: dict[str, list[Point]] = {flow: [] for flow in _MARGINS}
    limits: list[Point] = []
    for name, index, points in _paths(steps):
        flow = _SUBSTEPS[name].flow
        margins[flow] += [(t, abs(y[3]) if flow == "S" else math.hypot(*y[4:])) for t, y in points]
        margins[flow].append(GAP)
        limits += [*((t, _limit(name, index, t, j)) for t, _ in points), GAP]
    curves = [Curve(_MARGINS[flow], margins[flow], colour=i) for i, flow in enumerate(_MARGINS)]
    curves.append(Curve("the paper's limit at $h = 0$", limits, "thin"))
    thresholds = ", ".join(
        f"{_value(margin_threshold(flow)):.2f} ({name})"
        for flow, name in (("K", "K, L"), ("S", "S"))
    )
    return Chart(
        rf"Rank margins at $j = {j}$, $\eta = +1$",
        _THETA,
        "margin",
        curves,
        f"Sampled from the verified tubes. Lemma A.2 asks for about {thresholds}.",
        shaded=(4 * j, 4 * j + 4, "switch-off"),
    )


def _direction(steps: dict[int, Sampled], j: int) -> Chart:
    points = [point for name, _, path in _paths(steps) if name[0] == "K" for point in path]
    curves = [
        Curve(f"entry {i + 2}", [(t, _second_direction(y)[i]) for t, y in points], colour=i)
        for i in range(2)
    ]
    limits = [[(t, f(_angle(t, j))) for t, _ in points] for f in (math.cos, math.sin)]
    curves.append(Curve(r"the paper's $\nu$", [*limits[0], GAP, *limits[1]], "thin"))
    return Chart(
        rf"The rotating second singular direction at $j = {j}$, $\eta = +1$",
        _THETA,
        "entries of the unit vector",
        curves,
        "From the verified tubes of the K substeps, up to terms of order h^3.",
        shaded=(4 * j, 4 * j + 4, "switch-off"),
    )


def _trajectory(tubes: Tubes, track: str, j: int) -> tuple[Chart, Chart]:
    indices = range(4 * (j - _BLOCKS_DRAWN), 4 * j + 4)
    steps = dict(zip(indices, tubes.approx_steps(track, indices), strict=True))
    return _margins(steps, j), _direction(steps, j)


def _accumulation(result: Result) -> Chart:
    j, found = result.parameters["j"], result.quantities
    terms = [found[f"block.{k}.e12_difference"] for k in range(j)]
    sums = zip(
        *(accumulate(ends, initial=Fraction(0)) for ends in zip(*terms, strict=True)), strict=True
    )
    local = [(span(k), span(ends)) for k, ends in enumerate(sums)]
    total = [(span(j), span(j * end for end in found["e12.difference"]))]
    *curves, last = enclosed([("sum of local errors", local), ("global error", total)])
    return Chart(
        "The $E_{12}$ error adds up block by block",
        "blocks of four steps",
        r"$(\eta = +1$ minus $\eta = -1)\ /\ h^2$",
        [
            *curves,
            replace(last, style="spot") if last.style == "marks" else last,
            Curve(r"$\sqrt{2}/16$ per block", [(0, 0), (j, j * _value(BLOCK_TERM))], "guide"),
        ],
        x_ticks=range(0, j + 1, 1 + j // 12),
    )


def _growth(result: Result) -> Chart:
    j0, js = result.parameters["j0"], range(3, 21)

    def least(j: int) -> float:
        prefix = "large_j" if j >= j0 else "all_j"
        ends = (result.quantities[f"{prefix}.error.{sign}"].lower for sign in ("plus", "minus"))
        return approx(j * min(ends))

    return Chart(
        "The error over $h^2$ grows without bound",
        "$j$",
        r"$\|e\|\ /\ h^2$",
        [
            Curve("verified lower bound, both signs", [(j, least(j)) for j in js], "marks", 0),
            Curve(
                r"the paper's $\sqrt{2}\,j/64$, one sign",
                [(j, j * _value(ERROR_BOUND)) for j in js],
                "guide",
            ),
        ],
        "The bound holds for every larger j too.",
        x_ticks=js[::2],
    )


def one_j(result: Result, tubes: Tubes) -> list[Chart]:
    margins, direction = _trajectory(tubes, "plus", result.parameters["j"])
    return [margins, _accumulation(result), direction]


def every_j(result: Result, tubes: Tubes) -> list[Chart]:
    small = _trajectory(tubes, "j3-plus", 3) if result.parameters["j0"] > 3 else ()
    return [_growth(result), *small]
