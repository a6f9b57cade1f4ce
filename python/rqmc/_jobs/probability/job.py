"""The probability that a quantity passes a threshold, however rare that is."""

from concurrent.futures import Executor
from typing import Any

import numpy as np

from ... import _core
from ..._base.checks import Seed, choice, finite_floats, real, shown, whole
from ..._base.outputs import ONE_NUMBER, require_real
from ..._base.storage.files import PathLike
from ..._base.values.by_name import in_order_of_names
from ..._engine.goal import Goal, Sizes, one_output
from ..._engine.problem import Event, Reading
from ..._engine.progress import ProgressOption
from ..._engine.runner import Runner
from ..._inputs.measures.given import MeasureLike
from ..._inputs.sampler import Sampler
from ..._intervals.doubts import diagnosing
from ..._intervals.interval import assemble
from ..._intervals.methods import METHODS, confidence_and_side
from ..._intervals.spec import IntervalSpec
from ..run.estimate import RunOptions, checked_call, estimate, require_distribution, work_of
from ..run.planning import follow_pilot, plan_for_pilot
from ..run.saved import keeping_warnings
from ..run.splitting import one_tolerance
from ..transforms.failures import bracket_failures, check_share_of_failures
from .result import ProbabilityResult, Region

_ONE_OUTPUT = 'give one real output, or system="series" or "parallel" if each is a failure mode'


@keeping_warnings
def probability(
    f: Any,
    sampler: Sampler | int | None = None,
    *,
    below: Any = None,
    above: Any = None,
    system: str | None = None,
    budget: float | None = None,
    atol: float | None = None,
    rtol: float | None = None,
    method: str | None = None,
    confidence: float = 0.95,
    side: str = "two-sided",
    measure: MeasureLike = None,
    vectorized: bool = True,
    batch: int | None = None,
    like: Any = None,
    failures: str = "raise",
    seed: Seed = None,
    threads: int | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: ProgressOption = None,
) -> ProbabilityResult:
    """Estimate the probability, however small, that `f` is below or above a threshold.

    A pilot run uses f's values to locate the event, and the main run estimates its probability by
    importance sampling. Arguments not described here are as in `integrate`.

    Parameters
    ----------
    f
        A quantity such as strength - load, and not True or False. The pilot also tries extreme
        inputs, where f may raise or return NaN.
    below, above
        The threshold; give one of them. A value that equals it is outside the event. For a
        `system` there may be one for each output, as a sequence or by name.
    system
        For an f with one output for each failure mode, in any units. A "series" system fails if any
        output passes its threshold, and a "parallel" one if all do.
    method
        "hall" and "student" are asymptotic. "gaffke" is finite-sample, and so is "betting", which
        can stop at a tolerance. With those two the upper end is at least about 10 / budget. The
        default is "hall", widened if the pilot or the run is in doubt.
    failures
        With "bound", a failed point of the main run counts as outside the event for the low end,
        and as inside it for the high end. With "raise", failures that the pilot meets are
        raised too, if they are likely enough to matter.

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
    names, event, job, text = _event_of(word, below if above is None else above, system)
    options = RunOptions(seed, threads, executor, checkpoint, progress, like)
    call = checked_call(f, sampler, measure, vectorized, batch, options)
    tolerances = one_tolerance(atol, rtol)
    chosen = METHODS[
        choice("hall" if method is None else method, "method", _core.Method.__members__)
    ]
    spec = IntervalSpec(chosen, *confidence_and_side(confidence, side), [(0.0, 1.0)])
    sizes = Sizes(0 if budget is None else whole(budget, "budget", _core.least_event_budget))
    goal = Goal(spec, sizes, tolerances, (), Reading(event=event), names, job=(job,))
    goal.check_outputs = require_real if system else one_output(_ONE_OUTPUT)
    goal.widens_for_doubts = method is None
    plan_for_pilot(goal)
    if choice(failures, "failures", ("raise", "bound")) == "bound":
        bracket_failures(goal)
        goal.tolerances = 2 * tolerances  # With failures outside the event, and inside it.

    require_distribution(call, chosen.needs_bounds)

    def run(runner: Runner, goal: Goal) -> ProbabilityResult:
        follow_pilot(runner, goal, _core.learn_event)
        with diagnosing((), None) as diagnosis:
            ends, regions, shares, split, converged = _core.run_event(runner, goal, diagnosis)
            check_share_of_failures(runner)
        guarantee = "anytime" if tolerances and chosen.needs_bounds else chosen.guarantee
        modes = [runner.outputs.label(k) or "0" for k in range(len(shares))]
        kind = spec.confidence, chosen.name, guarantee, spec.side
        return ProbabilityResult(
            assemble([ends], ONE_NUMBER, *kind, subject="chance"),
            tuple(Region(x, np.array(at), modes[k] if system else None) for x, at, k in regions),
            *split,
            converged=converged,
            failures=runner.failures.total,
            names=call.naming.labels() if call.naming else None,
            _modes=tuple(modes),
            _mode_shares=tuple(shares),
            _event=text,
            _pilot=goal.pilot_evaluations,
            **work_of(runner),
        )

    return estimate(call, goal, [], run)


def _event_of(word: str, given: Any, system: object) -> tuple[tuple[str, ...], Event, str, str]:
    """Any names of outputs, the event, and its words for a checkpoint and a report."""
    if system is None:
        threshold = real(given, word)
        text = f"f is {word} {threshold:.15g}"
        return (), Event(((threshold, word == "above"),)), f"chance {word} {threshold!r}", text
    kind = choice(system, "system", ("series", "parallel"))
    names, [ordered] = in_order_of_names({word: given}, {})
    thresholds = finite_floats(ordered, word).ravel().tolist()
    if not thresholds:
        raise ValueError(f"{word} is empty; give one threshold for all outputs, or one for each")
    limit = "its threshold" if len(set(thresholds)) > 1 else f"{thresholds[0]:.15g}"
    text = f"{'any' if kind == 'series' else 'every'} output is {word} {limit}"
    event = Event(tuple((each, word == "above") for each in thresholds), kind)
    return names, event, f"{kind} chance {word} {thresholds!r}", text
