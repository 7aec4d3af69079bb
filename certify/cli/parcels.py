"""A task on its way to a worker of a cluster, and the answer on its way back.

Both travel as bytes. So the scheduler needs no certify, and Dask never handles one of our errors.
"""

import io
import pickle
from collections.abc import Callable
from functools import partial
from typing import Any

from certify.errors import InputError
from certify.storage.journal import fingerprint

LARGE = 1 << 15  # characters or bytes
INSTALL = "install the same release of certify on every worker"
Bulk = str | bytes


def _packed(value: object, is_shared: Callable[[Bulk], bool], shared: list[Bulk]) -> bytes:
    """A pickle that refers to `shared`, to which it adds. The data of an array counts as bytes."""

    class Packer(pickle.Pickler):
        def persistent_id(self, item: Any) -> int | None:
            if type(item) not in (str, bytes) or len(item) < LARGE or not is_shared(item):
                return None
            if item not in shared:
                shared.append(item)
            return shared.index(item)

    Packer(file := io.BytesIO(), protocol=4).dump(value)
    return file.getvalue()


def _unpacked(data: bytes, shared: list[Any]) -> Any:
    class Unpacker(pickle.Unpickler):
        def persistent_load(self, index: int) -> Any:
            return shared[index]

    return Unpacker(io.BytesIO(data)).load()


def _run(release: bytes, head: bytes, names: list[str], shared: list[Bulk]) -> bytes:
    """Other releases are to call this too, so its name and first argument must stay."""
    answer: tuple[Any, Exception | None]
    try:
        if release != fingerprint():
            raise InputError(f"a worker has another release of certify; {INSTALL}")
        function, *values = (_unpacked(part, shared) for part in _unpacked(head, shared))
        count = len(values) - len(names)
        answer = function(*values[:count], **dict(zip(names, values[count:], strict=True))), None
    except Exception as error:
        answer = None, error
    return pickle.dumps(answer)


class Sender:
    """It sets apart whatever is large and has been sent before."""

    def __init__(self) -> None:
        self._seen: set[int] = set()  # hashes; a collision only shares what need not be shared

    def _is_repeated(self, bulk: Bulk) -> bool:
        repeated = hash(bulk) in self._seen
        self._seen.add(hash(bulk))
        return repeated

    def parcel(
        self, function: Callable[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any]
    ) -> tuple[bytes, list[Bulk]]:
        """A pickled function, and the list that it takes. It returns a pickled value and error."""
        shared: list[Bulk] = []
        # In two rounds, since an argument may be large without having any large part.
        parts = [_packed(x, self._is_repeated, shared) for x in (function, *args, *kwargs.values())]
        head = _packed(parts, self._is_repeated, shared)
        return pickle.dumps(partial(_run, fingerprint(), head, [*kwargs])), shared
