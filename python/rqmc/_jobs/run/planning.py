"""Check the sizes of a call against its method and sampler, before any work is done."""

from ... import _core
from ..._engine.accumulator import require_room
from ..._inputs.point_set import PointSet
from ..._intervals.ends import OutputSpec
from .splitting import split_for
from .target import Target

_PLANNED_OUTPUTS = 16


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
    return target.evaluating(
        is_irregular=target.evaluation.is_irregular or depends_on_outputs
    ).planning(
        strategy=to_tolerance if stops else "fixed n",
        budget=budget_of(target) if stops else split.n * split.replicates,
        split=split,
    )
