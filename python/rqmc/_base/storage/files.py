"""Write a file so that it is never seen half written."""

import contextlib
import errno
import filecmp
import os
import re
import stat
import sys
from collections.abc import Iterator
from typing import BinaryIO, TypeAlias

from ..checks import shown

PathLike: TypeAlias = str | os.PathLike[str]


def path_of(path: object, name: str) -> str:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"{name} is {shown(path)}; give the path of a file")
    return os.fsdecode(path)


def _names_an_open_stream(path: str) -> bool:
    """Such as /dev/stdout, which may lead to a log file that the shell is appending to."""
    for _ in range(16):
        if re.fullmatch(r"/dev/fd|/proc/[^/]+/fd", os.path.realpath(os.path.dirname(path))):
            return True
        if not os.path.islink(path):
            break
        path = os.path.join(os.path.dirname(path), os.readlink(path))
    return False


def _take_permissions(draft: str, target: str) -> None:
    with contextlib.suppress(OSError):  # It may be new, or on a file system without modes.
        old = os.stat(target)
        os.chmod(draft, stat.S_IMODE(old.st_mode))
        if sys.platform != "win32":
            os.chown(draft, old.st_uid if os.geteuid() == 0 else -1, old.st_gid)


def refuse_read_only(path: str) -> None:
    """Renaming over a file ignores its permissions, and so does the superuser."""
    if os.path.isfile(path) and not (os.stat(path).st_mode & 0o222 and os.access(path, os.W_OK)):
        words = "the file is read-only; make it writable, or give another name"
        raise PermissionError(errno.EACCES, words, path)


def _would_lose_contents(draft: str, target: str) -> bool:
    if not os.path.exists(target) or not os.path.getsize(target):
        return False
    filecmp.clear_cache()  # It trusts sizes and times, which two quick drafts can share.
    return not filecmp.cmp(draft, target, shallow=False)


@contextlib.contextmanager
def replacing(path: str, if_different: Exception | None = None) -> Iterator[BinaryIO]:
    """A file that takes the place of `path`, and its permissions, only if the block ends well.

    `if_different` is raised instead of replacing other contents.
    """
    if os.path.exists(path) and (not os.path.isfile(path) or _names_an_open_stream(path)):
        with open(path, "ab") as stream:  # A pipe, a device or a stream must not be replaced.
            yield stream
        return
    target = os.path.realpath(path)
    # One name for each target, so that killed runs leave no growing litter.
    draft = target + ".rqmc-draft"
    try:
        with open(draft, "wb") as file:
            _take_permissions(draft, target)
            yield file
            file.flush()
            os.fsync(file.fileno())
        if if_different and _would_lose_contents(draft, target):
            raise if_different
        os.replace(draft, target)
    except OSError as error:
        if error.filename in (draft, None) and error.errno:
            error.filename = path
        raise
    finally:
        with contextlib.suppress(OSError):
            os.remove(draft)
