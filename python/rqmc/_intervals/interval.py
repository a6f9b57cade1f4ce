"""A confidence interval, and what it says about itself."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import (
    floats,
)
from .._base.columns import gathered
from .._base.digits import digits, percent
from .._base.document import Document, numbered
from .._base.plain_data import from_plain, to_plain
from .ends import Ends
from .methods import METHODS

GUARANTEES = {
    "finite-sample": "it holds the true mean with probability at least {}, at any sample size",
    "anytime": "it holds the true mean with probability at least {}, whenever the run stops",
    "asymptotic": (
        "it holds the true mean with probability about {} if the replicates are many or near normal"
    ),
    "heuristic": "no theorem says that it holds the true mean with probability {}",
}


@dataclass(frozen=True, eq=False)
class Interval:
    """A confidence interval for a mean. With several outputs the numbers are arrays.

    It unpacks as ``low, high``, and ``x in interval`` asks whether it holds x for every output.
    `guarantee` is ``"finite-sample"`` (holds for any number of replicates fixed in advance),
    ``"anytime"`` (and at any stopping time), ``"asymptotic"`` (in the limit of many replicates) or
    ``"heuristic"`` (no theorem). `side` names the end that is estimated. Unless `simultaneous`,
    the confidence is that of each output alone.
    """

    low: Any
    high: Any
    estimate: Any
    confidence: float
    method: str
    guarantee: str
    side: str = "two-sided"
    simultaneous: bool = False

    @property
    def width(self) -> Any:
        """high - low."""
        with np.errstate(over="ignore"):
            return self.high - self.low

    def __iter__(self) -> Iterator[Any]:
        return iter((self.low, self.high))

    def __contains__(self, x: ArrayLike) -> bool:
        point = floats(x, "x")
        return bool(np.all((self.low <= point) & (point <= self.high)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Interval) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(repr(self.to_dict()))

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON, in which an infinite end is the text "inf" or "-inf"."""
        return {name: to_plain(value) for name, value in vars(self).items()}

    def to_markdown(self) -> str:
        """A Markdown table, with the guarantee in words."""
        return _document(self).markdown()

    def __str__(self) -> str:
        return _document(self).text()

    def _repr_html_(self) -> str:
        return _document(self).html()


def is_guaranteed(interval: Interval) -> bool:
    return interval.guarantee in ("finite-sample", "anytime")


def interval_from_dict(data: dict[str, Any]) -> Interval:
    numbers = {name: from_plain(data[name]) for name in ("low", "high", "estimate")}
    return Interval(**{**data, **numbers})


def assemble(
    ends: list[Ends],
    several: bool,
    confidence: float,
    method: str,
    guarantee: str,
    side: str,
    simultaneous: bool,
) -> Interval:
    low, high, estimate = (gathered([end[k] for end in ends], several) for k in range(3))
    return Interval(
        low, high, estimate, confidence, method, guarantee, side, simultaneous and several
    )


def heading(interval: Interval) -> str:
    kind = "interval" if interval.side == "two-sided" else f"{interval.side} bound"
    return f"{percent(interval.confidence)} {kind}"


def rows_of(interval: Interval) -> list[list[str]]:
    """The estimate and the two ends of each output."""
    columns = (np.atleast_1d(x).tolist() for x in (interval.estimate, interval.low, interval.high))
    return [
        list(digits(estimate, low, high, interval.side))
        for estimate, low, high in zip(*columns, strict=True)
    ]


def guarantee_of(interval: Interval) -> str:
    words = GUARANTEES[interval.guarantee].format(percent(interval.confidence))
    if np.size(interval.low) > 1:
        words += (
            ", for all outputs together" if interval.simultaneous else ", for each output alone"
        )
    if interval.method in METHODS:
        words += METHODS[interval.method].footnote
    return f"Guarantee ({interval.guarantee}): {words}."


def table_of(interval: Interval) -> tuple[list[str], list[list[str]]]:
    return numbered(["estimate", "low", "high"], rows_of(interval), np.ndim(interval.low) > 0)


def _document(interval: Interval) -> Document:
    return Document(
        f"{heading(interval)} ({interval.method})", *table_of(interval), [guarantee_of(interval)]
    )
