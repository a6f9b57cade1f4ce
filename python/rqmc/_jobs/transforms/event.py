"""The pilot of `probability`: it finds the event, and the main run draws its points there."""

import dataclasses
import math

from ... import _core
from ..._engine.runner import Runner
from ..._intervals.interval import is_guaranteed
from ..run.means import Run
from ..run.splitting import Split
from ..run.target import Target
from .pilot import Piloted

LEAST_BUDGET = _core.least_event_budget


class FindEvent(Piloted):
    def fit(self, runner: Runner, target: Target) -> Target:
        problem, spec = runner.problem, target.spec
        require_distribution(runner, spec.method.needs_bounds)
        runner.require_one_output()
        target = self.run_pilot(runner, target, _core.learn_event, target.event)
        pair = _core.bounds_of_event_values(
            self.decided.plain_share, spec.method.needs_bounds, problem.is_weighted
        )
        count = len(spec.bounds)
        spec = dataclasses.replace(
            spec, bounds=[pair] * count, mean_bounds=[(0, 1)] * count, margins=[0] * count
        )
        if not self.decided.has_arrived and target.tolerances and not spec.method.needs_bounds:
            split = Split(
                *_core.split_after_failed_pilot(target.split, target.budget, runner.evaluations)
            )
            target = target._replace(budget=math.prod(split), tolerances=(), split=split)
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
