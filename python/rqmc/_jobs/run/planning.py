"""Check the sizes of a call against its method and sampler, before any work is done."""

import math
from collections.abc import Callable, Collection
from typing import Any

from ... import _core
from ..._engine.accumulator import require_room
from ..._engine.runner import Runner
from ..._inputs.sampler import PointSet
from ..._intervals.ends import OutputSpec
from .splitting import Sizes, Split, split_for
from .target import Target, goal_of

_PLANNED_OUTPUTS = 16
_SIGMA = "sigma bounds the spread of f's own values, and {} averages others"
REFUSED = {
    ("adapt", "n"): "adapt chooses it",
    ("adapt", "replicates"): "adapt chooses it",
    **{(name, "sigma"): _SIGMA.format(name) for name in ("adapt", "controls", "failures", "log")},
    ("controls", "failures"): "a failed point has no value of the control to correct it by",
    ("controls", "log"): "a corrected value can be negative, and then has no logarithm",
}


def before_pilot(target: Target) -> Target:
    irregular = target.evaluating(is_irregular=True)
    return irregular.planning(strategy="adapting", budget=budget_of(target))


def pilot_of(runner: Runner, target: Target, learn: Callable[..., Any], own: Any) -> _core.Plan:
    """`own` is the last argument of the core's `learn`."""
    spec, budget = target.spec, target.plan.budget - runner.evaluations
    goal = goal_of(runner.problem, target.planning(budget=budget))
    asked = [own, spec.method.range_term, spec.confidence, spec.side, spec.simultaneous]
    decision = runner.decided([*asked, target.tolerances, budget], lambda: learn(runner, goal, own))
    return _core.Plan(goal, decision.learned, decision.plan)


def following(target: Target, pilot: _core.Plan, left: int) -> Target:
    """`left` is the budget of the main run."""
    split = Split(*pilot.split)
    target = target._replace(sizes=Sizes(left, split.n or None))
    target = target.planning(budget=left, split=split, pilot=pilot)
    return target.reporting(deviations=pilot.deviations)


def refuse_clashes(transforms: Collection[str], target: Target) -> None:
    """`transforms` are the names of their options."""
    options = {**target.sizes._asdict(), "sigma": target.spec.sigma}
    given = {*transforms, *(name for name, value in options.items() if value)}
    for (one, other), reason in REFUSED.items():
        if one in given and other in given:
            raise ValueError(f"{one} and {other} cannot be given together: {reason}; leave one out")
    lacks_an_end = any(
        high == math.inf or (low == -math.inf and "log" not in given)
        for low, high in target.spec.bounds
    )
    # Without a guarantee, bounds only check the values and cut the interval.
    needing_both = {"failures", "log", *(("adapt", "controls") * target.spec.method.needs_bounds)}
    if lacks_an_end and (option := min(given & needing_both, default="")):
        raise ValueError(
            f"an end of the bounds is infinite, but {option} needs both; leave it out, or subtract "
            "from f a part with a known mean so that the rest is bounded, as in put-call parity"
        )
    if target.tolerances and target.spec.method.grows is None:
        raise ValueError(
            f"method {target.spec.method.name!r} is not valid when the run stops at a tolerance; "
            "use betting with bounds, or student or hall"
        )


def budget_of(target: Target) -> int:
    return target.sizes.budget or (_core.default_cap if target.tolerances else _core.default_budget)


def planned(points: PointSet, target: Target) -> Target:
    """With the usual strategy for its method, at its budget or its tolerance."""
    spec, stops = target.spec, bool(target.tolerances)
    alone = each = OutputSpec(spec.confidence, spec.side)
    if depends_on_outputs := spec.simultaneous and spec.method.uses_sigma:
        # The number of outputs is not known yet, unless bounds or sigma tell it.
        outputs = max(len(spec.bounds), len(spec.sigma))
        each = spec.for_outputs(outputs if outputs > 1 else _PLANNED_OUTPUTS)[0]
    split = split_for(points, spec.method, each, target.sizes, stops)
    if not stops:
        spec.method.check_count(split.replicates, alone)
    require_room(split.replicates)
    points.accept_n(split.n or 1)
    to_tolerance = "doubling n" if spec.method.grows == "n" else "adding replicates"
    is_irregular = target.evaluation.is_irregular or depends_on_outputs
    return target.evaluating(is_irregular=is_irregular).planning(
        strategy=to_tolerance if stops else "fixed n",
        budget=budget_of(target) if stops else split.n * split.replicates,
        split=split,
    )
