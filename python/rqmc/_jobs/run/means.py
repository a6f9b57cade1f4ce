"""The main run of a job on means. The core makes it, and this puts it in Python's form."""

import dataclasses
from typing import Any

from ... import _core
from ..._base.checks import Floats
from ..._base.outputs import Outputs
from ..._base.values.columns import columns_in
from ..._engine.goal import Goal
from ..._engine.runner import Runner
from ..._engine.task import Request, Span, Summary
from ..._intervals.doubts import Tail, diagnosing
from ..._intervals.ends import Ends
from ..._intervals.interval import Interval
from ..._intervals.methods import HALL
from ..._intervals.spec import IntervalSpec

# The mean and the deviation of one output's replicates, and the mean square of its values.
Spread = tuple[float, float, float]


@dataclasses.dataclass
class Run:
    runner: Runner
    goal: Goal
    spec: IntervalSpec  # On the scale of the result.
    interval: Interval
    means: Any
    spreads: list[Spread]  # Of what is reported.
    summary: Summary  # Of f, before any view, and without its extremes.
    n: int
    converged: bool
    tails: list[Tail]  # Empty if an old checkpoint had all the work.
    shifts: Any = None  # See `Result`.


def run_for_means(runner: Runner, goal: Goal) -> Run:
    weight = runner.problem.common_weight
    spec = goal.spec.weighted(weight)

    def outputs() -> Outputs:
        return goal.outputs() if goal.outputs else runner.outputs

    def by_own_method(means: Floats) -> list[Ends]:
        return spec.ends_of(columns_in(means), outputs(), runner.problem.seed)

    if spec.simultaneous and spec.method.uses_sigma:
        # The fewest replicates depend on the number of outputs, which the first one shows.
        runner.run(Request(Span(0, 1, 0, goal.split.n), goal.keep))
        spec.method.check_count(goal.split.replicates, spec.for_outputs(outputs().columns)[0])
    own_method = None if spec.method.core.name == spec.method.name else by_own_method
    with diagnosing(goal.offers, lambda k: outputs().which(k)) as diagnosis:
        n, summary, means, spreads, ends, tails, converged, (goal.learned, goal.decided) = (
            _core.run_means(runner, goal, own_method, diagnosis)
        )
    if goal.repairs and goal.learned:
        spec = dataclasses.replace(spec, method=HALL)
    is_anytime = goal.tolerances and spec.method.grows == "replicates"
    interval = spec.assemble(ends, outputs(), "anytime" if is_anytime else None)
    tails = [Tail(*tail)._replace(unseen=tail[4] * weight) for tail in tails]
    means = outputs().shaped(means)
    return Run(runner, goal, spec, interval, means, spreads, summary, n, converged, tails)
