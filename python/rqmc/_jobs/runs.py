"""The two ways to run for a mean: a fixed split, or more and more until a tolerance is met.

The rules for stopping are the core's. Here their outcome is put into words.
"""

import math
from typing import NamedTuple

from .. import _core
from .._base.checks import Floats
from .._base.columns import columns_of
from .._base.warning import warn
from .._engine.runner import Runner
from .._engine.task import Keep, Request, Span, Summary
from .._intervals.ends import Ends
from .._intervals.interval import Interval
from .._intervals.spec import IntervalSpec, warn_if_crossed
from .goal import means_of
from .splitting import Split


class Run(NamedTuple):
    interval: Interval
    means: Floats
    summary: Summary
    n: int
    converged: bool


def run_fixed(runner: Runner, spec: IntervalSpec, goal: _core.Goal, split: Split) -> Run:
    def summary_of(replicates: int) -> Summary:
        return runner.run(Request(Span(0, replicates, 0, split.n), Keep(), goal.learned))

    if spec.simultaneous and spec.method.uses_sigma:
        # The fewest replicates depend on the number of outputs, which the first one shows.
        outputs = summary_of(1).moments.shape[2]
        spec.method.check_count(split.replicates, spec.for_outputs(outputs)[0])
    summary = summary_of(split.replicates)
    means = means_of(runner, goal, summary, split.n)
    interval = spec.interval(*columns_of(means), runner.problem.seed)
    return Run(interval, means, summary, split.n, True)


def run_to_tolerance(runner: Runner, spec: IntervalSpec, goal: _core.Goal, first: Split) -> Run:
    """`first` may have n = 0, which lets a pilot choose."""
    n, parts, found, excess, converged = _core.run_to_tolerance(runner, goal, first)
    summary, several = Summary(*parts), runner.has_output_axis
    ends = [
        Ends(low, high, mean, caveat == _core.Caveat.crossed) for low, high, mean, caveat in found
    ]
    flat = [caveat == _core.Caveat.zero_width for *_, caveat in found]
    warn_if_crossed(ends)
    if any(flat):
        warn(
            f"all {len(summary.moments)} replicates"
            f"{f' of output {flat.index(True)}' if several else ''} still agree after "
            f"{runner.evaluations:,} evaluations, which is no proof of convergence: a rare event "
            "may never have been seen; give bounds=(low, high), which allow for it"
        )
    if excess > 1 and not all(flat):
        cannot_double = spec.method.grows == "n" and n == runner.problem.sampler.max_points
        _warn_of_cap(runner, excess, "use more replicates" if cannot_double else "raise budget")
    guarantee = "anytime" if spec.method.grows == "replicates" else None
    interval = spec.assemble(ends, several, guarantee)
    return Run(interval, means_of(runner, goal, summary, n), summary, n, converged)


def _warn_of_cap(runner: Runner, excess: float, remedy: str) -> None:
    how = f"{excess:.3g} times the tolerance; {remedy}"
    if excess == math.inf:
        how = "too large to exclude a mean of 0, where rtol cannot be met; give atol"
    warn(
        f"the run reached its cap after {runner.evaluations:,} evaluations with a half width {how}"
    )
