"""After ``log=True``: between a result's logarithms and the scaled means that were summed."""

import dataclasses
from typing import Any

import numpy as np

from .._base.checks import Floats
from .._base.outputs import flat
from .interval import Interval, outputs_of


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
