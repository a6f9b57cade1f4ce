"""The job: check the call, and choose which values to keep."""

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
from ..run.estimate import RunOptions, checked_call, estimate, require_distribution, work_of
from ..run.planning import follow_pilot, plan_for_pilot, refuse_clashes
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
    adapt: bool = False,
    method: str = "student",
    confidence: float = 0.95,
    side: str = "two-sided",
    simultaneous: bool = False,
    measure: MeasureLike = None,
    vectorized: bool = True,
    batch: int | None = None,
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
        Use a pilot run and importance sampling in the tail. A level such as 1 - 1e-6 needs it.
    method
        "student" is Woodruff's interval, which is asymptotic. "gaffke" is finite-sample, for any f.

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
    options = RunOptions(seed, threads, executor, checkpoint, progress)
    call = checked_call(f, sampler, measure, vectorized, batch, options)
    levels = checked_levels(level)
    chosen = _METHODS[choice(method, "method", _METHODS)]
    confidence, side = confidence_and_side(confidence, side)
    spec = IntervalSpec(chosen, confidence, side, simultaneous=bool(simultaneous))
    names, (atol, rtol) = in_order_of_names({"atol": atol, "rtol": rtol}, {})
    sizes, tolerances = checked_sizes(budget, n, replicates), checked_tolerances(atol, rtol)
    if tolerances:
        sizes = sizes._replace(budget=sizes.budget or _core.default_quantile_cap)
    goal = Goal(spec, sizes, tolerances, levels.ravel().tolist(), output_names=names)
    adapts, goal.budget, goal.keep = flag(adapt, "adapt"), goal.whole_budget, Keep(values=True)
    is_weighted = call.measure and cube_map_of(call.measure, call.sampler.dim).core.is_weighted
    if adapts:
        refuse_clashes(["adapt"], goal)
        _core.check_budget(goal.budget, 1, _core.least_event_budget)
        plan_for_pilot(goal)
    if tolerances or adapts or is_weighted:
        kept, goal.job = 0 if tolerances else goal.budget, ("all values",)
    else:
        points = point_set_of(call.sampler)
        split, counts = _core.plan_for_tails(points.core, goal, points.favours_powers_of_two)
        # What is kept depends on the size of the run, so a checkpoint serves that size alone.
        goal.job = (f"{counts[0]} smallest and {counts[1]} largest of {math.prod(split)}",)
        kept = min(sum(counts), math.prod(split))
        goal.sizes, goal.keep = Sizes(0, *split), Keep(*counts)

    def check_outputs(outputs: Outputs) -> None:
        if outputs_for_quantiles(outputs).columns > _MOST_OUTPUTS:
            raise ValueError(f"f returned {outputs}; give at most {_MOST_OUTPUTS} at a time")
        count, each = (
            kept * outputs.columns,
            _BYTES_A_VALUE if goal.keep.values else _BYTES_A_TAIL_VALUE,
        )
        what = f"{count:,} values{' beyond the level' * (not goal.keep.values)}"
        require_memory(each * count, what, "lower the budget")

    def run(runner: Runner, goal: Goal) -> QuantileResult:
        require_distribution(runner, chosen.needs_bounds)
        said = ""
        if adapts:
            follow_pilot(runner, goal, _core.learn_quantiles, goal.levels)
            said = str(Adaptation(**goal.decided["adaptation"]))
            said += f" {UNVISITED[chosen.needs_bounds]}" * goal.has_proposal

        def which(row: int) -> str:
            return runner.outputs.which(row % runner.outputs.columns)

        with diagnosing(() if adapts else ("adapt",), which) as diagnosis:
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

    check_outputs(Outputs())
    goal.check_outputs = check_outputs
    return estimate(call, goal, [], run)
