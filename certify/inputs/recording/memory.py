"""Which arrays share their entries, so that writing to one changes the others as in NumPy."""

from collections.abc import Callable
from dataclasses import dataclass, field

from certify.inputs.recording.script import refused
from certify.inputs.recording.terms import Recorded

_UNSURE = (
    "this array was changed through another that may or may not share its memory, as after "
    "reshape or ravel of a transposed array"
)


@dataclass(eq=False)
class Owner:
    """An array with entries of its own. `twins` may be views of it, depending on its layout."""

    value: Recorded
    twins: list["Owner"] = field(default_factory=list)
    is_unsure: bool = False

    @property
    def owner(self) -> "Owner":
        return self

    def read(self) -> Recorded:
        if self.is_unsure:
            raise refused(_UNSURE, "take a .copy() first")
        return self.value

    def write(self, value: Recorded) -> None:
        for twin in self.twins:
            twin.is_unsure = twin.is_unsure or twin is not self
        self.value = value

    def twin(self, value: Recorded) -> "Owner":
        """Another array, which only NumPy knows to be a view of this one or a copy."""
        self.twins = self.twins or [self]
        self.twins.append(Owner(value, self.twins))
        return self.twins[-1]


@dataclass(eq=False)
class View:
    """`forward` gives it from its base, and `backward` the new base from the old and itself."""

    base: "Owner | View"
    forward: Callable[[Recorded], Recorded]
    backward: Callable[[Recorded, Recorded], Recorded] | None

    @property
    def owner(self) -> Owner:
        return self.base.owner

    def read(self) -> Recorded:
        return self.forward(self.base.read())

    def write(self, value: Recorded) -> None:
        if self.backward is None:
            raise refused("writing to this view cannot be recorded", "build a new array instead")
        self.base.write(self.backward(self.base.read(), value))
