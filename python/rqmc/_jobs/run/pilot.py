"""Run one of the core's pilots, or take its decision from a checkpoint."""

from collections.abc import Callable
from typing import Any

from ... import _core
from ..._engine.runner import Runner
from .planning import budget_of
from .splitting import Sizes, Split
from .target import Target, goal_of


def before_pilot(target: Target) -> Target:
    return target.evaluating(is_irregular=True).planning(
        strategy="adapting", budget=budget_of(target)
    )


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
    planned = target.planning(budget=left, split=split, pilot=pilot)
    return planned.reporting(deviations=pilot.deviations)._replace(
        sizes=Sizes(left, split.n or None)
    )
