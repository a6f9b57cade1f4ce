"""Write a file so that it is never seen half written."""

import contextlib
import os
from collections.abc import Iterator
from typing import BinaryIO, TypeAlias

from .checks import shown

PathLike: TypeAlias = str | os.PathLike[str]


def path_of(path: object, name: str) -> str:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"{name} is {shown(path)}; give the path of a file")
    return os.fsdecode(path)


@contextlib.contextmanager
def replacing(path: str) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only if the block ends well."""
    if os.path.exists(path) and not os.path.isfile(path):
        with open(path, "wb") as device:  # A pipe or a device must not be replaced.
            yield device
        return
    target = os.path.realpath(path)
    # One name for each target, so that killed runs leave no growing litter.
    draft = target + ".rqmc-draft"
    try:
        with open(draft, "wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as error:
        if error.filename == draft:
            error.filename = path
        raise
    finally:
        with contextlib.suppress(OSError):
            os.remove(draft)
