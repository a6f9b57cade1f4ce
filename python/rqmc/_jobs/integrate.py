"""The main job: check the call, choose a strategy, run it."""

from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

from .._base.checks import Seed, bound_pairs, choice, flag
from .._base.files import PathLike
from .._engine.progress import ProgressOption
from .._engine.session import RunOptions, running
from .._inputs.calling import checked_calling
from .._inputs.measures.given import MeasureLike, inputs_of
from .._inputs.samplers import Sampler, point_set_of
from .._intervals.interval import outputs_of
from .._intervals.methods import default_method
from .._intervals.spec import IntervalSpec
from .adapting import learn
from .by_name import in_order_of_names
from .controlled_run import run_with_controls
from .controls import checked_controls
from .failures import doubled, doubled_outputs, joined
from .goal import checked_tolerances, goal_of, scaled
from .logarithms import (
    as_relative,
    in_logarithms,
    log_bounds_of,
    logarithm,
    scaled_bounds,
    shifts_of,
    warn_if_underflowed,
)
from .planning import plan_for
from .result import Result
from .runs import MainRun, run_fixed, run_to_tolerance
from .splitting import checked_sizes
from .variance_gain import variance_gains


def integrate(
    f: Any,
    sampler: Sampler | int | None = None,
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
    measure: MeasureLike = None,
    controls: Mapping[Any, float] | None = None,
    log: bool = False,
    vectorized: bool = True,
    batch: int | None = None,
    failures: str = "raise",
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
        may be complex, or named in a dict or a DataFrame. Each row is a point; the memory order of
        a batch is not promised, nor its size without `batch`. It runs on the calling thread.
        Or a compiled function, which runs on all threads: one of `rqmc.integrands`, a
        ``scipy.LowLevelCallable``, a ctypes function or a Numba ``cfunc``, with the signature
        ``double (int, double *)`` or ``double (int, double *, void *)``.
    sampler
        A sampler, or a dimension, which means ``Sobol(dim)``. Not needed if the measure knows its
        dimension.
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
        A known bound on the standard deviation of one replicate mean, in the units of f. A bound on
        the standard deviation of f itself will always do.
    measure
        The distribution of f's inputs: a `Measure` such as ``Normal()``, a SciPy distribution, or a
        list of those side by side. By default they are uniform on the unit cube.
    controls
        Outputs whose means are known, as ``{name or index: mean}``. Their errors correct the other
        outputs, which the result holds. With bounds the guarantee stays finite-sample.
    log
        f returns logarithms (-inf for 0), and the estimate and the interval are of the logarithm of
        the mean. `bounds` and `atol` are on that scale; `rtol` is relative to the mean itself.
    vectorized
        False if f takes one point, of shape (dim,), or its coordinates as dim arguments. Each point
        can then go to a worker of its own, and a checkpoint keeps each one.
    batch
        The rows that a Python f is given in a call, a power of two. What is left over comes in one
        shorter length, so JAX compiles f at most twice. Small batches let many workers share a run.
    failures
        With "bound", a NaN or an exception counts as the lower bound for the low end and as the
        upper for the high, so the guarantee holds whatever f would have given. It needs `bounds`,
        for each output if there are several.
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

    Returns
    -------
    Result
        With `estimate` and `interval`. Printing it gives a report that states the guarantee.

    Warns
    -----
    RQMCWarning
        When an assumption looks doubtful, or a tolerance is not met.

    Examples
    --------
    >>> def in_disc(x):
    ...     return (x * x).sum(axis=1) < 1
    >>> result = rqmc.integrate(in_disc, 2, bounds=(0, 1), atol=1e-3, seed=1)
    >>> 3.14159 / 4 in result.interval, result.interval.guarantee
    (True, 'anytime')
    """
    sampler, measure = inputs_of(sampler, measure)
    points = point_set_of(sampler)
    known = checked_controls(controls)
    names, (bounds, atol, rtol, sigma) = in_order_of_names(
        {"bounds": bounds, "atol": atol, "rtol": rtol, "sigma": sigma}, known
    )
    sizes, tolerances = checked_sizes(budget, n, replicates), checked_tolerances(atol, rtol)
    adapts, has_logs, stops = flag(adapt, "adapt"), flag(log, "log"), bool(tolerances)
    may_fail = choice(failures, "failures", ("raise", "bound")) == "bound"
    _refuse_clashes(
        failures=may_fail, adapt=adapts, log=has_logs, controls=bool(known), sigma=sigma is not None
    )
    of_f = log_bounds_of(bounds) if has_logs else bound_pairs(bounds)
    if has_logs:
        bounds, tolerances = scaled_bounds(of_f) or None, as_relative(tolerances, side)
    method = default_method(bounds is not None, adapts, stops).name if method is None else method
    spec = IntervalSpec.checked(method, confidence, side, bounds, sigma, simultaneous, {})
    plan = plan_for(points, spec, sizes, stops, adapts)
    strategy = plan.strategy._replace(
        job="logarithms" if has_logs else "bounded failures" if may_fail else None,
        is_irregular=adapts or bool(known) or (spec.simultaneous and spec.method.uses_sigma),
    )
    calling = checked_calling(f, vectorized, batch)
    options = RunOptions(
        seed, threads, executor, checkpoint, progress, calling, has_logs, names, may_fail
    )
    asked = spec
    if may_fail:
        spec, tolerances = doubled(asked, tolerances)

    adaptation, deviations = None, tuple[float, ...]()
    with running(calling.applied_to(f), sampler, measure, of_f, strategy, options) as runner:
        if known:
            run, spec = run_with_controls(runner, known, spec, sizes, plan, tolerances)
        else:
            goal = goal_of(runner.problem, spec, tolerances, strategy.budget)
            main = MainRun(scaled(spec, runner.problem.common_weight), goal, plan.split)
            if adapts:
                main, adaptation, deviations = learn(runner, main)
            if may_fail:
                main = main._replace(outputs=lambda: doubled_outputs(main.spec))
            run, spec = (run_to_tolerance if stops else run_fixed)(runner, main), main.spec
    if may_fail:
        run, spec = joined(runner, run, spec, asked)
    if has_logs and of_f:
        warn_if_underflowed(run.interval)

    outputs = outputs_of(run.interval)
    gains = variance_gains(run.summary.moments, run.n, deviations[: outputs.columns])
    shifts = shifts_of(of_f, run.summary.exponents, outputs) if has_logs else None
    return Result(
        run.interval if shifts is None else in_logarithms(run.interval, shifts),
        run.means if shifts is None else logarithm(run.means, shifts),
        run.n,
        runner.evaluations,
        runner.problem.seed,
        run.converged,
        points.label,
        _bounds=spec.bounds,
        _sigma=spec.sigma,
        _variance_gain=None if gains is None or runner.failures.total else outputs.gathered(gains),
        _stopped_at_tolerance=stops,
        adaptation=adaptation,
        failures=runner.failures.total,
        _tails=run.tails,
        _mean_bounds=spec.mean_bounds,
        _margins=spec.margins,
        _shifts=shifts,
        _idle_workers=runner.idle_workers,
    )


_CLASHES = {
    "failures": ("controls", "log", "sigma"),
    "controls": ("adapt", "log", "sigma"),
    "log": ("sigma", "adapt"),
}


def _refuse_clashes(**given: bool) -> None:
    for name, others in _CLASHES.items():
        for other in others if given[name] else ():
            if given[other]:
                raise ValueError(f"{name} and {other} cannot be given together; leave one out")
