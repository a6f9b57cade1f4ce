"""What `normal_probability` returns."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..._base.document import Document, axes_of, frame_of
from ..._intervals.interval import (
    Interval,
    columns_of_interval,
    guarantee_of,
    heading,
    outputs_of,
    table_of,
)
from ..run.saved import Saved, notes_on_tolerance


@dataclass(frozen=True, eq=False)
class BoxProbability(Saved):
    """What `normal_probability` returns. With many boxes the numbers are arrays of their shape.

    Attributes
    ----------
    interval
        For the probability or its logarithm, with its method and its guarantee.
    evaluations
        The total for all boxes. It is 0 where the answer is known exactly.
    seed, converged
        As in `Result`.
    """

    _format: ClassVar[str] = "rqmc normal probability"

    interval: Interval
    evaluations: int
    seed: int
    converged: bool

    @property
    def estimate(self) -> Any:
        """The probability, or its logarithm."""
        return self.interval.estimate

    def to_frame(self) -> Any:
        """A pandas table with a row for each box."""
        found = self.interval
        return frame_of(columns_of_interval(found), axes_of(outputs_of(found), "box"))

    def _report(self) -> Document:
        found, (header, rows) = self.interval, table_of(self.interval)
        has_many = np.ndim(self.estimate) > 0
        notes = [
            guarantee_of(found, "box", "boxes"),
            f"{self.evaluations:,} evaluations; seed {self.seed}.",
            *notes_on_tolerance(self.converged),
        ]
        title = f"{heading(found)} ({found.method}) for the {found.subject} of "
        title += "each box" if has_many else "the box"
        return Document(title, ["box", *header[1:]] if has_many else header, rows, notes)
