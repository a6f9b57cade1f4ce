"""The levels of a call, and the intervals that the core has found for them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ..._base.checks import Floats, finite_floats, shown
from ..._base.outputs import ONE_NUMBER, Outputs
from ..._intervals.interval import Interval, assemble
from ..._intervals.methods import HALL, Method
from ..._intervals.spec import IntervalSpec


def checked_levels(level: object) -> Floats:
    if level is None:
        raise TypeError("the level is missing; give one such as level=0.99")
    levels = finite_floats(level, "level")
    if levels.ndim > 1 or levels.size == 0 or not ((levels > 0) & (levels < 1)).all():
        raise ValueError(
            f"level is {shown(level)}; give chances strictly between 0 and 1, such as 0.99"
        )
    return levels


def intervals_of(
    rows: Sequence[Any], levels: Floats, spec: IntervalSpec, outputs: Outputs = ONE_NUMBER
) -> tuple[Interval, Interval]:
    """For the quantiles and for the tail means, whose ends each row has for a level and output."""
    quantiles, tail_means = zip(*rows, strict=True)
    form = Outputs(levels.shape + outputs.shape, names=None if levels.ndim else outputs.names)

    def gathered(ends: Any, by: Method, subject: str) -> Interval:
        found = assemble(
            ends, form, spec.confidence, by.name, by.guarantee, spec.side, spec.simultaneous
        )
        return replace(found, subject=subject)

    return gathered(quantiles, spec.method, "quantile"), gathered(tail_means, HALL, "tail mean")


def outputs_for_quantiles(outputs: Outputs) -> Outputs:
    if outputs.is_complex:
        raise TypeError("f returned complex numbers, which have no order; return real ones")
    return ONE_NUMBER if outputs.columns == 1 else outputs
