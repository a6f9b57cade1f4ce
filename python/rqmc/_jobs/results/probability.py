"""What `probability` returns."""

import math
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ... import _core
from ..._base.document import Document
from ..._base.outputs import Outputs
from ..._intervals.interval import Interval, guarantee_of, heading, is_guaranteed, row_of
from .saved import UNVISITED, Saved, account_of_work, notes_on_failures, notes_on_tolerance

_MOST_SHOWN = 8  # Regions, and coordinates of each.


class Region(NamedTuple):
    """A part of an event, as the pilot saw it.

    `share` is its part of the probability. `point` is about its likeliest point, in the inputs' own
    units: the one whose normal scores are nearest to 0, also called the design point.
    """

    share: float
    point: Any


@dataclass(frozen=True, eq=False)
class ProbabilityResult(Saved):
    """What `probability` returns.

    Attributes
    ----------
    interval
        For the probability, with its method and its guarantee.
    regions
        A `Region` for each part of the event that was found, the likeliest first.
    names
        Those of the random inputs, if they have any. They index the `point` of a region.
    n, replicates, evaluations, seed, converged, sampler, failures
        As in `Result`.
    """

    _format: ClassVar[str] = "rqmc probability"
    _also_written: ClassVar[tuple[str, ...]] = ("estimate", "reliability_index")

    interval: Interval
    regions: tuple[Region, ...]
    n: int
    replicates: int
    evaluations: int
    seed: int
    converged: bool
    sampler: str
    failures: int
    _event: str = field(repr=False)
    _pilot: int = field(repr=False)  # Its evaluations.
    names: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        for region in self.regions:
            region.point.flags.writeable = False
        if self.names:
            inputs = Outputs((len(self.names),), names=self.names)
            named = (each._replace(point=inputs.gathered(each.point)) for each in self.regions)
            object.__setattr__(self, "regions", tuple(named))

    @property
    def estimate(self) -> float:
        """The probability."""
        return float(self.interval.estimate)

    @property
    def reliability_index(self) -> float:
        """The point above which a standard normal has this probability."""
        if not 0 < self.estimate < 1:
            return math.inf if self.estimate <= 0 else -math.inf
        return -float(_core.standard_normal().apply(np.array([[self.estimate]]))[0][0, 0])

    def to_frame(self) -> Any:
        """A pandas table of one row, which has the reliability index too."""
        return self.interval.to_frame().assign(reliability_index=self.reliability_index)

    def _report(self) -> Document:
        found, shown = self.interval, self.regions[:_MOST_SHOWN]
        rows = [[f"{share:.1%}", _text_of(point, self.names)] for share, point in shown]
        if hidden := self.regions[_MOST_SHOWN:]:
            rows.append([f"{sum(each.share for each in hidden):.1%}", f"({len(hidden)} more)"])
        regions = Document("Regions of the event", ["share", "likeliest point"], rows)
        notes = [
            guarantee_of(found),
            UNVISITED[is_guaranteed(found)],
            f"{account_of_work(self.evaluations, self.replicates, self.n, self.seed)} "
            f"The pilot took {self._pilot:,}.",
            *notes_on_failures(self.failures),
            *notes_on_tolerance(self.converged),
        ]
        return Document(
            f"{heading(found)} ({found.method}) for the chance that {self._event}",
            ["estimate", "low", "high", "reliability index"],
            [[*row_of(found), f"{self.reliability_index:.3f}"]],
            notes,
            regions.text() if rows else "",
        )


def _text_of(point: Any, names: tuple[str, ...] | None) -> str:
    more = f", ... ({len(point):,} in all)" if len(point) > _MOST_SHOWN else ""
    labels = [f"{name}=" for name in names] if names else [""] * len(point)
    pairs = zip(labels, point[:_MOST_SHOWN], strict=False)
    return ", ".join(f"{label}{x:.4g}" for label, x in pairs) + more
