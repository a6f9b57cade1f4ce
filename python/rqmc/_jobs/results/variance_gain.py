"""How many times more evaluations plain Monte Carlo would need for the same variance."""

import math
from collections.abc import Sequence

import numpy as np

from ... import _core
from ..._base.checks import Floats


def variance_gains(moments: Floats, n: int, deviations: Sequence[float]) -> list[float] | None:
    """For each output, the variance of f over n times that of a replicate mean.

    `deviations` are f's, if the moments are of other values. None where rounding hides a gain.
    """
    factor, gains = _core.padding_factor(n), []
    squares = np.divide(moments[:, 1].T, len(moments), order="C").sum(axis=1).tolist()
    for output, means in enumerate(np.ascontiguousarray(moments[:, 0].T)):
        if not math.isfinite(squares[output]):
            return None
        mean, deviation = _core.mean_and_deviation(means)
        mean, deviation, square = factor * mean, factor * deviation, factor * squares[output]
        variance = square - mean * mean + deviation * deviation / means.size
        if deviations:
            variance = deviations[output] * deviations[output]
        if variance > max(1e-12 * square, 1e-290):
            gains.append(variance / n / deviation / deviation if deviation else math.inf)
        elif deviation == 0:
            gains.append(1.0)
        else:
            return None
    return gains
