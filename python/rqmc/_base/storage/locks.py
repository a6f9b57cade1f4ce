"""Keep a path to one holder at a time. The system frees it when a holder is killed."""

import contextlib
import errno
import os
import sys
import threading
from collections.abc import Iterator
from functools import partial

# The system's lock belongs to a process, so threads are kept apart here. A forked child holds none.
_held: set[tuple[int, str]] = set()
_held_lock = threading.Lock()


def _try_lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Any other error is a file system without locks, which is no reason to refuse.
        return error.errno not in (errno.EACCES, errno.EAGAIN)
    return True


def _acquire(name: str, refusal: Exception) -> int:
    while True:
        descriptor = os.open(name, os.O_RDWR | os.O_CREAT, 0o666)
        if not _try_lock(descriptor):
            os.close(descriptor)
            raise refusal
        # The last holder may have removed this file between our opening and our locking it.
        with contextlib.suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), os.stat(name)):
                return descriptor
        os.close(descriptor)


@contextlib.contextmanager
def locked(path: str, refusal: Exception) -> Iterator[None]:
    """The lock is on a file beside `path`, since that one is replaced at each save."""
    key = os.getpid(), os.path.realpath(path) + ".rqmc-lock"
    with _held_lock:
        if key in _held:
            raise refusal
        descriptor = _acquire(key[1], refusal)
        _held.add(key)
    try:
        yield
    finally:
        # Elsewhere it must go while it is still locked. Windows removes no file that is open.
        steps = [partial(os.remove, key[1]), partial(os.close, descriptor)]
        for step in reversed(steps) if sys.platform == "win32" else steps:
            with contextlib.suppress(OSError):
                step()
        _held.discard(key)
