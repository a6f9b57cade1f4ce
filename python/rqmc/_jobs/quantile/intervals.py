"""From pooled values to the intervals of their quantiles and tail means."""

from collections.abc import Sequence
from dataclasses import replace

from ... import _core
from ..._base.checks import SIDES, Floats, finite_floats, shown
from ..._base.outputs import ONE_NUMBER, Outputs
from ..._base.warning import warn
from ..._intervals.ends import Ends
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
    columns: Sequence[_core.PooledValues],
    levels: Floats,
    spec: IntervalSpec,
    outputs: Outputs = ONE_NUMBER,
    looks: int = 1,
) -> tuple[Interval, Interval]:
    """For the quantiles and for the tail means. `columns` has the values of each output."""
    shares = looks * (levels.size * len(columns) if spec.simultaneous else 1)
    asked = (
        spec.method.needs_bounds,
        _core.confidence_of_each(spec.confidence, shares),
        SIDES[spec.side],
    )
    quantiles, tail_means = [], []
    for level in levels.ravel().tolist():
        own, of_tail, counts = zip(*(each.at_level(level, *asked) for each in columns), strict=True)
        quantiles += [Ends(*ends) for ends in own]
        tail_means += [Ends(*ends) for ends in of_tail]
        if (beyond := min(counts)) < _core.fewest_in_tail and not spec.method.needs_bounds:
            warn(
                f"only about {beyond:.2g} values lie beyond the level {level}, too few for an "
                "asymptotic interval; raise the budget, use the method gaffke, or draw the points "
                "there, as adapt=True does for the first 16 outputs"
            )
    form = Outputs(levels.shape + outputs.shape, names=None if levels.ndim else outputs.names)

    def gathered(ends: list[Ends], by: Method, subject: str) -> Interval:
        found = assemble(
            ends, form, spec.confidence, by.name, by.guarantee, spec.side, spec.simultaneous
        )
        return replace(found, subject=subject)

    return gathered(quantiles, spec.method, "quantile"), gathered(tail_means, HALL, "tail mean")


def outputs_for_quantiles(outputs: Outputs) -> Outputs:
    if outputs.is_complex:
        raise TypeError("f returned complex numbers, which have no order; return real ones")
    return ONE_NUMBER if outputs.columns == 1 else outputs
