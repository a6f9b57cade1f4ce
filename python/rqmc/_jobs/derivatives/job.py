"""Derivatives of a mean or of a probability, all from one main run."""

import dataclasses
import json
from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np

from ... import _core
from ..._base.checks import Floats, Seed, floor_power_of_two, probability, real, shown, whole
from ..._base.storage.files import PathLike
from ..._base.warning import warn
from ..._engine.goal import Goal, Sizes, one_output
from ..._engine.problem import Event, Reading
from ..._engine.progress import ProgressOption
from ..._engine.runner import Runner
from ..._inputs.measures.given import MeasureLike
from ..._inputs.sampler import Sampler, point_set_of
from ..._intervals.interval import assemble
from ..._intervals.methods import STUDENT
from ..._intervals.spec import IntervalSpec
from ..run.estimate import RunOptions, checked_call, estimate, require_distribution, work_of
from ..run.means import run_for_means
from ..run.planning import plan, plan_for_pilot
from ..run.saved import keeping_warnings
from ..run.splitting import one_tolerance
from .integrand import ROUNDING
from .parameters import DIFFERENCE, Parameters, Term
from .pilot import Pilot, running
from .proposals import learn_proposal
from .result import Derivative, Derivatives, Parameter
from .rows import Rows
from .stencil import method_of, stencil_for

_LEAST_BUDGET = 1024
# Longer replicates gain more than Student's quantile loses, unless weights make them skewed.
_FEWEST_REPLICATES = 8
_NOISE_SHARE = 0.7  # Of a tolerance, where the bias of a difference needs the rest.


@keeping_warnings
def derivatives(
    f: Any,
    sampler: Sampler | int | None = None,
    *,
    measure: MeasureLike = None,
    at: Mapping[str, float],
    second: Any = (),
    method: str | Mapping[str, str] | None = None,
    below: float | None = None,
    above: float | None = None,
    budget: float | None = None,
    atol: float | None = None,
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
) -> Derivatives:
    """Estimate the derivatives of a mean or a probability, with intervals that hold through jumps.

    Arguments not described here are as in `integrate`.

    Parameters
    ----------
    f
        After its inputs, it takes by name any of the parameters.
    measure
        As in `integrate`, or a function that takes any of the parameters by name and returns one.
    at
        The value of each parameter, by name.
    second
        Names, for second derivatives, or pairs of names, for mixed ones.
    method
        For the parameters of the measure: "score" (the likelihood ratio method) or "difference"
        (central differences at common points), or a dict of those by name. By default a pilot
        chooses the narrower of those that apply. A parameter of f always takes differences.
    below, above
        Then the derivatives are of the probability that f is past this threshold, however small.
    budget
        The most evaluations of f. A parameter that takes differences needs six more at each point.
    atol, rtol
        One tolerance for the value and for every derivative.

    Returns
    -------
    Derivatives
        Its `value`, ``found[name]`` and ``found[name, name]`` are each an `Interval`.

    Examples
    --------
    >>> def noise(mean):
    ...     return rqmc.Normal(mean, 1)
    >>> found = rqmc.derivatives(lambda x: x[:, 0] > 1, 1, measure=noise, at={"mean": 0}, seed=1)
    >>> round(found["mean"].estimate, 3), found.methods
    (0.242, {'mean': 'score'})
    """
    parameters = Parameters(f, measure, at)
    terms, methods = parameters.terms(second), parameters.methods(method)
    event, subject = _event_of(below, above)
    options = RunOptions(seed, threads, executor, checkpoint, progress, like)
    call = checked_call(parameters.f, sampler, parameters.measure, vectorized, batch, options)
    spec = IntervalSpec(STUDENT, probability(confidence), "two-sided")
    sizes = Sizes(0 if budget is None else whole(budget, "budget", _LEAST_BUDGET))
    job = f"derivatives of {subject}: {json.dumps([parameters.at, terms, methods])}"
    goal = Goal(spec, sizes, one_tolerance(atol, rtol), reading=Reading(event=event), job=(job,))
    goal.repairs = not event
    plan_for_pilot(goal)
    if event:
        require_distribution(call, needs_bounds=False)
        goal.check_outputs = one_output("for a system, return the margin that decides it")

    def run(runner: Runner, goal: Goal) -> Derivatives:
        if event:
            learn_proposal(runner, goal)
        pilot = Pilot(runner, goal, parameters, terms)
        steps = pilot.steps(methods)
        integrand = pilot.integrand(stencil_for(terms, steps))
        labels = ["value", *(" and ".join(parameters.names[k] for k in term) for term in terms)]
        used = [method_of(term, steps) for term in terms]
        rows = Rows(integrand, labels, ["", *used])
        with running(runner, integrand) as part:
            main = run_for_means(part, _main_goal(part, goal, rows))
        ends = rows.ends_of(main, max(goal.rounding, runner.rounding, ROUNDING))

        def interval(row: int, subject: str, is_heuristic: bool = False) -> Any:
            guarantee = "heuristic" if is_heuristic else main.interval.guarantee
            kind = spec.confidence, main.interval.method, guarantee
            return assemble(ends[row].tolist(), runner.outputs, *kind, subject=subject)

        def derivative(row: int, term: Term) -> Derivative:
            found = interval(1 + row, "derivative", DIFFERENCE in used[row])
            return Derivative(tuple(parameters.names[k] for k in term), found, used[row])

        return Derivatives(
            interval(0, "chance" if event else "mean"),
            main.n,
            len(main.means),
            converged=_meets_tolerance(ends, goal, warns=main.converged),
            _parameters=tuple(Parameter(*each) for each in parameters.at.items()),
            _rows=tuple(derivative(row, term) for row, term in enumerate(terms)),
            _subject=subject,
            **work_of(runner),
        )

    return estimate(call, goal, [], run)


def _event_of(below: object, above: object) -> tuple[Event | None, str]:
    if below is None and above is None:
        return None, "the mean"
    if not (below is None or above is None):
        raise TypeError(f"below is {shown(below)} and above is {shown(above)}; give one of them")
    word = "below" if above is None else "above"
    threshold = real(below if above is None else above, word)
    subject = f"the probability that f is {word} {threshold:.15g}"
    return Event(((threshold, word == "above"),)), subject


def _main_goal(runner: Runner, goal: Goal, rows: Rows) -> Goal:
    """Its budget counts points."""
    cost, points = rows.integrand.stencil.cost, runner.problem.sampler
    count = (goal.whole_budget - runner.evaluations) // cost
    if count < 2 * _FEWEST_REPLICATES:
        least = 2 * (runner.evaluations + 2 * _FEWEST_REPLICATES * cost)
        raise ValueError(
            f"budget is {goal.whole_budget:,}, but a point takes {cost:,} evaluations here; give "
            f"at least {least:,}, or ask for fewer derivatives"
        )
    share = _NOISE_SHARE if cost > 1 else 1
    main = dataclasses.replace(
        goal,
        sizes=Sizes(count),
        tolerances=[(share * atol, share * rtol) for atol, rtol in goal.tolerances],
        reading=Reading(),
        view=rows.view,
        outputs=rows.outputs,
        widens_for_tails=not goal.has_proposal,
        widens_for_doubts=True,
    )
    fewest = _core.usual_replicates if goal.has_proposal else _FEWEST_REPLICATES
    n = min(floor_power_of_two(count // fewest), points.max_points)
    plan(point_set_of(points), main, None if goal.tolerances else Sizes(count, n))
    if runner.reuse:
        main.split = runner.reuse.split_for(main)
    return main


def _meets_tolerance(ends: Floats, goal: Goal, warns: bool) -> bool:
    low, high, middle = np.moveaxis(ends, -1, 0)
    allowed = [np.maximum(atol, rtol * np.abs(middle)) for atol, rtol in goal.tolerances]
    is_met = all(np.all((high - low) / 2 <= each) for each in allowed)
    if warns and not is_met:
        warn(
            "tolerance-unmet",
            "the bias or the rounding of a difference is more than the tolerance allows; give a "
            "larger one, or move the parameter into the measure, for the score method",
        )
    return is_met
