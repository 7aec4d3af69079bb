"""The plot of the order-one theorem."""

from certify.report.plots.chart import Chart, Curve
from certify.report.plots.samples import Tubes, approx
from certify.result import Result


def growth(result: Result, _: Tubes) -> list[Chart]:
    lower, upper = map(approx, result.quantities["order_one.ratio"])
    curves = [
        Curve("verified lower bound", [(0, 0), (1, lower)], "line", 0),
        Curve("verified upper bound", [(0, 0), (1, upper)], "dotted", 1),
    ]
    caption = f"At every t = 4kh, for every step size up to {result.parameters['h0']}."
    return [Chart("The error is proportional to $h$", "$t$", r"$\|e\|\ /\ h$", curves, caption)]
