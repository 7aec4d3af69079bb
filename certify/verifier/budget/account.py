"""The estimate so far, and a reading of files that leaves every fault in them to the check."""

from dataclasses import dataclass

from ..certificate.decoding import Json
from ..refusal import Cause, expect

SECOND = 10**9  # work is counted in nanoseconds of a nominal core
BASE_WORK, WORK_PER_BYTE = 300 * SECOND, 200_000
BASE_MEMORY, MEMORY_PER_BYTE = 2 << 30, 64
STAND_IN = 100  # times as much work is allowed where integers stand in for doubles
_REMEDY = "to check it anyway, give --no-budget, or budget=False in Python"


@dataclass
class Account:
    size: int = 0  # bytes of the files that were read
    work: int = 0
    memory: int = 0  # bytes, at the worst moment

    def charge(self, work: int, memory: int = 0) -> None:
        self.work, self.memory = self.work + work, max(self.memory, memory)

    def settle(self, for_doubles: bool = False, on_doubles: bool = False) -> None:
        """Refuses if the estimate passes the budget."""
        patience = STAND_IN if for_doubles and not on_doubles else 1
        work = patience * (BASE_WORK + WORK_PER_BYTE * self.size)
        # Computed pieces take memory that no bytes of a file stand for.
        memory = BASE_MEMORY * (1 + for_doubles) + MEMORY_PER_BYTE * self.size
        for needed, allowed, unit, name in (
            (self.memory, memory, 1 << 20, "MiB of memory"),
            (self.work, work, SECOND, "seconds of work"),
        ):
            passes = f"its check may take {needed // unit} {name}, which passes the budget of "
            passes += f"{allowed // unit} for files of this size; {_REMEDY}"
            expect(needed <= allowed, passes, Cause.BUDGET)


def multiplication(bits: int) -> int:
    """Of two integers, in a list."""
    digits = bits // 30 + 1
    return 60 + digits * min(digits + 4, 160 + digits // 16)


def part(value: Json, key: str) -> Json:
    return value.get(key) if isinstance(value, dict) else None


def items(value: Json) -> list[Json]:
    return value if isinstance(value, list) else []


def count(value: Json, most: int) -> int:
    """A number that the check would refuse costs next to nothing."""
    return value if type(value) is int and 0 < value <= most else 1
