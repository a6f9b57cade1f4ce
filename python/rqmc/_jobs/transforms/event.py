"""The pilot of `probability`: it finds the event, and the main run draws its points there."""

import dataclasses
import math

from ... import _core
from ..._engine.runner import Runner
from ..._intervals.interval import is_guaranteed
from ..run.means import Run
from ..run.target import Target
from .pilot import Piloted

LEAST_BUDGET = 64
_ROUNDING = 1e-9  # Of a weight.


class FindEvent(Piloted):
    def fit(self, runner: Runner, target: Target) -> Target:
        problem, spec = runner.problem, target.spec
        require_distribution(runner, spec.method.needs_bounds)
        runner.require_one_output()
        target = self.run_pilot(runner, target, _core.learn_event, target.event)
        # No weight passes 1 over the share of the points that keep the inputs' own law.
        most = 1e300 if problem.is_weighted else (1 + _ROUNDING) / self.decided.plain_share
        count, least = len(spec.bounds), 0 if spec.method.needs_bounds else -most
        spec = dataclasses.replace(
            spec, bounds=[(least, most)] * count, mean_bounds=[(0, 1)] * count, margins=[0] * count
        )
        if not self.decided.has_arrived and target.tolerances and not spec.method.needs_bounds:
            # More points from the wrong place would not meet the tolerance either.
            budget = min(target.budget, max(runner.evaluations, math.prod(target.split)))
            target = target._replace(
                budget=budget,
                tolerances=(),
                split=target.split._replace(replicates=budget // target.split.n),
            )
        # A pilot that saw nothing has a warning of its own, so the main run needs none.
        return target._replace(spec=spec, is_quiet=not self.decided.has_arrived)

    def undo(self, run: Run) -> Run:
        if self.decided.has_arrived and not is_guaranteed(run.interval):
            self.warn_of_doubts(run)
        return run


def require_distribution(runner: Runner, needs_bounds: bool) -> None:
    measure, cube_map = runner.problem.measure, runner.problem.cube_map
    if cube_map and not cube_map.is_distribution:
        raise ValueError(
            f"{measure!r} is not a probability distribution; give the distribution of the inputs, "
            "or Importance with that as its target"
        )
    if needs_bounds and runner.problem.is_weighted:
        raise ValueError(
            f"{measure!r} weights its points, and a guarantee needs a limit on the weights; give "
            "the distribution of the inputs itself"
        )
