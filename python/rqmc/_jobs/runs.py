"""Run for a mean, with a fixed split or until a tolerance is met.

The rules for stopping are the core's. Here their outcome is put into words.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._base.columns import columns_in
from .._base.outputs import Outputs, flat
from .._base.precision import FULL, warn_if_finer_than_rounding
from .._base.warning import warn
from .._engine.runner import Runner
from .._engine.task import Summary
from .._intervals.ends import Ends
from .._intervals.interval import Interval, is_guaranteed, outputs_of
from .._intervals.spec import IntervalSpec, warn_if_crossed, warn_of_first
from .._intervals.tails import Tail, agreement_remedy, doubt_about, tails_of
from .splitting import Split


class MainRun(NamedTuple):
    """What is to be run, after any pilot."""

    spec: IntervalSpec  # On the scale of the result.
    goal: _core.Goal
    split: Split  # At a tolerance, the first. n = 0 lets a pilot choose.
    # A job that reports other numbers than f's means says which, and how their replicates follow
    # from f's: through a `source` that stands in for the runner, or by a `view` of all at once.
    outputs: Callable[[], Outputs] | None = None
    source: Any = None
    view: Callable[[Any, int], Summary] | None = None
    zeros_are_exact: bool = False  # As the index of an input that f ignores is.


class Run(NamedTuple):
    interval: Interval
    means: Any
    summary: Summary  # Of what is reported.
    n: int
    converged: bool
    tails: list[Tail]  # Empty if an old checkpoint had all the work.
    before_view: Summary


def run_fixed(runner: Runner, main: MainRun) -> Run:
    spec, goal, (n, replicates) = main[:3]

    def summary_of(count: int) -> Summary:
        source = main.source or runner
        return source.run_for_core((0, count, 0, n), _core.keep_for_tails, goal.learned, 0)

    if spec.simultaneous and spec.method.uses_sigma:
        # The fewest replicates depend on the number of outputs, which the first one shows.
        spec.method.check_count(replicates, spec.for_outputs(summary_of(1).moments.shape[2])[0])
    whole = summary_of(replicates)
    summary, outputs = _viewed(whole, n, main, runner)
    means = outputs.shaped(goal.means(summary.moments, n))
    interval = spec.interval(columns_in(means), outputs, runner.problem.seed, main.zeros_are_exact)
    return Run(
        interval, means, summary, n, True, _checked_tails(runner, interval, summary, n), whole
    )


def run_to_tolerance(runner: Runner, main: MainRun) -> Run:
    spec, goal = main.spec, main.goal
    n, parts, found, excess, converged = _core.run_to_tolerance(
        main.source or runner,
        goal,
        main.split,
        main.view,
        main.zeros_are_exact,
        runner.show_half_width,
    )
    summary, outputs = _viewed(whole := Summary(*parts), n, main, runner)
    # The core knows the bounds of corrected replicates, but not the narrower ones of their mean.
    mean_bounds = spec.mean_bounds or [(-math.inf, math.inf)] * len(found)
    ends = [
        Ends(low, high, mean, caveat == _core.Caveat.crossed).within(*pair)
        for (low, high, mean, caveat), pair in zip(found, mean_bounds, strict=True)
    ]
    agree = [caveat == _core.Caveat.zero_width for *_, caveat in found]
    warn_if_crossed(ends)
    interval = spec.assemble(
        ends, outputs, "anytime" if spec.method.grows == "replicates" else None
    )
    if any(agree):
        column = agree.index(True)
        warn(
            f"all {len(summary.moments)} replicates{outputs.which(column)} still agree after "
            f"{runner.evaluations:,} evaluations, which is no proof of convergence; "
            f"{agreement_remedy(ends[column].estimate == 0)}"
        )
    tails = _checked_tails(runner, interval, summary, n)
    # A doubt about the tail has been given with its own remedy, which is the one that helps.
    has_doubt = not is_guaranteed(interval) and any(map(doubt_about, tails))
    if excess > 1 and runner.failures.total:
        _warn_of_failures(runner, excess)
    elif excess > 1 and not all(agree) and not has_doubt:
        cannot_double = spec.method.grows == "n" and n == runner.problem.sampler.max_points
        remedy = "use more replicates" if cannot_double else "raise budget"
        if 2 * len(summary.moments) > goal.most_replicates:
            remedy = "give a larger tolerance, or leave out adapt, which keeps no more replicates"
        _warn_of_cap(runner, excess, remedy, may_be_unseen=_is_barely_seen(summary, tails))
    means = outputs.shaped(goal.means(summary.moments, n))
    return Run(interval, means, summary, n, converged, tails, whole)


def _viewed(whole: Summary, n: int, main: MainRun, runner: Runner) -> tuple[Summary, Outputs]:
    summary = main.view(whole, n) if main.view else whole
    return summary, main.outputs() if main.outputs else runner.outputs


def _is_barely_seen(summary: Summary, tails: list[Tail]) -> bool:
    return any(map(doubt_about, tails)) or not summary.moments[:, 0].any(axis=0).all()


def _checked_tails(runner: Runner, interval: Interval, summary: Summary, n: int) -> list[Tail]:
    """Warns of what the values themselves say against the interval."""
    weights = np.full(len(summary.moments), _core.padding_factor(n) / len(summary.moments))
    means, squares = np.einsum("r,rmq->mq", weights, summary.moments)
    if runner.precision != FULL:
        size = np.sqrt(squares) * runner.problem.common_weight
        warn_if_finer_than_rounding(flat(interval.width), size, runner.precision)
    if not summary.extremes_among:
        return []
    tails = tails_of(summary.extremes, summary.extremes_among, means.tolist())
    if not is_guaranteed(interval):
        warn_of_first([doubt_about(tail, "{which}") for tail in tails], outputs_of(interval))
    return tails


def _warn_of_cap(runner: Runner, excess: float, remedy: str, may_be_unseen: bool) -> None:
    how = f"{excess:.3g} times the tolerance; {remedy}"
    if excess == math.inf:
        if may_be_unseen:
            remedy = f"a peak or a rare event has barely been seen, so {remedy} or sample nearer it"
        how = f"too large to exclude a mean of 0; {remedy if may_be_unseen else 'give atol'}"
    warn(
        f"the run reached its cap after {runner.evaluations:,} evaluations with a half width {how}"
    )


def _warn_of_failures(runner: Runner, excess: float) -> None:
    warn(
        f"the run stopped at {excess:.3g} times the tolerance, with {runner.failures.total:,} "
        f"failures in {runner.evaluations:,} evaluations; more evaluations cannot remove the "
        "width caused by failures, so fix f, or give tighter bounds or a larger tolerance"
    )
