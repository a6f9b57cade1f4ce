"""Quantiles and tail means: value at risk and expected shortfall."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base.checks import Floats, Seed, choice, finite_floats, shown
from .._base.document import Document
from .._base.files import PathLike
from .._base.memory import require_memory
from .._base.outputs import Outputs
from .._base.powers import floor_power_of_two
from .._base.warning import warn
from .._engine.progress import ProgressOption
from .._engine.runner import Runner
from .._engine.session import RunOptions
from .._engine.task import Keep, Request, Span
from .._inputs.measures.given import MeasureLike
from .._inputs.point_set import PointSet
from .._inputs.samplers import Sampler, point_set_of
from .._intervals.ends import Ends, OutputSpec, hall
from .._intervals.interval import (
    Interval,
    assemble,
    guarantee_of,
    heading,
    row_of,
)
from .._intervals.methods import GAFFKE, HALL, STUDENT, Method, confidence_and_side
from .._intervals.pooled_quantile import PooledValues
from .._intervals.spec import IntervalSpec
from .._intervals.tails import tails_of
from .results.saved import Saved, account_of_work
from .run.estimate import checked_call, estimate, work_of
from .run.splitting import Sizes, Split, checked_sizes, split_for
from .run.target import Target

_METHODS = {STUDENT.name: PooledValues.woodruff, GAFFKE.name: PooledValues.gaffke}
_BYTES_A_KEPT_VALUE = 300  # At the peak, with the candidates that wait between prunings.
_FEWEST_IN_TAIL = 20


@dataclass(frozen=True, eq=False)
class QuantileResult(Saved):
    """What `quantile` returns. With several levels the numbers are arrays.

    Attributes
    ----------
    level
        The chance that f is at most the quantile.
    interval
        For the quantile, with its method and its guarantee.
    tail_mean
        The `Interval` for the mean of f over its highest 1 - level share: the expected shortfall of
        a loss. It is always asymptotic, and has no upper end if the tail looks too heavy for that.
    n, replicates, evaluations, seed, sampler
        As in `Result`.
    """

    _format: ClassVar[str] = "rqmc quantile"

    level: Any
    interval: Interval
    tail_mean: Interval
    n: int
    replicates: int
    evaluations: int
    seed: int
    sampler: str

    @property
    def estimate(self) -> Any:
        """The quantile of all the values together."""
        return self.interval.estimate

    def _document(self) -> Document:
        work = account_of_work(self.evaluations, self.replicates, self.n, self.seed)
        return report_of(self.level, self.interval, self.tail_mean, f" from {self.sampler}", work)


def report_of(
    levels: Any, found: Interval, tail_mean: Interval, source: str, work: str
) -> Document:
    rows = [
        [repr(level), each.subject, *row_of(each, k)]
        for k, level in enumerate(np.ravel(levels).tolist())
        for each in (found, tail_mean)
    ]
    of_tail = f"The tail mean is that above the quantile. Its interval is {tail_mean.guarantee}."
    notes = [guarantee_of(found), of_tail, work]
    title = f"{heading(found)}s ({found.method}){source}"
    return Document(title, ["level", "", "estimate", "low", "high"], rows, notes)


def quantile(
    f: Any,
    sampler: Sampler | int | None = None,
    level: ArrayLike | None = None,
    *,
    budget: float | None = None,
    n: int | None = None,
    replicates: int | None = None,
    method: str = "student",
    confidence: float = 0.95,
    side: str = "two-sided",
    simultaneous: bool = False,
    measure: MeasureLike = None,
    vectorized: bool = True,
    batch: int | None = None,
    seed: Seed = None,
    threads: int | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: ProgressOption = None,
) -> QuantileResult:
    """Estimate quantiles of `f`, such as a value at risk, and the mean of its tail beyond them.

    It keeps the values beyond the level, at up to 300 bytes each: about 0.4 GB for 10**8
    evaluations at a level of 0.99. Arguments not described here are as in `integrate`.

    Parameters
    ----------
    f
        With one output.
    level
        One or several, each strictly between 0 and 1.
    method
        "student" is Woodruff's interval, which is asymptotic. "gaffke" is finite-sample, for any f.

    Returns
    -------
    QuantileResult
        An end is infinite if too few values lie beyond it.

    Examples
    --------
    >>> risk = rqmc.quantile(lambda z: z.sum(axis=1), 4, level=0.99, measure=rqmc.Normal(), seed=1)
    >>> 2 * 2.3263 in risk.interval
    True
    """
    if level is None and isinstance(sampler, float) and 0 < sampler < 1:
        raise TypeError(f"the second argument is the dimension; give level={sampler} by name")
    options = RunOptions(seed, threads, executor, checkpoint, progress)
    call, levels = (
        checked_call(f, sampler, measure, vectorized, batch, options),
        checked_levels(level),
    )
    chosen = GAFFKE if choice(method, "method", _METHODS) == GAFFKE.name else STUDENT
    spec, sizes = (
        OutputSpec(*confidence_and_side(confidence, side)),
        checked_sizes(budget, n, replicates),
    )
    split = _split_for(point_set_of(call.sampler), chosen, spec, sizes, levels)
    keep, total = _keep_for(levels, split, chosen, spec), split.n * split.replicates
    kept = min(keep.smallest + keep.largest, total)
    require_memory(
        _BYTES_A_KEPT_VALUE * kept, f"{kept:,} values beyond the level", "lower the budget"
    )

    def pool(runner: Runner, _: Target) -> QuantileResult:
        if runner.problem.is_weighted:
            raise ValueError(
                f"{call.measure!r} weights its points, which quantile cannot take into account; "
                "give the distribution of the inputs itself"
            )
        runner.require_one_output()
        summary = runner.run(Request(Span(0, split.replicates, 0, split.n), keep))
        pooled = PooledValues(summary.extremes[0], keep.smallest, split.replicates, split.n)
        means = summary.moments[:, 0, 0] * _core.padding_factor(split.n)
        intervals = intervals_of(pooled, means, levels, chosen, spec, simultaneous)
        given = Outputs(levels.shape).gathered(levels.ravel())
        return QuantileResult(given, *intervals, *split, **work_of(runner))

    # What is kept depends on the size of the run, so a checkpoint serves that size alone.
    job = f"{keep.smallest} smallest and {keep.largest} largest of {total}"
    target = Target(
        IntervalSpec(chosen, spec.confidence, spec.side), Sizes(None, *split), job=(job,)
    )
    return estimate(call, target, [], pool)


def checked_levels(level: object) -> Floats:
    if level is None:
        raise TypeError("the level is missing; give one such as level=0.99")
    levels = finite_floats(level, "level")
    if levels.ndim > 1 or levels.size == 0 or not ((levels > 0) & (levels < 1)).all():
        raise ValueError(
            f"level is {shown(level)}; give chances strictly between 0 and 1, such as 0.99"
        )
    return levels


def _split_for(
    points: PointSet, method: Method, spec: OutputSpec, sizes: Sizes, levels: Floats
) -> Split:
    if method.needs_bounds and not (sizes.n or sizes.replicates or points.only_n):
        # The shares have the variance of a rare event, so the term in 1 / R must be smaller too.
        budget, tail = sizes.budget or _core.default_budget, np.minimum(levels, 1 - levels).min()
        n = min(
            floor_power_of_two(math.sqrt(budget * tail) / 10),
            split_for(points, method, spec, sizes).n,
        )
        sizes = sizes._replace(
            n=min(max(n, _core.least_n(8 * budget) // 8), points.core.max_points)
        )
    return split_for(points, method, spec, sizes)


def _keep_for(levels: Floats, split: Split, method: Method, spec: OutputSpec) -> Keep:
    """Each level's nearer tail, and twice the widest interval that its shares should give."""
    tails, total = np.minimum(levels, 1 - levels), split.n * split.replicates
    tail = spec.tail / levels.size
    if method.needs_bounds:
        share = -math.log(tail) / split.replicates
        margins = 3 * np.sqrt(tails * share) + 4 * share
    else:
        margins = 4 * _core.student_quantile(tail, split.replicates - 1) * np.sqrt(tails / total)
    counts = np.minimum(np.ceil((tails + margins) * total) + 300, total)
    return Keep(int(np.max(counts * (levels < 0.5))), int(np.max(counts * (levels >= 0.5))))


def intervals_of(
    pooled: PooledValues,
    means: Floats,
    levels: Floats,
    method: Method,
    spec: OutputSpec,
    simultaneous: bool,
) -> tuple[Interval, Interval]:
    """For the quantiles and for the tail means. `means` are the replicates' means of f."""
    shares = levels.size if simultaneous else 1
    each = replace(spec, confidence=_core.confidence_of_each(spec.confidence, shares))
    is_heavy, quantiles, tail_means = _has_heavy_tail(pooled, means), [], []
    for level in levels.ravel().tolist():
        value = pooled.at_rank(pooled.rank_of(level), math.nan)
        quantiles.append(Ends(*_METHODS[method.name](pooled, level, each.tail), value))
        excesses = pooled.mean_excesses(value, pooled.side_of(level), means)
        low, high, mean, _ = hall(value + excesses / (1 - level), each)
        is_unseen = (1 - level) * pooled.total < _FEWEST_IN_TAIL
        # Values that all agree out there say nothing of what lies beyond them.
        is_open = is_heavy or is_unseen or low == high
        tail_means.append(
            Ends(
                min(low, quantiles[-1].low) if is_unseen else low,
                math.inf if is_open else high,
                mean,
            )
        )
        if (
            beyond := min(level, 1 - level) * pooled.total
        ) < _FEWEST_IN_TAIL and not method.needs_bounds:
            warn(
                f"only about {beyond:.2g} values lie beyond the level {level}, too few for an "
                "asymptotic interval; raise the budget, or use the method gaffke"
            )

    def gathered(ends: list[Ends], by: Method, subject: str) -> Interval:
        ends = [each.on_side(spec.side) for each in ends]
        outputs = Outputs(levels.shape)
        found = assemble(
            ends, outputs, spec.confidence, by.name, by.guarantee, spec.side, simultaneous
        )
        return replace(found, subject=subject)

    return gathered(quantiles, method, "quantile"), gathered(tail_means, HALL, "tail mean")


def _has_heavy_tail(pooled: PooledValues, means: Floats) -> bool:
    count = _core.keep_for_tails[1]
    top = pooled.values[-count:]
    if pooled.total < 2 * count or pooled.at_rank(pooled.total - count + 1, math.inf) == math.inf:
        return False
    # Only the upper tail matters, so the lower is filled in with the mean.
    mean = min(_core.mean_and_deviation(means)[0], float(top[0]))
    extremes = np.column_stack([np.r_[np.full(count, mean), top], np.zeros(2 * count)])
    return tails_of(extremes[None], pooled.total, [mean])[0].caveat == "heavy_tail"
