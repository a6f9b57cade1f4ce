"""From pooled values to the intervals of their quantiles and tail means."""

import math
from collections.abc import Sequence
from dataclasses import replace

from ... import _core
from ..._base.checks import Floats, finite_floats, shown
from ..._base.outputs import ONE_NUMBER, Outputs
from ..._base.warning import warn
from ..._intervals.ends import Ends, OutputSpec, hall
from ..._intervals.interval import Interval, assemble
from ..._intervals.methods import HALL, Method
from ..._intervals.pooled_quantile import PooledValues
from ..._intervals.spec import IntervalSpec

FEWEST_IN_TAIL = 20


def checked_levels(level: object) -> Floats:
    if level is None:
        raise TypeError("the level is missing; give one such as level=0.99")
    levels = finite_floats(level, "level")
    if levels.ndim > 1 or levels.size == 0 or not ((levels > 0) & (levels < 1)).all():
        raise ValueError(
            f"level is {shown(level)}; give chances strictly between 0 and 1, such as 0.99"
        )
    return levels


def quantile_ends(pooled: PooledValues, level: float, method: Method, spec: OutputSpec) -> Ends:
    """`pooled` is for this level."""
    invert = pooled.gaffke if method.needs_bounds else pooled.woodruff
    return Ends(*invert(level, spec.tail), pooled.at_rank(pooled.rank_of(level), math.nan))


def _tail_mean_ends(pooled: PooledValues, level: float, quantile: Ends, spec: OutputSpec) -> Ends:
    x = quantile.estimate
    low, high, mean, _ = hall(
        x + pooled.mean_excesses(x, pooled.side_of(level)) / (1 - level), spec
    )
    is_unseen = (
        (1 - level) * pooled.total if level < 0.5 else pooled.count_beyond(level)
    ) < FEWEST_IN_TAIL
    # Values that all agree out there say nothing of what lies beyond them.
    is_open = is_unseen or low == high or pooled.has_heavy_tail(x)
    return Ends(min(low, quantile.low) if is_unseen else low, math.inf if is_open else high, mean)


def spec_of_each(spec: IntervalSpec, count: int, looks: int = 1) -> OutputSpec:
    shares = looks * (count if spec.simultaneous else 1)
    return OutputSpec(_core.confidence_of_each(spec.confidence, shares), spec.side)


def intervals_of(
    columns: Sequence[PooledValues],
    levels: Floats,
    spec: IntervalSpec,
    outputs: Outputs = ONE_NUMBER,
    looks: int = 1,
) -> tuple[Interval, Interval]:
    """For the quantiles and for the tail means. `columns` has the values of each output."""
    each, quantiles, tail_means = spec_of_each(spec, levels.size * len(columns), looks), [], []
    for level in levels.ravel().tolist():
        beyond = math.inf
        for column in columns:
            pooled = column.for_level(level)
            quantiles.append(quantile_ends(pooled, level, spec.method, each))
            tail_means.append(_tail_mean_ends(pooled, level, quantiles[-1], each))
            beyond = min(beyond, pooled.count_beyond(level))
        if beyond < FEWEST_IN_TAIL and not spec.method.needs_bounds:
            warn(
                f"only about {beyond:.2g} values lie beyond the level {level}, too few for an "
                "asymptotic interval; raise the budget, use the method gaffke, or draw the points "
                "there, as adapt=True does for the first 16 outputs"
            )
    form = Outputs(levels.shape + outputs.shape, names=None if levels.ndim else outputs.names)

    def gathered(ends: list[Ends], by: Method, subject: str) -> Interval:
        ends = [own.on_side(spec.side) for own in ends]
        found = assemble(
            ends, form, spec.confidence, by.name, by.guarantee, spec.side, spec.simultaneous
        )
        return replace(found, subject=subject)

    return gathered(quantiles, spec.method, "quantile"), gathered(tail_means, HALL, "tail mean")


def outputs_for_quantiles(outputs: Outputs) -> Outputs:
    if outputs.is_complex:
        raise TypeError("f returned complex numbers, which have no order; return real ones")
    return ONE_NUMBER if outputs.columns == 1 else outputs
