"""Hold a checkpoint's file for the length of a run."""

import contextlib
import os
from collections.abc import Iterator

from .._base.storage.locks import locked
from . import checkpoint_file
from .checkpoint import Checkpoint, refusal
from .older_checkpoints import ConvertedCheckpoint, convert, was_converted


@contextlib.contextmanager
def opened_checkpoint(path: str) -> Iterator[Checkpoint]:
    """Read the file, keep other runs from it, and save it however the block ends."""
    folder = os.path.dirname(os.path.abspath(path))
    if (
        not path
        or os.path.isdir(path)
        or not (os.path.isdir(folder) and os.access(folder, os.W_OK))
    ):
        raise ValueError(
            f"checkpoint {path!r} cannot be written; give a file in a folder that exists"
        )
    with locked(path, refusal(path, "is in use by another run")):
        contents = checkpoint_file.Contents()
        if os.path.exists(path):
            try:
                with open(path, "rb") as file:
                    contents = checkpoint_file.read(file, convert)
            except checkpoint_file.UnreadableError as error:
                raise refusal(path, str(error)) from None
        checkpoint = (ConvertedCheckpoint if was_converted(contents) else Checkpoint)(
            path, contents
        )
        try:
            yield checkpoint
        finally:
            checkpoint.save()
