"""What intervals and results say about themselves."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ._digits import digits, percent
from ._document import Document

if TYPE_CHECKING:
    from ._interval import Interval
    from ._result import Result

GUARANTEES = {
    "finite-sample": "it holds the true mean with probability at least {}, at any sample size",
    "anytime": "it holds the true mean with probability at least {}, whenever the run stops",
    "asymptotic": (
        "it holds the true mean with probability about {} if the replicates are many or near normal"
    ),
    "heuristic": "no theorem says that it holds the true mean with probability {}",
}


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


def numbered(
    header: list[str], rows: list[list[str]], several: bool
) -> tuple[list[str], list[list[str]]]:
    if not several:
        return header, rows
    return ["output", *header], [[str(output), *row] for output, row in enumerate(rows)]


def _guarantee(interval: Interval) -> str:
    words = GUARANTEES[interval.guarantee].format(percent(interval.confidence))
    if np.size(interval.low) > 1:
        words += (
            ", for all outputs together" if interval.simultaneous else ", for each output alone"
        )
    if interval.method == "gaffke":
        words += " (by a proof in a 2026 preprint)"
    return f"Guarantee ({interval.guarantee}): {words}."


def _table(interval: Interval) -> tuple[list[str], list[list[str]]]:
    return numbered(["estimate", "low", "high"], rows_of(interval), np.ndim(interval.low) > 0)


def of_interval(interval: Interval) -> Document:
    return Document(
        f"{heading(interval)} ({interval.method})", *_table(interval), [_guarantee(interval)]
    )


def of_result(result: Result) -> Document:
    interval = result.interval
    work = f"{result.replicates:,} replicates of {result.n:,} point{'s' * (result.n > 1)}"
    notes = [
        _guarantee(interval),
        f"{result.evaluations:,} evaluations: {work}; seed {result.seed}.",
        *([] if result.converged else ["The tolerance was not shown to be met."]),
        *result.diagnostics.advice,
    ]
    return Document(
        f"{heading(interval)} ({interval.method}) from {result.sampler}", *_table(interval), notes
    )
