"""Quantiles far out in a tail, given by the chance beyond them, since 1 - chance would round."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._base.checks import Floats
from .distributions import quantile_function

_NEAREST_TO_ONE = 2.0**-53


def _method(distribution: Any, *names: str) -> Callable[[Floats], Any] | None:
    return next(filter(None, (getattr(distribution, name, None) for name in names)), None)


def far_quantiles(distribution: Any, chances: Floats, is_upper: bool) -> Floats:
    """Always finite. Where the distribution cannot reach so far, it goes as far as it can."""
    quantile = quantile_function(distribution)
    inverse = _method(distribution, "isf", "iccdf") if is_upper else quantile
    beyond = _method(distribution, "sf", "ccdf") if is_upper else None
    with np.errstate(all="ignore"):
        x = np.array(inverse(chances) if inverse else quantile(1 - chances), float)
        if (is_lost := ~np.isfinite(x)).any():
            nearer = np.maximum(chances[is_lost], _NEAREST_TO_ONE)
            x[is_lost] = quantile(1 - nearer if is_upper else nearer)
        # SciPy's isf is often ppf(1 - chance), though its sf is exact. Then invert that.
        if beyond and chances.min() < 1e-11:
            step = 1e-9 * np.abs(x) + 1e-300
            is_right = (beyond(x + step) <= chances * 1.0001) & (
                beyond(x - step) >= chances / 1.0001
            )
            if not is_right.all():
                x[~is_right] = _inverted(
                    beyond, chances[~is_right], float(quantile(np.array([0.5]))[0]), x[~is_right]
                )
    return x


def _inverted(beyond: Callable[[Floats], Any], chances: Floats, median: float, x: Floats) -> Floats:
    """The least point with at most this chance above it, by bisection. `x` is a first guess."""
    low, high = np.full(len(x), median), x + np.abs(x - median) + 1e-300
    for _ in range(16):
        if not (is_short := beyond(high) > chances).any():
            break
        high = np.where(is_short, median + 4 * (high - median), high)
    for _ in range(56):
        middle = low / 2 + high / 2
        is_short = beyond(middle) > chances
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    # A guess that is whole, with a jump just there, comes from a discrete distribution.
    is_jump = (
        (x % 1 == 0) & (beyond(np.round(high)) == beyond(high)) & (abs(high - high.round()) < 1e-9)
    )
    return np.where(is_jump, np.round(high), high)
