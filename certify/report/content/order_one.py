"""The figures of the order-one theorem."""

from certify.report.content.constants import ERROR_BOUND, nearest
from certify.report.content.document import Block, Heading, Table
from certify.result import Result


def figures(result: Result) -> list[Block]:
    found = result.quantities
    return [
        Heading("The order-one family, for every step size up to h0"),
        "e is the Strang solution minus the exact one at any t = 4kh in (0, 1], in the Frobenius "
        "norm.",
        Table(
            ["quantity", "enclosure"],
            [
                ["||e|| / (t h)", found["order_one.ratio"]],
                ["h0", found["order_one.h0"]],
                ["deviation", found["order_one.deviation"]],
            ],
        ),
        "The local error of a block of four steps is about h^2 (E12 - E13) / 16, and the "
        "deviation is the distance of its h^2 term from that. "
        f"For comparison, sqrt(2)/64 is about {nearest(ERROR_BOUND, 9)}.",
    ]
