"""P(f <= t) is P(g <= t) plus the mean of [f <= t] - [g <= t], on runs that g never saw.

That difference lies in [-1, 1] and is mostly 0, which suits Gaffke's interval.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from ..._base.checks import Floats
from ..._intervals.methods import GAFFKE
from ..._intervals.spec import IntervalSpec

_LEAST_QUANTILES = 8192
_RUNS_A_LEVEL = 4
_SIMULATION_ERROR = 2e-3  # In P(g <= t) near a half, from 2^16 even points, with room to spare.


@functools.lru_cache(maxsize=4096)
def _gaffke(more: int, fewer: int, runs: int, confidence: float) -> tuple[float, float]:
    spec = IntervalSpec(GAFFKE, confidence, "two-sided", [(-1.0, 1.0)])
    values = np.repeat([1.0, -1.0, 0.0], [more, fewer, runs - more - fewer])
    return spec.ends(values, spec.for_outputs(1)[0])[:2]


def without_surrogate(y: Floats) -> tuple[Floats, Floats]:
    """The predictions and the quantiles of a constant g, which leaves the plain estimates."""
    middle = np.median(y, axis=0)
    return np.tile(middle, (len(y), 1)), np.tile(middle, (_LEAST_QUANTILES, 1))


def possible(g: Floats, y: Floats) -> Floats:
    """Values of a surrogate, moved to the nearest that an output with levels or limits takes."""
    levels, counts = np.unique(y, return_counts=True)
    if len(levels) <= len(y) / _RUNS_A_LEVEL:
        return np.asarray(levels[np.searchsorted(levels[:-1] / 2 + levels[1:] / 2, g)])
    low, high = np.where(counts[[0, -1]] > 2, levels[[0, -1]], [-np.inf, np.inf])
    return g.clip(low, high)


class Distribution(NamedTuple):
    """Of one output."""

    y: Floats
    predicted: Floats  # By the polynomial that did not see each run.
    simulated: Floats  # The quantiles of those polynomials, at evenly spaced levels.
    confidence: float

    def _counts(self, limits: Floats, side: Any) -> tuple[Floats, Any, Any]:
        """The estimated chance up to each limit, and the runs that add to it and take from it."""
        of_y, of_g, of_both = (
            np.searchsorted(np.sort(x), limits, side)
            for x in (self.y, self.predicted, np.maximum(self.y, self.predicted))
        )
        chances = np.searchsorted(self.simulated, limits, side) / len(self.simulated)
        return chances + (of_y - of_g) / len(self.y), of_y - of_both, of_g - of_both

    def chances(self, limits: Floats, side: Any = "right") -> Floats:
        """Rows of the low ends, the high ends and the estimates. "left" leaves out the limit."""
        middle, more, fewer = self._counts(limits, side)
        runs, pairs = len(self.y), zip(more.tolist(), fewer.tolist(), strict=True)
        gaps = np.array([_gaffke(*pair, runs, self.confidence) for pair in pairs]).T
        of_g = middle - (more - fewer) / runs
        half_step = 0.5 / len(self.simulated)
        slack = 2 * _SIMULATION_ERROR * np.sqrt(of_g * (1 - of_g) + 1e-12) + half_step
        return np.vstack([of_g + gaps + [-slack, slack], middle]).clip(0, 1)

    def quantile(self, level: float) -> list[float]:
        """The interval has every limit at which the level is plausible."""
        limits = np.unique(np.r_[-np.inf, self.y, self.predicted, self.simulated])
        middle, more, fewer = self._counts(limits, "right")
        # Far from the level, the estimate alone shows on which side a limit lies.
        reach = np.sqrt(more + fewer + 9) * 3 * np.sqrt(1 - np.log1p(-self.confidence))
        reach /= len(self.y)
        is_near, ends = abs(middle - level) < reach + 0.01, np.array([middle, middle])
        ends[:, is_near] = self.chances(limits[is_near])[:2] if is_near.any() else 0
        following = np.r_[limits[1:], np.inf]
        low, high = limits[ends[1] >= level][0], following[ends[0] <= level][-1]
        crossings = limits[middle >= level][0], following[middle < level][-1]
        # Between two levels of the output there is no value to give.
        is_tied = np.count_nonzero(self.y == crossings[0]) > 1
        return [low, high, crossings[0] if is_tied else crossings[0] / 2 + crossings[1] / 2]
