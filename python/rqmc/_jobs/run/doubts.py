"""The warnings of a main run on means."""

import math
from typing import Any

import numpy as np

from ... import _core
from ..._base.outputs import flat
from ..._base.precision import FULL, warn_if_finer_than_rounding
from ..._base.warning import warn
from ..._engine.runner import Runner
from ..._engine.task import Summary
from ..._intervals.interval import Interval, is_guaranteed, outputs_of
from ..._intervals.spec import IntervalSpec, warn_of_first
from ..._intervals.tails import Tail, agreement_remedy, doubt_about, tails_of
from .splitting import Sizes
from .target import Target, View


def checked_tails(
    runner: Runner, interval: Interval, view: View, n: int, may_adapt: bool
) -> list[Tail]:
    """Warns of what the values themselves say against the interval."""
    summary = view.summary

    def overall(moment: int) -> Any:
        weight = _core.padding_factor(n) / len(summary.moments)
        return np.cumsum(weight * summary.moments[:, moment], axis=0)[-1]  # In one order anywhere.

    if runner.precision != FULL:
        size = np.sqrt(overall(1)) * runner.problem.common_weight
        warn_if_finer_than_rounding(flat(interval.width), size, runner.precision)
    if not summary.extremes_among:
        return []
    tails = tails_of(summary.extremes, summary.extremes_among, overall(0).tolist())
    tails = [view.tails.get(output, tail) for output, tail in enumerate(tails)]
    if not is_guaranteed(interval):
        warn_of_first(
            [doubt_about(tail, "{which}", may_adapt) for tail in tails], outputs_of(interval)
        )
    return tails


def warn_of_agreement(runner: Runner, found: Interval, agree: list[bool], replicates: int) -> None:
    if any(agree):
        column = agree.index(True)
        warn(
            f"all {replicates} replicates{outputs_of(found).which(column)} still agree after "
            f"{runner.evaluations:,} evaluations, which is no proof of convergence; "
            f"{agreement_remedy(flat(found.estimate)[column] == 0)}"
        )


def warn_if_unmet(
    runner: Runner,
    target: Target,
    summary: Summary,
    n: int,
    tails: list[Tail],
    excess: float,
    all_agree: bool,
) -> None:
    """For a run whose half width is `excess` times its tolerance."""
    doubles_n, has_doubt = target.spec.method.grows == "n", any(map(doubt_about, tails))
    if runner.failures.total:
        warn(
            f"the run stopped at {excess:.3g} times the tolerance, with {runner.failures.total:,} "
            f"failures in {runner.evaluations:,} evaluations; more evaluations cannot remove the "
            "width caused by failures, so fix f, or give tighter bounds or a larger tolerance"
        )
    # These have had a warning with its own remedy, which is the one that helps.
    if runner.failures.total or all_agree or (doubles_n and has_doubt):
        return
    is_longest = doubles_n and n == runner.problem.sampler.max_points
    remedy = "use more replicates" if is_longest else "raise budget"
    if 2 * len(summary.moments) > (target.most_replicates or math.inf):
        remedy = "give a larger tolerance, since a run with a pilot keeps no more replicates"
    how = f"{excess:.3g} times the tolerance; {remedy}"
    if excess == math.inf:
        unseen = f"a peak or a rare event has barely been seen, so {remedy} or sample nearer it"
        may_be_unseen = has_doubt or not summary.moments[:, 0].any(axis=0).all()
        how = f"too large to exclude a mean of 0; {unseen if may_be_unseen else 'give atol'}"
    warn(
        f"the run reached its cap after {runner.evaluations:,} evaluations with a half width {how}"
    )


def warn_of_sigma(spec: IntervalSpec, sizes: Sizes, n: int) -> None:
    spec.warn_if_sigma_is_unused()
    # One who knows the deviation of a replicate mean has chosen its n.
    if spec.sigma and spec.method.uses_sigma and n >= 4 and not (sizes.n or sizes.replicates):
        warn(
            f"sigma is taken for the deviation of a mean of n = {n:,} points; if it bounds f "
            f"itself, give n=1, and the interval will be up to {math.sqrt(n):,.0f} times narrower"
        )
