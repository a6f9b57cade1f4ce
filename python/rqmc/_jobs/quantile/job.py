"""The job: check the call, and choose which values to keep."""

import dataclasses
import math
from concurrent.futures import Executor
from typing import Any

from numpy.typing import ArrayLike

from ... import _core
from ..._base.checks import Seed, checked_levels, choice, flag, require_memory
from ..._base.outputs import Outputs
from ..._base.storage.files import PathLike
from ..._base.values.by_name import in_order_of_names
from ..._engine.goal import Goal, Sizes
from ..._engine.progress import ProgressOption
from ..._engine.runner import Runner
from ..._engine.task import Keep
from ..._inputs.measures.base import cube_map_of
from ..._inputs.measures.given import MeasureLike
from ..._inputs.sampler import Sampler, point_set_of
from ..._intervals.doubts import diagnosing
from ..._intervals.methods import GAFFKE, STUDENT, confidence_and_side
from ..._intervals.spec import IntervalSpec
from ..run.estimate import (
    Call,
    RunOptions,
    Transform,
    checked_call,
    estimate,
    require_distribution,
    work_of,
)
from ..run.planning import ADAPTING, follow_pilot, plan, plan_for_pilot, refuse_clashes
from ..run.saved import UNVISITED, keeping_warnings
from ..run.splitting import checked_sizes, checked_tolerances
from ..transforms.adapt import Adaptation
from .result import QuantileResult, intervals_of, outputs_for_quantiles

_METHODS = {method.name: method for method in (STUDENT, GAFFKE)}
_MOST_OUTPUTS = 256  # Past this the core keeps fewer extremes than it is asked for.
_BYTES_A_VALUE, _BYTES_A_TAIL_VALUE = 100, 300  # At the peak, with all their copies.


@keeping_warnings
def quantile(
    f: Any,
    sampler: Sampler | int | None = None,
    level: ArrayLike | None = None,
    *,
    budget: float | None = None,
    n: int | None = None,
    replicates: int | None = None,
    atol: Any = None,
    rtol: Any = None,
    adapt: bool | None = None,
    method: str | None = None,
    confidence: float = 0.95,
    side: str = "two-sided",
    simultaneous: bool = False,
    measure: MeasureLike = None,
    vectorized: bool = True,
    batch: int | None = None,
    like: Any = None,
    seed: Seed = None,
    threads: int | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: ProgressOption = None,
) -> QuantileResult:
    """Estimate quantiles of `f`, such as a value at risk, and the mean of its tail beyond them.

    It keeps the values beyond the level, at up to 300 bytes each. With a tolerance, `adapt` or a
    weighted measure it keeps all values, at 100 bytes each. Arguments not described here are as in
    `integrate`.

    Parameters
    ----------
    f
        With up to 256 real outputs.
    level
        One or several, each strictly between 0 and 1.
    atol, rtol
        Run until each quantile is this accurate. `budget` is then the cap, 2**23 by default.
    adapt
        Whether to use a pilot run and importance sampling in the tail. By default it is used if
        fewer than 10 plain points would lie beyond a level.
    method
        "student" is Woodruff's interval, which is asymptotic. "gaffke" is finite-sample, for any f.
        The default is "student", widened if the pilot or the run is in doubt.

    Returns
    -------
    QuantileResult
        An end is infinite if too few values lie beyond it.

    Examples
    --------
    >>> risk = rqmc.quantile(lambda z: z.sum(axis=1), 4, level=0.99, measure=rqmc.Normal(), seed=1)
    >>> 2 * 2.3263 in risk.interval
    True
    """
    if level is None and isinstance(sampler, float) and 0 < sampler < 1:
        raise TypeError(f"the second argument is the dimension; give level={sampler} by name")
    options = RunOptions(seed, threads, executor, checkpoint, progress, like)
    call = checked_call(f, sampler, measure, vectorized, batch, options)
    levels = checked_levels(level)
    chosen = _METHODS[choice(STUDENT.name if method is None else method, "method", _METHODS)]
    confidence, side = confidence_and_side(confidence, side)
    spec = IntervalSpec(chosen, confidence, side, simultaneous=flag(simultaneous, "simultaneous"))
    names, (atol, rtol) = in_order_of_names({"atol": atol, "rtol": rtol}, {})
    sizes, tolerances = checked_sizes(budget, n, replicates), checked_tolerances(atol, rtol)
    if tolerances:
        sizes = sizes._replace(budget=sizes.budget or _core.default_quantile_cap)
    goal = Goal(spec, sizes, tolerances, levels.ravel().tolist(), output_names=names)
    goal.budget, goal.keep = goal.whole_budget, Keep(values=True)
    goal.widens_for_doubts, goal.repairs = method is None, method is None and adapt is None
    keeping = _Keeping(call, adapt is not None and flag(adapt, "adapt"))
    goal.check_outputs = keeping.check_outputs

    require_distribution(call, chosen.needs_bounds)

    def run(runner: Runner, goal: Goal) -> QuantileResult:
        said = ""
        if keeping.adapts:
            follow_pilot(runner, goal, _core.learn_quantiles, goal.levels)
            said = str(Adaptation(**goal.decided["adaptation"]))
            said += f" {UNVISITED[chosen.needs_bounds]}" * goal.has_proposal

        def which(row: int) -> str:
            return runner.outputs.which(row % runner.outputs.columns)

        with diagnosing(() if keeping.adapts or goal.repairs else ("adapt",), which) as diagnosis:
            rows, split, converged = _core.run_quantiles(runner, goal, diagnosis)
        outputs = outputs_for_quantiles(runner.outputs)
        return QuantileResult(
            Outputs(levels.shape).gathered(levels.ravel()),
            *intervals_of(rows, levels, spec, outputs),
            *split,
            converged=converged,
            names=outputs.names,
            _pilot=said,
            **work_of(runner),
        )

    return estimate(call, goal, [keeping], run)


@dataclasses.dataclass
class _Keeping(Transform):
    """Chooses whether there is a pilot, and which values are kept."""

    call: Call
    adapts: bool

    def prepare(self, goal: Goal) -> None:
        points, measure = point_set_of(self.call.sampler), self.call.measure
        is_weighted = measure and cube_map_of(measure, self.call.sampler.dim).core.is_weighted
        # A larger budget goes on with the pilot that a smaller one needed.
        self.adapts |= _core.needs_pilot(goal) or (
            goal.repairs and goal.stored_strategy == ADAPTING
        )
        if self.adapts:
            refuse_clashes(["adapt"], goal)
            _core.check_budget(goal.budget, 1, _core.least_event_budget)
            plan_for_pilot(goal)
            goal.repairs = False
        if goal.tolerances or self.adapts or is_weighted:
            self._count, goal.job = 0 if goal.tolerances else goal.budget, ("all values",)
        else:
            split, counts = _core.plan_for_tails(points.core, goal, points.favours_powers_of_two)
            # What is kept depends on these, and is enough for any larger budget too.
            goal.job = (f"{goal.spec.method.name} tails beyond {goal.levels}",)
            self._count, goal.keep = min(sum(counts), math.prod(split)), Keep(*counts)
            plan(points, goal, Sizes(0, *split))
        self._keeps_all = goal.keep.values
        self.check_outputs(Outputs())

    def check_outputs(self, outputs: Outputs) -> None:
        if outputs_for_quantiles(outputs).columns > _MOST_OUTPUTS:
            raise ValueError(f"f returned {outputs}; give at most {_MOST_OUTPUTS} at a time")
        count = self._count * outputs.columns
        each = _BYTES_A_VALUE if self._keeps_all else _BYTES_A_TAIL_VALUE
        what = f"{count:,} values{' beyond the level' * (not self._keeps_all)}"
        require_memory(each * count, what, "lower the budget")
