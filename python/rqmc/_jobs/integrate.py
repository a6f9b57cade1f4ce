"""The main job: check the call, choose a strategy, run it."""

import dataclasses
import math
from concurrent.futures import Executor
from typing import Any

from .._base.checks import Seed, flag
from .._base.files import PathLike
from .._engine.progress import ProgressOption
from .._engine.session import RunOptions, running
from .._inputs.measures import Measure
from .._inputs.samplers import Sampler, point_set_of, sampler_of
from .._intervals.methods import default_method
from .._intervals.spec import IntervalSpec
from .adapting import Lesson, learn
from .by_name import in_order_of_names
from .goal import checked_tolerances, goal_of
from .planning import plan_for
from .result import Result
from .runs import run_fixed, run_to_tolerance
from .splitting import checked_sizes
from .variance_gain import variance_gains


def integrate(
    f: Any,
    sampler: Sampler | int,
    *,
    budget: float | None = None,
    n: int | None = None,
    replicates: int | None = None,
    atol: Any = None,
    rtol: Any = None,
    bounds: Any = None,
    adapt: bool = False,
    method: str | None = None,
    confidence: float = 0.95,
    side: str = "two-sided",
    sigma: Any = None,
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
        A function from an (m, dim) array to shape (m,), or (m, ...) for outputs of any shape. They
        may be complex, or named in a dict or a DataFrame. Each row is a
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
    adapt
        Spend part of the budget on a pilot that learns f, checks that f treats each row alone, and
        chooses n. With bounds the interval keeps its guarantee whatever is learned, and is often
        several times narrower. `result.adaptation` says what was learned.
    method, confidence, side, simultaneous
        As in `interval`. The default method is "betting" with bounds and "student" without. With
        `adapt` it is "gaffke" with bounds ("betting" at a tolerance) and "hall" without.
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
    names, (bounds, atol, rtol, sigma) = in_order_of_names(
        {"bounds": bounds, "atol": atol, "rtol": rtol, "sigma": sigma}, None
    )
    sizes, tolerances = checked_sizes(budget, n, replicates), checked_tolerances(atol, rtol)
    adapts, stops = flag(adapt, "adapt"), bool(tolerances)
    method = default_method(bounds is not None, adapts, stops).name if method is None else method
    spec = IntervalSpec.checked(method, confidence, side, bounds, sigma, simultaneous, {})
    plan = plan_for(points, spec, sizes, stops, adapts)
    options = RunOptions(seed, threads, executor, checkpoint, progress, names)
    with running(f, sampler, measure, spec.bounds, plan.strategy, options) as runner:
        spec = _scaled(spec, runner.problem.common_weight)
        goal = goal_of(runner.problem, spec, tolerances, plan.strategy.budget)
        lesson = learn(runner, spec, goal) if adapts else Lesson(spec, goal, plan.split)
        run = (run_to_tolerance if stops else run_fixed)(runner, *lesson[:3])
    gains = variance_gains(run.summary.moments, run.n, lesson.deviations)
    return Result(
        run.interval,
        run.means,
        run.n,
        runner.evaluations,
        runner.problem.seed,
        run.converged,
        points.label,
        _bounds=lesson.spec.bounds,
        _sigma=spec.sigma,
        _variance_gain=None if gains is None else runner.outputs.gathered(gains),
        _stopped_at_tolerance=stops,
        adaptation=lesson.adaptation,
        _tails=run.tails,
        _limits=lesson.spec.limits,
        _margins=lesson.spec.margins,
    )


def _scaled(spec: IntervalSpec, weight: float) -> IntervalSpec:
    """What is known of f, on the scale of the result."""
    if weight == 1:
        return spec
    bounds = [(low * weight, high * weight) for low, high in spec.bounds]
    if not all(-math.inf < low < high < math.inf for low, high in bounds):
        raise ValueError(f"the bounds times the volume {weight} come to {bounds}; rescale f")
    return dataclasses.replace(spec, bounds=bounds, sigma=[sigma * weight for sigma in spec.sigma])
