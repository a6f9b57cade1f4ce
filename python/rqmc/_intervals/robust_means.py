"""Robust estimators of a mean, on one checked column."""

import math
from collections.abc import Callable

import numpy as np

from .. import _core
from .._base.checks import Floats
from .._base.errors import require_unsorted
from .._base.values.columns import unit_of


def _ceil(x: float) -> int:
    return max(1, math.ceil(x - 1e-9))


def blocks_for(confidence: float) -> int:
    """The blocks that the median of means needs."""
    return _ceil(-8 * math.log1p(-confidence))


def groups_for(confidence: float) -> int:
    """The blocks of Lee and Valiant's first estimate."""
    return _ceil(-math.log1p(-confidence))


def catoni_least(log_inverse_tail: float) -> int:
    return max(2, math.floor(2 * log_inverse_tail) + 1)


def median(values: Floats) -> float:
    middle = [(values.size - 1) // 2, values.size // 2]
    return _core.mean_and_deviation(np.partition(values, middle)[middle])[0]


def median_of_means(values: Floats, blocks: int) -> float:
    require_unsorted(values)
    means = [_core.mean_and_deviation(block)[0] for block in np.array_split(values, blocks)]
    return median(np.array(means))


def trimmed_mean(values: Floats, cut: int) -> float:
    return _core.mean_and_deviation(np.sort(values)[cut : values.size - cut])[0]


def _balance_point(
    values: Floats, influence: Callable[[Floats], Floats], rate: float, sigma: float | None
) -> float:
    """The root in m of sum influence(rate (value - m) / sigma)."""
    from scipy.optimize import brentq

    unit, centre = unit_of(values), median(values)
    gaps = values / unit - centre / unit
    if not gaps.any():
        return centre
    reach = float(np.abs(gaps).max())
    spread = _core.mean_and_deviation(gaps)[1] if sigma is None else sigma / unit
    # Outside these limits the root is the median or the mean to rounding.
    length = min(max(spread / max(rate, 1e-100), 1e-305), 1e18 * reach)
    root = brentq(
        lambda m: float(influence((gaps - m) / length).sum()),
        gaps.min(),
        gaps.max(),
        xtol=1e-15 * min(length, reach),
        maxiter=5000,
    )
    return float(min(max((centre / unit + root) * unit, values.min()), values.max()))


def _catoni_influence(x: Floats) -> Floats:
    size = np.abs(x)
    near = np.minimum(size, 1e100)
    beyond = 2 * np.log(np.maximum(size, 1e100) / 1e100)
    return np.asarray(np.sign(x) * (np.log1p(near + near * near / 2) + beyond))


def huber(values: Floats, log_inverse_tail: float, sigma: float | None) -> float:
    rate = math.sqrt(2 * log_inverse_tail / values.size)
    return _balance_point(values, lambda x: np.clip(x, -1, 1), rate, sigma)


def catoni(values: Floats, log_inverse_tail: float, sigma: float | None) -> float:
    count, twice = values.size, 2 * log_inverse_tail
    rate = math.sqrt(twice / (count * (1 + twice / (count - twice))))
    return _balance_point(values, _catoni_influence, rate, sigma)


def lee_valiant(values: Floats, confidence: float) -> float:
    """From a median of means, discard ln(1/a) / 3 of the weight, most of it from far values."""
    unit, first = unit_of(values), median_of_means(values, groups_for(confidence))
    gaps = values / unit - first / unit
    sizes = np.sort(np.abs(gaps))[::-1]
    to_discard = -math.log1p(-confidence) / 3
    # Try to discard the `far` largest whole, and the rest in proportion to their squares.
    for far, largest in enumerate(sizes[sizes > 0]):
        share = (to_discard - far) / float(((sizes[far:] / largest) ** 2).sum())
        if share <= 1:
            partly = share * (np.minimum(np.abs(gaps), largest) / largest) ** 2
            discarded = np.where(np.abs(gaps) > largest, 1, partly)
            return (first / unit + float((gaps * (1 - discarded)).mean())) * unit
    return first  # Too few values differ from it for the equation to have a root: its limit.
