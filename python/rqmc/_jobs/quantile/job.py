"""The job: check the call, and choose which values to keep."""

from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

from numpy.typing import ArrayLike

from ... import _core
from ..._base.by_name import in_order_of_names
from ..._base.checks import Seed, choice, flag
from ..._base.files import PathLike
from ..._base.outputs import Outputs
from ..._engine.progress import ProgressOption
from ..._engine.runner import Runner
from ..._engine.session import RunOptions
from ..._inputs.measures.base import cube_map_of
from ..._inputs.measures.given import MeasureLike
from ..._inputs.sampler import Sampler, point_set_of
from ..._intervals.ends import OutputSpec
from ..._intervals.methods import GAFFKE, STUDENT, confidence_and_side
from ..._intervals.spec import IntervalSpec
from ..run.estimate import Transform, checked_call, estimate, work_of
from ..run.planning import budget_of
from ..run.splitting import Sizes, checked_sizes
from ..run.target import Target, checked_tolerances
from ..transforms.event import require_distribution
from .all_values import FindTails, pool_all, require_room_for_all
from .intervals import checked_levels, intervals_of, outputs_for_quantiles
from .nearer_tail import MOST_OUTPUTS, keep_for, require_room_for, split_for_levels
from .result import QuantileResult

_METHODS = {method.name: method for method in (STUDENT, GAFFKE)}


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
        Let a pilot find the tail, and draw the points there. A level such as 1 - 1e-6 needs it.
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
    call, levels = (
        checked_call(f, sampler, measure, vectorized, batch, options),
        checked_levels(level),
    )
    chosen = _METHODS[choice(method, "method", _METHODS)]
    spec = IntervalSpec(
        chosen, *confidence_and_side(confidence, side), simultaneous=bool(simultaneous)
    )
    names, (atol, rtol) = in_order_of_names({"atol": atol, "rtol": rtol}, {})
    sizes, tolerances = checked_sizes(budget, n, replicates), checked_tolerances(atol, rtol)
    target = Target(spec, sizes, tolerances, output_names=names, job=("all values",))
    pilot, keep = FindTails(levels) if flag(adapt, "adapt") else None, None
    is_weighted = call.measure and cube_map_of(call.measure, call.sampler.dim).core.is_weighted
    if tolerances:
        target = target._replace(
            sizes=sizes._replace(budget=sizes.budget or _core.default_quantile_cap)
        )
    elif pilot or is_weighted:
        require_room_for_all(budget_of(target))
    else:
        one = OutputSpec(spec.confidence, spec.side)
        split = split_for_levels(point_set_of(call.sampler), chosen, one, sizes, levels)
        require_room_for(keep := keep_for(levels, split, chosen, one), split)
        # What is kept depends on the size of the run, so a checkpoint serves that size alone.
        job = f"{keep.smallest} smallest and {keep.largest} largest of {split.n * split.replicates}"
        target = target._replace(sizes=Sizes(None, *split), job=(job,))

    def check_outputs(outputs: Outputs) -> None:
        if outputs_for_quantiles(outputs).columns > MOST_OUTPUTS:
            raise ValueError(f"f returned {outputs}; give at most {MOST_OUTPUTS} at a time")
        if keep:
            require_room_for(keep, split, outputs.columns)

    class Checks(Transform):
        def fit(self, runner: Runner, target: Target) -> Target:
            require_distribution(runner, chosen.needs_bounds)
            runner.check_outputs = check_outputs
            return target

    def run(runner: Runner, target: Target) -> QuantileResult:
        (size, count), looks, converged, said = target.split, 1, True, ""
        columns: Sequence[_core.PooledValues]
        if keep:
            columns = _core.pool_tails(runner, target.split, keep[:2])
        else:
            share = pilot.decided.plain_share if pilot else 1
            columns, size, looks, converged = pooled = pool_all(runner, target, levels, share)
        if pilot:
            did = pilot.decided.adaptation
            said = f"A pilot of {did.evaluations:,} evaluations learned {did.learned}."
            if not chosen.needs_bounds:
                pilot.warn_if_quantiles_disagree(pooled.columns)
        outputs = outputs_for_quantiles(runner.outputs)
        return QuantileResult(
            Outputs(levels.shape).gathered(levels.ravel()),
            *intervals_of(columns, levels, spec, outputs, looks),
            size,
            count,
            converged=converged,
            names=outputs.names,
            _pilot=said,
            **work_of(runner),
        )

    return estimate(call, target, [Checks(), *filter(None, [pilot])], run)
