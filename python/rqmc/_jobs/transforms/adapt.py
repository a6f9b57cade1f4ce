"""``adapt=True``: the core's pilot learns f, and chooses the map and the split of the main run."""

import dataclasses
from typing import Any, NamedTuple

from ... import _core
from ..._base.checks import Pair, for_each_output
from ..._base.records import from_stored
from ..._engine.runner import Runner
from ..._engine.task import Request, Span
from ..._inputs.samplers import point_set_of
from ..._intervals.methods import METHODS
from ..results.adaptation import Adaptation
from ..run.estimate import Transform
from ..run.means import Run
from ..run.planning import budget_of
from ..run.splitting import Sizes, Split
from ..run.target import Target, goal_of
from .control_columns import ControlColumns


class _Decided(NamedTuple):
    """By the pilot, besides its map. Checkpoints hold these fields."""

    split: tuple[int, ...]
    most_looks: int
    most_replicates: int
    deviations: list[float]
    adaptation: Adaptation


@dataclasses.dataclass
class Adapt(Transform):
    name = "adapt"
    controls: dict[Any, float]

    def prepare(self, target: Target) -> Target:
        if not target.spec.method.can_adapt:
            able = ", ".join(name for name, method in METHODS.items() if method.can_adapt)
            raise ValueError(f"{target.spec.method.name} cannot gain by adapt; use one of: {able}")
        _core.check_budget(budget_of(target), 1, 2)
        return target._replace(strategy="adapting", budget=budget_of(target), is_irregular=True)

    def fit(self, runner: Runner, target: Target) -> Target:
        problem, spec, tolerances = runner.problem, target.spec, self._tolerances(runner, target)
        budget, range_term = target.budget - runner.evaluations, spec.method.range_term
        goal = goal_of(problem, target._replace(tolerances=tolerances, budget=budget))
        points = point_set_of(problem.sampler).core
        learned, stored, *_ = runner.decided(
            [range_term, spec.confidence, spec.side, spec.simultaneous, tolerances, budget],
            lambda learner: _core.learn(runner, points, problem.seed, goal, range_term, learner),
        )
        decided: _Decided = from_stored(_Decided, stored)
        self._adaptation, split = decided.adaptation, Split(*decided.split)
        if isinstance(learned, _core.LearnedMap) and range_term:
            bounds, of_mean, margins = learned.scale_of_values(spec.bounds, len(decided.deviations))
            spec = dataclasses.replace(spec, bounds=bounds, mean_bounds=of_mean, margins=margins)
        left = target.budget - runner.evaluations
        return target._replace(
            spec=spec,
            sizes=Sizes(left, split.n or None),
            budget=left,
            split=split,
            learned=learned,
            most_looks=decided.most_looks,
            most_replicates=decided.most_replicates,
            deviations=decided.deviations,
        )

    def undo(self, run: Run) -> Run:
        return run._replace(fields=run.fields | {"adaptation": self._adaptation})

    def _tolerances(self, runner: Runner, target: Target) -> list[Pair]:
        """For all of f's outputs. A control has none, so it gets one that is always met."""
        if not (self.controls and target.tolerances):
            return list(target.tolerances)
        runner.run(Request(Span(_core.reserved_replicates["outputs"], 1, 0, 1)))
        weight, count = runner.problem.common_weight, runner.outputs.columns
        wanted = ControlColumns(self.controls, runner.outputs, weight).targets
        given = for_each_output(list(target.tolerances), len(wanted), "atol or rtol")
        ranges = for_each_output(target.spec.bounds or [(0, 1e300 / weight)], count, "bounds")
        own = dict(zip(wanted, given, strict=True))
        return [own.get(k, ((high - low) * weight, 0)) for k, (low, high) in enumerate(ranges)]
