"""Check the sizes of a call against its method and sampler, before any work is done."""

import math
from collections.abc import Callable, Collection
from typing import Any

from ... import _core
from ..._engine.accumulator import require_room
from ..._engine.goal import Goal, Sizes, Split
from ..._engine.runner import Runner
from ..._inputs.sampler import PointSet
from ..._intervals.ends import OutputSpec
from .splitting import split_for

ADAPTING = "adapting"  # The strategy of every run that begins with a pilot.
_PLANNED_OUTPUTS = 16
_SIGMA = "sigma bounds the spread of f's own values, and {} averages others"
REFUSED = {
    ("adapt", "n"): "adapt chooses it",
    ("adapt", "replicates"): "adapt chooses it",
    **{(name, "sigma"): _SIGMA.format(name) for name in ("adapt", "controls", "failures", "log")},
    ("controls", "failures"): "a failed point has no value of the control to correct it by",
    ("controls", "log"): "a corrected value can be negative, and then has no logarithm",
}


def plan_for_pilot(goal: Goal) -> None:
    goal.strategy, goal.budget, goal.is_irregular = ADAPTING, goal.whole_budget, True


def plan_row_check(points: PointSet, goal: Goal, learner: int) -> None:
    """Before the split is planned. An older checkpoint goes on with its own split."""
    is_older = learner < _core.first_with_repairs
    goal.checks_rows &= not is_older and sum(map(bool, goal.sizes)) < 2
    goal.checks_rows &= not points.core.needs_all_points
    goal.repairs &= goal.checks_rows and not (goal.sizes.n or goal.sizes.replicates)
    goal.is_irregular |= goal.checks_rows


def check_rows(runner: Runner, goal: Goal) -> None:
    """Refuse an f whose value at a row depends on the others. It changes no size that was given."""
    fewest = goal.spec.method.least(OutputSpec(goal.spec.confidence, goal.spec.side))
    if goal.budget < _core.least_checked_budget or goal.split.replicates == fewest:
        return

    def check() -> tuple[None, dict[str, Any]]:
        return None, _core.check_few_rows(runner, goal)

    found = runner.decided(["rows"], check, suits_any_budget=True).plan
    runner.failures.leave_out(runner.evaluations)
    goal.rounding = found["rounding"]
    if not (goal.sizes.n or goal.sizes.replicates):
        goal.budget, split = _core.make_room(runner, goal, found["paid"])
        goal.split = Split(*split)


def follow_pilot(runner: Runner, goal: Goal, learn: Callable[..., Any], own: Any = None) -> None:
    """Run one of the core's pilots, unless a checkpoint has its decision. That depends on `own`."""
    spec = goal.spec
    goal.budget = min(goal.budget, goal.whole_budget - runner.evaluations)
    asked = [own, spec.method.range_term, spec.side, bool(goal.tolerances), goal.output_names]
    decision = runner.decided(asked, lambda: learn(runner, goal))
    goal.learned, goal.decided = decision.learned, decision.plan
    goal.budget -= goal.pilot_evaluations
    goal.split, goal.deviations = Split(*goal.decided["split"]), goal.decided["deviations"]
    goal.rounding = goal.decided["rounding"]
    if goal.whole_budget != decision.budget and not goal.tolerances:
        goal.split = _resized(goal, runner.problem.sampler.max_points)
    if runner.reuse:
        goal.split = runner.reuse.split_for(goal)


def _resized(goal: Goal, max_points: int) -> Split:
    """For a stored pilot of another budget. With bounds, the number of replicates counts most."""
    n, replicates = goal.split
    while not goal.spec.method.needs_bounds and 2 * n <= min(goal.budget // replicates, max_points):
        n *= 2
    return Split(n, goal.budget // n)


def refuse_clashes(transforms: Collection[str], goal: Goal) -> None:
    """`transforms` are the names of their options."""
    options = {**goal.sizes._asdict(), "sigma": goal.spec.sigma}
    given = {*transforms, *(name for name, value in options.items() if value)}
    for (one, other), reason in REFUSED.items():
        if one in given and other in given:
            raise ValueError(f"{one} and {other} cannot be given together: {reason}; leave one out")
    lacks_an_end = any(
        high == math.inf or (low == -math.inf and "log" not in given)
        for low, high in goal.spec.bounds
    )
    # Without a guarantee, bounds only check the values and cut the interval.
    needing_both = {"failures", "log", *(("adapt", "controls") * goal.spec.method.needs_bounds)}
    if lacks_an_end and (option := min(given & needing_both, default="")):
        raise ValueError(
            f"an end of the bounds is infinite, but {option} needs both; leave it out, or subtract "
            "from f a part with a known mean so that the rest is bounded, as in put-call parity"
        )
    if goal.tolerances and goal.spec.method.grows is None:
        raise ValueError(
            f"method {goal.spec.method.name!r} is not valid when the run stops at a tolerance; "
            "use betting with bounds, or student or hall"
        )


def plan(points: PointSet, goal: Goal, sizes: Sizes | None = None) -> None:
    """Choose the usual strategy, for the `sizes` that a job has chosen or else the caller's."""
    spec, stops = goal.spec, bool(goal.tolerances)
    alone = each = OutputSpec(spec.confidence, spec.side)
    if spec.simultaneous and spec.method.uses_sigma:
        # The number of outputs is not known yet, unless bounds or sigma tell it.
        outputs = max(len(spec.bounds), len(spec.sigma))
        each = spec.for_outputs(outputs if outputs > 1 else _PLANNED_OUTPUTS)[0]
        goal.is_irregular = True
    n, replicates = goal.split = split_for(points, spec.method, each, sizes or goal.sizes, stops)
    if stops:
        goal.strategy = "doubling n" if spec.method.grows == "n" else "adding replicates"
        goal.budget = goal.whole_budget
    else:
        spec.method.check_count(replicates, alone)
        goal.strategy = "fixed n"
        is_fixed = goal.sizes.n or goal.sizes.replicates or not goal.checks_rows
        goal.budget = n * replicates if is_fixed else goal.whole_budget
    require_room(replicates)
    points.accept_n(n or 1)
