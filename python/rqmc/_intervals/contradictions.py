"""Refuse values that contradict what an interval assumes. Neither test needs them to be normal."""

import math

import numpy as np

from .. import _core
from .._base.checks import SIDES, Floats
from .._base.errors import FALSE_REFUSALS
from .._base.values.columns import unit_of

_PAIRING_SEED = 0x5A1F_93C7_0B2D_E641  # One that did not make the values.
_ROUNDING = 1e-14


def sure_for(tests: int) -> float:
    """The confidence of each of so many tests."""
    return 1 - max(FALSE_REFUSALS / tests, 1e-15)


def check_sigma(values: Floats, sigma: float, outputs: int, which: str) -> str | None:
    """Refuses a sigma that is surely too small, and describes one that probably is.

    Half the squared difference of two values is never negative, and its mean is their variance.
    That is all that Gaffke's lower bound needs, so a rare large value cannot cause a refusal.
    """
    if not (deviation := _core.mean_and_deviation(values)[1]) > sigma:
        return None
    finding = f"the values{which} have the standard deviation {deviation:.3g}, above {sigma = :.3g}"
    unit, half = unit_of(values), len(values) // 2
    mixed = np.random.default_rng(_PAIRING_SEED).permutation(values / unit)
    squares = (mixed[:half] - mixed[-half:]) ** 2 / 2
    least = _core.gaffke(squares, (0, math.inf), sure_for(outputs), SIDES["lower"])[0]
    if math.sqrt(max(least, 0)) > sigma / unit + _ROUNDING:
        raise ValueError(
            f"{finding} by more than chance explains; give a true bound, or use a method that "
            "needs no sigma"
        )
    is_far = deviation > sigma * (1.25 + 4 / math.sqrt(values.size))
    return f"{finding}; the interval is valid only if sigma is a true bound" if is_far else None


def crossed_error(which: str = "") -> ValueError:
    return ValueError(
        f"the values{which} reject every mean, by more than chance explains, so they are "
        "dependent, drifting or partly sorted; give independent values in their original order"
    )
