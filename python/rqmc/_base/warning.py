"""Tell the user that a result is doubtful."""

import contextlib
import functools
import os
import sys
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from typing import NamedTuple

from .checks import printable

# A warning from within one of our context managers or cached properties passes through these.
_NOT_THE_CALLER = (
    os.path.dirname(os.path.dirname(__file__)) + os.sep,
    contextlib.__file__,
    functools.__file__,
)


class RQMCWarning(UserWarning):
    """A result was returned, but an assumption behind it looks doubtful.

    `code` is a short, stable name such as ``"heavy-tail"``, and the message ends with it in
    brackets. A result keeps its warnings in ``result.warnings``.
    """

    code = ""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RQMCWarning) and self.args == other.args

    def __hash__(self) -> int:
        return hash(self.args)


def warning_of(code: str, message: str) -> RQMCWarning:
    warning = RQMCWarning(message)
    warning.code = code
    return warning


def plain_warning(warning: RQMCWarning) -> dict[str, str]:
    return {"code": warning.code, "message": str(warning)}


class Doubt(NamedTuple):
    """A warning that has not been given yet."""

    code: str
    text: str


_given: ContextVar[list[RQMCWarning] | None] = ContextVar("given", default=None)


@contextlib.contextmanager
def collecting_warnings() -> Iterator[list[RQMCWarning]]:
    """They are still given, and are collected whatever the filters say."""
    token = _given.set(given := list[RQMCWarning]())
    try:
        yield given
    finally:
        _given.reset(token)


def warnings_so_far() -> list[RQMCWarning]:
    return [] if (given := _given.get()) is None else given


def warn(code: str, text: str) -> None:
    """Warn once in a job, at the line that called it. The manual lists the codes."""
    warning = warning_of(code, f"{printable(text)} [{code}]")
    if warning in (given := warnings_so_far()):
        return
    given.append(warning)
    depth, frame = 1, sys._getframe()  # noqa: SLF001
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_NOT_THE_CALLER):
        depth, frame = depth + 1, frame.f_back
    warnings.warn(warning, stacklevel=depth)
