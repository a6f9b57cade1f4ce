"""The main job: check the call, choose a strategy, run it."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base.checks import Floats, Seed, seed_of, shown, sizes, thread_count, whole
from .._base.columns import gathered
from .._base.files import PathLike, path_of
from .._base.powers import floor_power_of_two, is_power_of_two
from .._engine.accumulator import require_room
from .._engine.problem import Problem
from .._engine.progress import Progress, ProgressOption
from .._engine.runner import Runner
from .._inputs.measures import Measure
from .._inputs.samplers import Sampler, sampler_of
from .._intervals.ends import OutputSpec
from .._intervals.spec import IntervalSpec
from . import stopping
from .result import Result
from .splitting import Split, split_for
from .stopping import Run, Tolerance

_PLANNED_OUTPUTS = 16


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
    points = sampler_of(sampler)
    if method is None:
        method = "student" if bounds is None else "betting"
    spec = IntervalSpec.checked(method, confidence, side, bounds, sigma, simultaneous, {})
    size = _Size(
        None if budget is None else whole(budget, "budget"),
        None if n is None else whole(n, "n"),
        None if replicates is None else whole(replicates, "replicates", 2),
    )
    if atol is None and rtol is None:
        strategy = _fixed(points, spec, size)
    else:
        strategy = _to_tolerance(points, spec, size, _tolerance(atol, rtol))

    store = None
    if checkpoint is not None:
        from .._engine.checkpoint import Checkpoint

        store = Checkpoint(path_of(checkpoint, "checkpoint"))
        seed = store.seed if seed is None else seed
    threads = 1 if threads is None and executor is not None else threads
    problem = Problem(f, points, measure, spec.bounds, seed_of(seed), thread_count(threads))
    problem.check()
    spec = _scaled(spec, problem.weight)
    if store is not None:
        store.claim(problem, strategy.name)

    reporter = Progress(progress, strategy.budget, strategy.is_cap)
    runner = Runner(problem, reporter, executor, store)
    try:
        run = strategy.run(runner, spec)
    finally:
        reporter.close()
        if store is not None:
            store.save()
    return Result(
        run.interval,
        runner.means(run.sums, run.n),
        run.n,
        runner.evaluations,
        problem.seed,
        run.converged,
        points._label(),
        _bounds=spec.bounds,
        _sigma=spec.sigma,
        _variance_gain=_variance_gain(run),
        _stopped_at_tolerance=strategy.is_cap,
    )


class _Size(NamedTuple):
    budget: int | None
    n: int | None
    replicates: int | None


class _Strategy(NamedTuple):
    name: str  # Stored in checkpoints.
    run: Callable[[Runner, IntervalSpec], Run]
    budget: int
    is_cap: bool


def _fixed(sampler: Sampler, spec: IntervalSpec, size: _Size) -> _Strategy:
    output_spec = planned = OutputSpec(spec.confidence, spec.side)
    if spec.simultaneous and spec.method.uses_sigma:
        # The number of outputs is not known yet, unless bounds or sigma tell it.
        outputs = max(len(spec.bounds), len(spec.sigma))
        planned = spec.for_outputs(outputs if outputs > 1 else _PLANNED_OUTPUTS)[0]
    split = split_for(sampler, spec.method, planned, *size)
    sampler._compiled.check_replicate_size(split.n)
    spec.method.check_count(split.replicates, output_spec)
    require_room(split.replicates)
    sampler._warn_if_unbalanced(split.n)
    run = functools.partial(stopping.fixed, split=split)
    return _Strategy(f"n={split.n}", run, split.n * split.replicates, False)


def _tolerance(atol: object, rtol: object) -> Tolerance:
    tolerance = Tolerance(sizes(atol, "atol"), sizes(rtol, "rtol"))
    if not all(map(any, tolerance.for_each(max(len(tolerance.atol), len(tolerance.rtol))))):
        raise ValueError(
            f"atol is {shown(atol)} and rtol is {shown(rtol)}; give each output a tolerance above 0"
        )
    return tolerance


def _to_tolerance(
    sampler: Sampler, spec: IntervalSpec, size: _Size, tolerance: Tolerance
) -> _Strategy:
    budget, n, replicates = size.budget or 2**30, size.n, size.replicates
    is_whole = sampler._compiled.needs_all_points
    if spec.method.name == "betting":
        if replicates is not None:
            raise ValueError(
                f"replicates is {replicates}, but with bounds and a tolerance replicates are "
                "added until it is met; cap the run with budget"
            )
        n = n or (sampler.max_points if is_whole else None)
        sampler._compiled.check_replicate_size(n or 1)
        sampler._warn_if_unbalanced(n or 1)
        _check_budget(budget, n or 1, 2)
        run = functools.partial(stopping.anytime, tolerance=tolerance, n=n, budget=budget)
        return _Strategy("adding replicates", run, budget, True)
    if spec.method.name != "student":
        raise ValueError(
            f"method {spec.method.name!r} is not valid when the run stops at a tolerance; "
            "use betting with bounds, or student"
        )
    if is_whole or not is_power_of_two(n or 1):
        raise ValueError(
            f"n is {n or sampler.max_points}, but without bounds a run to a tolerance doubles n; "
            "use a power of two, or give bounds"
        )
    replicates = replicates or max(2, min(32, budget // (n or 1)))
    n = n or floor_power_of_two(min(32, budget // replicates, sampler.max_points))
    sampler._compiled.check_replicate_size(n)
    _check_budget(budget, n, replicates)
    require_room(replicates)
    doubling = functools.partial(
        stopping.doubling, tolerance=tolerance, first=Split(n, replicates), budget=budget
    )
    return _Strategy("doubling n", doubling, budget, True)


def _check_budget(budget: int, n: int, replicates: int) -> None:
    if n * replicates > budget:
        raise ValueError(
            f"budget = {budget} does not hold {replicates} replicates of n = {n}; raise it"
        )


def _scaled(spec: IntervalSpec, weight: float) -> IntervalSpec:
    """What is known of f, on the scale of the result."""
    if weight == 1:
        return spec
    bounds = [(low * weight, high * weight) for low, high in spec.bounds]
    if not all(-math.inf < low < high < math.inf for low, high in bounds):
        raise ValueError(f"the bounds times the volume {weight} come to {bounds}; rescale f")
    return dataclasses.replace(spec, bounds=bounds, sigma=[sigma * weight for sigma in spec.sigma])


def _variance_gain(run: Run) -> float | Floats | None:
    """The variance of f over n times that of a replicate mean; None where rounding hides it."""
    factor, gains = _core.padding_factor(run.n), []
    for means, squares in run.sums.reshape(len(run.sums), 2, -1).T:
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
    return gathered(gains, run.sums.ndim == 3)
