"""A run with log=True averages exp(f - shift), and reports its logarithm plus the shift."""

import dataclasses
import math
import sys
from typing import Any

import numpy as np

from .._base.checks import Floats, Pair, bound_pairs, floats, is_iterable
from .._base.outputs import Outputs, flat
from .._base.warning import warn
from .._intervals.interval import Interval, outputs_of

_LEAST_SCALED = 1e-290


def log_bounds_of(bounds: Any) -> list[Pair]:
    """As `bound_pairs`, but the lower end may be -inf, the logarithm of 0."""
    lowest = -sys.float_info.max

    def finite(part: Any) -> Any:
        if isinstance(part, tuple | list):
            return type(part)(map(finite, part))
        return np.maximum(floats(part, "bounds"), lowest)

    pairs = bound_pairs(finite(bounds) if is_iterable(bounds) else bounds)
    return [(-math.inf if low == lowest else low, high) for low, high in pairs]


def scaled_bounds(log_bounds: list[Pair]) -> list[Pair]:
    """Of exp(f - high), with room for the rounding of exp."""
    return [(math.exp(low - high) * (1 - 1e-15), 1 + 1e-15) for low, high in log_bounds]


def as_relative(tolerances: list[Pair], side: str) -> list[Pair]:
    """A half width on the logarithm is a relative one on the mean."""
    ends = 2 if side == "two-sided" else 1
    return [(0.0, max(math.expm1(ends * min(atol, 300)) / ends, rtol)) for atol, rtol in tolerances]


def warn_if_underflowed(scaled: Interval) -> None:
    """With bounds the shift is the upper one, however far above the values it is."""
    if (flat(scaled.estimate) < _LEAST_SCALED).any():
        warn(
            "f is -inf or more than 600 below its upper bound at every point, so the estimate may "
            "have underflowed, though the interval holds; give a tighter bound, or none"
        )


def shifts_of(log_bounds: list[Pair], exponents: Any, outputs: Outputs) -> Any:
    if outputs.is_complex:
        raise TypeError("with log=True f returned complex numbers; return real logarithms")
    shifts = [high for _, high in log_bounds] or np.multiply(exponents, math.log(2))
    return outputs.gathered(np.broadcast_to(shifts, outputs.columns))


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
