"""``adapt=True``: the core's pilot learns f, and chooses the map and the split of the main run."""

import dataclasses
import math
from typing import Any

from ... import _core
from ..._base.checks import Pair, for_each_output
from ..._base.errors import BadValueError, at_point
from ..._engine.runner import Runner
from ..._engine.task import Request, Span
from ..._intervals.doubts import diagnosing
from ..._intervals.methods import METHODS
from ..results.result import Adaptation
from ..run.estimate import Transform
from ..run.means import Run
from ..run.planning import before_pilot, budget_of, following, pilot_of
from ..run.target import Target
from .control_columns import ControlColumns


@dataclasses.dataclass
class Adapt(Transform):
    name = "adapt"
    controls: dict[Any, float]
    learn: Any = None  # In place of the usual learner.

    def prepare(self, target: Target) -> Target:
        if not target.spec.method.can_adapt:
            able = ", ".join(name for name, method in METHODS.items() if method.can_adapt)
            raise ValueError(f"{target.spec.method.name} cannot gain by adapt; use one of: {able}")
        _core.check_budget(budget_of(target), 1, 2)
        return before_pilot(target)

    def fit(self, runner: Runner, target: Target) -> Target:
        spec, of_all = target.spec, target._replace(tolerances=self._tolerances(runner, target))
        left = target.plan.budget - runner.evaluations
        pilot = pilot_of(runner, of_all, self.learn or _core.learn, spec.method.range_term)
        if isinstance(learned := pilot.learned, _core.LearnedMap) and spec.method.range_term:
            bounds, of_mean, margins = learned.scale_of_values(spec.bounds, len(pilot.deviations))
            spec = dataclasses.replace(spec, bounds=bounds, mean_bounds=of_mean, margins=margins)
        return following(target._replace(spec=spec), pilot, left - pilot.adaptation[1])

    def recover(self, runner: Runner, target: Target, error: Exception) -> Target | None:
        pilot, finding = target.plan.pilot, f"f raised {error!r}"
        if isinstance(error, BadValueError):
            is_finite = math.isfinite(error.value)
            finding = "" if is_finite else f"{error.finding} {at_point(error.point)}"
        if not (pilot and pilot.has_proposal and finding):
            return None
        runner.count_rows_lost_to(error)
        with diagnosing(target.report.offers, None) as diagnosis:
            plain = _core.without_proposal(pilot, finding, diagnosis)
        return following(target, plain, target.plan.budget)

    def undo(self, run: Run) -> Run:
        pilot = run.target.plan.pilot
        assert pilot
        with diagnosing(run.target.report.offers, run.runner.outputs.which) as diagnosis:
            diagnosis.check_pilot(run.runner, pilot, run.summary)
        return run._replace(fields=run.fields | {"adaptation": Adaptation(*pilot.adaptation)})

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
