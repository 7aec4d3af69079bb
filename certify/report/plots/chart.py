"""A plot as plain data, before matplotlib sees it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Point = tuple[float, float]
GAP = (float("nan"), float("nan"))  # lifts the pen


@dataclass(frozen=True)
class Curve:
    label: str  # empty to stay out of the legend
    points: Sequence[Point]
    # A guide is a curve to compare with, and a ceiling marks values that are only upper bounds.
    style: Literal["line", "marks", "spot", "ceiling", "guide", "dotted"] = "line"
    colour: int | None = None  # a place in the palette, or None for black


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
    y_ticks: Sequence[int] = ()
    shaded: tuple[float, float, str] | None = None  # a range of x, and its name
