"""A run with log=True averages exp(f - shift), and reports its logarithm plus the shift."""

import math
import sys
from typing import Any

import numpy as np

from ..._base.checks import Pair, bound_pairs, floats, is_iterable
from ..._base.outputs import flat
from ..._base.warning import warn
from ..._engine.goal import Goal
from ..._intervals.interval import in_logarithms, logarithm, outputs_of
from ..run.estimate import Transform
from ..run.means import Run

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


class Logarithms(Transform):
    name = "log"

    def prepare(self, goal: Goal) -> None:
        spec = self._given = goal.spec
        # Of exp(f - high), with room for the rounding of exp.
        bounds = [(math.exp(low - high) * (1 - 1e-15), 1 + 1e-15) for low, high in spec.bounds]
        # A half width on the logarithm is a relative one on the mean.
        ends = 2 if spec.side == "two-sided" else 1
        goal.tolerances = [
            (0.0, max(math.expm1(ends * min(atol, 300)) / ends, rtol))
            for atol, rtol in goal.tolerances
        ]
        goal.specify(bounds=bounds)
        goal.job += ("logarithms",)
        goal.reading = goal.reading._replace(has_logs=True)

    def undo(self, run: Run) -> None:
        outputs, highs = outputs_of(run.interval), [high for _, high in self._given.bounds]
        if outputs.is_complex:
            raise TypeError("with log=True f returned complex numbers; return real logarithms")
        # With bounds the shift is the upper one, however far above the values it is.
        if highs and (flat(run.interval.estimate) < _LEAST_SCALED).any():
            warn(
                "underflow",
                "f is -inf or more than 600 below its upper bound at every point, so the estimate "
                "may have underflowed, but the interval is valid; give a tighter bound, or none",
            )
        each = highs or np.multiply(run.summary.exponents, math.log(2))
        run.shifts = outputs.gathered(np.broadcast_to(each, outputs.columns))
        run.interval = in_logarithms(run.interval, run.shifts)
        run.means = logarithm(run.means, run.shifts)
