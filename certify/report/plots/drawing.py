"""Charts as image files. This is the only module that needs matplotlib."""

import io
import math
import os
import textwrap
import warnings
from collections.abc import Sequence
from typing import Any

from certify.overview.text import printable
from certify.report.plots.chart import HUGE, LEAST_RATIO, LEAST_SHARE, Chart, Curve

# A notebook hands down its back end, and the import fails if that is not installed here.
# Files need none.
_backend = os.environ.pop("MPLBACKEND", None)
try:
    import matplotlib
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator
finally:
    if _backend is not None:
        os.environ["MPLBACKEND"] = _backend

_PALETTE = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    "#7a5195",
    "#8c6d31",
    "#777777",
    "#b2182b",
)
# Marks and dashes tell the curves apart in grey. "v" is kept for upper bounds.
# Their sizes differ so that a curve shows from under the next, if they coincide.
_MARKERS = tuple(zip("os^DPX*<>pd", (8.5, 4.5, 7.5, 5, 7, 7, 10, 7, 7, 7, 6), strict=True))
_DASHES = ("-", (0, (4, 1.2)), (0, (1, 1)), (0, (5, 1.2, 1, 1.2)), (0, (8, 2)))
_STYLES: dict[str, dict[str, Any]] = {
    "line": {"linewidth": 2},
    "marks": {"linewidth": 1.2, "markeredgecolor": "white", "markeredgewidth": 0.6},
    "bars": {"linewidth": 1.2, "fillstyle": "none"},
    "spot": {"linestyle": "", "marker": "o", "markersize": 11, "fillstyle": "none"},
    "ceiling": {"linewidth": 1.2, "marker": "v", "markersize": 7, "fillstyle": "none"},
    "thin": {"linewidth": 0.5},
    "guide": {"linewidth": 0.7, "linestyle": "--"},
    "dotted": {"linewidth": 1.0, "linestyle": ":"},
}
_SETTINGS: Any = {
    "font.size": 9.5,
    "axes.titlesize": 10,
    "legend.fontsize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "certify",
    "text.usetex": False,  # whatever the user's own settings say: captions hold text from a file
}
# Without dates, equal input gives equal bytes.
_UNDATED: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
# In inches. Shrunk to a column of 8.5 cm, the smallest text has 6 points.
_WIDTH, _LEFT, _PLOT, _GAP = 4.5, 0.7, 2.5, 0.55
_COLUMNS = 72  # characters in a line of a caption
_MOST_LABELS = 40
_WIDE = "Hollow marks joined by a line are the ends of a wide enclosure."


def _style(curve: Curve) -> dict[str, Any]:
    k, style = curve.colour or 0, dict(_STYLES[curve.style])
    style["color"] = "black" if curve.colour is None else _PALETTE[k % len(_PALETTE)]
    if curve.style in ("marks", "bars"):
        style["marker"], style["markersize"] = _MARKERS[k % len(_MARKERS)]
    elif curve.style == "line":
        style["linestyle"] = _DASHES[k % len(_DASHES)]
    return style


def _apart(ticks: Sequence[int], log: bool) -> list[int]:
    """As many of the rising ticks as can have labels that do not touch."""
    place = [math.log(tick) if log else tick for tick in ticks]
    kept = [0]
    for k in range(1, len(ticks)):
        if place[k] - place[kept[-1]] >= (place[-1] - place[0]) * (len(str(ticks[k])) + 0.5) / 40:
            kept.append(k)
    return [ticks[k] for k in kept]


def _wide_enough(low: float, high: float, log: bool) -> tuple[float, float]:
    """An axis must not zoom in so far that a mark no longer covers its enclosure."""
    if log:
        factor = math.sqrt(max(1, LEAST_RATIO * (low / high)))
        return low / factor, high * factor
    more = max(0, LEAST_SHARE * max(-low, high) - (high - low)) / 2
    return low - more, high + more


def _plot(chart: Chart, axes: Axes) -> None:
    if chart.log_x:
        axes.set_xscale("log")
    if chart.log_y:
        axes.set_yscale("log")
    for curve in chart.curves:
        x, y = ([point[i] for point in curve.points] for i in range(2))
        axes.plot(x, y, label=curve.label, **_style(curve))
    for k, level in enumerate(chart.levels):
        dashes = _DASHES[k % len(_DASHES)]
        axes.axhline(level.upper, color="0.55", lw=2.2, ls=dashes, zorder=1.8, label=level.label)
        if level.lower > 0:
            axes.axhspan(level.lower, level.upper, color="0.88", linewidth=0, zorder=0)
    axes.set_xlim(_wide_enough(*axes.get_xlim(), log=False))
    bottom, top = axes.set_ylim(_wide_enough(*axes.get_ylim(), log=chart.log_y))
    for level in chart.levels:
        if level.lower <= 0:
            axes.axhspan(bottom, level.upper, color="0.88", linewidth=0, zorder=0)
    if chart.shaded:
        start, end, name = chart.shaded
        axes.axvspan(start, end, color="0.93", zorder=0, label=name)
        axes.set_xlim(axes.dataLim.x0, axes.dataLim.x1)
    if chart.x_ticks:
        ticks = _apart(chart.x_ticks, chart.log_x)
        axes.set_xticks(ticks, [str(tick) for tick in ticks])
        axes.set_xticks([], minor=True)
    if chart.whole_y:
        axes.set_ylim(min(bottom, 0), top + 0.5)
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel=chart.x_label, ylabel=chart.y_label)
    axes.set_title(chart.title, loc="left")
    axes.grid(color="0.88", linewidth=0.6)


def _draw(chart: Chart, figure: Figure, top: float) -> float:
    """Downward from `top`, in inches. Returns where the next chart may begin."""
    axes = figure.add_axes((_LEFT / _WIDTH, top / _PLOT - 1, 1 - _LEFT / _WIDTH, 1))
    _plot(chart, axes)
    below = top - _PLOT - 0.48
    notes = [chart.caption, _WIDE * any(curve.style == "bars" for curve in chart.curves)]
    if max(-axes.dataLim.y0, axes.dataLim.y1) >= HUGE:
        notes.append("Values past 1e200 are drawn at 1e200.")
    handles, labels = axes.get_legend_handles_labels()
    if len(labels) > _MOST_LABELS:
        notes.append(f"The legend names the first {_MOST_LABELS} of {len(labels)} curves.")
    if labels:
        longest = max(len(label.replace("$", "")) for label in labels)
        legend = figure.legend(
            handles[:_MOST_LABELS],
            labels[:_MOST_LABELS],
            loc="upper center",
            bbox_to_anchor=(0.5, below / _PLOT),
            ncols=max(1, min(4, 66 // (longest + 6))),
            borderaxespad=0,
            columnspacing=1.2,
            frameon=False,
        )
        below -= legend.get_window_extent().height / figure.dpi + 0.04
    paragraphs = filter(None, [" ".join(filter(None, notes)), *chart.footnotes])
    words = "\n".join(textwrap.fill(printable(text), _COLUMNS) for text in paragraphs)
    text = figure.text(0.01, below / _PLOT, words, va="top", size=8.2, parse_math=False)
    return below - text.get_window_extent().height / figure.dpi - _GAP


def draw(charts: Sequence[Chart], form: str) -> bytes:
    """One image, with the charts one above another. `form` is "png", "svg" or "pdf"."""
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in any script is allowed
        figure, top = Figure(figsize=(_WIDTH, _PLOT)), _PLOT
        for chart in charts:  # they run off the figure, and the image is cut around them
            top = _draw(chart, figure, top)
        image = io.BytesIO()
        dates = _UNDATED.get(form)
        figure.savefig(image, format=form, dpi=200, bbox_inches="tight", metadata=dates)
    return image.getvalue()
