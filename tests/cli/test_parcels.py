import pickle
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

from certify import InputError
from certify.cli import parcels

TEXT = "é" * 100_000


def given(*args, **kwargs):
    return args, kwargs


def answer(parcel, shared):
    return pickle.loads(pickle.loads(parcel)(shared))


@pytest.mark.parametrize(
    "task",
    [
        lambda i: (given, (i, TEXT), {"twice": TEXT}),
        lambda i: (partial(given, about=TEXT), (i,), {}),
        lambda i: (given, (SimpleNamespace(index=i, about=[TEXT.encode()]),), {}),
        lambda i: (given, (i,), {"numbers": [*range(50_000)]}),
        lambda i: (partial(np.take, np.arange(50_000), i), (), {}),
    ],
    ids=["argument", "function", "object", "many small parts", "array"],
)
def test_what_is_large_and_repeated_is_set_apart(task):
    sender, apart = parcels.Sender(), set()
    for i in range(4):
        function, args, kwargs = task(i)
        parcel, shared = sender.parcel(function, args, kwargs)
        assert answer(parcel, shared) == (function(*args, **kwargs), None)
        assert i == 0 or len(parcel) < 1000
        apart.update(shared)
    assert len(apart) == 1


def test_what_comes_once_stays_with_its_task():
    sender = parcels.Sender()
    assert not any(sender.parcel(len, (f"{TEXT}{i}",), {})[1] for i in range(3))


def test_an_error_comes_back_as_a_value():
    assert isinstance(answer(*parcels.Sender().parcel(int, ("x",), {}))[1], ValueError)


def test_the_release_is_checked_before_the_task_is_read(monkeypatch):
    parcel = parcels.Sender().parcel(given, (), {})
    monkeypatch.setattr(parcels, "fingerprint", lambda: b"other")
    monkeypatch.delitem(globals(), "given")
    error = answer(*parcel)[1]
    assert isinstance(error, InputError)
    assert "another release" in str(error)
