"""After ``log=True``: between a result's logarithms and the scaled means that were summed."""

import dataclasses
from typing import Any

import numpy as np

from .._base.checks import Floats
from .._base.outputs import flat
from .interval import Interval, outputs_of

_MOST_LOG = 708  # In size, of a double that has all its digits.


def logarithm(scaled: Any, shifts: Any) -> Any:
    with np.errstate(divide="ignore"):
        return np.log(np.maximum(scaled, 0)) + shifts


def scaled_from(logs: Any, shifts: Any) -> Floats:
    return np.asarray(np.exp(logs - shifts))


def in_logarithms(found: Interval, shifts: Any) -> Interval:
    gathered = outputs_of(found).gathered
    low, high, estimate = (flat(logarithm(x, shifts)) for x in (*found, found.estimate))
    with np.errstate(over="ignore"):  # Adding the shift rounds, so the ends step outward.
        low = np.nextafter(low, -np.inf)
        high = np.where(high > -np.inf, np.nextafter(high, np.inf), high)
    return dataclasses.replace(
        found,
        low=gathered(low),
        high=gathered(high),
        estimate=gathered(estimate),
        subject="logarithm of the mean",
    )


def ratio_times_exp(found: Interval, gap: float) -> Interval:
    """From the ratio of two scaled means, whose shifts differ by `gap`."""
    logs = logarithm([*found, found.estimate], gap)
    if lost := [x for x in logs[::-1].tolist() if _MOST_LOG < abs(x) < np.inf]:
        raise ValueError(
            f"the ratio reaches exp({lost[0]:.6g}), which a double cannot hold; take its logarithm "
            "with derive, as in result.derive(lambda m: m[0] - m[1])"
        )
    low, high, estimate = scaled_from(logs, 0).tolist()
    return dataclasses.replace(found, low=low, high=high, estimate=estimate)
