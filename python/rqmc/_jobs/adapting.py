"""Let the core's pilot learn f, and keep what it says of itself."""

import dataclasses

from .. import _core
from .._engine.runner import Runner
from .._inputs.samplers import point_set_of
from .runs import MainRun
from .splitting import Split


@dataclasses.dataclass(frozen=True)
class Adaptation:
    """What the pilot of a run with ``adapt=True`` did.

    Attributes
    ----------
    learned
        In words, such as "a tree of 212 boxes on 2 rotated coordinates".
    evaluations
        Its cost, which the result's `evaluations` includes.
    gain
        Its forecast of how many times narrower the interval is than without `adapt`. At a
        tolerance, of how many times fewer evaluations the run takes.
    """

    learned: str
    evaluations: int
    gain: float

    def __str__(self) -> str:
        gain = f"{self.gain:.2g}" if self.gain < 10 else f"{self.gain:,.0f}"
        worth = "no gain" if gain == "1" else f"an estimated gain of {gain} times"
        return f"A pilot of {self.evaluations:,} evaluations learned {self.learned}, for {worth}."


def learn(runner: Runner, main: MainRun) -> tuple[MainRun, Adaptation, tuple[float, ...]]:
    """Also gives the deviations of f's outputs, where the replicates will no longer show them."""
    problem, spec = runner.problem, main.spec
    goal, split, adaptation, deviations = _core.learn(
        runner, point_set_of(problem.sampler).core, problem.seed, main.goal, spec.method.range_term
    )
    spec = dataclasses.replace(
        spec, bounds=goal.bounds, mean_bounds=goal.mean_bounds, margins=goal.margins
    )
    return MainRun(spec, goal, Split(*split)), Adaptation(*adaptation), tuple(deviations)
