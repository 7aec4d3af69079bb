"""How the verifier says no, and the limits past which it does not try."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum, auto

FORMAT_VERSION = 3

MAX_FILE_BYTES = 16 << 20
MAX_FILE_VALUES = 1_000_000
MAX_FILE_BITS = 1 << 29  # values in a file times its precision
MAX_FOREIGN_BYTES = 1 << 20  # bytes above 126, which grow when they are escaped
MAX_WEIGHT = 6 << 20  # of the parameters or a manifest: their characters, and 64 for each value
MAX_KEYS = 65_536  # of one object
MAX_NESTING = 16
MAX_DIRECTORY_BYTES = 6 << 20  # a zip's table of contents
MAX_EXPANSION = 100
MAX_STEPS = 20_000
MAX_PIECES = 1024
MAX_BITS = 16_384
MAX_MAGNITUDE = 4096  # every number stays below 2^4096
MAX_DEGREE = 1024
MAX_SYMBOLS = 512
MAX_MODEL_BITS = 1 << 27  # symbols times degree times precision
MAX_DECIMAL = 4000  # characters
# For whole arrays, from format 2 on.
MAX_ARRAY_STEP_BYTES = 256 << 20
MAX_ARRAY_WEIGHT = 24 << 20
MAX_LARGE_MANIFEST = 128 << 20  # in format 3, its bytes and its weight
MAX_ARRAY_BITS = 1 << 33  # entries of one array, times its precision and their overhead
MAX_DENSE = 1 << 24  # entries of an array that is held in full
MAX_CALLS = 4096  # in one step
MAX_SAMPLED = 1 << 24  # times at which the solution is wanted, times its entries


class Cause(Enum):
    """Why something failed, where a search can act on it. It is not a part of the API."""

    SHORT_PIECES = auto()  # an implicit integrator may go on
    SINGULAR = auto()  # a run to a tolerance may
    DEAD_END = auto()  # the solution cannot be followed any further
    GROWTH = auto()  # the bound on the growth of errors is of no use
    UNSTABLE = auto()  # that holds for a substep of an exact run
    WIDTH = auto()  # an enclosure is wider than was asked
    TUBE = auto()  # errors may leave the tube in which their growth is bounded
    RESIDUAL = auto()  # a residual passes the tolerance
    RANGE = auto()  # a value passes the range of the arithmetic
    CLAIM = auto()  # a claim does not hold the enclosure
    TOO_LARGE = auto()  # an array cannot be held in full
    FULL_RANK = auto()  # the solution cannot be kept in factors
    PLATFORM = auto()  # doubles do not compute as assumed
    BUDGET = auto()  # the check would take too long, or too much memory
    LANGUAGE = auto()  # the text needs a later format


class Refusal(Exception):
    """The certificate is not accepted: "rejected" if it is wrong, "error" if it is unreadable.

    `places` are the names that `place` has put in front of the message, from the outside in.
    """

    def __init__(
        self, status: str, message: str, cause: Enum | None = None, places: tuple[str, ...] = ()
    ) -> None:
        # Names from outside end up in messages, and must not reach a terminal as control codes.
        message = re.sub(r"[^ -~]", lambda found: ascii(found[0])[1:-1], message)
        super().__init__(status, message)
        self.status, self.message, self.cause, self.places = status, message, cause, places

    def __str__(self) -> str:
        return self.message


def require(condition: bool, message: str, cause: Enum | None = None) -> None:
    """A step of the proof."""
    if not condition:
        raise Refusal("rejected", message, cause)


def expect(condition: bool, message: str, cause: Enum | None = None) -> None:
    """A rule of the format, or a limit."""
    if not condition:
        raise Refusal("error", message, cause)


@contextmanager
def place(name: str) -> Iterator[None]:
    """Put `name` in front of any refusal from the block."""
    try:
        yield
    except Refusal as refusal:
        message, places = f"{name}: {refusal.message}", (name, *refusal.places)
        raise Refusal(refusal.status, message, refusal.cause, places) from None
    except RecursionError:
        raise Refusal("error", f"{name}: it is nested too deeply") from None
    except MemoryError:
        raise Refusal("error", f"{name}: there is not enough memory to check it") from None
