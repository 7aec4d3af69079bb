"""A plot as plain data, before matplotlib sees it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Point = tuple[float, float]
GAP = (float("nan"), float("nan"))  # lifts the pen
# What an axis spans at least: a factor if it is logarithmic, and else a share of its largest value.
LEAST_RATIO, LEAST_SHARE = 4, 1e-5
TINY, HUGE = 1e-250, 1e200  # past these, the limits of an axis overflow


@dataclass(frozen=True)
class Curve:
    label: str  # empty to stay out of the legend
    points: Sequence[Point]
    # A guide is a curve to compare with, bars outline wide enclosures, and a ceiling marks values
    # that are only upper bounds.
    style: Literal["line", "marks", "bars", "spot", "ceiling", "thin", "guide", "dotted"] = "line"
    colour: int | None = None  # a place in the palette, or None for black


@dataclass(frozen=True)
class Level:
    """A band across the chart."""

    label: str
    lower: float
    upper: float


@dataclass(frozen=True)
class Chart:
    """Labels may hold formulas between dollar signs. The caption is shown letter for letter."""

    title: str
    x_label: str
    y_label: str
    curves: Sequence[Curve]
    caption: str = ""
    log_x: bool = False
    log_y: bool = False
    x_ticks: Sequence[int] = ()
    whole_y: bool = False
    levels: Sequence[Level] = ()
    shaded: tuple[float, float, str] | None = None  # a range of x, and its name
    footnotes: Sequence[str] = ()  # paragraphs below the caption, also letter for letter
