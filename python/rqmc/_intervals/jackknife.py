"""Intervals for smooth functions of means."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.checks import Floats

# Leaving out groups of replicates, not each alone, bounds the calls at little cost in width.
_MOST_GROUPS = 128
_MOST_SUSPECTS = 16

Function = Callable[[Floats], Floats]  # From a mean for each column to a flat array.


def pseudo_values(function: Function, replicates: Floats) -> Floats:
    """Values with the function's estimate as mean, whose standard error is its jackknife error."""
    count, means = len(replicates), replicates.mean(axis=0)
    groups = np.array_split(replicates - means, min(count, _MOST_GROUPS))
    others = [means - each.sum(axis=0) / (count - len(each)) for each in groups]
    without = np.array(list(map(function, others)))
    return np.asarray(function(means) + (len(groups) - 1) * (without.mean(axis=0) - without))


def excursions(function: Function, replicates: Floats, quantile: float) -> tuple[Any, Any]:
    """The least and the most that the function takes while one mean runs over its own interval.

    The other means follow as they are correlated with it. A jackknife sees only the slope at the
    estimate, and this shows a pole nearby. It tries the means that are nearest to 0.
    """
    count, means = len(replicates), replicates.mean(axis=0)
    gaps = replicates - means
    gaps /= np.maximum(scales := np.abs(gaps).max(axis=0), 1e-300)
    lengths = np.sqrt((gaps * gaps).sum(axis=0))
    varied = np.flatnonzero(lengths)
    seen = [centre := function(means)]
    distances = np.abs(means[varied]) / scales[varied] / lengths[varied]
    for k in varied[np.argsort(distances)][:_MOST_SUSPECTS]:
        step = quantile * scales * (gaps[:, k] @ gaps) / lengths[k] / np.sqrt(count * (count - 1))
        low, high = -1.0, 1.0
        # Zoom in on the farthest value. Unless that is at an end, it may be on its way to infinity.
        for _ in range(12):
            places = np.linspace(low, high, 9)
            values = np.array([function(means + place * step) for place in places])
            seen += list(values)
            farthest = int(np.nan_to_num(np.abs(values - centre), nan=np.inf).max(axis=1).argmax())
            is_monotone = (np.diff(np.sign(np.diff(values, axis=0)), axis=0) == 0).all()
            if abs(places[farthest]) == 1 and is_monotone:
                break
            low, high = places[max(farthest - 1, 0)], places[min(farthest + 1, 8)]
    return np.min(seen, axis=0), np.max(seen, axis=0)
