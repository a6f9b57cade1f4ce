"""Errors that carry data, so that nothing has to be read back from a message."""

from collections.abc import Sequence

from .. import _core
from .checks import Floats

_MOST_SHOWN = 64
FALSE_REFUSALS = 1e-6  # The most often that a test of the data may refuse a valid call.


class ContradictionError(ValueError):
    """A refusal from within a call of f, which must not be counted as a failure of f."""


class UnsuitableError(ValueError):
    def __init__(self, reason: str, remedy: str) -> None:
        super().__init__(reason, remedy)
        self.reason = reason

    def __str__(self) -> str:
        return "; ".join(self.args)


def require_count(count: int, least: int, method: str, confidence: float) -> None:
    if count < least:
        raise UnsuitableError(
            f"{method} needs at least {least} replicates at confidence {confidence} but there are "
            f"{count}",
            "use more replicates" + (" or a lower confidence" if least > 2 else ""),
        )


def require_unsorted(values: Floats) -> None:
    """For a method that depends on the order of the values."""
    if objection := _core.objection_to_order(values):
        raise UnsuitableError(*objection)


def at_point(point: Sequence[float], labels: Sequence[str] = ()) -> str:
    """In full digits, so that the call can be repeated."""
    names = [f"{label}=" for label in labels] or [""] * len(point)
    text = ", ".join(f"{name}{x!r}" for name, x in zip(names, point[:_MOST_SHOWN], strict=False))
    return f"at the point [{text}{', ...' * (len(point) > _MOST_SHOWN)}]"


class BadValueError(ValueError):
    """A value of f that is not finite, or is outside its bounds. See `BadValue` in the core."""

    def __init__(
        self,
        finding: str,
        point: list[float],
        remedy: str,
        value: float,
        output: int,
        evaluations: int = 0,
    ) -> None:
        self.finding, self.point, self.remedy = finding, point, remedy
        self.value, self.output, self.evaluations = value, output, evaluations
        self.describe()

    def describe(self, labels: Sequence[str] = ()) -> None:
        self.args = (f"{self.finding} {at_point(self.point, labels)}{self.remedy}",)

    def __reduce__(self) -> tuple[object, ...]:
        arguments = self.finding, self.point, self.remedy, self.value, self.output
        return type(self), arguments, vars(self)


class PointNote(str):
    """A note on an exception of f's own, which says where it was raised."""

    point: list[float]
    rows_left: int  # Of the batch, which f was never given.


def add_note(error: BaseException, text: str) -> None:
    """A traceback shows it under the error, which keeps its type and its message."""
    error.__notes__ = [*getattr(error, "__notes__", ()), f"rqmc: {text}"]


def name_point(error: BaseException, point: list[float], rows_left: int = 0) -> None:
    note = PointNote(f"rqmc: {at_point(point)}")
    note.point, note.rows_left = point, rows_left
    error.__notes__ = [*getattr(error, "__notes__", ()), note]


def point_notes(error: BaseException) -> dict[int, PointNote]:
    """By their places among its notes."""
    return {k: x for k, x in enumerate(getattr(error, "__notes__", ())) if isinstance(x, PointNote)}


def rows_seen(error: BaseException) -> int:
    """The rows that f was given in the tasks that this error has ended."""
    return int(vars(error).get("_rqmc_rows", 0))


def add_rows_seen(error: BaseException, rows: int) -> None:
    vars(error)["_rqmc_rows"] = rows_seen(error) + rows
