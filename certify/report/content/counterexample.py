"""The figures of `run` and `theorem`."""

from collections.abc import Mapping
from math import floor

from certify.overview.numbers import fixed
from certify.report.content.constants import (
    BLOCK_TERM,
    ERROR_BOUND,
    margin_limit,
    margin_threshold,
    nearest,
)
from certify.report.content.document import Block, Cell, Heading, Table
from certify.report.content.rounding import outward, places_of, to_places
from certify.result import Bounds, Result
from certify.verifier.chains.substeps import STRANG
from certify.verifier.paper.all_j import BETA

Quantities = Mapping[str, Bounds]
_SIGNS = {"plus": "eta = +1", "minus": "eta = -1"}
_MEASURES = {"K": "||w_K||", "S": "|Delta_S|", "L": "||w_L||"}
_ERROR = "e is the Strang solution minus the exact one at t = 4jh; norms are Frobenius norms."
_AGAINST = (
    f"Theorem 3.1 asks for ||e|| / (j h^2) >= sqrt(2)/64 (about {nearest(ERROR_BOUND, 7)}) "
    "for one of the signs."
)


def _errors(found: Quantities, prefix: str = "") -> Table:
    labels = {f"error.{sign}": f"||e||, {eta}" for sign, eta in _SIGNS.items()}
    labels |= {f"e12.{sign}": f"e_12, {eta}" for sign, eta in _SIGNS.items()}
    labels["e12.difference"] = "e_12, difference"
    rows: list[list[Cell]] = [
        [label, found[prefix + name]] for name, label in labels.items() if prefix + name in found
    ]
    return Table(["over j h^2", "enclosure"], rows)


def _excess(found: Quantities, prefix: str = "") -> str:
    least = min(found[f"{prefix}error.{sign}"].lower for sign in _SIGNS)
    factor = fixed(least / ERROR_BOUND.interval()[1], 2, floor)
    return f"{_AGAINST} Here both signs give at least {factor} times that."


def _blocks(found: Quantities, j: int) -> Table:
    lower, upper = BLOCK_TERM.interval()
    rows: list[list[Cell]] = []
    for k in range(j):
        term = found[f"block.{k}.e12_difference"]
        places = min(12, places_of(term))
        gap = outward(term.lower - upper, term.upper - lower, places)
        rows.append([str(k), to_places(term, places), gap])
    return Table(["block", "enclosure", "minus sqrt(2)/16"], rows)


def _margins(found: Quantities, switch_off: bool) -> Table:
    prefix = "switch_off_margin" if switch_off else "margin"
    rows = [
        [
            substep.name,
            _MEASURES[substep.flow],
            *(f">= {found[f'{prefix}.{substep.name}.{sign}'].decimals[0]}" for sign in _SIGNS),
            nearest(margin_limit(substep.flow, switch_off), 6),
            nearest(margin_threshold(substep.flow), 6),
        ]
        for substep in STRANG
    ]
    return Table(["substep", "margin", *_SIGNS.values(), "at h = 0", "Lemma A.2"], rows)


def one_j(result: Result) -> list[Block]:
    found, j = result.quantities, result.parameters["j"]
    projectors: list[list[Cell]] = [
        [label, *(found[f"projector.{name}.{sign}"] for sign in _SIGNS)]
        for name, label in (("P", "P (rows)"), ("Q", "Q (columns)"))
    ]
    return [
        Heading("The error against the bound"),
        _ERROR,
        _errors(found),
        _excess(found),
        Heading("The E12 term, block by block"),
        "Entry (1, 2) of the local error of each block of four steps, eta = +1 minus eta = -1, "
        f"over h^2. The paper gives sqrt(2)/16 (about {nearest(BLOCK_TERM, 12)}) as its limit at "
        "h = 0, which is not checked here.",
        _blocks(found, j),
        Heading(f"Rank margins in the {4 * j} periodic steps"),
        "The least value, over all times, of w = k1 x k2 / h^3 in norm and of Delta = det S / h^3. "
        "A positive margin means rank two.",
        _margins(found, switch_off=False),
        "The paper's limits at h = 0 are cos(pi/8) for K and L and (3 cos(pi/8) - 1)/2 for S. "
        "Lemma A.2 asks for half of them, for K and L in the form ||w x k1||, and for "
        "||k1|| >= 1/2 and |s11| >= 1/2.",
        Heading("Rank margins in the four switch-off steps"),
        _margins(found, switch_off=True),
        f"At h = 0 the paper has these lower bounds, with beta pi/8 for pi/8 and beta = {BETA}.",
        Heading("Projector deviations"),
        "The largest distance from E11 + W(phase) in the periodic steps, over h.",
        Table(["projector", *_SIGNS.values()], projectors),
    ]


def every_j(result: Result) -> list[Block]:
    found, given = result.quantities, result.parameters
    j0 = given["j0"]
    blocks: list[Block] = []
    if "j" in given:
        blocks += [Heading(f"At j = {given['j']}"), _ERROR, _errors(found)]
    constants = [
        ["j0", f"= {j0}", "the induction covers every j >= j0"],
        ["rho", f"= {given['rho']}", "the box is max |z - z*| <= rho"],
        ["h*", f"= {given['h_star']}", "and 0 <= h <= h*"],
        ["C0", f"= {found['C0'].decimals[1]}", "bounds ||dB/dz|| on the box"],
        ["C1", f"= {found['C1'].decimals[1]}", "bounds ||dB/dh|| on the box"],
    ]
    return [
        *blocks,
        Heading("For every j >= 3"),
        *([] if blocks else [_ERROR]),
        _errors(found, "all_j."),
        _excess(found, "all_j."),
        Heading(f"For every j >= {j0}"),
        _errors(found, "large_j."),
        f"The paper gives sqrt(2)/16 (about {nearest(BLOCK_TERM, 9)}) as the limit of the "
        "difference, which is not checked here.",
        Heading("The induction"),
        "B(h, z) takes the factors z through one block of four steps, and B(0, z*) = z*. "
        "Norms are maximum norms here.",
        Table(["constant", "value", "meaning"], constants),
        "Block k starts within C1 h (C0^k - 1) / (C0 - 1) of z*, which is at most rho for all "
        f"k <= j once j >= {j0}. Each smaller j has its own chain of steps.",
    ]
