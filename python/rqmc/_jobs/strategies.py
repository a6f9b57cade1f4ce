"""The ways to spend evaluations on a mean: a fixed split, or more and more until a tolerance.

The rules for stopping are the core's. Here a call is checked, and its outcome put into words.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

from .. import _core
from .._base.checks import SIDES, Pair, for_each_output, shown, sizes
from .._base.columns import columns_of
from .._base.powers import is_power_of_two
from .._base.warning import warn
from .._engine.accumulator import require_room
from .._engine.runner import Runner
from .._engine.session import Strategy
from .._engine.task import Request, Span, Summary
from .._inputs.point_set import PointSet
from .._intervals.ends import Ends, OutputSpec
from .._intervals.interval import Interval
from .._intervals.spec import IntervalSpec, warn_if_crossed
from .splitting import DEFAULT_CAP, Sizes, Split, split_for

_PLANNED_OUTPUTS = 16


class Run(NamedTuple):
    interval: Interval
    summary: Summary
    n: int
    converged: bool


class Plan(NamedTuple):
    strategy: Strategy
    run: Callable[[Runner, IntervalSpec], Run]  # The spec is on the scale of the result.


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


def plan_for(points: PointSet, spec: IntervalSpec, given: Sizes, tolerances: list[Pair]) -> Plan:
    if not tolerances:
        return _plan_fixed(points, spec, given)
    if spec.method.grows is None:
        raise ValueError(
            f"method {spec.method.name!r} is not valid when the run stops at a tolerance; "
            "use betting with bounds, or student or hall"
        )
    plan = _plan_doubling if spec.method.grows == "n" else _plan_anytime
    return plan(points, given, tolerances)


def _plan_fixed(points: PointSet, spec: IntervalSpec, given: Sizes) -> Plan:
    alone = planned = OutputSpec(spec.confidence, spec.side)
    if spec.simultaneous and spec.method.uses_sigma:
        # The number of outputs is not known yet, unless bounds or sigma tell it.
        outputs = max(len(spec.bounds), len(spec.sigma))
        planned = spec.for_outputs(outputs if outputs > 1 else _PLANNED_OUTPUTS)[0]
    split = split_for(points, spec.method, planned, given)
    points.core.check_replicate_size(split.n)
    spec.method.check_count(split.replicates, alone)
    require_room(split.replicates)
    points.warn_if_unbalanced(split.n)
    strategy = Strategy("fixed n", split.n * split.replicates, False, split.n)
    return Plan(strategy, functools.partial(_run_fixed, split=split))


def _run_fixed(runner: Runner, spec: IntervalSpec, split: Split) -> Run:
    if spec.simultaneous and spec.method.uses_sigma:
        # The fewest replicates depend on the number of outputs, which the first one shows.
        outputs = runner.run(Request(Span(0, 1, 0, split.n))).moments.shape[2]
        spec.method.check_count(split.replicates, spec.for_outputs(outputs)[0])
    summary = runner.run(Request(Span(0, split.replicates, 0, split.n)))
    found = spec.interval(*columns_of(runner.means(summary, split.n)), runner.problem.seed)
    return Run(found, summary, split.n, True)


def _plan_anytime(points: PointSet, given: Sizes, tolerances: list[Pair]) -> Plan:
    budget, n = given.budget or DEFAULT_CAP, given.n or points.only_n
    if given.replicates is not None:
        raise ValueError(
            f"replicates is {given.replicates}, but with bounds and a tolerance replicates are "
            "added until it is met; cap the run with budget"
        )
    points.accept_n(n or 1)
    _check_budget(budget, Split(n or 1, 2))

    def run(runner: Runner, spec: IntervalSpec) -> Run:
        goal = _goal(runner, spec, tolerances, budget)
        stop = _core.add_replicates(runner.run_for_core, goal, n or 0)
        return _run_from(stop, runner, spec, "anytime")

    return Plan(Strategy("adding replicates", budget, True), run)


def _plan_doubling(points: PointSet, given: Sizes, tolerances: list[Pair]) -> Plan:
    budget, most = given.budget or DEFAULT_CAP, points.core.max_points
    if points.only_n or not is_power_of_two(given.n or 1):
        raise ValueError(
            f"n is {given.n or most}, but without bounds a run to a tolerance doubles n; "
            "use a power of two, or give bounds"
        )
    first = Split(*_core.first_doubling_split(budget, most, given.n or 0, given.replicates or 0))
    points.accept_n(first.n)
    _check_budget(budget, first)
    require_room(first.replicates)

    def run(runner: Runner, spec: IntervalSpec) -> Run:
        stop = _core.double_n(runner.run_for_core, _goal(runner, spec, tolerances, budget), *first)
        return _run_from(stop, runner, spec, None)

    return Plan(Strategy("doubling n", budget, True), run)


def _check_budget(budget: int, split: Split) -> None:
    if split.n * split.replicates > budget:
        raise ValueError(
            f"budget = {budget} does not hold {split.replicates} replicates of n = {split.n}; "
            "raise it"
        )


def _goal(runner: Runner, spec: IntervalSpec, tolerances: list[Pair], budget: int) -> _core.Goal:
    problem = runner.problem
    return _core.Goal(
        _core.Method.__members__[spec.method.name],
        spec.confidence,
        SIDES[spec.side],
        spec.simultaneous,
        problem.bounds,
        problem.common_weight,
        tolerances,
        budget,
        problem.sampler.max_points,
    )


def _run_from(stop: Any, runner: Runner, spec: IntervalSpec, guarantee: str | None) -> Run:
    """The run that the core's rule stopped, with its warnings."""
    n, summary, found, excess, converged = stop
    summary, several = Summary(*summary), runner.has_output_axis
    ends = [
        Ends(low, high, mean, caveat == _core.Caveat.crossed) for low, high, mean, caveat in found
    ]
    flat = [caveat == _core.Caveat.zero_width for *_, caveat in found]
    warn_if_crossed(ends)
    if any(flat):
        warn(
            f"all {len(summary.moments)} replicates"
            f"{f' of output {flat.index(True)}' if several else ''} still agree after "
            f"{runner.evaluations:,} evaluations, which is no proof of convergence: a rare event "
            "may never have been seen; give bounds=(low, high), which allow for it"
        )
    if excess > 1 and not all(flat):
        cannot_double = spec.method.grows == "n" and n == runner.problem.sampler.max_points
        _warn_of_cap(runner, excess, "use more replicates" if cannot_double else "raise budget")
    return Run(spec.assemble(ends, several, guarantee), summary, n, converged)


def _warn_of_cap(runner: Runner, excess: float, remedy: str) -> None:
    how = f"{excess:.3g} times the tolerance; {remedy}"
    if excess == math.inf:
        how = "too large to exclude a mean of 0, where rtol cannot be met; give atol"
    warn(
        f"the run reached its cap after {runner.evaluations:,} evaluations with a half width {how}"
    )
