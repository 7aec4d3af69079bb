"""The Dask cluster behind --scheduler."""

import logging
import operator
import pickle
import threading
import warnings
import weakref
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, InvalidStateError
from contextlib import closing, contextmanager, suppress
from functools import partial, reduce
from typing import Any, TypeVar
from uuid import uuid4

from certify.cli import output
from certify.cli.parcels import INSTALL, Bulk, Sender
from certify.errors import InputError

T = TypeVar("T")
PATIENCE = 10  # seconds for the scheduler to answer
PAUSE = 1.0  # seconds between two looks at the workers
_KEPT_BYTES = 64 << 20  # of shared data that the latest task does not need


def _connected(client: Any, address: str) -> Any:
    """Dask's own timeout does not cover a peer that accepts the call and then stays silent."""
    answer: Future[Any] = Future()

    def connect() -> None:
        try:
            answer.set_result(client(address, timeout=PATIENCE, set_as_default=False))
        except Exception as error:
            answer.set_exception(error)

    threading.Thread(target=connect, daemon=True).start()
    return answer.result(PATIENCE)


def _cancel(sent: Callable[[], Future[bytes] | None], _: Future[Any]) -> None:
    """The reference is weak, or a cycle would keep each answer in memory."""
    if future := sent():
        future.cancel()


class _Cluster(Executor):
    """Whatever goes wrong in Dask reaches the caller as an `InputError`."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._dask = client.get_executor(pure=False)
        self._sender = Sender()
        self._shared: dict[Bulk, Any] = {}  # Dask's futures, the last used last
        self._pending: set[Future[Any]] = set()
        self._closed = threading.Event()
        self._remark: str | None = None
        self._look()
        threading.Thread(target=self._watch, daemon=True).start()

    def _failure(self, error: BaseException) -> InputError:
        from distributed import KilledWorker

        if isinstance(error, KilledWorker):
            return InputError("a step ended each worker that tried it, perhaps for lack of memory")
        if isinstance(error, CancelledError) or self._client.status != "running":
            return InputError(
                f"the scheduler at {self._address} was lost, or has cancelled the work"
            )
        if isinstance(error, ImportError | AttributeError):  # from unpickling the parcel
            return InputError(f"a worker has no certify, or another release ({error}); {INSTALL}")
        return InputError(f"the cluster at {self._address} failed: {error!r}")

    def _look(self) -> None:
        """Say why the work waits, and when it goes on."""
        client = self._client
        try:
            running = client.sync(client.scheduler.ncores_running, callback_timeout=PATIENCE)
            remark = None if running else "The cluster has no running workers; the work waits."
        except TimeoutError:
            remark = "The scheduler does not answer; the work waits."
        except Exception:  # it is lost, which the pending tasks will say
            return
        if remark != self._remark and not self._closed.is_set():
            self._remark = remark
            with suppress(OSError):
                output.remark(remark or "The cluster has workers, and the work goes on.")

    def _watch(self) -> None:
        while not self._closed.wait(PAUSE):
            if self._client.status == "running":
                self._look()
                continue
            for future in self._pending.copy():  # Dask drops one whose result it was fetching
                with suppress(InvalidStateError):
                    future.set_exception(self._failure(CancelledError()))

    def _share(self, shared: list[Bulk]) -> list[Any]:
        """Each is the result of a task: scattered data would be lost with its last worker."""
        for bulk in shared:
            known = self._shared.pop(bulk, None)
            key = f"certify_data-{uuid4().hex}"
            self._shared[bulk] = known or self._client.submit(type(bulk), bulk, key=key)
        idle = [*self._shared][: len(self._shared) - len(shared)]
        while sum(map(len, idle)) > _KEPT_BYTES:
            del self._shared[idle.pop(0)]
        return [self._shared[bulk] for bulk in shared]

    def _settle(self, future: Future[Any], sent: Future[bytes]) -> None:
        try:
            value, error = pickle.loads(sent.result())
        except BaseException as failure:  # a worker's SystemExit is not ours
            value, error = None, self._failure(failure)
        with suppress(InvalidStateError):  # it was cancelled meanwhile
            if error is None:
                future.set_result(value)
            else:
                future.set_exception(error)

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        parcel, shared = self._sender.parcel(fn, args, kwargs)
        try:
            # This is loads(parcel)(shared) in the standard library's words, so that any worker
            # can begin it, and one without this release fails with an ordinary error.
            call = reduce, operator.call, [parcel, self._share(shared)], pickle.loads
            sent = self._dask.submit(*call, key=f"certify-{uuid4().hex}")
        except Exception as error:
            raise self._failure(error) from None
        future: Future[T] = Future()
        self._pending.add(future)
        future.add_done_callback(self._pending.discard)
        future.add_done_callback(partial(_cancel, weakref.ref(sent)))
        sent.add_done_callback(partial(self._settle, future))
        return future

    def close(self) -> None:
        self._closed.set()
        with suppress(OSError):
            self._client.close(timeout=2)


@contextmanager
def cluster(address: str) -> Iterator[Executor]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            '--scheduler needs Dask; install it with `pip install "dask[distributed]"`'
        ) from None
    # Each failure is reported here, once. Dask logs under many names, Tornado's among them.
    logging.disable(logging.CRITICAL)
    warnings.filterwarnings("ignore", module="distributed")
    try:
        client = _connected(distributed.Client, address)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"--scheduler {address} is not an address such as tcp://HOST:8786: {error}"
        ) from None
    except OSError:
        raise InputError(
            f"no Dask scheduler answered at {address} within {PATIENCE} s; check the address, "
            "or use --jobs"
        ) from None
    with closing(_Cluster(client, address)) as executor:
        yield executor
