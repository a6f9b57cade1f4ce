"""``adapt=True``: the core's pilot learns f, and chooses the map and the split of the main run."""

import dataclasses
import re
from typing import Any

from ... import _core
from ..._base.checks import Pair, for_each_output
from ..._base.warning import warn
from ..._engine.runner import Runner
from ..._engine.task import Request, Span
from ..._intervals.methods import METHODS
from ..run.means import Run
from ..run.planning import budget_of
from ..run.target import Target
from .control_columns import ControlColumns
from .pilot import Piloted

_NOT_FINITE = re.compile(r"f [\w ]*(returned|weight is) -?(inf|nan)")


@dataclasses.dataclass
class Adapt(Piloted):
    controls: dict[Any, float]

    def prepare(self, target: Target) -> Target:
        if not target.spec.method.can_adapt:
            able = ", ".join(name for name, method in METHODS.items() if method.can_adapt)
            raise ValueError(f"{target.spec.method.name} cannot gain by adapt; use one of: {able}")
        _core.check_budget(budget_of(target), 1, 2)
        return super().prepare(target)

    def fit(self, runner: Runner, target: Target) -> Target:
        spec, of_all = target.spec, target._replace(tolerances=self._tolerances(runner, target))
        fitted = self.run_pilot(runner, of_all, _core.learn, spec.method.range_term)
        if isinstance(learned := fitted.learned, _core.LearnedMap) and spec.method.range_term:
            bounds, of_mean, margins = learned.scale_of_values(spec.bounds, len(fitted.deviations))
            spec = dataclasses.replace(spec, bounds=bounds, mean_bounds=of_mean, margins=margins)
        return fitted._replace(spec=spec, tolerances=target.tolerances)

    def recover(self, target: Target, error: ValueError) -> Target | None:
        """A proposal goes far nearer to a pole than f's author foresaw."""
        if not (isinstance(target.learned, _core.Proposal) and _NOT_FINITE.match(str(error))):
            return None
        warn(
            f"{str(error).partition(';')[0]}, where adapt=True had sent it, so the run began again "
            "without its proposal and may pass its budget; write f so that it neither overflows "
            "nor cancels there, as with expm1 or log=True"
        )
        did = dataclasses.replace(self.decided.adaptation, learned="nothing usable", gain=1.0)
        self.decided = self.decided._replace(adaptation=did)
        half = target.split._replace(n=max(target.split.n // 2, 1))
        return target._replace(learned=None, split=half)

    def undo(self, run: Run) -> Run:
        if not self.decided.has_arrived:
            warn(
                "the pilot did not reach the region that carries the mean, so the interval may "
                "miss by far; raise the budget, narrow the inputs, or give log=True if f underflows"
            )
        elif isinstance(run.target.learned, _core.Proposal):
            self.warn_of_doubts(run)
        return run._replace(fields=run.fields | {"adaptation": self.decided.adaptation})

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
