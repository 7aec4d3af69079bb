"""Charts as image files. This is the only module that needs matplotlib."""

import io
import os
import textwrap
import warnings
from collections.abc import Sequence
from typing import Any

from certify.report.formats.escaping import printable
from certify.report.plots.chart import Chart

# A notebook hands down its back end, and the import fails if that is not installed here.
# Files need none.
_backend = os.environ.pop("MPLBACKEND", None)
try:
    import matplotlib
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.transforms import offset_copy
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
_STYLES: dict[str, dict[str, Any]] = {
    "line": {"linewidth": 2.2},
    "marks": {"linewidth": 1.8, "marker": "o", "markersize": 5},
    "spot": {"linestyle": "", "marker": "o", "markersize": 12, "fillstyle": "none"},
    "ceiling": {"linestyle": "", "marker": "v", "markersize": 8, "fillstyle": "none"},
    "guide": {"linewidth": 0.8, "linestyle": "--"},
    "dotted": {"linewidth": 1.1, "linestyle": ":"},
}
_SETTINGS: Any = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "figure.constrained_layout.hspace": 0.08,
    "svg.hashsalt": "certify",
    "text.usetex": False,  # whatever the user's own settings say: captions hold text from a file
}
# Without dates, equal input gives equal bytes.
_UNDATED: dict[str, dict[str, None]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def _draw(chart: Chart, figure: Figure, axes: Axes) -> None:
    if chart.log_x:
        axes.set_xscale("log")
    if chart.log_y:
        axes.set_yscale("log")
    for curve in chart.curves:
        colour = "black" if curve.colour is None else _PALETTE[curve.colour % len(_PALETTE)]
        x, y = ([point[i] for point in curve.points] for i in range(2))
        axes.plot(x, y, color=colour, label=curve.label, **_STYLES[curve.style])
    if chart.shaded:
        start, end, name = chart.shaded
        axes.axvspan(start, end, color="0.93", zorder=0, label=name)
        axes.margins(x=0)
    if chart.x_ticks:
        axes.set_xticks(chart.x_ticks, [str(tick) for tick in chart.x_ticks])
        axes.set_xticks([], minor=True)
    if chart.y_ticks:
        axes.set_yticks(chart.y_ticks)
    axes.set(xlabel=chart.x_label, ylabel=chart.y_label)
    axes.set_title(chart.title, loc="left", pad=20)
    caption = textwrap.fill(printable(chart.caption), 95, max_lines=1)
    axes.text(0, 1.03, caption, transform=axes.transAxes, size=9, color="0.35", parse_math=False)
    axes.grid(color="0.88", linewidth=0.6)
    if any(curve.label for curve in chart.curves):
        below = offset_copy(axes.transAxes, figure, y=-32, units="points")
        axes.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=below,
            ncols=5,
            frameon=False,
        )


def draw(charts: Sequence[Chart], form: str) -> bytes:
    """One image, with the charts one above another. `form` is "png", "svg" or "pdf"."""
    with matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in any script is allowed
        figure = Figure(figsize=(8, 4 * len(charts)), layout="constrained")
        for place, chart in enumerate(charts, 1):
            _draw(chart, figure, figure.add_subplot(len(charts), 1, place))
        image = io.BytesIO()
        figure.savefig(image, format=form, dpi=130, metadata=_UNDATED.get(form))
    return image.getvalue()
