"""The chance that a quantity passes a threshold, however rare that is."""

import dataclasses
from concurrent.futures import Executor
from typing import Any

import numpy as np

from .. import _core
from .._base.checks import SIDES, Seed, choice, real, shown, whole
from .._base.files import PathLike
from .._base.outputs import flat
from .._base.warning import warn
from .._engine.progress import ProgressOption
from .._engine.session import RunOptions
from .._inputs.measures.given import MeasureLike
from .._inputs.sampler import Sampler
from .._intervals.ends import Ends
from .._intervals.interval import Interval, is_guaranteed
from .._intervals.methods import METHODS, confidence_and_side
from .._intervals.spec import IntervalSpec
from .results.probability import ProbabilityResult, Region
from .run.estimate import Transform, checked_call, estimate, work_of
from .run.means import Run, run_for_means
from .run.splitting import Sizes
from .run.target import Target, one_tolerance
from .transforms.event import LEAST_BUDGET, FindEvent
from .transforms.failures import Failures
from .transforms.pilot import Decided, inputs_at


def probability(
    f: Any,
    sampler: Sampler | int | None = None,
    *,
    below: float | None = None,
    above: float | None = None,
    budget: float | None = None,
    atol: float | None = None,
    rtol: float | None = None,
    method: str = "hall",
    confidence: float = 0.95,
    side: str = "two-sided",
    measure: MeasureLike = None,
    vectorized: bool = True,
    batch: int | None = None,
    failures: str = "raise",
    seed: Seed = None,
    threads: int | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: ProgressOption = None,
) -> ProbabilityResult:
    """Estimate the chance that `f` is below a threshold, or above one, however small it is.

    A pilot follows f's values to the event, and the main run draws its points there. Arguments not
    described here are as in `integrate`.

    Parameters
    ----------
    f
        With one output: a quantity such as strength - load, and not True or False. The pilot also
        tries absurd inputs, where f may raise or return NaN.
    below, above
        The threshold; give one of them. A value that equals it is outside the event.
    method
        "hall" and "student" are asymptotic. "gaffke" is finite-sample, and so is "betting", which
        can stop at a tolerance. Their upper end is never below about 10 / budget.
    failures
        With "bound", a failed point of the main run counts as outside the event for the low end,
        and as inside it for the high end.

    Returns
    -------
    ProbabilityResult
        With `estimate`, `interval`, `reliability_index` and the `regions` of the event.

    Warns
    -----
    RQMCWarning
        When the pilot did not reach the event, or the main run disagrees with it.

    Examples
    --------
    >>> found = rqmc.probability(lambda z: z.sum(1), 4, above=10, measure=rqmc.Normal(), seed=1)
    >>> f"{found.estimate:.2e}, {found.reliability_index:.2f}"
    '2.87e-07, 5.00'
    """
    if (below is None) == (above is None):
        raise TypeError(
            f"below is {shown(below)} and above is {shown(above)}; give one of them. For a band, "
            "let f return the distance from its middle"
        )
    word = "below" if above is None else "above"
    threshold = real(below if above is None else above, word)
    options = RunOptions(seed, threads, executor, checkpoint, progress)
    call = checked_call(f, sampler, measure, vectorized, batch, options)
    tolerances = [tolerance] if (tolerance := one_tolerance(atol, rtol)) else []
    chosen = METHODS[choice(method, "method", _core.Method.__members__)]
    target = Target(
        IntervalSpec(chosen, *confidence_and_side(confidence, side), [(0.0, 1.0)]),
        Sizes(None if budget is None else whole(budget, "budget", LEAST_BUDGET)),
        tolerances,
        event=(threshold, word == "above"),
        job=(f"chance {word} {threshold!r}",),
    )
    may_fail, pilot = choice(failures, "failures", ("raise", "bound")) == "bound", FindEvent()
    transforms: list[Transform] = [Failures(), pilot] if may_fail else [pilot]
    run = estimate(call, target, transforms, run_for_means)
    return ProbabilityResult(
        _checked_interval(run, pilot.decided),
        _regions_of(run, pilot.decided),
        run.n,
        len(run.means),
        converged=run.converged and bool(run.target.tolerances or not tolerances),
        failures=run.runner.failures.total,
        names=call.naming.labels() if call.naming else None,
        _event=f"f is {word} {threshold:.15g}",
        _pilot=pilot.decided.adaptation.evaluations,
        **work_of(run.runner),
    )


def _checked_interval(run: Run, decided: Decided) -> Interval:
    found = run.interval
    low, high, middle = (float(flat(x)[0]) for x in (*found, found.estimate))
    ends = Ends(low, high, middle)
    is_common = ends.estimate > 0.5
    if not (is_guaranteed(found) or (decided.has_arrived and ends.estimate > 0)):
        plain_points = decided.plain_share * run.n * len(run.means)
        widened = _core.widened_for_unseen(
            low, high, found.confidence, SIDES[found.side], plain_points
        )
        ends = Ends(*widened, middle)
        extreme = "certain" if is_common else "impossible"
        finding = "it was seen too seldom" if 0 < ends.estimate < 1 else f"it may be {extreme}"
        warn(
            f"the pilot did not reach {'any point outside ' * is_common}the event, so {finding}, "
            "and the interval only limits its chance; "
            "check the threshold and its sign, raise the budget, or let f vary where it is flat"
        )
    elif decided.has_arrived and 1 - ends.estimate < 1e-13 and not is_guaranteed(found):
        warn("the chance is too near 1 for a double to show; ask for that of the opposite event")
    low, high, middle, _ = ends
    return dataclasses.replace(found, low=low, high=high, estimate=middle, subject="chance")


def _regions_of(run: Run, decided: Decided) -> tuple[Region, ...]:
    if not decided.regions:
        return ()
    points = inputs_at(run.runner, np.array([each.scores for each in decided.regions]))
    points.flags.writeable = False
    return tuple(
        Region(each.share, point) for each, point in zip(decided.regions, points, strict=True)
    )
