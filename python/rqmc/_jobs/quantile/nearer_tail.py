"""A run without weights at a budget, which keeps only the values beyond the levels."""

import math

import numpy as np

from ... import _core
from ..._base.checks import Floats
from ..._base.memory import require_memory
from ..._base.powers import floor_power_of_two
from ..._engine.runner import Runner
from ..._engine.task import Keep, Request, Span
from ..._inputs.point_set import PointSet
from ..._intervals.ends import OutputSpec
from ..._intervals.methods import Method
from ..._intervals.pooled_quantile import PooledValues
from ..run.splitting import Sizes, Split, split_for

_BYTES_A_KEPT_VALUE = 300  # At the peak, with the candidates that wait between prunings.
MOST_OUTPUTS = 256  # Past this the core keeps fewer extremes than it is asked for.


def split_for_levels(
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


def keep_for(levels: Floats, split: Split, method: Method, spec: OutputSpec) -> Keep:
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


def require_room_for(keep: Keep, split: Split, outputs: int = 1) -> None:
    kept = outputs * min(keep.smallest + keep.largest, split.n * split.replicates)
    require_memory(
        _BYTES_A_KEPT_VALUE * kept, f"{kept:,} values beyond the level", "lower the budget"
    )


def pool_tails(runner: Runner, split: Split, keep: Keep) -> list[PooledValues]:
    """Of each output."""
    summary = runner.run(Request(Span(0, split.replicates, 0, split.n), keep))
    means = summary.moments[:, 0].T * _core.padding_factor(split.n)
    return [
        PooledValues(extremes, keep.smallest, own.copy(), split.n)
        for extremes, own in zip(summary.extremes, means, strict=True)
    ]
