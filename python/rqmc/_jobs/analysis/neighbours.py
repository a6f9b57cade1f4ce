"""Limits on total indices and the variance that need no surrogate, for a rough f.

Pair each run with its nearest neighbour in the inputs that matter most. Any other input differs
freely within a pair, so its total effect is at most half the mean square of their difference.
"""

import math
from typing import Any

import numpy as np

from ..._base.checks import Floats

_MOST_LEADING, _MOST_RUNS = 5, 2048
_SHARE_OF_ERROR = 0.1  # For a second limit on the variance, beside the surrogate's.


def total_limits(x: Floats, y: Floats, owners: Any, ranking: Any, confidence: float) -> Floats:
    """For each group, as a variance. `ranking` lists the groups, with the most important first."""
    from scipy import spatial, stats

    x, y, limits = x[:_MOST_RUNS], y[:_MOST_RUNS], np.full(len(ranking), np.inf)
    # Ties are broken at random, or many runs would share one neighbour.
    ranks = stats.rankdata(x, axis=0) + np.random.default_rng(0).random(x.shape) / 2
    error = (1 - confidence) / 2 / _MOST_LEADING
    usual = (np.mean(y**4) + 3) / 2  # Of the random pairs that make up the variance, which is 1.
    for count in range(1, min(_MOST_LEADING + 1, len(ranking))):
        leading = ranks[:, np.isin(owners, ranking[:count])]
        halves = (y - y[spatial.KDTree(leading).query(leading, 2)[1][:, 1]]) ** 2 / 2
        # Many pairs come twice, and a few large differences may have gone unseen.
        noise = stats.norm.isf(error) * halves.std() * math.sqrt(2 / len(y))
        limit = halves.mean() + noise - math.log(error) * max(halves.max(), usual) / len(y)
        limits[ranking[count:]] = np.minimum(limits[ranking[count:]], limit)
    return limits


def least_variance(y: Floats, confidence: float) -> float:
    """A lower limit by the normal approximation, from values whose mean is 0."""
    from scipy import stats

    squares, error = y**2, _SHARE_OF_ERROR * (1 - confidence) / 2
    return float(squares.mean() - stats.norm.isf(error) * stats.sem(squares))
