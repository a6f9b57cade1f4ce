"""What `integrate` returns, and its saved form."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from ... import _core
from ..._base.checks import Floats, Pair, bound_pairs, for_each_output, has_infinite_end, sizes
from ..._base.document import Document
from ..._base.outputs import flat
from ..._base.storage.records import from_plain, require_shape, to_plain
from ..._base.values.columns import columns_in
from ..._intervals.comparison import Comparison, comparison_of
from ..._intervals.derived import derived
from ..._intervals.diagnostics import Diagnostics, diagnostics_of
from ..._intervals.doubts import Tail
from ..._intervals.interval import (
    Interval,
    guarantee_of,
    heading,
    in_logarithms,
    is_guaranteed,
    logarithm,
    outputs_of,
    part_of,
    ratio_times_exp,
    scaled_ends,
    scaled_from,
    table_of,
)
from ..._intervals.long_tails import notes_on_long_tails
from ..._intervals.methods import METHODS
from ..._intervals.ratio import ratio_of
from ..._intervals.spec import IntervalSpec
from ..run.saved import UNVISITED, Saved, account_of_work, notes_on_failures, notes_on_tolerance
from ..transforms.adapt import Adaptation
from .advice import advice_on_points, advice_on_workers, advice_to_adapt

Key = str | int | tuple[int, ...]
_FEW_OUTPUTS = 16
_ALSO_IN_ADVICE = ("heavy-tail", "few-points", "zero-width")


@dataclass(frozen=True, eq=False, repr=False)
class Result(Saved):
    """An estimate with its interval. With several outputs the numbers are arrays of their shape.

    ``result[key]`` is the `Interval` of one output, by its name or its index.

    Attributes
    ----------
    interval
        The `Interval`, with the method and its guarantee.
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
    failures
        The evaluations that failed under ``failures="bound"``. The estimate and the replicates
        take them to be halfway between the bounds.
    warnings
        Each `RQMCWarning` that the call gave. Every kind of result prints and saves them.
    """

    _format: ClassVar[str] = "rqmc result"
    _also_written: ClassVar[tuple[str, ...]] = ("estimate", "standard_error", "replicates")

    interval: Interval
    replicate_means: Any
    n: int
    evaluations: int
    seed: int
    converged: bool
    sampler: str
    _bounds: list[Pair] = field(kw_only=True)
    _sigma: list[float] = field(kw_only=True)
    _variance_gain: Any | None = field(kw_only=True)
    _stopped_at_tolerance: bool = field(kw_only=True)
    adaptation: Adaptation | None = field(default=None, kw_only=True)
    failures: int = field(default=0, kw_only=True)
    _has_proposal: bool = field(default=False, kw_only=True)
    _tails: list[Tail] = field(default_factory=list, kw_only=True)
    _limits: list[Pair] = field(default_factory=list, kw_only=True)  # The spec's `mean_bounds`.
    _margins: list[float] = field(default_factory=list, kw_only=True)
    # After log=True, the bounds and the arithmetic are those of exp(replicate_means - shifts).
    _shifts: Any = field(default=None, kw_only=True, metadata={"key": "log_shifts"})
    _idle_workers: int = field(default=0, kw_only=True, metadata={"key": None})  # By the clock.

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
        errors = np.array(deviations) / math.sqrt(self.replicates)
        if self._shifts is not None:
            errors /= np.maximum(flat(scaled_from(self.estimate, self._shifts)), 1e-300)
        return outputs_of(self.interval).gathered(errors)

    @property
    def names(self) -> tuple[str, ...] | None:
        """The names of the outputs, if f returned a dict or a DataFrame."""
        return self.interval.names

    def __getitem__(self, key: Key) -> Interval:
        return part_of(self.interval, key)

    __iter__ = None  # Indexing does not make it a sequence.

    def _columns(self) -> list[Floats]:
        if self._shifts is None:
            return columns_in(self.replicate_means)
        columns = columns_in(scaled_from(self.replicate_means, self._shifts))
        pairs = for_each_output(self._bounds or [(0, np.inf)], len(columns), "bounds")
        return [np.clip(column, *pair) for column, pair in zip(columns, pairs, strict=True)]

    def _refuse_after_failures(self, action: str) -> None:
        if self.failures:
            raise ValueError(
                f"{self.failures:,} evaluations failed, which {action} cannot take into account; "
                "use the result's own interval, or fix f"
            )

    def _reported(self, found: Interval) -> Interval:
        return found if self._shifts is None else in_logarithms(found, self._shifts)

    def derive(self, function: Callable[[Any], Any]) -> Interval:
        """An interval for a smooth function of the means, by a jackknife over the replicates.

        Parameters
        ----------
        function
            It receives an array like `estimate`. Named outputs can also be indexed by name.

        Returns
        -------
        Interval
            Asymptotic, or heuristic after a stop at a tolerance. Where the function has a pole
            within the means' error, as when it divides by a mean that may be 0, it is infinite.
            It is widened as far as the function moves over any doubted end of a mean.

        Examples
        --------
        >>> result = rqmc.integrate(lambda x: {"x": x[:, 0] ** 2, "y": x.max(axis=1)}, 2, seed=1)
        >>> 1 / 3 in result.derive(lambda m: m["y"] - m["x"])
        True
        """
        self._refuse_after_failures("derive")
        own, shifts = self.interval, self._shifts
        return derived(
            function,
            np.transpose(self._columns()),
            outputs_of(own),
            own,
            "heuristic" if self._stopped_at_tolerance else "asymptotic",
            lambda means: means if shifts is None else logarithm(means, shifts),
            self._tails,
            scaled_ends(own, shifts),
        )

    def ratio(self, numerator: Key, denominator: Key) -> Interval:
        """An interval for one output's mean over another's.

        Parameters
        ----------
        numerator, denominator
            Outputs, by name or index. After ``log=True`` it is still the ratio of the means.

        Returns
        -------
        Interval
            Finite-sample if the run had finite bounds, or anytime after a stop at a tolerance.
            Otherwise it is Fieller's. A denominator that may be 0 gives an infinite end.

        Examples
        --------
        >>> result = rqmc.integrate(lambda x: x ** [1, 2], 1, bounds=(0, 1), seed=1)
        >>> found = result.ratio(1, 0)
        >>> 2 / 3 in found, found.guarantee
        (True, 'finite-sample')
        """
        self._refuse_after_failures("ratio")
        own, outputs, columns = self.interval, outputs_of(self.interval), self._columns()
        if outputs.is_complex:
            raise TypeError("the outputs are complex; use derive for their ratio")
        top, bottom = outputs.index_of(numerator), outputs.index_of(denominator)
        bounds = for_each_output(self._bounds, len(columns), "bounds")
        tails = [self._tails[top], self._tails[bottom]] if self._tails else []
        parts = columns[top], columns[bottom], bounds[top], bounds[bottom]
        ends = scaled_ends(own, self._shifts)[:, [top, bottom]]
        found = ratio_of(*parts, own, self._stopped_at_tolerance, tails, ends)
        if self._shifts is None:
            return found
        return ratio_times_exp(found, flat(self._shifts)[top] - flat(self._shifts)[bottom])

    @functools.cached_property
    def diagnostics(self) -> Diagnostics:
        """The shape of the replicates, the gain over plain Monte Carlo, and any advice."""
        found, gain = self.interval, self._variance_gain
        advice = advice_on_workers(self._idle_workers)
        if self.adaptation is None:
            advice += advice_on_points(gain, self.replicates, self.sampler)
            is_bounded = self._bounds and not has_infinite_end(self._bounds)
            if is_bounded and not self._limits and self._shifts is None and not self.failures:
                error = self.standard_error
                advice += advice_to_adapt(found, error, gain, self.n, self.evaluations)
        columns, outputs = self._columns(), outputs_of(found)
        tails = self._tails
        if len(tails) > _FEW_OUTPUTS and not self._is_warned:  # A few look heavy by chance.
            tails = [tail._replace(caveat="none") for tail in tails]
        return diagnostics_of(columns, outputs, found.method, found.guarantee, gain, advice, tails)

    @property
    def _is_warned(self) -> bool:
        return any(each.code in _ALSO_IN_ADVICE for each in self.warnings)

    def compare(self) -> Comparison:
        """All the intervals that apply. Choosing the narrowest afterwards voids its guarantee.

        Returns
        -------
        Comparison
            From the name of each method to its interval.

        Examples
        --------
        >>> result = rqmc.integrate(lambda x: x.max(axis=1), 2, bounds=(0, 1), seed=1)
        >>> 2 / 3 in result.compare()["gaffke"]
        True
        """
        self._refuse_after_failures("compare")
        own = self.interval
        given = IntervalSpec(
            METHODS["student"],
            own.confidence,
            own.side,
            self._bounds,
            self._sigma,
            own.simultaneous,
            mean_bounds=self._limits,
            margins=self._margins,
        )
        stopped = own if self._stopped_at_tolerance else None
        return comparison_of(
            self._columns(), outputs_of(own), given, self.seed, stopped, self._reported
        )

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON, in the versioned format of `save`."""
        lows, highs = np.reshape(self._bounds, (-1, 2)).T.tolist()
        bounds = to_plain({"low": lows, "high": highs}) if lows else None
        return super().to_dict() | {"bounds": bounds, "sigma": self._sigma or None}

    @classmethod
    def _from_dict(cls, data: Any) -> Result:
        ends = data["bounds"]
        bounds = bound_pairs(ends and (from_plain(ends["low"]), from_plain(ends["high"])))
        own = data | {"bounds": bounds, "sigma": sizes(data["sigma"], "sigma")}
        result: Result = super()._from_dict(own)
        means = result.replicate_means
        if (
            means.shape != (data["replicates"], *np.shape(result.estimate))
            or np.iscomplexobj(means) != np.iscomplexobj(result.estimate)
            or (result._shifts is None and not np.isfinite(means).all())
        ):
            raise ValueError("its interval, replicates and replicate_means do not fit together")
        return result

    def _check(self) -> None:
        outputs = outputs_of(self.interval)
        require_shape("log_shifts", self._shifts, *outputs.shape, is_finite=True)
        if self._variance_gain is not None:
            require_shape("variance_gain", flat(self._variance_gain), outputs.columns)
        require_shape("tails", [tail.shape for tail in self._tails] or None, outputs.columns)
        require_shape("margins", self._margins or None, outputs.columns)
        for_each_output(self._sigma, outputs.columns, "sigma")
        for pair in for_each_output(self._limits, outputs.columns, "limits"):
            require_shape("limits", pair, 2)
        bounds = for_each_output(self._bounds, outputs.columns, "bounds")
        for column, pair in zip(self._columns(), bounds, strict=True):
            if pair and not np.allclose(column.clip(*pair), column, atol=0):
                raise ValueError(f"its replicate_means are outside its bounds {pair}")

    def _report(self) -> Document:
        interval = self.interval
        notes = [
            guarantee_of(interval),
            account_of_work(self.evaluations, self.replicates, self.n, self.seed),
            *([str(self.adaptation)] if self.adaptation else []),
            *[UNVISITED[is_guaranteed(interval)]] * self._has_proposal,
            *notes_on_long_tails(interval, self._tails),
            *notes_on_failures(self.failures),
            *notes_on_tolerance(self.converged),
            *(() if self._is_warned else self.diagnostics.advice),
        ]
        title = f"{heading(interval)} ({interval.method}) from {self.sampler}"
        return Document(title, *table_of(interval), notes)

    def __repr__(self) -> str:
        return (
            f"Result(interval={self.interval!r}, n={self.n}, replicates={self.replicates}, "
            f"seed={self.seed}, converged={self.converged})"
        )
