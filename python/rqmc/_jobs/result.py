"""What `integrate` returns, and its saved form."""

from __future__ import annotations

import functools
import json
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import _core
from .._base.checks import Floats, Pair, bound_pairs, choice, flag, real, sizes, whole
from .._base.columns import columns_of, gathered
from .._base.document import Document
from .._base.files import PathLike, path_of, replacing
from .._base.pickles import restore
from .._base.plain_data import from_plain, to_plain
from .._intervals.comparison import Comparison, comparison_of
from .._intervals.diagnostics import Diagnostics, diagnostics_of
from .._intervals.interval import (
    GUARANTEES,
    Interval,
    guarantee_of,
    heading,
    interval_from_dict,
    table_of,
)
from .._intervals.methods import METHODS
from .._intervals.spec import IntervalSpec
from .._intervals.tails import CAVEATS, Tail
from .adapting import Adaptation
from .advice import advice_on_points, advice_to_adapt

_FORMAT = "rqmc result"
_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """An estimate with its interval. With q outputs the numbers are arrays of length q.

    Attributes
    ----------
    interval
        The `Interval`, which carries the method and its guarantee.
    replicate_means
        Of shape (replicates,) or (replicates, q), in their original order.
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

    interval: Interval
    replicate_means: Floats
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
        columns, several = columns_of(self.replicate_means)
        return gathered(
            [_core.mean_and_deviation(column)[1] / math.sqrt(column.size) for column in columns],
            several,
        )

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
        columns, several = columns_of(self.replicate_means)
        return diagnostics_of(
            columns, several, found.method, found.guarantee, gain, advice, self._tails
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
        return comparison_of(*columns_of(self.replicate_means), given, self.seed, stopped)

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON, in the versioned format of `save`."""
        data = {
            "format": _FORMAT,
            "version": _VERSION,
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
        return {name: to_plain(value) for name, value in data.items()}

    def save(self, path: PathLike) -> None:
        """Write JSON that `Result.load` opens in this and every later release."""
        with replacing(path_of(path, "path")) as file:
            file.write(json.dumps(self.to_dict(), allow_nan=False).encode() + b"\n")

    @staticmethod
    def load(path: PathLike) -> Result:
        """Open what `save` wrote."""
        name = path_of(path, "path")
        with open(name, "rb") as file:
            content = file.read()
        if content.startswith(b"rqmc checkpoint"):
            raise ValueError(f"{name!r} is a checkpoint; give it to integrate as checkpoint=")
        try:
            return _from_dict(json.loads(content))
        except (
            AttributeError,
            KeyError,
            OverflowError,
            RecursionError,
            TypeError,
            ValueError,
        ) as error:
            reason = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise ValueError(f"{name!r} cannot be opened as a saved result: {reason}") from error

    def __reduce__(self) -> tuple[Any, ...]:
        return restore, ("Result", "_unpickle", self.to_dict())

    @staticmethod
    def _unpickle(data: dict[str, Any]) -> Result:
        """Stored pickles name this method, and hold the versioned format."""
        return _from_dict(data)

    def __eq__(self, other: object) -> bool:
        # A run resumed from an old checkpoint saw the tail in fewer values, but is the same run.
        without_tails = {"tails": None}
        return (
            isinstance(other, Result)
            and self.to_dict() | without_tails == other.to_dict() | without_tails
        )

    def __hash__(self) -> int:
        return hash((self.interval, self.seed))

    def _document(self) -> Document:
        interval = self.interval
        work = f"{self.replicates:,} replicates of {self.n:,} point{'s' * (self.n > 1)}"
        notes = [
            guarantee_of(interval),
            f"{self.evaluations:,} evaluations: {work}; seed {self.seed}.",
            *([str(self.adaptation)] if self.adaptation else []),
            *([] if self.converged else ["The tolerance was not shown to be met."]),
            *self.diagnostics.advice,
        ]
        title = f"{heading(interval)} ({interval.method}) from {self.sampler}"
        return Document(title, *table_of(interval), notes)

    def to_markdown(self) -> str:
        """A Markdown table, with the guarantee in words."""
        return self._document().markdown()

    def __str__(self) -> str:
        return self._document().text()

    def __repr__(self) -> str:
        return (
            f"Result(interval={self.interval!r}, n={self.n}, replicates={self.replicates}, "
            f"seed={self.seed}, converged={self.converged})"
        )

    def _repr_html_(self) -> str:
        return self._document().html()


def _from_dict(data: Any) -> Result:
    if not isinstance(data, dict) or data.get("format") != _FORMAT:
        raise ValueError("it was not written by Result.save")
    if data["version"] != _VERSION:
        raise ValueError(
            f"it has format {data['version']} and this release reads {_VERSION}; upgrade rqmc"
        )
    found, means = (
        interval_from_dict(data["interval"]),
        np.asarray(from_plain(data["replicate_means"])),
    )
    columns_of(means, "replicate_means")
    IntervalSpec.checked(
        "student", found.confidence, found.side, None, None, found.simultaneous, {}
    )
    choice(found.method, "method", METHODS)
    choice(found.guarantee, "guarantee", GUARANTEES)
    if len(means) != data["replicates"] or {np.shape(x) for x in (found.estimate, *found)} != {
        means.shape[1:]
    }:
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
