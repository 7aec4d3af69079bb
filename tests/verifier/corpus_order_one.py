"""Certificates of kind order-one that must be refused. Each case spoils the committed one."""

from tests.verifier.corpus import (
    DELETE,
    PICARD,
    errors,
    general,
    parameters,
    put,
    rejections,
)
from tests.verifier.forge import Certificate, nudge, tube

HONEST = Certificate("order-one").parameters
START = "block-000.json: its start does not hold the exact initial value"


def widened(component, exponent):
    """Add 2^exponent to a radius of `end`, which still holds the result."""

    def spoil(c):
        model = c["block-000"]["end"][component]
        model["radius"] = f"{int(model['radius'], 16) + (1 << model['scale'] + exponent):x}"

    return spoil


def radius(component, value):
    return parameters(radii=[value if i == component else r for i, r in enumerate(HONEST["radii"])])


def exchanged_phases(c):
    substeps = c["block-000"]["substeps"]
    substeps[0]["pieces"], substeps[5]["pieces"] = substeps[5]["pieces"], substeps[0]["pieces"]


def without_gauge(c):
    model = c["block-000"]["end"][6]
    model["centre"] = [f"-{model['centre'][0]}"]


ORDER_ONE = general("order-one", "block", "order_one.ratio") | rejections(
    {
        "a larger h0 than the step covers": (
            parameters(h0_exponent=HONEST["h0_exponent"] - 1),
            START,
        ),
        "a larger box than the step covers": (radius(6, HONEST["radii"][6] + 1), START),
        "changed first derivative": (lambda c: nudge(tube(c["block-000"])[9]), PICARD),
        "changed second derivative": (lambda c: nudge(tube(c["block-000"])[14]), PICARD),
        "no derivative in h": (put("block-000/start/27/centre", []), PICARD),
        "exchanged phases": (exchanged_phases, f"substep K1.0: {PICARD}"),
        "no gauge": (without_gauge, "inside the stated end: in component 6"),
        "changed second-order term": (
            lambda c: nudge(c["block-000"]["end"][36]),
            "inside the stated end: in component 36",
        ),
        "w leaves the box": (widened(6, -29), "component 6 of the next state may leave the box"),
        "v2 leaves the box": (widened(12, -29), "component 12 of the next state may leave"),
        "k2 too large for the slow radii": (
            widened(3, -32),
            "component 0 of the next state may leave the box",
        ),
        "v1 of either sign": (widened(7, 0), "the first entry of v1 may not be positive"),
        "wide second-order term": (widened(36, -20), "the claim order_one.deviation is not"),
        "false deviation": (
            put("manifest/claims/order_one.deviation/1", "0.00000001"),
            "the claim order_one.deviation is not confirmed",
        ),
        "ratio too sharp for the claimed deviation": (
            put("manifest/claims/order_one.deviation/1", "0.0000002"),
            "the claim order_one.ratio is not confirmed",
        ),
        "false h0": (
            put("manifest/claims/order_one.h0", ["0.001", "0.001"]),
            "the claim order_one.h0 is not confirmed",
        ),
        **{
            f"verdict not reached, {bound}": (
                put(f"manifest/claims/order_one.ratio/{end}", bound),
                "0.0220 <= error / (t h) <= 0.0222 fails",
            )
            for end, bound in enumerate(("0.02199", "0.02221"))
        },
    }
)
ORDER_ONE |= errors(
    {
        "version 1": (put("manifest/version", 1), "'order-one' is unknown in format version 1"),
        "h0 too large": (parameters(h0_exponent=5), "h0_exponent must be an integer within"),
        "radius 0": (radius(0, 0), "radii must be an integer within"),
        "radius too large": (radius(0, 65), "radii must be an integer within"),
        "too few radii": (put("manifest/parameters/radii/0", DELETE), "radii must have 13"),
    }
)
