"""A vector of fixed-point numbers in one integer, so that all slopes cost one Python operation.

Sums and multiples of such integers are sums and multiples lane by lane. If a lane overflows, the
guess is wrong and its validation fails; no proof depends on this.
"""


class Lanes:
    """`count` signed lanes, each with room for a `size`-bit number times a factor of 2^bits."""

    def __init__(self, count: int, size: int, bits: int) -> None:
        self.count, self.bits, self.width = count, bits, size + bits
        self._ones = self.pack([1] * count)
        self._offset = self._ones << (size - 1)  # makes every lane positive
        self._rounding = (self._offset << bits) + (self._ones << (bits - 1))
        self._mask = (self._ones << size) - self._ones
        self._size = size

    def pack(self, values: list[int]) -> int:
        return sum(value << (i * self.width) for i, value in enumerate(values))

    def unpack(self, packed: int) -> list[int]:
        packed, mask, middle = packed + self._offset, (1 << self._size) - 1, 1 << (self._size - 1)
        return [(packed >> (i * self.width) & mask) - middle for i in range(self.count)]

    def rescale(self, packed: int) -> int:
        """Divide each lane by 2^bits, after a product with a fixed-point number."""
        return ((packed + self._rounding) >> self.bits & self._mask) - self._offset
