import random
from fractions import Fraction

from certify.search.taylor.models.dyadic import Dyadic
from certify.search.taylor.models.lanes import Lanes
from certify.search.taylor.models.lohner import reduced


def test_every_point_of_the_old_set_is_in_the_new_one():
    rng = random.Random(0)
    for _ in range(60):
        size, kept = rng.randint(1, 5), rng.randint(0, 2)
        sizes = [1 << rng.choice([2, 30, 70]) for _ in range(kept + rng.choice([0, size]))]
        old = [
            Dyadic(90, [i], [[rng.randint(-s, s)] for s in sizes], rng.randint(1, 1 << 20))
            for i in range(size)
        ]
        new, mixing = reduced(old, kept)
        corner = [rng.choice([-1, 1]) for _ in range(len(sizes) + size)]
        symbols = [
            Fraction(sum(t * x for t, x in zip(row, corner, strict=True)), 1 << mixing.scale)
            for row in mixing.rows
        ]
        assert symbols[:kept] == corner[:kept]
        assert all(abs(x) <= 1 for x in symbols)
        for i, (a, b) in enumerate(zip(old, new, strict=True)):
            before = sum(p[0] * x for p, x in zip(a.slopes, corner, strict=False))
            after = sum(p[0] * x for p, x in zip(b.slopes, symbols, strict=True))
            assert abs(before + a.radius * corner[len(sizes) + i] - after) <= b.radius <= 2 * size


def test_lanes_act_as_separate_numbers():
    lanes, values = Lanes(4, 20, 8), [-1000, 0, 77, -1]
    assert lanes.unpack(lanes.pack(values) + lanes.pack(values)) == [2 * x for x in values]
    assert lanes.unpack(lanes.rescale(lanes.pack(values) * -640)) == [2500, 0, -192, 3]
