"""A posterior is the main run of a learned proposal, with its points kept."""

import dataclasses
from concurrent.futures import Executor
from typing import Any

import numpy as np

from ... import _core
from ..._base.checks import Seed, probability, require_memory, whole
from ..._base.storage.files import PathLike
from ..._engine.goal import Goal, Sizes, one_output
from ..._engine.progress import ProgressOption
from ..._inputs.measures.base import cube_map_of
from ..._inputs.measures.box import Box
from ..._inputs.measures.given import MeasureLike
from ..._inputs.sampler import Sampler, point_set_of
from ..._intervals.methods import HALL
from ..._intervals.spec import IntervalSpec
from ..probability.result import Region
from ..run.estimate import RunOptions, checked_call, estimate, work_of
from ..run.means import run_for_means
from ..run.saved import keeping_warnings
from ..run.splitting import checked_tolerances
from ..transforms.adapt import Adapt
from ..transforms.logarithms import Logarithms
from .result import Input, Posterior

_LEAST_BUDGET, _USUAL_CAP = 512, 2**22


@keeping_warnings
def posterior(
    log_likelihood: Any,
    sampler: Sampler | int | None = None,
    *,
    measure: MeasureLike = None,
    budget: float | None = None,
    rtol: float | None = None,
    confidence: float = 0.95,
    vectorized: bool = True,
    batch: int | None = None,
    like: Any = None,
    seed: Seed = None,
    threads: int | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: ProgressOption = None,
) -> Posterior:
    """Estimate a posterior's evidence and expectations with their numerical errors, and sample it.

    A pilot finds the modes and fits a proposal. The main run's weighted points are kept, so memory
    grows with the budget. Arguments not described here are as in `integrate`.

    Parameters
    ----------
    log_likelihood
        Like f in `integrate`, with one output. It may be -inf.
    measure
        The prior. Under a `Box`, which may be infinite, give the unnormalized log density.
    rtol
        The relative tolerance of the evidence. `budget` is then the cap, at most 2**22 by default.

    Returns
    -------
    Posterior

    Examples
    --------
    >>> fit = rqmc.posterior(lambda z: -2 * (z[:, 0] + 1) ** 2, 1, measure=rqmc.Normal(), seed=1)
    >>> fit.mean.estimate.round(3).tolist(), fit.draws(100).shape
    ([-0.8], (100, 1))
    """
    options = RunOptions(seed, threads, executor, checkpoint, progress, like)
    call = checked_call(log_likelihood, sampler, measure, vectorized, batch, options)
    dim, tolerances = call.sampler.dim, checked_tolerances(None, rtol)
    size = 40 * dim + 100  # Of a point, with its copies.
    if budget is None:
        budget = min(_USUAL_CAP, _core.usable_memory() // size // 2) if tolerances else 2**16
    count = whole(budget, "budget", _LEAST_BUDGET)
    require_memory(count * size, f"keeping {count:,} points", "lower the budget")
    spec = IntervalSpec(HALL, probability(confidence), "two-sided")

    goal = Goal(
        spec,
        Sizes(count),
        tolerances,
        job=("posterior",),
        is_posterior=True,
        widens_for_doubts=True,
    )
    goal.keep, goal.check_outputs = goal.keep._replace(values=True), one_output()
    run = estimate(call, goal, [Logarithms(), Adapt({})], run_for_means)
    runner, replicates, logs = run.runner, len(run.means), run.summary.values.ravel()
    if logs.max() == -np.inf:
        raise ValueError(
            "the log likelihood was -inf at every point, so no posterior was seen; narrow the "
            "prior to where it is finite, or raise the budget"
        )
    # A point is a function of its indices, so it is made again here.
    cube = np.empty((replicates, run.n, dim))
    point_set_of(call.sampler).core.fill(cube, 0, 0, runner.problem.seed, 1)
    points = cube.reshape(-1, dim)
    points = goal.learned.apply(points)[0] if goal.learned else points
    to_inputs = cube_map_of(call.measure or Box(0, 1), dim).core.apply
    weights, naming = np.exp(logs - logs.max()), call.naming
    modes = [
        Region(each["share"], to_inputs(np.array([each["scores"]]), True, goal.learned)[0][0])
        for each in sorted(goal.decided["regions"], key=lambda each: -each["share"])
    ]
    inputs = naming.widths.items() if naming else ()
    return Posterior(
        dataclasses.replace(run.interval, subject="log evidence"),
        to_inputs(points, bool(goal.learned), goal.learned)[0],
        weights / weights.sum(),
        tuple(modes),
        run.n,
        replicates,
        converged=run.converged,
        _inputs=tuple(Input(*x, naming.fixed.get(x[0], 0) if naming else 0) for x in inputs),
        **work_of(runner),
    )
