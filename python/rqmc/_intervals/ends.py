"""The ends of each interval, for one checked column of values."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._base.checks import SIDES, Floats, Pair, real, require_memory, seed_of, whole
from .._base.errors import UnsuitableError, require_unsorted
from .._base.values.columns import standardised
from . import robust_means


class Ends(NamedTuple):
    """A one-sided method may fill in the end that is not asked for; `on_side` replaces it."""

    low: float
    high: float
    estimate: float
    caveat: str = "none"  # Or "zero_width", or "crossed".

    def on_side(self, side: str) -> Ends:
        """With the end that is not asked for left open. So is an end beyond every double."""
        low = -math.inf if side == "upper" or self.low == math.inf else self.low
        high = math.inf if side == "lower" or self.high == -math.inf else self.high
        return Ends(low, high, *self[2:])

    def within(self, mean_bounds: Pair | None, margin: float = 0.0) -> Ends:
        if mean_bounds is None:
            return self
        return Ends(*_core.within_mean_bounds(self, mean_bounds, margin))


@dataclass(frozen=True)
class OutputSpec:
    """What is asked, and what is known, of the interval of one output."""

    confidence: float
    side: str
    bounds: Pair | None = None
    sigma: float | None = None
    seed: int | None = None
    options: dict[str, Any] = field(default_factory=dict)
    mean_bounds: Pair | None = None  # Of the mean. The interval is cut to them,
    margin: float = 0.0  # after each end has given way by this much.

    @property
    def core_side(self) -> _core.Side:
        return SIDES[self.side]

    @property
    def tail(self) -> float:
        """The error probability of each estimated end."""
        return _core.tail_probability(self.confidence, self.core_side)

    @property
    def log_inverse_tail(self) -> float:
        """ln(1 / tail), which the papers write as L or ln(2 / a)."""
        return -math.log(self.tail)

    @property
    def for_core(self) -> tuple[Pair, float, _core.Side]:
        assert self.bounds is not None
        return self.bounds, self.confidence, self.core_side

    def share_of_range(self, share: float) -> float:
        assert self.bounds is not None
        return 2 * (share * (self.bounds[1] / 2 - self.bounds[0] / 2))

    def option(self, name: str, default: float) -> float:
        return real(self.options.get(name, default), name)

    def spread(self, values: Floats) -> float:
        return _core.mean_and_deviation(values)[1] if self.sigma is None else self.sigma


def _around(estimate: float, radius: float) -> Ends:
    """The mean and the ends are rounded, so the ends step outward."""
    reach = radius + 3 * math.ulp(estimate) if radius > 0 else radius
    return Ends(estimate - reach, estimate + reach, estimate)


def _times(size: float, factor: float) -> float:
    """An overflowed deviation times 0 is still 0."""
    return size * factor if factor else 0.0


def bennett_radius(sigma: float, count: float, log_inverse_tail: float) -> float:
    """For values in [0, 1]: (5) of Jain et al."""
    return sigma * math.sqrt(2 * log_inverse_tail / count) + log_inverse_tail / (3 * count)


def student(values: Floats, spec: OutputSpec) -> Ends:
    return Ends(*_core.student(values, spec.confidence, spec.core_side))


def hall(values: Floats, spec: OutputSpec) -> Ends:
    return Ends(*_core.hall(values, spec.confidence, spec.core_side))


def normal(values: Floats, spec: OutputSpec) -> Ends:
    mean, deviation = _core.mean_and_deviation(values)
    quantile = -float(_core.standard_normal().apply(np.array([[spec.tail]]))[0][0, 0])
    return _around(mean, _times(deviation, quantile / math.sqrt(values.size)))


def _resampled_quantiles(values: Floats, spec: OutputSpec, which: int) -> Pair:
    """The lower and upper order statistic of the resampled means (0) or t statistics (1)."""
    tail = spec.tail
    default = max(1000, math.ceil(min(25 / tail, 1e6) - 1e-6))
    count = whole(spec.options.get("resamples", default), "resamples")
    # The order statistics floor(B a/2) and ceil(B (1 - a/2)) are this far from each end.
    rank = math.floor(count * tail + 1e-6)
    if rank < 1:
        raise UnsuitableError(
            f"{count} resamples are too few for confidence {spec.confidence}",
            f"give resamples={math.ceil(1 / tail)} or more",
        )
    require_memory(24 * count, f"{count} resamples", "use fewer")
    ordered = np.sort(_core.resample(standardised(values), seed_of(spec.seed), count)[which])
    return float(ordered[rank - 1]), float(ordered[max(count - rank, rank) - 1])


def percentile(values: Floats, spec: OutputSpec) -> Ends:
    mean, deviation = _core.mean_and_deviation(values)
    low, high = _resampled_quantiles(values, spec, 0)
    return Ends(mean + _times(deviation, low), mean + _times(deviation, high), mean)


def bootstrap_t(values: Floats, spec: OutputSpec) -> Ends:
    mean, deviation = _core.mean_and_deviation(values)
    low, high = _resampled_quantiles(values, spec, 1)
    error = max(deviation / math.sqrt(values.size), 5e-324)
    return Ends(mean - _times(error, high), mean - _times(error, low), mean)


def betting(values: Floats, spec: OutputSpec) -> Ends:
    require_unsorted(values)
    truncation = spec.option("truncation", _core.betting_truncation)
    hedge = spec.option("hedge", _core.betting_hedge)
    return Ends(*_core.betting(values, *spec.for_core, truncation, hedge))


def empirical_bernstein(values: Floats, spec: OutputSpec) -> Ends:
    require_unsorted(values)
    return Ends(*_core.empirical_bernstein(values, *spec.for_core, spec.option("truncation", 0.5)))


def gaffke(values: Floats, spec: OutputSpec) -> Ends:
    return Ends(*_core.gaffke(values, *spec.for_core))


def maurer_pontil(values: Floats, spec: OutputSpec) -> Ends:
    mean, deviation = _core.mean_and_deviation(values)
    log_inverse_tail = spec.log_inverse_tail + math.log(2)
    range_term = spec.share_of_range(7 * log_inverse_tail / (3 * (values.size - 1)))
    return _around(mean, deviation * math.sqrt(2 * log_inverse_tail / values.size) + range_term)


def hoeffding(values: Floats, spec: OutputSpec) -> Ends:
    radius = spec.share_of_range(math.sqrt(spec.log_inverse_tail / (2 * values.size)))
    return _around(_core.mean_and_deviation(values)[0], radius)


def bennett(values: Floats, spec: OutputSpec) -> Ends:
    sigma = spec.spread(values) / max(spec.share_of_range(0.5), 5e-324) / 2
    radius = bennett_radius(min(sigma, 1e100), values.size, spec.log_inverse_tail)
    return _around(_core.mean_and_deviation(values)[0], spec.share_of_range(radius))


def chebyshev(values: Floats, spec: OutputSpec) -> Ends:
    """One-sided, it is Cantelli's inequality."""
    odds = (1 if spec.side == "two-sided" else spec.confidence) / (1 - spec.confidence)
    radius = spec.spread(values) * math.sqrt(odds / values.size)
    return _around(_core.mean_and_deviation(values)[0], radius)


def median_of_means(values: Floats, spec: OutputSpec) -> Ends:
    blocks = robust_means.blocks_for(spec.confidence)
    radius = spec.spread(values) * (2 / math.sqrt(values.size // blocks))
    return _around(robust_means.median_of_means(values, blocks), radius)


def catoni(values: Floats, spec: OutputSpec) -> Ends:
    log_inverse_tail = spec.log_inverse_tail
    factor = math.sqrt(2 * log_inverse_tail / (values.size - 2 * log_inverse_tail))
    radius = spec.spread(values) * factor
    return _around(robust_means.catoni(values, log_inverse_tail, spec.sigma), radius)


def lee_valiant(values: Floats, spec: OutputSpec) -> Ends:
    factor = math.sqrt(-2 * math.log1p(-spec.confidence))
    if spec.sigma is None:
        # From few values, the sample deviation is too unsure for the theorem's factor alone.
        factor = max(factor, _core.student_quantile(spec.tail, values.size - 1))
    radius = spec.spread(values) * (factor / math.sqrt(values.size))
    return _around(robust_means.lee_valiant(values, spec.confidence), radius)
