"""Intervals for smooth functions of means."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.checks import Floats

# Leaving out groups of replicates, not each alone, bounds the calls at little cost in width.
_MOST_GROUPS = 128
_MOST_SUSPECTS = 16
_MOST_ZOOMS = 12
STEPS = 8
_FAR = 1e32  # Times a mean, it stands for infinity.

Function = Callable[[Floats], Floats]  # From a mean for each column to a flat array.


def pseudo_values(function: Function, replicates: Floats) -> Floats:
    """Values with the function's estimate as mean, whose standard error is its jackknife error."""
    count, means = len(replicates), replicates.mean(axis=0)
    groups = np.array_split(replicates - means, min(count, _MOST_GROUPS))
    others = [means - each.sum(axis=0) / (count - len(each)) for each in groups]
    without = np.array(list(map(function, others)))
    return np.asarray(function(means) + (len(groups) - 1) * (without.mean(axis=0) - without))


def bias_of(function: Function, replicates: Floats) -> Floats:
    """How far the function moves on average, when the means err as they may. A kink counts too."""
    count, means = len(replicates), replicates.mean(axis=0)
    groups = np.array_split(replicates - means, min(count, _MOST_GROUPS))
    errors = [each.sum(axis=0) * np.sqrt(len(groups) / count / (count - 1)) for each in groups]
    moved = [function(means + sign * error) for error in errors for sign in (-1, 1)]
    return np.asarray(np.mean(moved - function(means), axis=0))


def line(function: Function, means: Floats, step: Floats) -> Callable[[float], Floats]:
    """The function from the means, at 0, to a step away, at 1. Infinite steps go by powers."""
    is_open = np.isinf(step)
    if not is_open.any():
        return lambda place: function(means + place * step)
    step = np.where(is_open, np.sign(step) * np.where(means == 0, 1, np.abs(means)), step)
    return lambda place: function(means + step * np.where(is_open, _FAR**place - 1, place))


def values_along(path: Callable[[float], Floats], centre: Floats, start: float) -> Floats:
    """From `start` to 1: at even steps first, and then ever nearer to the farthest from `centre`.

    Unless that is at an end, it may be on its way to infinity.
    """
    low, high, seen = start, 1.0, []
    for _ in range(_MOST_ZOOMS):
        places = np.linspace(low, high, STEPS + 1)
        seen.append(values := np.array(list(map(path, places))))
        farthest = int(np.nan_to_num(np.abs(values - centre), nan=np.inf).max(axis=1).argmax())
        changes = np.diff(values, axis=0)
        is_monotone = ((changes >= 0).all(axis=0) | (changes <= 0).all(axis=0)).all()
        if places[farthest] in (start, 1) and is_monotone:
            break
        low, high = places[max(farthest - 1, 0)], places[min(farthest + 1, STEPS)]
    return np.concatenate(seen)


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
        seen += list(values_along(line(function, means, step), centre, -1))
    return np.min(seen, axis=0), np.max(seen, axis=0)
