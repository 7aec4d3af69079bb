"""The paper's constants, enclosed in the verifier's arithmetic."""

from fractions import Fraction

from certify.overview.numbers import fixed
from certify.verifier.arithmetic.model import Model, pi
from certify.verifier.paper.all_j import BETA

_BITS = 96
_ROOT_TWO = Model.of(2, _BITS).sqrt()
BLOCK_TERM = _ROOT_TWO * Fraction(1, 16)
ERROR_BOUND = _ROOT_TWO * Fraction(1, 64)


def margin_limit(flow: str, switch_off: bool = False) -> Model:
    """The paper's lower bound at h = 0 on the margin of a K, S or L substep."""
    cos, _ = (pi(_BITS) * ((BETA if switch_off else 1) * Fraction(1, 8))).cos_sin()
    return (cos * 3 - 1) * Fraction(1, 2) if flow == "S" else cos


def margin_threshold(flow: str) -> Model:
    """Lemma A.2 keeps half of the limit."""
    return margin_limit(flow) * Fraction(1, 2)


def nearest(constant: Model, places: int) -> str:
    """For comparison by eye. It is no bound."""
    return fixed(constant.interval()[0], places, round)
