"""The main job: the mean of f, under the transforms that its options ask for."""

import math
from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

from ..._base.checks import Seed, bound_pairs, choice, flag
from ..._base.storage.files import PathLike
from ..._base.values.by_name import in_order_of_names
from ..._base.warning import warn
from ..._engine.goal import Goal, Sizes
from ..._engine.progress import ProgressOption
from ..._inputs.measures.given import MeasureLike
from ..._inputs.sampler import Sampler
from ..._intervals.interval import outputs_of
from ..._intervals.methods import default_method
from ..._intervals.spec import IntervalSpec
from ..run.estimate import RunOptions, Transform, checked_call, estimate, work_of
from ..run.means import run_for_means
from ..run.saved import keeping_warnings
from ..run.splitting import checked_sizes, checked_tolerances
from ..transforms.adapt import Adapt, Adaptation
from ..transforms.bounded_controls import BoundedControls
from ..transforms.control_columns import checked_controls
from ..transforms.controls import Controls
from ..transforms.failures import Failures
from ..transforms.logarithms import Logarithms, log_bounds_of
from .advice import variance_gains
from .result import Result


@keeping_warnings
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
    adapt: bool | None = None,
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
    like: Any = None,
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
        A function from an (m, dim) array to shape (m,), or (m, ...) for outputs of any shape.
        Outputs may be complex, or named in a DataFrame or a dict of numbers and arrays. Each row
        is a point. The array may have any memory order, and any m unless `batch` is given. A
        Python function runs on the calling thread.
        Or a compiled function, which runs on all threads: one of `rqmc.integrands`, a
        ``scipy.LowLevelCallable``, a ctypes function or a Numba ``cfunc``, with the signature
        ``double (int, double *)`` for a point, or ``int (int, int, double *, double *)`` for a
        batch (a "tile") of them. Either may take a last ``void *``.
    sampler
        A sampler, or a dimension, which means ``Sobol(dim)``. Not needed if the measure knows its
        dimension.
    budget, n, replicates
        The maximum number of evaluations (2**16 by default), the points in a replicate, and the
        number of replicates. Any two fix the third; `rqmc.allocation.split` gives the default.
        If none is given, a repair may go on to 2**17.
    atol, rtol
        Run until the half width is at most max(atol, rtol * a lower bound on |mean|), each a
        number or one for each output. `budget` is then the cap, 2**30 by default.
    bounds
        (low, high), the limits on f everywhere, each a number or one for each output. Every value
        is checked. They give an interval that is valid at any sample size. If one limit is
        infinite, only the other `side` has a guarantee: ``(0, np.inf)`` needs ``side="lower"``.
    adapt
        By default an easy f gets plain points, and a few at extreme inputs, where it may fail. If
        either shows a peak, a rare event or a heavy tail, the rest of the budget goes to that by
        importance sampling. That needs no `bounds`, `method`, `n` or `replicates` to be given.
        False takes plain points only. True always spends part of the budget on a pilot run that
        fits a model of f and chooses n. With bounds the interval then keeps its guarantee, and is
        often several times narrower. `result.adaptation` describes what a pilot found.
    method, confidence, side, simultaneous
        As in `interval`. The default method is "betting" with bounds and "student" without. With
        `adapt` it is "gaffke" with bounds ("betting" at a tolerance) and "hall" without. A default
        is widened for any doubt that remains, if need be to an infinite end. A named one is not.
    sigma
        A known bound on the standard deviation of one replicate mean, in the units of f. A bound on
        the standard deviation of f itself will always do, and is best used with ``n=1``. Under a
        measure with weights, such as `Importance`, it must bound f times its weight.
    measure
        The distribution of f's inputs: a `Measure` such as ``Normal()``, a SciPy distribution, or a
        list of independent ones. By default they are uniform on the unit cube. A dict names them,
        and a plain number in it is a fixed input. f then gets them by name if it has a parameter
        for each, and otherwise as columns in order.
    controls
        Control variates: outputs of f whose means are known, as ``{name or index: mean}``. The
        result contains only the other outputs. With bounds the guarantee stays finite-sample.
    log
        f returns logarithms (-inf for 0), and the estimate and the interval are of the logarithm of
        the mean. `bounds` and `atol` are on that scale; `rtol` is relative to the mean itself.
    vectorized
        False if f takes one point, of shape (dim,), or its coordinates as dim arguments. Each point
        can then go to a worker of its own, and a checkpoint keeps each one.
    batch
        The number of rows per call of a Python f, a power of two. What is left over comes in
        smaller powers of two, or in one call if `n` and `replicates` are given, so JAX compiles f
        for few lengths. Small batches let many workers share a run.
    like
        An array of PyTorch, JAX or CuPy. f then gets arrays of its library, device and type of
        float. Where it can, a GPU makes the points and reduces the values itself.
    failures
        With "bound", a NaN or an exception counts as the lower bound for the low end and as the
        upper for the high, so the interval is valid whatever f would have returned. It needs
        `bounds`, for each output if there are several.
    seed
        An int from 0 to 2**64 - 1, a ``SeedSequence``, a ``Generator``, or None for fresh entropy.
    threads
        By default all that the process may use, or one in each task of an executor. Beside a Python
        f, a second thread makes the points. The result does not depend on it.
    executor
        A ``concurrent.futures.Executor`` that evaluates f. The result is identical without it.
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
    options = RunOptions(seed, threads, executor, checkpoint, progress, like)
    call = checked_call(f, sampler, measure, vectorized, batch, options)
    known = checked_controls(controls)
    names, (bounds, atol, rtol, sigma) = in_order_of_names(
        {"bounds": bounds, "atol": atol, "rtol": rtol, "sigma": sigma}, known
    )
    sizes, tolerances = checked_sizes(budget, n, replicates), checked_tolerances(atol, rtol)
    adapts, has_logs = adapt is not None and flag(adapt, "adapt"), flag(log, "log")
    may_fail = choice(failures, "failures", ("raise", "bound")) == "bound"
    is_default = method is None
    if method is None:
        method = default_method(bounds is not None, adapts, bool(tolerances)).name
    read_bounds = log_bounds_of if has_logs else bound_pairs
    spec = IntervalSpec.checked(
        method, confidence, side, bounds, sigma, simultaneous, {}, read_bounds
    )
    asked: list[tuple[object, Transform]] = [
        (has_logs, Logarithms()),
        (may_fail, Failures()),
        (adapts, Adapt(known)),
        (known, BoundedControls(known) if spec.method.needs_bounds else Controls(known)),
    ]
    unused = {
        "adapt": not adapts and (adapt is not None or not is_default),
        "log": not (has_logs or known),
        "bounds": bounds is None,
    }
    goal = Goal(spec, sizes, tolerances, output_names=names, widens_for_doubts=is_default)
    goal.widens_for_tails = is_default and bounds is None
    goal.repairs = goal.widens_for_tails and adapt is None
    goal.offers = [name for name, is_unused in unused.items() if is_unused]
    run = estimate(call, goal, [each for is_on, each in asked if is_on], run_for_means)
    _warn_of_sigma(spec, sizes, run.n)

    outputs, failed = outputs_of(run.interval), run.runner.failures.total
    gains = variance_gains(run.spreads, len(run.means), run.n, goal.deviations)
    # Under a proposal, the values do not show what plain Monte Carlo would have seen.
    is_unknown = failed or goal.has_proposal
    return Result(
        run.interval,
        run.means,
        run.n,
        converged=run.converged,
        adaptation=Adaptation(**goal.decided["adaptation"])
        if adapts or goal.pilot_evaluations
        else None,
        failures=failed,
        _bounds=run.spec.bounds,
        _sigma=run.spec.sigma,
        _variance_gain=None if gains is None or is_unknown else outputs.gathered(gains),
        _stopped_at_tolerance=bool(tolerances),
        _has_proposal=goal.has_proposal,
        _tails=run.tails,
        _limits=run.spec.mean_bounds,
        _shifts=run.shifts,
        _margins=run.spec.margins,
        _idle_workers=run.runner.idle_workers,
        **work_of(run.runner),
    )


def _warn_of_sigma(spec: IntervalSpec, sizes: Sizes, n: int) -> None:
    spec.warn_if_sigma_is_unused()
    # One who knows the deviation of a replicate mean has chosen its n.
    if spec.sigma and spec.method.uses_sigma and n >= 4 and not (sizes.n or sizes.replicates):
        warn(
            "sigma",
            f"sigma is taken for the deviation of a mean of n = {n:,} points; if it bounds f "
            f"itself, give n=1, and the interval will be up to {math.sqrt(n):,.0f} times narrower",
        )
