"""Intervals for a quantile, from the distribution function pooled over all replicates.

The mean of each replicate's own quantile would be biased. But the share of a replicate's values
that lie below a point is unbiased for the chance of that, so intervals for shares can be inverted.
"""

import bisect
import math

import numpy as np

from .. import _core
from .._base.checks import SIDES, Floats, Pair


class PooledValues:
    """The smallest and the largest of a run's values, each with its replicate."""

    def __init__(self, extremes: Floats, smallest: int, replicates: int, n: int) -> None:
        order = np.argsort(extremes[:, 0])
        self.values, self._owners = extremes[order, 0], extremes[order, 1].astype(np.intp)
        self.total, self._replicates, self._n = replicates * n, replicates, n
        self._dropped = self.total - len(order)
        self._gap = smallest if self._dropped else len(order)  # Where the dropped ones would be.

    def _place_of(self, rank: int) -> int | None:
        """In `values`, for a rank from 1 that was kept."""
        place = rank - 1 if rank <= self._gap else rank - 1 - self._dropped
        is_kept = 1 <= rank <= self.total and (rank <= self._gap or place >= self._gap)
        return place if is_kept else None

    def at_rank(self, rank: int, otherwise: float) -> float:
        place = self._place_of(rank)
        return otherwise if place is None else float(self.values[place])

    def rank_of(self, level: float) -> int:
        return max(math.ceil(level * self.total * (1 - 1e-15)), 1)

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

    def mean_excesses(self, x: float, side: range, means: Floats) -> Floats:
        """Each replicate's mean of max(f - x, 0), given its mean of f."""
        gaps, owners = self.values[side.start : side.stop] - x, self._owners[side.start : side.stop]
        if side.stop == len(self.values) and (side.start or not self._dropped or not self._gap):
            return np.bincount(owners, np.maximum(gaps, 0), self._replicates) / self._n
        return means - x + np.bincount(owners, np.maximum(-gaps, 0), self._replicates) / self._n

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
        ranks = max(reach * self.total, -math.log(tail))
        return (
            self.at_rank(math.floor(level * self.total - ranks), -math.inf),
            self.at_rank(math.ceil(level * self.total + ranks), math.inf),
        )

    def gaffke(self, level: float, tail: float) -> Pair:
        """The points that Gaffke's bounds on the shares cannot rule out. It holds for any f."""
        side = self.side_of(level)

        def bound(place: int, end: str) -> float:
            shares = self.shares_below(self.values[place], side, or_equal=end == "lower")
            low, high, *_ = _core.gaffke(shares, (0, 1), 1 - tail, SIDES[end])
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
