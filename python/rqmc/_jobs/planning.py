"""Check the sizes of a call against its method and sampler, before any work is done."""

from typing import NamedTuple

from .. import _core
from .._base.powers import is_power_of_two
from .._engine.accumulator import require_room
from .._engine.strategy import Strategy
from .._inputs.point_set import PointSet
from .._intervals.ends import OutputSpec
from .._intervals.methods import METHODS
from .._intervals.spec import IntervalSpec
from .splitting import Sizes, Split, split_for

_PLANNED_OUTPUTS = 16


class Plan(NamedTuple):
    strategy: Strategy
    split: Split  # At a tolerance, the first. n = 0 leaves it to a pilot.


def plan_for(points: PointSet, spec: IntervalSpec, given: Sizes, stops: bool, adapts: bool) -> Plan:
    if stops and spec.method.grows is None:
        raise ValueError(
            f"method {spec.method.name!r} is not valid when the run stops at a tolerance; "
            "use betting with bounds, or student or hall"
        )
    if adapts:
        return _adaptive(spec, given, stops)
    if not stops:
        return _fixed(points, spec, given)
    return _doubling(points, given) if spec.method.grows == "n" else _anytime(points, given)


def _fixed(points: PointSet, spec: IntervalSpec, given: Sizes) -> Plan:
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
    return Plan(Strategy("fixed n", split.n * split.replicates, False, split.n), split)


def _anytime(points: PointSet, given: Sizes) -> Plan:
    budget, n = given.budget or _core.default_cap, given.n or points.only_n
    if given.replicates is not None:
        raise ValueError(
            f"replicates is {given.replicates}, but with bounds and a tolerance replicates are "
            "added until it is met; cap the run with budget"
        )
    points.accept_n(n or 1)
    _check_budget(budget, Split(n or 1, 2))
    return Plan(Strategy("adding replicates", budget, True), Split(n or 0, 0))


def _doubling(points: PointSet, given: Sizes) -> Plan:
    budget, most = given.budget or _core.default_cap, points.core.max_points
    if points.only_n or not is_power_of_two(given.n or 1):
        raise ValueError(
            f"n is {given.n or most}, but without bounds a run to a tolerance doubles n; "
            "use a power of two, or give bounds"
        )
    first = Split(*_core.first_doubling_split(budget, most, given.n or 0, given.replicates or 0))
    points.accept_n(first.n)
    _check_budget(budget, first)
    require_room(first.replicates)
    return Plan(Strategy("doubling n", budget, True), first)


def _adaptive(spec: IntervalSpec, given: Sizes, stops: bool) -> Plan:
    for name, value in (("n", given.n), ("replicates", given.replicates)):
        if value is not None:
            raise ValueError(f"{name} is {value}, but adapt chooses it; give budget alone")
    if spec.sigma:
        raise ValueError("sigma is given, but adapt changes what is averaged; leave one out")
    if not spec.method.can_adapt:
        able = ", ".join(name for name, method in METHODS.items() if method.can_adapt)
        raise ValueError(f"{spec.method.name} cannot gain by adapt; use one of: {able}")
    budget = given.budget or (_core.default_cap if stops else _core.default_budget)
    _check_budget(budget, Split(1, 2))
    return Plan(Strategy("adapting", budget, stops), Split(0, 0))


def _check_budget(budget: int, split: Split) -> None:
    if split.n * split.replicates > budget:
        raise ValueError(
            f"budget = {budget} does not hold {split.replicates} replicates of n = {split.n}; "
            "raise it"
        )
