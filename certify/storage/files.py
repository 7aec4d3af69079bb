"""Names of a certificate's files, and the file operations that differ between systems."""

import errno
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

MANIFEST = "manifest.json"
JOURNAL = ".journal"  # the subfolder that marks an unfinished certificate

_HELD = (5, 32, 33)  # Windows' codes for a file that another program has open
_REMEDIES = {
    errno.ENOSPC: "free some space, or choose another place",
    errno.EDQUOT: "free some space, or choose another place",
    errno.EACCES: "choose a folder that you may write to",
    errno.EPERM: "choose a folder that you may write to",
    errno.EROFS: "choose a folder that you may write to",
    errno.ELOOP: "a symbolic link leads back to itself, so mend it or choose another place",
    errno.ENAMETOOLONG: "choose a shorter name",
    errno.EISDIR: "give the name of a file",
}
_turns: dict[Path, threading.Lock] = {}


def explained(error: OSError) -> str:
    """The cause of a failed write, and what helps."""
    return f"{error.strerror or error}; {_REMEDIES.get(error.errno or 0, 'choose another place')}"


def resolved(path: Path) -> Path:
    """Without symbolic links. A loop of them raises `OSError`, on every version of Python."""
    with suppress(FileNotFoundError):
        path.stat()
    return Path(os.path.realpath(path))


def move(source: Path, target: Path) -> None:
    """Rename, with patience for a virus scanner or an indexer that holds a new file open."""
    for pause in (0.01, 0.05, 0.2, 0.5, 1, 2, None):
        try:
            source.replace(target)
            return
        except PermissionError as error:
            if pause is None or getattr(error, "winerror", None) not in _HELD:
                raise
            time.sleep(pause)


def _lock(descriptor: int) -> bool:
    """False if another process holds the lock. The system frees it when its holder dies."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            # Not flock, which a forked worker would inherit and hold on to.
            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in (errno.EACCES, errno.EAGAIN)  # some file systems have no locks
    return True


def _is_at(descriptor: int, path: Path) -> bool:
    """The last holder of a lock may have removed its file since it was opened here."""
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False


@contextmanager
def locked(path: Path, waiting: Callable[[], None]) -> Iterator[None]:
    """One thread of one process at a time. The file `path` exists only meanwhile."""
    # Not the package filelock, which leaves its file behind and adds 13 ms to every start.
    with _turns.setdefault(path, threading.Lock()):
        while True:
            with path.open("ab") as file:
                if _lock(file.fileno()) and _is_at(file.fileno(), path):
                    try:
                        yield
                    finally:
                        if sys.platform == "win32":  # which removes no open file
                            file.close()
                        with suppress(OSError):
                            path.unlink()
                    return
            waiting()
            time.sleep(0.1)
