"""Advice on how a run was set up, as against the shape of its replicates."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._base.outputs import flat
from ..._intervals.interval import Interval, is_guaranteed

# With fewer evaluations, adapt usually gains less than three times.
_WORTH_LEARNING = 2**13


def variance_gains(
    spreads: Sequence[Sequence[float]], replicates: int, n: int, deviations: Sequence[float]
) -> list[float] | None:
    """For each output, the variance of f over n times that of a replicate mean.

    `deviations` are f's, if the `spreads` are of other values. None where rounding hides a gain.
    """
    gains = []
    for output, (mean, deviation, square) in enumerate(spreads):
        if not math.isfinite(square):
            return None
        variance = square - mean * mean + deviation * deviation / replicates
        if deviations:
            variance = deviations[output] * deviations[output]
        if variance > max(1e-12 * square, 1e-290):
            gains.append(variance / n / deviation / deviation if deviation else math.inf)
        elif deviation == 0:
            gains.append(1.0)
        else:
            return None
    return gains


def advice_on_points(gain: Any, replicates: int, sampler: str) -> list[str]:
    # These do no worse than Monte Carlo but by chance.
    is_safe = sampler.startswith(("Sobol", "IID"))
    if gain is None or flat(gain).max() >= 0.5 or replicates < 16 or is_safe:
        return []
    return ["Advice: these points did worse than plain Monte Carlo; try Sobol' points."]


def advice_to_adapt(found: Interval, error: Any, gain: Any, n: int, evaluations: int) -> list[str]:
    """For a run with bounds that did not adapt. `error` is its standard error."""
    if not is_guaranteed(found) or evaluations < _WORTH_LEARNING:
        return []
    with np.errstate(over="ignore"):
        reach = np.maximum(
            (flat(found.estimate - found.low)) * (found.side != "upper"),
            (flat(found.high - found.estimate)) * (found.side != "lower"),
        )
        # The width is mostly the term in 1 / replicates, which smaller replicates would cut.
        has_too_few = n >= 4 and np.all(reach / 5 > flat(error))
    # What even points gain on has few coordinates that matter, and so can be learned.
    has_structure = n >= 2 and gain is not None and flat(gain).min() >= 3
    if not (has_too_few or has_structure):
        return []
    return ["Advice: adapt=True (--adapt) would likely keep the guarantee at far less cost."]


def advice_on_workers(idle: int) -> list[str]:
    remedy = "batch=1 (--batch 1), or a few more, would divide the evaluations evenly"
    return [f"Advice: about {idle:,} workers stood idle; {remedy}."] if idle else []
