"""What a run is to achieve, in the form that the core's rules take."""

import dataclasses
import math
from typing import Any

from .. import _core
from .._base.checks import SIDES, Pair, for_each_output, shown, sizes
from .._engine.problem import Problem
from .._engine.runner import Runner
from .._engine.task import Summary
from .._intervals.methods import STUDENT
from .._intervals.spec import IntervalSpec


def checked_tolerances(atol: object, rtol: object) -> list[Pair]:
    """One (atol, rtol) for all outputs or one for each; empty if neither is given."""
    atols, rtols = sizes(atol, "atol"), sizes(rtol, "rtol")
    count = max(len(atols), len(rtols))
    atols, rtols = (
        for_each_output(given or [0.0], count, name)
        for given, name in ((atols, "atol"), (rtols, "rtol"))
    )
    tolerances = list(zip(atols, rtols, strict=True))
    if not all(map(any, tolerances)):
        raise ValueError(
            f"atol is {shown(atol)} and rtol is {shown(rtol)}; give each output a tolerance above 0"
        )
    return tolerances


def goal_of(
    problem: Problem, spec: IntervalSpec, tolerances: list[Pair], budget: int
) -> _core.Goal:
    """`spec` has the bounds of the values that are summed, before a box's volume."""
    # The core computes an interval only at a tolerance, and then it has the method.
    method = spec.method if tolerances else STUDENT
    return _core.Goal(
        _core.Method.__members__[method.name],
        spec.confidence,
        SIDES[spec.side],
        spec.simultaneous,
        spec.bounds,
        problem.common_weight,
        tolerances,
        budget,
        problem.sampler.max_points,
        problem.calling.batch,
        problem.brackets_failures,
    )


def means_of(runner: Runner, goal: _core.Goal, summary: Summary, n: int) -> Any:
    """The replicate means on the scale of the result, as (replicates, *the outputs' shape)."""
    return runner.outputs.shaped(goal.means(summary.moments, n))


def scaled(spec: IntervalSpec, weight: float) -> IntervalSpec:
    """What is known of f, on the scale of the result."""
    if weight == 1:
        return spec
    bounds = [(low * weight, high * weight) for low, high in spec.bounds]
    if not all(-math.inf < low < high < math.inf for low, high in bounds):
        raise ValueError(f"the bounds times the volume {weight} come to {bounds}; rescale f")
    mean_bounds = [(low * weight, high * weight) for low, high in spec.mean_bounds]
    sigmas = [sigma * weight for sigma in spec.sigma]
    return dataclasses.replace(spec, bounds=bounds, sigma=sigmas, mean_bounds=mean_bounds)
