"""The job, and its rule for which level to refine or add."""

import dataclasses
import math
import statistics
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

import numpy as np

from ... import _core
from ..._base.checks import SIDES, Floats, Seed, probability, real, shown, whole
from ..._base.files import PathLike
from ..._base.warning import warn
from ..._engine.progress import ProgressOption
from ..._engine.runner import Runner
from ..._engine.session import RunOptions
from ..._inputs.adapters import Wrapper
from ..._inputs.measures.distributions import is_distribution
from ..._inputs.measures.given import MeasureLike, inputs_of
from ..._inputs.samplers import Sampler
from ..._intervals.interval import Interval
from ..._intervals.methods import STUDENT
from ..._intervals.spec import IntervalSpec
from ..run.estimate import checked_call, estimate
from ..run.target import Target, checked_tolerances
from .level import MOST_REPLICATES, LevelRun, first_n
from .result import Level, MultilevelResult

_FIRST_LEVELS = 4  # The fewest that show a rate at which the differences shrink.
_LEVELS_TO_JUDGE = 8  # For a rare event, the first few differences may well grow.
_NOISE_SHARE = 0.75  # Of the tolerance, for the sampling error. The bias has the rest.
_PATIENCE = 2**20  # The evaluations that a level is given to show what it may have missed.


@dataclasses.dataclass(frozen=True)
class _AtLevel(Wrapper):
    f: Any
    level: int

    def __call__(self, x: Floats) -> Any:
        return self.f(x, self.level)


def _bias_of(rows: list[Level]) -> float:
    """What the missing levels would add, if the means go on shrinking as the last few have."""
    sizes = [max(abs(row.mean) + row.standard_error, 1e-300) for row in rows[1:][-4:]]
    if max(sizes[-2:]) <= 1e-300:
        return 0.0
    slope = statistics.linear_regression(range(len(sizes)), list(map(math.log, sizes))).slope
    is_real = sizes[-1] > max(5 * rows[-1].standard_error, 1e-12 * abs(rows[0].mean), 1e-300)
    if is_real and slope > math.log(0.95):
        return math.inf
    # Noise can fake any rate, and the first levels often shrink faster than the rest. So believe
    # none faster than a weak order of 1, which is Euler's and Milstein's, and one slower than 1/2
    # only where the last mean stands clear of its noise.
    ratio = min(max(math.exp(slope), 0.5), 1 if is_real else 0.5**0.5)
    return max(sizes[-1], sizes[-2] * ratio) * ratio / (1 - ratio)


def _noise_of(rows: list[Level], replicates: int, tail: float) -> float:
    """The half width from sampling, with Welch's degrees of freedom."""
    errors = np.array([row.standard_error for row in rows])
    if not errors.any():
        return 0.0
    shares = (errors / errors.max()) ** 2
    freedom = int((replicates - 1) * shares.sum() ** 2 / (shares**2).sum())
    return _core.student_quantile(tail, freedom) * math.hypot(*errors)


def _look_uncoupled(rows: list[Level]) -> bool:
    """Whether the finest difference varies nearly as much as any before it, and as f itself."""
    first, *between, last = (row.variance for row in rows)
    return last > max(0.4 * max(between), 0.25 * first, 0)


def _barely_seen(levels: list[LevelRun], tolerance: float) -> LevelRun | None:
    """The coarsest level whose standard error cannot be believed yet."""
    # Values that all agree may hide an event with a chance of 3 in their count. Take it to be as
    # large as any seen on another level, and let it be worth a quarter of the tolerance.
    hidden = 3 * max(level.spread for level in levels)
    for level in levels:
        may_hide = level.spread == 0 and hidden / level.evaluations > tolerance / 4
        if (level.doubt or may_hide) and level.evaluations < _PATIENCE:
            return level
    return None


def multilevel(
    f: Callable[[Floats, int], Any],
    dims: Callable[[int], Sampler | int],
    *,
    atol: float | None = None,
    rtol: float | None = None,
    budget: float | None = None,
    replicates: int = 16,
    cost: Callable[[int], float] | None = None,
    max_level: int = 12,
    confidence: float = 0.95,
    measure: MeasureLike | Callable[[int], MeasureLike] = None,
    vectorized: bool = True,
    batch: int | None = None,
    seed: Seed = None,
    threads: int | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: ProgressOption = None,
) -> MultilevelResult:
    """Estimate the limit of ever finer approximations, such as time steps, to a tolerance.

    Arguments not described here are as in `integrate`.

    Parameters
    ----------
    f
        ``f(x, 0)`` is the coarsest approximation. ``f(x, level)`` is that level's less the one
        before, both computed from the same inputs x, so that the difference is small.
    dims
        From a level to its number of inputs, or to its sampler.
    atol, rtol
        The half width to reach, which includes the estimated bias.
    cost
        From a level to the cost of one evaluation. By default its number of inputs.
    max_level
        The finest level that may be used, at least 3.
    measure
        One for all levels, such as ``Normal()``, or a function from a level to its measure.

    Returns
    -------
    MultilevelResult
        The bias is only estimated, so the guarantee is heuristic.

    Examples
    --------
    >>> def growth(z, level):  # Euler's steps for dS = S dt + S dW / 5.
    ...     fine = (1 + 1 / 2**level + z / 5 / 2 ** (level / 2)).prod(axis=1)
    ...     if level == 0:
    ...         return fine
    ...     pairs = z[:, ::2] + z[:, 1::2]
    ...     return fine - (1 + 2 / 2**level + pairs / 5 / 2 ** (level / 2)).prod(axis=1)
    >>> found = rqmc.multilevel(growth, lambda k: 2**k, atol=0.01, measure=rqmc.Normal(), seed=1)
    >>> 2.71828 in found.interval
    True
    """
    for name, value in (("f", f), ("dims", dims), ("cost", cost or dims)):
        if not callable(value):
            raise TypeError(f"{name} is {shown(value)}; give a function that takes the level")
    tolerances, confidence = checked_tolerances(atol, rtol), probability(confidence)
    if len(tolerances) != 1:
        raise ValueError(f"atol is {shown(atol)} and rtol is {shown(rtol)}; give one tolerance")
    replicates = whole(replicates, "replicates", 2, MOST_REPLICATES)
    most_levels = whole(max_level, "max_level", _FIRST_LEVELS - 1, 63) + 1
    least = _FIRST_LEVELS * first_n(replicates) * replicates
    cap = _core.default_cap if budget is None else whole(budget, "budget", least)

    def inputs_at(level: int) -> tuple[Sampler | int, MeasureLike]:
        # SciPy's distributions can be called too, but not with a level.
        is_by_level = callable(measure) and not is_distribution(measure)
        return dims(level), measure(level) if is_by_level else measure

    def run_levels(runner: Runner, target: Target) -> MultilevelResult:
        runner.require_one_output()
        coarsest = runner.problem

        def new_level(level: int) -> LevelRun:
            problem = coarsest
            if level:
                try:
                    sampler, own = inputs_of(*inputs_at(level))
                except ValueError as error:
                    if level < _FIRST_LEVELS:
                        raise
                    raise _NoSamplerError(error) from error
                problem = dataclasses.replace(
                    problem, f=_AtLevel(call.f, level), sampler=sampler, measure=own
                )
            each = problem.sampler.dim if cost is None else cost(level)
            return LevelRun(
                runner, problem, level, replicates, real(each, f"cost({level})", 0, strict=True)
            )

        return _add_levels(runner, target, new_level, replicates, most_levels)

    options = RunOptions(seed, threads, executor, checkpoint, progress)
    call = checked_call(f, *inputs_at(0), vectorized, batch, options)
    spec = IntervalSpec(STUDENT, confidence, "two-sided")
    target = Target(spec, tolerances=tolerances, strategy="adding levels", budget=cap)
    return estimate(call._replace(f=_AtLevel(call.f, 0)), target, [], run_levels)


class _NoSamplerError(ValueError):
    """A finer level has more inputs than its sampler, or its measure, can give."""


def _add_levels(
    runner: Runner,
    target: Target,
    new_level: Callable[[int], LevelRun],
    replicates: int,
    most_levels: int,
) -> MultilevelResult:
    confidence, [(atol, rtol)] = target.spec.confidence, target.tolerances
    tail = _core.tail_probability(confidence, SIDES["two-sided"])
    levels, obstacle = [new_level(level) for level in range(_FIRST_LEVELS)], ""
    while not obstacle:
        rows = [level.row for level in levels]
        total = math.fsum(row.mean for row in rows)
        noise, bias = _noise_of(rows, replicates, tail), _bias_of(rows)
        runner.show_half_width(noise + bias, total)
        # The tolerance now, and what it would be once the bias is gone.
        allowed, in_the_end = (
            max(atol, rtol * max(abs(total) - error, 0)) for error in (noise + bias, noise)
        )
        left, looks_uncoupled = target.budget - runner.evaluations, _look_uncoupled(rows)
        if unsure := _barely_seen(levels, in_the_end):
            obstacle = _double(unsure, left)
        elif looks_uncoupled and len(levels) >= min(_LEVELS_TO_JUDGE, most_levels):
            obstacle = _UNCOUPLED
        elif noise + bias <= allowed and noise > 0 and not looks_uncoupled:
            break
        elif not (looks_uncoupled or 0 < noise <= _NOISE_SHARE * in_the_end):
            obstacle = _double_the_best(levels, left)
        elif not looks_uncoupled and rows[-1].standard_error > abs(rows[-1].mean) / 4:
            # What seems to be bias may be noise, and a finer level would only bring more.
            obstacle = _double(max(levels[-2:], key=lambda at: at.row.standard_error), left)
        elif len(levels) == most_levels:
            finest = most_levels - 1
            obstacle = f"{_NOT_SHRINKING} enough by level {finest}; check f, or raise max_level"
        elif first_n(replicates) * replicates > left:
            obstacle = _AT_CAP
        else:
            try:
                levels.append(new_level(len(levels)))
            except _NoSamplerError as error:
                obstacle = f"the run stopped before the tolerance, at level {len(levels)}: {error}"
    if obstacle := obstacle or next((level.doubt for level in levels if level.doubt), ""):
        warn(obstacle)
    # Without shrinking differences nothing bounds the bias.
    reach = math.inf if obstacle == _UNCOUPLED else noise + bias
    found = Interval(
        total - reach, total + reach, total, confidence, "student", "heuristic", subject="limit"
    )
    work = replicates, runner.evaluations, runner.problem.seed
    return MultilevelResult(found, tuple(rows), bias, *work, not obstacle)


_NOT_SHRINKING = "the differences between levels do not shrink"
_UNCOUPLED = (
    f"{_NOT_SHRINKING}, so the run stopped; f(x, level) must return that level's value less the "
    "last level's, both computed from the same x, so that they are coupled"
)
_ALL_AGREE = "a level's replicates all agree, so a rare event may never have been seen"
_AT_CAP = "the run reached its cap before the tolerance; raise budget, or give a larger atol"


def _double_the_best(levels: list[LevelRun], left: int) -> str:
    """The level that removes most variance for its cost. Returns the obstacle, if any."""
    best = max(levels, key=lambda at: (at.row.standard_error**2 / at.row.cost, -at.row.cost))
    if not best.row.standard_error and best.evaluations >= _PATIENCE:
        return _ALL_AGREE
    return _double(best, left)


def _double(level: LevelRun, left: int) -> str:
    if level.evaluations > left or not level.can_double:
        return level.doubt or (_AT_CAP if level.spread else f"{_ALL_AGREE}, and {_AT_CAP}")
    level.double()
    return ""
