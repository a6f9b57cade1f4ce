"""An interval for any smooth function of a run's means."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .. import _core
from .._base.checks import SIDES, Floats, floats, shown
from .._base.outputs import Outputs, flat
from .._base.warning import warn
from .doubts import Tail, warn_if_all_agree
from .ends import Ends
from .interval import Interval, assemble
from .jackknife import excursions, pseudo_values
from .long_tails import widened_function

# A function that strays this many half widths within the means' own intervals has a pole there.
_POLE = 1e3


def derived(
    function: Callable[[Any], Any],
    replicates: Floats,
    outputs: Outputs,
    like: Interval,
    guarantee: str,
    reported: Callable[[Any], Any],
    tails: Sequence[Tail],
) -> Interval:
    """`replicates` is (replicates, columns). `reported` takes their means to the user's scale."""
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
        has_pole = ~(strays <= _POLE * reach) | ~np.isfinite(reach)
        is_curved = ~has_pole & (strays > 1.5 * reach)
        low = np.where(is_curved, np.minimum(centre - reach, least), centre - reach)
        high = np.where(is_curved, np.maximum(centre + reach, most), centre + reach)
    warn_if_all_agree(np.where(has_pole, np.inf, reach), centre, "a value of the function")
    if is_curved.any():
        warn(
            "nonlinear",
            "the function is far from linear within the means' error, so its interval is rough",
        )
    low[has_pole], high[has_pole] = -np.inf, np.inf
    ends = [Ends(*numbers).on_side(like.side) for numbers in zip(low, high, centre, strict=True)]
    found = assemble(ends, form, like.confidence, "student", guarantee, like.side, subject="value")
    return widened_function(found, flat_value, replicates, confidence, tails)
