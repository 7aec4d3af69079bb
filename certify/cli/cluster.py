"""The Dask cluster behind --scheduler."""

import logging
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import contextmanager, suppress
from typing import Any

from certify.cli import output
from certify.errors import InputError
from certify.storage.journal import fingerprint

PATIENCE = 10  # seconds for the scheduler to answer
_INSTALL = "install the same release of certify on every worker"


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


def _check_workers(client: Any) -> None:
    try:
        found = client.run(fingerprint)
    except ImportError as error:
        raise InputError(f"a worker cannot load certify ({error}); {_INSTALL}") from None
    if others := sorted(worker for worker in found if found[worker] != fingerprint()):
        raise InputError(f"the worker {others[0]} has another release of certify; {_INSTALL}")
    if not found:
        output.remark("The cluster has no workers yet; the work waits for them.")


@contextmanager
def cluster(address: str) -> Iterator[Executor]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            '--scheduler needs Dask; install it with `pip install "dask[distributed]"`'
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # each failure is reported here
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
    try:
        _check_workers(client)
        yield client.get_executor(pure=False)
    except Exception as error:
        if isinstance(error, distributed.KilledWorker):
            cause = "a step ended each worker that tried it, perhaps for lack of memory"
        elif isinstance(error, CancelledError) or client.status != "running":
            cause = f"the scheduler at {address} was lost, or has cancelled the work"
        else:
            raise
        raise InputError("\n".join([cause, *getattr(error, "__notes__", ())])) from None
    finally:
        with suppress(OSError):
            client.close(timeout=2)
