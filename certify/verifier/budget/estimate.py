"""The estimate of a whole certificate, or of one step."""

from collections.abc import Callable, Iterable
from contextlib import suppress

from ..arrays.array_step import precision
from ..arrays.setting import Setting
from ..certificate.decoding import Json, parse
from ..chains.claim import Claim
from ..refusal import Refusal, place
from ..step import position
from .account import Account
from .on_arrays import StepCharges, charge_orders
from .on_models import charge_step


def estimate(
    claim: Claim | Setting, names: Iterable[str], read: Callable[[str], bytes], on_doubles: bool
) -> Account:
    """Of the steps with these names. What the check would refuse is passed over."""
    account = Account()
    steps = StepCharges(account, claim) if isinstance(claim, Setting) else None
    for name in names:
        with suppress(Refusal), place(name):
            account.size += len(data := read(name))
            position(document := parse(data), claim)
            if not isinstance(claim, Setting):
                charge_step(account, claim, document)
            elif steps:
                steps.charge(document, precision(claim, document.get("bits"), on_doubles))
    return account


def within_budget(
    claim: Claim | Setting,
    names: Iterable[str],
    read: Callable[[str], bytes],
    on_doubles: bool = False,
    claims: Json = None,
) -> None:
    """Refuses unless the check of these steps and claims is within the budget."""
    account = estimate(claim, names, read, on_doubles)
    if isinstance(claim, Setting):
        charge_orders(account, claims)
    account.settle(isinstance(claim, Setting) and claim.doubles, on_doubles)
