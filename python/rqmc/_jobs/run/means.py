"""The main run of a job on means: with a fixed split, or until the core's rules stop it."""

from typing import Any, NamedTuple

import numpy as np

from ... import _core
from ..._base.outputs import Outputs, flat
from ..._base.values.columns import columns_in
from ..._base.values.precision import FULL, warn_if_finer_than_rounding
from ..._base.warning import warn
from ..._engine.runner import Runner
from ..._engine.task import Summary
from ..._intervals.doubts import Tail, check_means, diagnosing, doubt_about, tails_of
from ..._intervals.ends import Ends
from ..._intervals.interval import Interval, is_guaranteed
from ..._intervals.long_tails import widened_means
from ..._intervals.spec import IntervalSpec
from .target import Target, View, goal_of

# The mean and the deviation of one output's replicates, and the mean square of its values.
Spread = tuple[float, float, float]


class Run(NamedTuple):
    runner: Runner
    target: Target
    spec: IntervalSpec  # On the scale of the result.
    interval: Interval
    means: Any
    spreads: list[Spread]  # Of what is reported.
    summary: Summary  # Of f, before any view.
    n: int
    converged: bool
    tails: list[Tail]  # Empty if an old checkpoint had all the work.
    fields: dict[str, Any]  # What the transforms add to the result.


def run_for_means(runner: Runner, target: Target) -> Run:
    spec, report = target.spec.weighted(runner.problem.common_weight), target.report
    goal = goal_of(runner.problem, target)
    if target.tolerances:
        n, whole, stops, excess, converged = _to_tolerance(runner, target, goal)
    else:
        n, whole, excess, converged = target.plan.split.n, _at_budget(runner, target), 0, True
    view = report.view(whole, n) if report.view else View(whole, {})
    outputs: Outputs = report.outputs() if report.outputs else runner.outputs
    means = outputs.shaped(goal.means(view.summary.moments, n))
    if target.tolerances:
        # With controls, the core has not cut the ends to the bounds of their mean.
        pairs = zip(stops, spec.for_outputs(len(stops)), strict=True)
        ends = [Ends(*stop[:3]).within(each.mean_bounds) for stop, each in pairs]
        is_anytime = spec.method.grows == "replicates"
        interval = spec.assemble(ends, outputs, "anytime" if is_anytime else None)
        found = [(mean, caveat.name) for _, _, mean, caveat in stops]
    else:
        columns, seed = columns_in(means), runner.problem.seed
        interval = spec.interval(columns, outputs, seed, report.are_shares, report.offers)
        found = [(0.0, "none")] * len(columns)  # It has checked its own ends.

    spreads = _core.spreads(view.summary.moments, n)
    tails, holds = _tails_of(runner, interval, view, spreads), is_guaranteed(interval)
    stop = goal if target.tolerances else None, n, runner.evaluations, runner.failures.total, excess
    with diagnosing(report.offers, outputs.which) as diagnosis:
        check_means(diagnosis, found, len(means), tails, holds, stop)
    fitted = [k for k, tail in view.tails.items() if tail.caveat == "exact_fit"]
    if fitted and (doubt := doubt_about(view.tails[fitted[0]], outputs.which(fitted[0]))):
        warn(*doubt)

    weight, widens = runner.problem.common_weight, target.widens_for_tails
    tails = [Tail(*tail[:4], tail.unseen * weight, tail.is_long and widens) for tail in tails]
    if not target.tolerances:
        each = spec.confidence_of_each(outputs.columns, outputs.parts)
        interval = widened_means(interval, columns, each, tails)
    return Run(runner, target, spec, interval, means, spreads, whole, n, converged, tails, {})


def _tails_of(runner: Runner, interval: Interval, view: View, spreads: list[Spread]) -> list[Tail]:
    """It also warns if f's own rounding is as large as the interval."""
    summary, (means, _, squares) = view.summary, zip(*spreads, strict=True)
    if runner.precision != FULL:
        size = np.sqrt(squares) * runner.problem.common_weight
        warn_if_finer_than_rounding(flat(interval.width), size, runner.precision)
    if not summary.extremes_among:
        return []
    tails = tails_of(summary.extremes, summary.extremes_among, means)
    return [view.tails.get(output, tail) for output, tail in enumerate(tails)]


def _at_budget(runner: Runner, target: Target) -> Summary:
    spec, (n, replicates) = target.spec, target.plan.split

    def summary_of(count: int) -> Summary:
        return runner.run_for_core((0, count, 0, n), _core.keep_for_tails, target.plan.learned, 0)

    if spec.simultaneous and spec.method.uses_sigma:
        # The fewest replicates depend on the number of outputs, which the first one shows.
        spec.method.check_count(replicates, spec.for_outputs(summary_of(1).moments.shape[2])[0])
    return summary_of(replicates)


def _to_tolerance(runner: Runner, target: Target, goal: _core.Goal) -> tuple[Any, ...]:
    view = target.report.view

    def viewed(parts: Any, n: int) -> tuple[Summary, dict[int, tuple[bool, float, bool]]]:
        assert view
        summary, tails = view(Summary(*parts), n)
        return summary, {k: (t.caveat != "none", t.unseen, t.is_long) for k, t in tails.items()}

    n, parts, *rest = _core.run_to_tolerance(runner, goal, target.plan.split, view and viewed)
    return n, Summary(*parts), *rest
