"""What `integrate` returns, and its saved form."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from .. import _core
from .._base.checks import Floats, Pair, bound_pairs, choice, flag, real, sizes, whole
from .._base.columns import columns_in
from .._base.document import Document
from .._base.plain_data import from_plain
from .._intervals.comparison import Comparison, comparison_of
from .._intervals.diagnostics import Diagnostics, diagnostics_of
from .._intervals.interval import (
    Interval,
    guarantee_of,
    heading,
    interval_from_dict,
    outputs_of,
    part_of,
    table_of,
)
from .._intervals.methods import METHODS
from .._intervals.spec import IntervalSpec
from .._intervals.tails import CAVEATS, Tail
from .adapting import Adaptation
from .advice import advice_on_points, advice_to_adapt
from .saved import Saved, account_of_work


@dataclass(frozen=True, eq=False, repr=False)
class Result(Saved):
    """An estimate with its interval. With several outputs the numbers are arrays of their shape.

    ``result[key]`` is the `Interval` of one output, by its name or its index.

    Attributes
    ----------
    interval
        The `Interval`, which carries the method and its guarantee.
    replicate_means
        Of shape (replicates, *the outputs' shape), in their original order.
    n
        The points in each replicate.
    evaluations
        n * replicates, and those of any pilot.
    seed
        The integer that repeats the run.
    converged
        False when a tolerance was asked for and not shown to be met.
    sampler
        A description of the points.
    adaptation
        What the pilot of ``adapt=True`` learned, cost and gained; otherwise None. The replicates of
        such a run have the mean of f, but may lie outside its bounds.
    """

    _format: ClassVar[str] = "rqmc result"

    interval: Interval
    replicate_means: Any
    n: int
    evaluations: int
    seed: int
    converged: bool
    sampler: str
    _bounds: list[Pair] = field(kw_only=True)
    _sigma: list[float] = field(kw_only=True)
    _variance_gain: Any = field(kw_only=True)
    _stopped_at_tolerance: bool = field(kw_only=True)
    adaptation: Adaptation | None = field(default=None, kw_only=True)
    _tails: list[Tail] = field(default_factory=list, kw_only=True)
    _limits: list[Pair] = field(default_factory=list, kw_only=True)
    _margins: list[float] = field(default_factory=list, kw_only=True)

    def __post_init__(self) -> None:
        self.replicate_means.flags.writeable = False

    @property
    def estimate(self) -> Any:
        """The mean of the replicates, or the robust estimate of a robust method."""
        return self.interval.estimate

    @property
    def replicates(self) -> int:
        """The number of independent randomizations."""
        return len(self.replicate_means)

    @property
    def standard_error(self) -> Any:
        """The estimated standard deviation of the mean of the replicates."""
        deviations = [_core.mean_and_deviation(column)[1] for column in self._columns()]
        return outputs_of(self.interval).gathered(np.array(deviations) / math.sqrt(self.replicates))

    @property
    def names(self) -> tuple[str, ...] | None:
        """Those of the outputs, if f returned a dict or a DataFrame."""
        return self.interval.names

    def __getitem__(self, key: str | int | tuple[int, ...]) -> Interval:
        return part_of(self.interval, key)

    __iter__ = None  # Indexing does not make it a sequence.

    def _columns(self) -> list[Floats]:
        return columns_in(self.replicate_means)

    @functools.cached_property
    def diagnostics(self) -> Diagnostics:
        """The shape of the replicates, the gain over plain Monte Carlo, and any advice."""
        found, gain = self.interval, self._variance_gain
        advice = []
        if self.adaptation is None:
            advice += advice_on_points(gain, self.replicates, self.sampler)
            if self._bounds:
                advice += advice_to_adapt(
                    found, self.standard_error, gain, self.n, self.evaluations
                )
        columns, outputs = self._columns(), outputs_of(found)
        return diagnostics_of(
            columns, outputs, found.method, found.guarantee, gain, advice, self._tails
        )

    def compare(self) -> Comparison:
        """All the intervals that apply. Choosing the narrowest afterwards voids its guarantee."""
        own = self.interval
        given = IntervalSpec(
            METHODS["student"],
            own.confidence,
            own.side,
            self._bounds,
            self._sigma,
            own.simultaneous,
            limits=self._limits,
            margins=self._margins,
        )
        stopped = own if self._stopped_at_tolerance else None
        return comparison_of(self._columns(), outputs_of(own), given, self.seed, stopped)

    def _fields(self) -> dict[str, Any]:
        data = {
            "estimate": self.estimate,
            "interval": self.interval.to_dict(),
            "standard_error": self.standard_error,
            "n": self.n,
            "replicates": self.replicates,
            "evaluations": self.evaluations,
            "seed": self.seed,
            "converged": self.converged,
            "stopped_at_tolerance": self._stopped_at_tolerance,
            "sampler": self.sampler,
            "bounds": {
                "low": [low for low, _ in self._bounds],
                "high": [high for _, high in self._bounds],
            }
            if self._bounds
            else None,
            "sigma": self._sigma or None,
            "variance_gain": self._variance_gain,
            "replicate_means": self.replicate_means,
        }
        if self._tails:
            data["tails"] = [tail._asdict() for tail in self._tails]
        if self.adaptation is not None:
            known = {"limits": self._limits, "margins": self._margins}
            data["adaptation"] = vars(self.adaptation) | known
        return data

    @classmethod
    def _from_fields(cls, data: Any) -> Result:
        return _from_dict(data)

    def _document(self) -> Document:
        interval = self.interval
        notes = [
            guarantee_of(interval),
            account_of_work(self.evaluations, self.replicates, self.n, self.seed),
            *([str(self.adaptation)] if self.adaptation else []),
            *([] if self.converged else ["The tolerance was not shown to be met."]),
            *self.diagnostics.advice,
        ]
        title = f"{heading(interval)} ({interval.method}) from {self.sampler}"
        return Document(title, *table_of(interval), notes)

    def __repr__(self) -> str:
        return (
            f"Result(interval={self.interval!r}, n={self.n}, replicates={self.replicates}, "
            f"seed={self.seed}, converged={self.converged})"
        )


def _from_dict(data: Any) -> Result:
    found, means = (
        interval_from_dict(data["interval"]),
        np.asarray(from_plain(data["replicate_means"])),
    )
    if (
        means.shape != (data["replicates"], *np.shape(found.estimate))
        or not np.isfinite(means).all()
    ):
        raise ValueError("its interval, replicates and replicate_means do not fit together")
    bounds, gain = data["bounds"], data["variance_gain"]
    return Result(
        found,
        means,
        whole(data["n"], "n"),
        whole(data["evaluations"], "evaluations"),
        whole(data["seed"], "seed", 0, 2**64 - 1),
        flag(data["converged"], "converged"),
        str(data["sampler"]),
        _bounds=bound_pairs(bounds and (bounds["low"], bounds["high"])),
        _sigma=sizes(data["sigma"], "sigma"),
        _variance_gain=None if gain is None else from_plain(gain),
        _stopped_at_tolerance=flag(data["stopped_at_tolerance"], "stopped_at_tolerance"),
        _tails=[_tail_from(entry) for entry in data.get("tails", ())],
        **(_adaptive_fields(data["adaptation"]) if "adaptation" in data else {}),
    )


def _adaptive_fields(data: Any) -> dict[str, Any]:
    evaluations = whole(data["evaluations"], "the pilot's evaluations", 0)
    return {
        "adaptation": Adaptation(str(data["learned"]), evaluations, real(data["gain"], "gain", 0)),
        "_limits": bound_pairs([tuple(pair) for pair in data["limits"]] or None),
        "_margins": sizes(data["margins"] or None, "margins"),
    }


def _tail_from(data: Any) -> Tail:
    return Tail(
        real(data["shape"], "a tail's shape"),
        real(data["carrying_points"], "carrying_points", 0),
        choice(data["caveat"], "a tail's caveat", CAVEATS),
        flag(data["is_lopsided"], "is_lopsided"),
    )
