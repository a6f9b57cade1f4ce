"""The main job: check the call, choose a strategy, run it."""

import dataclasses
import math
from concurrent.futures import Executor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base.checks import Floats, Seed
from .._base.columns import gathered
from .._base.files import PathLike
from .._engine.progress import ProgressOption
from .._engine.session import RunOptions, running
from .._inputs.measures import Measure
from .._inputs.samplers import Sampler, point_set_of, sampler_of
from .._intervals.methods import default_method
from .._intervals.spec import IntervalSpec
from .result import Result
from .splitting import checked_sizes
from .strategies import Run, checked_tolerances, plan_for


def integrate(
    f: Any,
    sampler: Sampler | int,
    *,
    budget: float | None = None,
    n: int | None = None,
    replicates: int | None = None,
    atol: ArrayLike | None = None,
    rtol: ArrayLike | None = None,
    bounds: Any = None,
    method: str | None = None,
    confidence: float = 0.95,
    side: str = "two-sided",
    sigma: ArrayLike | None = None,
    simultaneous: bool = False,
    measure: Measure | None = None,
    seed: Seed = None,
    threads: int | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: ProgressOption = None,
) -> Result:
    """Estimate the mean of `f` by randomized quasi-Monte Carlo, with a confidence interval.

    Parameters
    ----------
    f
        A function from an (m, dim) array to shape (m,), or (m, q) for q outputs. Each row is a
        point; the size and memory order of a batch are not promised. It runs on the calling
        thread. Or a compiled function, which runs on all threads: one of `rqmc.integrands`, a
        ``scipy.LowLevelCallable``, a ctypes function or a Numba ``cfunc``, with the signature
        ``double (int, double *)`` or ``double (int, double *, void *)``.
    sampler
        A sampler, or a dimension, which means ``Sobol(dim)``.
    budget, n, replicates
        The most evaluations (2**16 by default), the points in a replicate, and the number of
        replicates. Any two fix the third; `rqmc.allocation.split` divides a budget given alone.
    atol, rtol
        Run until the half width is at most max(atol, rtol * a lower bound on |mean|), each a
        number or one for each output. `budget` is then the cap, 2**30 by default.
    bounds
        (low, high) that hold for f everywhere, each a number or one for each output. Every value
        is checked. They buy an interval that holds at any sample size.
    method, confidence, side, simultaneous
        As in `interval`. The default method is "betting" with bounds and "student" without.
    sigma
        A known bound on the standard deviation of one replicate mean, in the units of f. That of
        f itself is always one.
    measure
        Maps the unit cube to the inputs of f, such as ``Normal()``.
    seed
        An int from 0 to 2**64 - 1, a ``SeedSequence``, a ``Generator``, or None for fresh entropy.
    threads
        For a compiled f. By default all that the process may use, or one in each task of an
        executor. The result does not depend on it.
    executor
        A ``concurrent.futures.Executor`` to do the work. The result has the same bits.
    checkpoint
        A file that keeps the progress, and from which the same call resumes.
    progress
        True or False for a bar, or a function of (evaluations done, budget). By default a bar
        appears after two seconds in a terminal or a notebook.

    Warns
    -----
    RQMCWarning
        When an assumption looks doubtful, or a tolerance is not met.
    """
    sampler = sampler_of(sampler)
    points = point_set_of(sampler)
    method = default_method(bounds is not None).name if method is None else method
    spec = IntervalSpec.checked(method, confidence, side, bounds, sigma, simultaneous, {})
    sizes, tolerances = checked_sizes(budget, n, replicates), checked_tolerances(atol, rtol)
    plan = plan_for(points, spec, sizes, tolerances)
    options = RunOptions(seed, threads, executor, checkpoint, progress)
    with running(f, sampler, measure, spec.bounds, plan.strategy, options) as runner:
        spec = _scaled(spec, runner.problem.common_weight)
        run = plan.run(runner, spec)
    return Result(
        run.interval,
        runner.means(run.summary, run.n),
        run.n,
        runner.evaluations,
        runner.problem.seed,
        run.converged,
        points.label,
        _bounds=spec.bounds,
        _sigma=spec.sigma,
        _variance_gain=_variance_gain(run, runner.has_output_axis),
        _stopped_at_tolerance=plan.strategy.is_cap,
    )


def _scaled(spec: IntervalSpec, weight: float) -> IntervalSpec:
    """What is known of f, on the scale of the result."""
    if weight == 1:
        return spec
    bounds = [(low * weight, high * weight) for low, high in spec.bounds]
    if not all(-math.inf < low < high < math.inf for low, high in bounds):
        raise ValueError(f"the bounds times the volume {weight} come to {bounds}; rescale f")
    return dataclasses.replace(spec, bounds=bounds, sigma=[sigma * weight for sigma in spec.sigma])


def _variance_gain(run: Run, several: bool) -> float | Floats | None:
    """The variance of f over n times that of a replicate mean; None where rounding hides it."""
    factor, gains = _core.padding_factor(run.n), []
    for means, squares in run.summary.moments.T:
        if not np.isfinite(squares).all():
            return None
        mean, deviation = (factor * x for x in _core.mean_and_deviation(means))
        square = factor * float((squares / squares.size).sum())
        variance = square - mean * mean + deviation * deviation / means.size
        if variance > max(1e-12 * square, 1e-290):
            gains.append(variance / run.n / deviation / deviation if deviation else math.inf)
        elif deviation == 0:
            gains.append(1.0)
        else:
            return None
    return gathered(gains, several)
