"""Intervals for a quantile, from the distribution function pooled over all replicates.

The mean of each replicate's own quantile would be biased. But the share of a replicate's values
that lie below a point is unbiased for the chance of that, so intervals for shares can be inverted.
"""

import bisect
import copy
import math

import numpy as np

from .. import _core
from .._base.checks import SIDES, Floats, Pair
from .tails import tails_of


def _is_heavy(largest: Floats, mean: float, total: int) -> bool:
    # Only the upper tail matters, so the lower is filled in with the mean.
    mean = min(mean, float(largest.min()))
    values = np.r_[np.full(len(largest), mean), largest]
    extremes = np.column_stack([values, np.zeros(len(values))])
    return tails_of(extremes[None], total, [mean])[0].caveat == "heavy_tail"


class PooledValues:
    """The smallest and the largest of a run's values, each with its replicate."""

    _share_bounds = 0.0, 1.0
    _origin = 0  # From which shares are counted.

    def __init__(self, extremes: Floats, smallest: int, means: Floats, n: int) -> None:
        """`means` are the replicates' means of f."""
        self._means, replicates = means, len(means)
        order = self._order = np.argsort(extremes[:, 0])
        self.values, self._owners = extremes[order, 0], extremes[order, 1].astype(np.intp)
        self.total, self._replicates, self._n = replicates * n, replicates, n
        self._dropped = self.total - len(order)
        self._gap = smallest if self._dropped else len(order)  # Where the dropped ones would be.

    def _place_of(self, rank: int) -> int | None:
        """In `values`, for a rank from 1 that was kept."""
        place = rank - 1 if rank <= self._gap else rank - 1 - self._dropped
        is_kept = 1 <= rank <= self.total and (rank <= self._gap or place >= self._gap)
        return place if is_kept else None

    def at_rank(self, rank: float, otherwise: float) -> float:
        place = self._place_of(int(rank))
        return otherwise if place is None else float(self.values[place])

    def rank_of(self, level: float) -> float:
        return max(math.ceil(level * self.total * (1 - 1e-15)), 1)

    def for_level(self, level: float) -> "PooledValues":
        return self

    def count_beyond(self, level: float) -> float:
        """The effective points in the level's nearer tail."""
        return min(level, 1 - level) * self.total

    def has_heavy_tail(self, x: float) -> bool:
        """Whether the mean above x looks to have an infinite variance."""
        count = _core.keep_for_tails[1]
        if self.total < 2 * count or self.at_rank(self.total - count + 1, math.inf) == math.inf:
            return False
        return _is_heavy(self.values[-count:], _core.mean_and_deviation(self._means)[0], self.total)

    def side_of(self, level: float) -> range:
        """The places of the kept values around a level."""
        is_low = self.rank_of(level) <= self._gap
        return range(self._gap) if is_low else range(self._gap, len(self.values))

    def shares_below(self, x: float, side: range, or_equal: bool) -> Floats:
        """For each replicate. Ties with the innermost kept value may have been dropped, and then
        count on the inner side of x.
        """
        kept = self.values[side.start : side.stop]
        cut = side.start + int(np.searchsorted(kept, x, "right" if or_equal else "left"))
        if side.start == 0 and side.stop == self._gap:
            return np.bincount(self._owners[:cut], minlength=self._replicates) / self._n
        return 1 - np.bincount(self._owners[cut:], minlength=self._replicates) / self._n

    def mean_excesses(self, x: float, side: range) -> Floats:
        """Each replicate's mean of max(f - x, 0)."""
        gaps, owners = self.values[side.start : side.stop] - x, self._owners[side.start : side.stop]
        if side.stop == len(self.values) and (side.start or not self._dropped or not self._gap):
            return np.bincount(owners, np.maximum(gaps, 0), self._replicates) / self._n
        return (
            self._means - x + np.bincount(owners, np.maximum(-gaps, 0), self._replicates) / self._n
        )

    def woodruff(self, level: float, tail: float) -> Pair:
        """The pooled quantiles at the level plus and minus t standard errors of the share there."""
        x, side = self.at_rank(self.rank_of(level), math.nan), self.side_of(level)
        # At an atom the share jumps, and either side of the jump may be the one in doubt. The inner
        # side is unknown, and far from the level, if the atom reaches past the kept values.
        is_low = side.start == 0 and side.stop == self._gap
        is_inmost = self._dropped and x == self.values[side[-1] if is_low else side[0]]
        sides = [not is_low] if is_inmost else [False, True]
        deviation = max(
            _core.mean_and_deviation(self.shares_below(x, side, each))[1] for each in sides
        )
        reach = (
            _core.student_quantile(tail, self._replicates - 1) * deviation / self._replicates**0.5
        )
        # Even points can give every replicate the same share, but the quantile still lies in a gap
        # between values. So allow at least the ranks that a count of none would.
        return self._around(level, reach * self.total, -math.log(tail))

    def _around(self, level: float, ranks: float, least_points: float) -> Pair:
        ranks = max(ranks, least_points)
        return (
            self.at_rank(math.floor(level * self.total - ranks), -math.inf),
            self.at_rank(math.ceil(level * self.total + ranks), math.inf),
        )

    def gaffke(self, level: float, tail: float) -> Pair:
        """The points that Gaffke's bounds on the shares cannot rule out. It holds for any f."""
        side, level = self.side_of(level), level - self._origin

        def bound(place: int, end: str) -> float:
            shares = self.shares_below(self.values[place], side, or_equal=end == "lower")
            low, high, *_ = _core.gaffke(shares, self._share_bounds, 1 - tail, SIDES[end])
            return low if end == "lower" else high

        # Both bounds rise with the point, since every share does.
        too_low = bisect.bisect_left(side, True, key=lambda place: bound(place, "upper") >= level)
        high_enough = bisect.bisect_left(
            side, True, key=lambda place: bound(place, "lower") > level
        )
        return (
            float(self.values[side[too_low - 1]]) if too_low else -math.inf,
            float(self.values[side[high_enough]]) if high_enough < len(side) else math.inf,
        )


class WeightedValues(PooledValues):
    """All of a run's values, with weights of mean 1.

    Those do not add up to the count exactly, and their error comes from the middle. So a rank is a
    sum of weights from the end that is nearer to the level: call `for_level` first. Those from
    the upper end, and the shares, are negative, since 1 less a tiny share would lose its digits.
    """

    def __init__(self, values: Floats, weights: Floats, most_weight: float) -> None:
        """Both are (replicates, n)."""
        replicates, n = values.shape
        owned = np.column_stack([values.ravel(), np.arange(replicates, dtype=float).repeat(n)])
        super().__init__(owned, 0, np.empty(replicates), n)
        self._weights, self._most_weight = weights.ravel()[self._order], most_weight

    def for_level(self, level: float) -> "WeightedValues":
        own = copy.copy(self)
        own._turn(level >= 0.5)  # noqa: SLF001
        return own

    def _turn(self, is_upper: bool) -> None:
        self._is_upper, weights, most = is_upper, self._weights, self._most_weight
        self._origin, self._share_bounds = (1, (-most, 0)) if is_upper else (0, (0, most))
        # That of each value is the weight up to it, or minus the weight past it.
        past = np.cumsum(weights[:0:-1])[::-1]
        self._ranks = -np.r_[past, 0] if is_upper else np.cumsum(weights)

    def _place(self, rank: float) -> int:
        return int(np.searchsorted(self._ranks, rank))

    def rank_of(self, level: float) -> float:
        rounding = min(2e-16 * level, 1e-9 * (1 - level))  # Of a level such as 0.9, at a tie.
        return min((level - self._origin - rounding) * self.total, float(self._ranks[-1]))

    def at_rank(self, rank: float, otherwise: float) -> float:
        is_inside = -self._origin * self.total < rank <= self._ranks[-1]
        return float(self.values[self._place(rank)]) if is_inside else otherwise

    def _weights_beyond(self, level: float) -> Floats:
        x = self.at_rank(self.rank_of(level), math.nan)
        return np.asarray(self._weights[self.values >= x if self._is_upper else self.values <= x])

    def count_beyond(self, level: float) -> float:
        weights = self._weights_beyond(level)
        if weights.sum() < 0.999 * min(level, 1 - level) * self.total:
            return 0.0  # All the weights together fall short of the level.
        weights = weights / max(weights.max(), 1e-300)
        return float(weights.sum() ** 2 / max(weights @ weights, 1))

    def has_heavy_tail(self, x: float) -> bool:
        count, terms = _core.keep_for_tails[1], self._weights * np.maximum(self.values - x, 0)
        if self.total < 2 * count:
            return False
        return _is_heavy(np.partition(terms, -count)[-count:], float(terms.mean()), self.total)

    def side_of(self, level: float) -> range:
        return range(self.total)

    def shares_below(self, x: float, side: range, or_equal: bool) -> Floats:
        cut = int(np.searchsorted(self.values, x, "right" if or_equal else "left"))
        part = slice(cut, None) if self._is_upper else slice(cut)
        shares = np.bincount(self._owners[part], self._weights[part], self._replicates) / self._n
        return -shares if self._is_upper else shares

    def mean_excesses(self, x: float, side: range) -> Floats:
        terms = self._weights * np.maximum(self.values - x, 0)
        return np.bincount(self._owners, terms, self._replicates) / self._n

    def _around(self, level: float, ranks: float, least_points: float) -> Pair:
        place = self._place(self.rank_of(level))
        ranks = max(
            ranks, least_points * float(self._weights[max(place - 8, 0) : place + 8].mean())
        )
        rank = (level - self._origin) * self.total
        low = self._place(rank - ranks) - 1
        return (
            float(self.values[low]) if low >= 0 and level * self.total > ranks else -math.inf,
            self.at_rank(rank + ranks, math.inf),
        )
