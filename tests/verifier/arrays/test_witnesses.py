import random
from base64 import b64encode

import pytest

from certify.verifier.arrays.witnesses import matrix
from tests.verifier.balls import array, holds


@pytest.mark.parametrize("width", range(1, 11))
def test_a_row_of_any_width_is_read_exactly(width):
    rng, top = random.Random(width), 1 << 8 * width - 1
    entries = [-top, top - 1, 0, -1, *(rng.randrange(-top, top) for _ in range(5))]
    row = b64encode(b"".join(x.to_bytes(width, signed=True) for x in entries)).decode()
    ball = matrix({"columns": 9, "exponent": 0, "real": [row]}, 80, is_complex=False)
    assert ball.radius == 0
    assert holds(ball, array([entries]))
