"""Which level gets more points, and what is known of the error so far."""

import math

import numpy as np

from ... import _core
from ..._base.warning import Doubt
from .level import LevelRun
from .result import Level

_PATIENCE = 2**20  # The evaluations that a level is given to show what it may have missed.
_ALL_AGREE = Doubt(
    "zero-width", "a level's replicates all agree, so a rare event may never have been seen"
)
AT_CAP = Doubt(
    "tolerance-unmet",
    "the run reached its cap before the tolerance; raise budget, or give a larger atol",
)


def noise_of(rows: list[Level], replicates: int, tail: float) -> float:
    """The half width from sampling, with Welch's degrees of freedom."""
    errors = np.array([row.standard_error for row in rows])
    if not errors.any():
        return 0.0
    shares = (errors / errors.max()) ** 2
    freedom = int((replicates - 1) * shares.sum() ** 2 / (shares**2).sum())
    return _core.student_quantile(tail, freedom) * math.hypot(*errors)


def barely_seen(levels: list[LevelRun], tolerance: float) -> LevelRun | None:
    """The coarsest level whose standard error cannot be believed yet."""
    # Values that all agree may hide an event with a chance of 3 in their count. Take it to be as
    # large as any seen on another level, and let it be worth a quarter of the tolerance.
    hidden = 3 * max(level.spread for level in levels)
    for level in levels:
        may_hide = level.spread == 0 and hidden / level.evaluations > tolerance / 4
        if (level.doubt or may_hide) and level.evaluations < _PATIENCE:
            return level
    return None


def double_the_best(levels: list[LevelRun], left: int) -> Doubt | None:
    """The level that removes most variance for its cost. Returns the obstacle, if any."""
    best = max(levels, key=lambda at: (at.row.standard_error**2 / at.row.cost, -at.row.cost))
    if not best.row.standard_error and best.evaluations >= _PATIENCE:
        return _ALL_AGREE
    return double(best, left)


def double(level: LevelRun, left: int) -> Doubt | None:
    if level.evaluations > left or not level.can_double:
        both = _ALL_AGREE._replace(text=f"{_ALL_AGREE.text}, and {AT_CAP.text}")
        return level.doubt or (AT_CAP if level.spread else both)
    level.double()
    return None
