"""The two ways to run for a mean: a fixed split, or more and more until a tolerance is met.

The rules for stopping are the core's. Here their outcome is put into words.
"""

import math
from typing import NamedTuple

import numpy as np

from .. import _core
from .._base.checks import Floats
from .._base.columns import columns_in
from .._base.outputs import flat
from .._base.precision import warn_if_finer_than_rounding
from .._base.warning import warn
from .._engine.runner import Runner
from .._engine.task import Keep, Request, Span, Summary
from .._intervals.ends import Ends
from .._intervals.interval import Interval, is_guaranteed
from .._intervals.spec import IntervalSpec, warn_if_crossed, warn_of_first
from .._intervals.tails import Tail, agreement_remedy, doubt_about
from .goal import means_of
from .splitting import Split


class Run(NamedTuple):
    interval: Interval
    means: Floats
    summary: Summary
    n: int
    converged: bool
    tails: list[Tail]  # Empty if an old checkpoint had all the work.


def run_fixed(runner: Runner, spec: IntervalSpec, goal: _core.Goal, split: Split) -> Run:
    def summary_of(replicates: int) -> Summary:
        return runner.run(
            Request(Span(0, replicates, 0, split.n), Keep(*_core.keep_for_tails), goal.learned)
        )

    if spec.simultaneous and spec.method.uses_sigma:
        # The fewest replicates depend on the number of outputs, which the first one shows.
        outputs = summary_of(1).moments.shape[2]
        spec.method.check_count(split.replicates, spec.for_outputs(outputs)[0])
    summary = summary_of(split.replicates)
    means = means_of(runner, goal, summary, split.n)
    interval = spec.interval(columns_in(means), runner.outputs, runner.problem.seed)
    return Run(
        interval, means, summary, split.n, True, _checked_tails(runner, interval, summary, split.n)
    )


def run_to_tolerance(runner: Runner, spec: IntervalSpec, goal: _core.Goal, first: Split) -> Run:
    """`first` may have n = 0, which lets a pilot choose."""
    n, parts, found, excess, converged = _core.run_to_tolerance(runner, goal, first)
    summary, outputs = Summary(*parts), runner.outputs
    ends = [
        Ends(low, high, mean, caveat == _core.Caveat.crossed) for low, high, mean, caveat in found
    ]
    agree = [caveat == _core.Caveat.zero_width for *_, caveat in found]
    warn_if_crossed(ends)
    guarantee = "anytime" if spec.method.grows == "replicates" else None
    interval = spec.assemble(ends, outputs, guarantee)
    if any(agree):
        output = agree.index(True)
        warn(
            f"all {len(summary.moments)} replicates{outputs.which(output)} still agree after "
            f"{runner.evaluations:,} evaluations, which is no proof of convergence; "
            f"{agreement_remedy(ends[output].estimate == 0)}"
        )
    tails = _checked_tails(runner, interval, summary, n)
    # A doubt about the tail has been given with its own remedy, which is the one that helps.
    has_doubt = not is_guaranteed(interval) and any(map(doubt_about, tails))
    if excess > 1 and not all(agree) and not has_doubt:
        cannot_double = spec.method.grows == "n" and n == runner.problem.sampler.max_points
        remedy = "use more replicates" if cannot_double else "raise budget"
        _warn_of_cap(runner, excess, remedy, may_be_unseen=_is_barely_seen(summary, tails))
    return Run(interval, means_of(runner, goal, summary, n), summary, n, converged, tails)


def _is_barely_seen(summary: Summary, tails: list[Tail]) -> bool:
    return any(map(doubt_about, tails)) or not summary.moments[:, 0].any(axis=0).all()


def _checked_tails(runner: Runner, interval: Interval, summary: Summary, n: int) -> list[Tail]:
    """Warns of what the values themselves say against the interval."""
    with np.errstate(over="ignore", invalid="ignore"):
        means, squares = (summary.moments / len(summary.moments)).sum(
            axis=0
        ) * _core.padding_factor(n)
        size = np.sqrt(squares) * runner.problem.common_weight
    warn_if_finer_than_rounding(flat(interval.width), size, runner.precision)
    if not summary.extremes_among:
        return []
    found = _core.tails(summary.extremes, summary.extremes_among, means.tolist())
    tails = [Tail(shape, points, caveat.name, side) for shape, points, caveat, side in found]
    if not is_guaranteed(interval):
        warn_of_first([doubt_about(tail, "{which}") for tail in tails], runner.outputs)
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
