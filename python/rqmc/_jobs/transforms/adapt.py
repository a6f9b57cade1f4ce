"""``adapt=True``: the core's pilot learns f, and chooses the map and the split of the main run."""

import dataclasses
from typing import Any

from ... import _core
from ..._base.checks import Pair, for_each_output
from ..._engine.goal import Goal, Sizes
from ..._engine.runner import Runner
from ..._engine.task import Request, Span
from ..._intervals.methods import METHODS
from ..run.estimate import Transform
from ..run.planning import follow_pilot, plan_for_pilot
from .control_columns import ControlColumns


@dataclasses.dataclass(frozen=True)
class Adaptation:
    """What the pilot did, in a run that was repaired or had ``adapt=True``.

    Attributes
    ----------
    learned
        In words, such as "a tree of 212 boxes on 2 rotated coordinates".
    evaluations
        The pilot's evaluations, which the result's `evaluations` includes.
    gain
        The pilot's estimate of how many times narrower the interval is than without `adapt`; at a
        tolerance, of how many times fewer evaluations the run takes.
    """

    learned: str
    evaluations: int
    gain: float

    def __str__(self) -> str:
        gain = f"{self.gain:.2g}" if self.gain < 10 else f"{self.gain:,.0f}"
        gains = f", for an estimated gain of {gain} times" * (gain != "1")
        return f"A pilot of {self.evaluations:,} evaluations learned {self.learned}{gains}."


@dataclasses.dataclass
class Adapt(Transform):
    name = "adapt"
    controls: dict[Any, float]

    def prepare(self, goal: Goal) -> None:
        if not goal.spec.method.can_adapt:
            able = ", ".join(name for name, method in METHODS.items() if method.can_adapt)
            raise ValueError(f"{goal.spec.method.name} cannot gain by adapt; use one of: {able}")
        _core.check_budget(goal.whole_budget, 1, 2)
        plan_for_pilot(goal)
        goal.checks_rows = False  # Its pilot does that.

    def fit(self, runner: Runner, goal: Goal) -> None:
        asked, goal.tolerances = goal.tolerances, self._tolerances(runner, goal)
        follow_pilot(runner, goal, _core.learn, goal.spec.method.range_term)
        goal.tolerances, goal.sizes = asked, Sizes(goal.budget, goal.split.n)
        goal.widens_for_tails &= not goal.has_proposal  # That has put its points in the tail.
        if isinstance(goal.learned, _core.LearnedMap) and goal.spec.method.range_term:
            scale = goal.learned.scale_of_values(goal.spec.scale, len(goal.deviations))
            goal.specify(bounds=scale[0], mean_bounds=scale[1], margins=scale[2])

    def _tolerances(self, runner: Runner, goal: Goal) -> list[Pair]:
        """For all of f's outputs. A control has none, so it gets one that is always met."""
        if not (self.controls and goal.tolerances):
            return list(goal.tolerances)
        runner.run(Request(Span(_core.reserved_replicates["outputs"], 1, 0, 1)))
        weight, count = runner.problem.common_weight, runner.outputs.columns
        wanted = ControlColumns(self.controls, runner.outputs, weight).targets
        given = for_each_output(list(goal.tolerances), len(wanted), "atol or rtol")
        ranges = for_each_output(goal.spec.bounds or [(0, 1e300 / weight)], count, "bounds")
        own = dict(zip(wanted, given, strict=True))
        return [own.get(k, ((high - low) * weight, 0)) for k, (low, high) in enumerate(ranges)]
