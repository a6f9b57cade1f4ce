"""Tell the user that a result is doubtful."""

import contextlib
import functools
import os
import sys
import warnings
from contextvars import ContextVar

# A warning from within one of our context managers or cached properties passes through these.
_NOT_THE_CALLER = (
    os.path.dirname(os.path.dirname(__file__)) + os.sep,
    contextlib.__file__,
    functools.__file__,
)


class RQMCWarning(UserWarning):
    """A result was returned, but an assumption behind it looks doubtful."""


def warn(message: str) -> None:
    """Warn at the line that called into the package."""
    depth, frame = 1, sys._getframe()  # noqa: SLF001
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_NOT_THE_CALLER):
        depth, frame = depth + 1, frame.f_back
    warnings.warn(message, RQMCWarning, stacklevel=depth)


# Those of the task at hand. It may be on a worker, whose warnings no one would see.
remarks: ContextVar[list[str] | None] = ContextVar("remarks", default=None)


def remark(message: str) -> None:
    """A warning from within a task, which its run gives once."""
    if (kept := remarks.get()) is None:
        warn(message)
    elif message not in kept:
        kept.append(message)


def add_note(error: BaseException, text: str) -> None:
    """A traceback shows it under the error, which keeps its type and its message."""
    error.__notes__ = [*getattr(error, "__notes__", ()), f"rqmc: {text}"]
