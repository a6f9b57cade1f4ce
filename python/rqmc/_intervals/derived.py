"""An interval for any smooth function of a run's means."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .. import _core
from .._base.checks import SIDES, Floats, floats, shown
from .._base.outputs import Outputs, flat
from .._base.warning import warn
from .doubted_means import POLE, widened_for_doubts
from .doubts import Tail
from .ends import Ends
from .interval import Interval, assemble
from .jackknife import bias_of, excursions, pseudo_values
from .long_tails import widened_function

_CURVED = 1.5  # Half widths that a function may stray within the means' own intervals.
_BIASED = 0.125  # Half widths of bias, which cost a 95% interval about one point of coverage.
# At a kink, such as a norm's at 0, the bias seen from the estimate is under half of the true one.
_BIAS_ALLOWED = 2.5


def derived(
    function: Callable[[Any], Any],
    replicates: Floats,
    outputs: Outputs,
    like: Interval,
    guarantee: str,
    reported: Callable[[Any], Any],
    tails: Sequence[Tail],
    own_ends: Floats,
) -> Interval:
    """`replicates` is (replicates, columns). `reported` takes their means to the user's scale.

    `own_ends` are those of `like`, on the scale of the replicates.
    """
    if not callable(function):
        raise TypeError(f"function is {shown(function)}; give a function of the means")

    def value_at(columns: Floats) -> Any:
        means = outputs.by_name(np.asarray(reported(outputs.shaped(columns.copy()))))
        value = function(means[()] if not outputs.shape else means)
        is_complex = np.iscomplexobj(value)
        return np.asarray(value) if is_complex else floats(value, "the function's value")

    def flat_value(columns: Floats) -> Floats:
        try:
            return flat(value_at(columns))
        except (ArithmeticError, ValueError):  # As math.log raises, where NumPy gives NaN.
            return np.full(form.columns, np.nan)

    with np.errstate(all="ignore"):
        form = Outputs.like(estimates := value_at(replicates.mean(axis=0)))
        if np.isnan(estimates).any():
            raise ValueError(
                f"the function is {shown(estimates)} at the means; make it defined there"
            )
        values = pseudo_values(flat_value, replicates)
        confidence = _core.confidence_of_each(like.confidence, form.parts)
        tail = _core.tail_probability(confidence, SIDES[like.side])
        quantile = _core.student_quantile(tail, len(values) - 1)
        reach = quantile * values.std(axis=0, ddof=1) / np.sqrt(len(values))
        least, most = excursions(flat_value, replicates, quantile)
        centre = flat(estimates)
        strays = np.maximum(centre - least, most - centre) - 1e-12 * np.abs(centre)
        has_pole = ~(strays <= POLE * reach) | ~np.isfinite(reach)
        bias = np.nan_to_num(bias_of(flat_value, replicates))
        is_biased = np.abs(bias) - 1e-12 * np.abs(centre) > _BIASED * reach
        is_curved = ~has_pole & ((strays > _CURVED * reach) | is_biased)
        allowance = _BIAS_ALLOWED * bias
        low, high = centre - reach, centre + reach
        low = np.where(is_curved, np.minimum(low - allowance.clip(0), least), low)
        high = np.where(is_curved, np.maximum(high - allowance.clip(max=0), most), high)
    if is_curved.any():
        warn(
            "nonlinear",
            "the function is far from linear within the means' error, so its interval is widened "
            "for its curvature; raise the budget",
        )
    low[has_pole], high[has_pole] = -np.inf, np.inf
    ends = [Ends(*numbers).on_side(like.side) for numbers in zip(low, high, centre, strict=True)]
    found = assemble(ends, form, like.confidence, "student", guarantee, like.side, subject="value")
    found = widened_function(found, flat_value, replicates, confidence, tails)
    return widened_for_doubts(found, flat_value, replicates, like, own_ends, tails)
