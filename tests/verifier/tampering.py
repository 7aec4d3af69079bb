"""Random changes that keep a certificate well-formed enough to reach the mathematics."""

import re
from copy import deepcopy
from fractions import Fraction

ODD = [None, True, 0, -1, 1, 2, 1 << 70, "", "0", "1", "-1", "1/2", "plus", [], {}, ["0"], [[]]]


def _places(value):
    """Every container and key, with the way to it."""
    for key in value if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from _places(value[key])


def _altered(value, rng):
    if type(value) is int:
        return value + rng.choice([-8, -1, 1, 8])
    if isinstance(value, str) and re.fullmatch(r"-?[0-9a-f]+", value):
        n = int(value, 16)
        return f"{rng.choice([n + 1, n - 1, -n, n // 2, n * 2, n ^ 1 << rng.randrange(99)]):x}"
    if isinstance(value, str) and re.fullmatch(r"([A-Za-z0-9+/]{4})+([A-Za-z0-9+/]+=+)?", value):
        at = rng.randrange(len(value.rstrip("=")))  # a row in base64
        return value[:at] + rng.choice("ABg/") + value[at + 1 :]
    if isinstance(value, str) and (digits := [m.start() for m in re.finditer(r"[0-9]", value)]):
        at = rng.choice(digits[-rng.choice([2, 999]) :])
        return value[:at] + str(rng.randrange(10)) + value[at + 1 :]
    if isinstance(value, list) and value:
        return rng.choice([value[::-1], value[1:], value + deepcopy(value[-1:])])
    return deepcopy(rng.choice(ODD))


def tamper(certificate, rng, stems=None):
    """Change one value. Half the time it is near the top, where few values say much."""
    stem = rng.choice(stems or certificate.stems())
    document = certificate[stem]
    places = list(_places(document)) if rng.random() < 0.6 else []
    while not places or (rng.random() < 0.5 and len(places) == 1):
        key = rng.choice(list(document) if isinstance(document, dict) else range(len(document)))
        places, document = [(document, key)], document[key]
        if not document or not isinstance(document, dict | list):
            break
    container, key = rng.choice(places)
    action = rng.random()
    if action < 0.1:
        del container[key]
    else:
        container[key] = (
            deepcopy(rng.choice(ODD)) if action < 0.25 else _altered(container[key], rng)
        )
    if rng.random() < 0.8 and "parameters" in certificate[stem]:
        _spread(certificate, stem)


def _spread(certificate, stem):
    """Changed parameters only get far if all files agree on them."""
    parameters = certificate[stem]["parameters"]
    if parameters != certificate.parameters:
        for other in certificate.stems():
            if "parameters" in certificate[other]:  # steps on whole arrays have none
                certificate[other]["parameters"] = deepcopy(parameters)


def encloses(quantities, reference):
    return all(
        Fraction(quantities[name][0]) <= Fraction(value) <= Fraction(quantities[name][1])
        for name, value in reference.items()
    )
