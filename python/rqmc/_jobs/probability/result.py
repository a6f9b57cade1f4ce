"""What `probability` returns."""

import itertools
import math
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from ... import _core
from ..._base.document import Document
from ..._base.outputs import Outputs
from ..._base.storage.records import require_shape
from ..._intervals.interval import Interval, guarantee_of, heading, is_guaranteed, row_of
from ..run.saved import UNVISITED, Saved, account_of_work, notes_on_failures, notes_on_tolerance

_MOST_SHOWN = 8  # Regions, and coordinates of each.
_MOST_MODES_SHOWN = 24


@dataclass(frozen=True, eq=False)
class Region:
    """A part of an event, or a mode of a posterior, as estimated by the pilot run.

    `share` is its fraction of the probability. `point` approximates its most likely point, in the
    units of the inputs. For an event that is the design point, whose normal scores are nearest 0.
    For a system, `output` is the name or the index of the output that governs the region.
    """

    share: float
    point: Any
    output: str | None = None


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
    _modes: tuple[str, ...] = field(default=(), repr=False)  # The outputs of a system.
    _mode_shares: tuple[float, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        for region in self.regions:
            region.point.flags.writeable = False
        if self.names:
            inputs = Outputs((len(self.names),), names=self.names)
            named = (replace(each, point=inputs.gathered(each.point)) for each in self.regions)
            object.__setattr__(self, "regions", tuple(named))

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON, in the versioned format of `save`."""
        data = super().to_dict()
        outputs = [each.pop("output") for each in data["regions"] if "output" in each]
        return data | ({"region_outputs": outputs} if outputs else {})

    @classmethod
    def _from_dict(cls, data: Any) -> Any:
        pairs = itertools.zip_longest(data["regions"], data.get("region_outputs", ()))
        return super()._from_dict(data | {"regions": [{"output": k} | own for own, k in pairs]})

    @property
    def mode_shares(self) -> dict[str, float]:
        """For a system, the pilot's estimate of the fraction of the probability due to each output.

        In series a point is assigned to the output furthest past its threshold, and in parallel to
        the one nearest to it, each in units of its own spread.
        """
        return dict(zip(self._modes, self._mode_shares, strict=True))

    @property
    def estimate(self) -> float:
        """The probability."""
        return float(self.interval.estimate)

    @property
    def reliability_index(self) -> float:
        """The generalized reliability index, ``-scipy.stats.norm.ppf(estimate)``."""
        if not 0 < self.estimate < 1:
            return math.inf if self.estimate <= 0 else -math.inf
        return -float(_core.standard_normal().apply(np.array([[self.estimate]]))[0][0, 0])

    def to_frame(self) -> Any:
        """A pandas table of one row, which has the reliability index too."""
        return self.interval.to_frame().assign(reliability_index=self.reliability_index)

    def _check(self) -> None:
        require_shape("estimate", self.interval.estimate)
        require_shape("mode_shares", self._mode_shares, len(self._modes))
        for region in self.regions:
            require_shape("point", region.point, len(self.names or region.point))

    def _report(self) -> Document:
        found, shown = self.interval, self.regions[:_MOST_SHOWN]
        output = ["output"] * bool(self._modes)
        rows = [
            [f"{x.share:.1%}", *[x.output or ""] * len(output), text_of(x.point, self.names)]
            for x in shown
        ]
        if hidden := self.regions[_MOST_SHOWN:]:
            rest = sum(each.share for each in hidden)
            rows.append([f"{rest:.1%}", *[""] * len(output), f"({len(hidden)} more)"])
        regions = Document("Regions of the event", ["share", *output, "likeliest point"], rows)
        notes = [
            *self._notes_on_modes(),
            guarantee_of(found),
            UNVISITED[is_guaranteed(found)],
            f"{account_of_work(self.evaluations, self.replicates, self.n, self.seed)} "
            f"The pilot took {self._pilot:,}.",
            *notes_on_failures(self.failures),
            *notes_on_tolerance(self.converged),
        ]
        return Document(
            f"{heading(found)} ({found.method}) for the probability that {self._event}",
            ["estimate", "low", "high", "reliability index"],
            [[*row_of(found), f"{self.reliability_index:.3f}"]],
            notes,
            regions.text() if rows else "",
        )

    def _notes_on_modes(self) -> list[str]:
        ranked = sorted(self.mode_shares.items(), key=lambda pair: -pair[1])
        listed = [f"{name} {share:.1%}" for name, share in ranked[:_MOST_MODES_SHOWN]]
        if hidden := ranked[_MOST_MODES_SHOWN:]:
            listed.append(f"{len(hidden):,} more {sum(share for _, share in hidden):.1%}")
        return [f"Shares of the failure modes: {', '.join(listed)}."] if ranked else []


def text_of(point: Any, names: tuple[str, ...] | None) -> str:
    more = f", ... ({len(point):,} in all)" if len(point) > _MOST_SHOWN else ""
    labels = [f"{name}=" for name in names] if names else [""] * len(point)
    pairs = zip(labels, point[:_MOST_SHOWN], strict=False)
    return ", ".join(f"{label}{x:.4g}" for label, x in pairs) + more
