"""The job: check the call, and set up each level."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import Any

from ... import _core
from ..._base.checks import Floats, Seed, is_iterable, probability, real, shown, whole
from ..._base.storage.files import PathLike
from ..._engine.goal import Goal, Sizes, one_output
from ..._engine.progress import ProgressOption
from ..._engine.runner import Runner
from ..._inputs.adapters import Wrapper
from ..._inputs.measures.base import naming_of
from ..._inputs.measures.distributions import is_distribution
from ..._inputs.measures.given import MeasureLike, inputs_of, measure_of
from ..._inputs.naming import as_batch_function
from ..._inputs.sampler import Sampler
from ..._intervals.methods import STUDENT
from ..._intervals.spec import IntervalSpec
from ..run.estimate import RunOptions, checked_call, estimate
from ..run.saved import keeping_warnings
from ..run.splitting import one_tolerance
from .bias import FIRST_LEVELS, NoLevelError
from .level import MOST_LEVELS, MOST_REPLICATES, LevelRun, Stage, first_n
from .result import MultilevelResult
from .runs import add_levels, run_ladder


@dataclasses.dataclass(frozen=True)
class _AtLevel(Wrapper):
    takes_device_arrays = True
    f: Any
    level: int

    def __call__(self, x: Floats) -> Any:
        return self.f(x, self.level)


@keeping_warnings
def multilevel(
    f: Callable[..., Any],
    dims: Callable[[int], Sampler | int] | Sampler | int | None = None,
    *,
    levels: int | None = None,
    atol: float | None = None,
    rtol: float | None = None,
    budget: float | None = None,
    replicates: int = 16,
    cost: Callable[[int], float] | Sequence[float] | None = None,
    max_level: int = 12,
    confidence: float = 0.95,
    measure: MeasureLike | Callable[[int], MeasureLike] = None,
    vectorized: bool = True,
    batch: int | None = None,
    like: Any = None,
    seed: Seed = None,
    threads: int | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: ProgressOption = None,
) -> MultilevelResult:
    """Estimate the limit of ever finer approximations, or the mean of the finest of some models.

    Arguments not described here are as in `integrate`.

    Parameters
    ----------
    f
        ``f(x, 0)`` is the coarsest approximation. ``f(x, level)`` is that level's approximation
        minus the previous level's, both computed from the same x so that the difference is small.
        With named inputs, its one other parameter gets the level.
    dims
        A function that gives a level's number of inputs, or its sampler. With `levels` it may be
        one value for all levels, or be left out if the measure has a dimension.
    levels
        The number of models in a fixed hierarchy, of which the last is treated as exact. The run
        may then have a `budget` and no tolerance.
    atol, rtol
        The half width to reach, which includes the estimated bias.
    cost
        A function that gives the cost of one evaluation at a level, or with `levels` a list. The
        default is the level's number of inputs, so give `cost` if all levels have the same inputs.
    max_level
        The finest level that may be added, at least 3. A few points are tried on levels up to
        this one, even if the run does not add them.
    measure
        One for all levels, such as ``Normal()``, or a function from a level to its measure.

    Returns
    -------
    MultilevelResult
        The bias is only estimated, so the guarantee is heuristic. With `levels` it is asymptotic.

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
    count = None if levels is None else whole(levels, "levels", 1, MOST_LEVELS)
    for name, value in (("f", f), ("dims", f if count else dims)):
        if not callable(value):
            raise TypeError(f"{name} is {shown(value)}; give a function that takes the level")
    cost_at = _checked_cost(cost, count)
    tolerances, confidence = one_tolerance(atol, rtol), probability(confidence)
    if not (tolerances or count):
        raise ValueError(f"atol is {shown(atol)} and rtol is {shown(rtol)}; give one tolerance")
    replicates = whole(replicates, "replicates", 2, MOST_REPLICATES)
    most_levels = count or whole(max_level, "max_level", FIRST_LEVELS - 1, MOST_LEVELS - 1) + 1
    least = (count or FIRST_LEVELS) * first_n(replicates) * replicates
    usual = _core.default_cap if tolerances else max(_core.default_budget, least)
    cap = usual if budget is None else whole(budget, "budget", least)

    # SciPy's distributions can be called too, but not with a level.
    is_by_level = callable(measure) and not is_distribution(measure)
    shared = None if measure is None or is_by_level else measure_of(measure)

    def inputs_at(level: int) -> tuple[Sampler | int | None, MeasureLike]:
        return dims(level) if callable(dims) else dims, measure(level) if is_by_level else shared

    def run_levels(runner: Runner, goal: Goal) -> MultilevelResult:
        coarsest = runner.problem

        @functools.cache
        def stage_at(level: int) -> Stage:
            problem = coarsest
            if level:
                try:
                    sampler, own = inputs_of(*inputs_at(level))
                except ValueError as error:
                    if level < (count or FIRST_LEVELS):
                        raise
                    raise NoLevelError(error) from error
                at_level = _AtLevel(as_batch_function(f, naming_of(own), call.calling, 1), level)
                problem = dataclasses.replace(problem, f=at_level, sampler=sampler, measure=own)
            each = problem.sampler.dim if cost_at is None else cost_at(level)
            return Stage(problem, level, real(each, f"cost({level})", 0, strict=True))

        check_cost = runner.evaluations * stage_at(0).cost
        if count:
            ladder = [LevelRun(runner, stage_at(level), replicates) for level in range(count)]
            found = run_ladder(runner, goal, ladder, replicates)
        else:
            found = add_levels(runner, goal, stage_at, replicates, most_levels)
        return dataclasses.replace(found, _probe_cost=found._probe_cost + check_cost)  # noqa: SLF001

    options = RunOptions(seed, threads, executor, checkpoint, progress, like)
    call = checked_call(f, *inputs_at(0), vectorized, batch, options, more=1)
    spec = IntervalSpec(STUDENT, confidence, "two-sided")
    goal = Goal(spec, Sizes(cap), tolerances, strategy="adding levels", budget=cap)
    goal.checks_rows = cap >= 2 * least
    goal.check_outputs = one_output()
    return estimate(call._replace(f=_AtLevel(call.f, 0)), goal, [], run_levels)


def _checked_cost(cost: Any, levels: int | None) -> Callable[[int], float] | None:
    if cost is None or callable(cost):
        return cost  # type: ignore[no-any-return]
    if not (levels and is_iterable(cost) and len(listed := list(cost)) == levels):
        raise TypeError(
            f"cost is {shown(cost)}; give a function that takes the level, or a list for `levels`"
        )
    return listed.__getitem__
