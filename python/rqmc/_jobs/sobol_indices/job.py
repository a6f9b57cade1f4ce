"""The job: check the call, run the terms, and arrange the indices."""

import math
from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

from ..._base.checks import Seed, flag, whole
from ..._base.storage.files import PathLike
from ..._base.warning import warn
from ..._engine.fingerprint import digest
from ..._engine.goal import Goal
from ..._engine.progress import ProgressOption
from ..._inputs.adapters import adapter_for
from ..._inputs.measures.base import cube_map_of
from ..._inputs.measures.given import MeasureLike, dim_without_sampler, measure_of
from ..._inputs.sampler import Sampler, point_set_of
from ..._inputs.samplers import Sobol
from ..._intervals.methods import HALL
from ..._intervals.spec import IntervalSpec
from ..run.estimate import RunOptions, checked_call, estimate, work_of
from ..run.means import run_for_means
from ..run.planning import plan
from ..run.saved import keeping_warnings
from ..run.splitting import checked_sizes, checked_tolerances
from ..transforms.jackknife import Jackknife
from .checks import widened_if_rare
from .estimators import PickAndFreeze, count_of_terms, groups_of, require_room_for_terms
from .indices import Indices
from .result import SobolIndices

_FEWEST_POINTS = 16
_FEWEST_UNSKEWED = 256  # With fewer points, Student's interval misses a total index too often.
_RARE_BEYOND_TOLERANCE = (
    "the run stopped when its replicates agreed, but f varies at so few points that the intervals "
    "are wider than atol; give a large budget in its place"
)


@keeping_warnings
def sobol_indices(
    f: Any,
    sampler: Sampler | int | None = None,
    *,
    groups: Mapping[str, Any] | None = None,
    second_order: bool = False,
    budget: float | None = None,
    n: int | None = None,
    replicates: int | None = None,
    atol: float | None = None,
    confidence: float = 0.95,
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
) -> SobolIndices:
    """Estimate how much of the variance of `f` is due to each of its independent inputs.

    Arguments not described here are as in `integrate`.

    Parameters
    ----------
    f
        With real outputs that are a deterministic function of each row. Up to 16 extra
        evaluations, which are not counted, check that.
    sampler
        The number of inputs, or a sampler of twice that dimension.
    groups
        A dict from a name to the inputs, by name or number, that share one index. They may depend
        on each other. Every other input is a group by itself.
    second_order
        Also find the interaction of each pair.
    budget
        The maximum number of evaluations of f. With k groups each point takes k + 2, or 2 k + 2
        with `second_order`.

    Returns
    -------
    SobolIndices
        With asymptotic intervals, by a jackknife over the replicates.

    Examples
    --------
    >>> found = rqmc.sobol_indices(lambda x: x[:, 0] + 2 * x[:, 1], 2, seed=1)
    >>> found.first_order.estimate.round(2).tolist()
    [0.2, 0.8]
    """
    measure = None if measure is None else measure_of(measure)
    sampler = dim_without_sampler(measure) if sampler is None else sampler
    if not isinstance(sampler, Sampler):
        # Owen's scramble gives replicates near to normal, and dim + 2 evaluations share its cost.
        sampler = Sobol(2 * whole(sampler, "dim"), "owen")
    dim, is_odd = divmod(sampler.dim, 2)
    if is_odd:
        raise ValueError(f"the sampler has dim = {sampler.dim}; give twice the number of inputs")
    grouped, has_pairs = groups_of(groups, measure, dim), flag(second_order, "second_order")
    if grouped.dependence:
        raise ValueError(
            f"{measure!r} has dependent or weighted inputs, for which Sobol' indices mean nothing; "
            f"{grouped.dependence}"
        )
    options = RunOptions(seed, threads, executor, checkpoint, progress, like)
    call = checked_call(f, sampler, measure, vectorized, batch, options)
    is_in_cube = measure is None or cube_map_of(measure, dim).stays_in_cube
    adapter_for(call.f).check(dim, None if is_in_cube else measure)
    count = len(grouped.columns)
    require_room_for_terms(1, count_of_terms(count, has_pairs), 1)
    of_groups = [f"groups {digest(grouped.columns)[:16]}"] if count < dim else []
    job = ["indices", *of_groups, *["second order"] * has_pairs]
    goal = Goal(
        IntervalSpec.checked("student", confidence, "two-sided", None, None, simultaneous, {}),
        checked_sizes(budget, n, replicates),
        checked_tolerances(atol, None),
        job=tuple(job),
        cost=(1 + has_pairs) * count + 2,
        are_shares=True,
    )
    _plan_in_points(goal, sampler)
    indices = Indices(call.f, measure, groups=grouped, has_pairs=has_pairs)
    terms = PickAndFreeze(call.f, measure, grouped.columns, has_pairs, call.calling.batch)
    transforms = [indices, Jackknife(indices.from_means, indices.labelled, indices.see)]
    run = estimate(call._replace(f=terms, measure=None), goal, transforms, run_for_means)
    found = widened_if_rare(run.interval, run.summary, run.n, indices.outputs)
    is_too_wide = found.width > run.interval.width.clip(2 * (atol or math.inf))
    if run.converged and is_too_wide.any():
        warn("tolerance-unmet", _RARE_BEYOND_TOLERANCE)
    found = indices.widened_for_rounding(found, run.summary, run.n, indices.outputs)
    first, total, second = indices.arranged(found)
    return SobolIndices(
        first,
        total,
        run.n,
        len(run.summary.moments),
        converged=run.converged and not is_too_wide.any(),
        second_order=second,
        names=grouped.names,
        output_names=indices.outputs.names,
        **work_of(run.runner),
    )


def _plan_in_points(goal: Goal, sampler: Sampler) -> None:
    """With a budget that counts points and not evaluations."""
    sizes, cost, total = goal.sizes, goal.cost, goal.whole_budget
    if sizes.budget or not (sizes.n and sizes.replicates):
        if total < _FEWEST_POINTS * cost:
            raise ValueError(
                f"budget is {total}, but each point takes {cost} evaluations; "
                f"give at least {_FEWEST_POINTS * cost}"
            )
        goal.sizes = sizes._replace(budget=total // cost)
    plan(point_set_of(sampler), goal)
    if math.prod(goal.split) < _FEWEST_POINTS:
        raise ValueError(
            f"n is {goal.split.n} and replicates is {goal.split.replicates}; "
            f"give at least {_FEWEST_POINTS} points in all"
        )
    if not goal.tolerances and math.prod(goal.split) < _FEWEST_UNSKEWED:
        goal.specify(method=HALL)
