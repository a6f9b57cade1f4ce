"""What the values farthest from their mean say of an asymptotic interval, in words."""

from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._base.checks import Floats
from .._base.warning import warn


class Tail(NamedTuple):
    """The core's reading of one output. Saved results hold these fields."""

    shape: float
    carrying_points: float
    caveat: str  # "none", or a key of the table below.
    is_lopsided: bool
    unseen: float = 0.0  # About what the values beyond the farthest one add to the mean.
    is_long: bool = False  # In a result: whether its interval was widened for that.


_DOUBTS = {
    "none": "",
    "heavy_tail": (
        "the tail of f{which} is so heavy (shape {shape:.2g}) that its variance looks infinite, "
        "and the interval cannot be trusted; check that the mean exists, and {adapt}remove the "
        "singularity by a change of variables or by importance sampling"
    ),
    "few_points": (
        "about {points:.0f} of the points carry the result{which}, so a peak or a rare event has "
        "barely been seen, and the interval cannot be trusted; {adapt}draw the points where f is "
        "large, by a smaller box or by importance sampling, or raise the budget"
    ),
    "exact_fit": (
        "f{which} follows its controls exactly at all but about {points:.0f} of the points, so "
        "those few carry the result and the interval cannot be trusted; raise the budget"
    ),
}
CAVEATS = tuple(_DOUBTS)


def tails_of(extremes: Floats, points: int, means: list[float]) -> list[Tail]:
    """One for each output, from the extremes that were kept of `points` values."""
    return [
        Tail(shape, carrying, caveat.name, lopsided, unseen, long)
        for shape, carrying, caveat, lopsided, unseen, long in _core.tails(extremes, points, means)
    ]


def doubt_about(tail: Tail, which: str = "", may_adapt: bool = False) -> str:
    """Empty if there is none. `which` names the output."""
    adapt = "give adapt=True (--adapt), which learns where to sample; or " if may_adapt else ""
    points = tail.carrying_points
    return _DOUBTS[tail.caveat].format(which=which, shape=tail.shape, points=points, adapt=adapt)


def agreement_remedy(are_zero: bool) -> str:
    """For replicates that all agree."""
    rare = "a rare event may never have been seen, which bounds=(low, high) allow for"
    if not are_zero:
        return f"the answer may be exact, or {rare}"
    return (
        "every value is 0, so either they underflow, and f should return their logarithms with "
        f"log=True; or a narrow peak was missed, which adapt=True looks for; or {rare}"
    )


def warn_if_all_agree(reach: Any, estimate: Any, subject: str) -> None:
    """For a function of the means, whose replicates may agree but for rounding."""
    if np.any(np.isfinite(reach) & (reach <= 2e-15 * np.abs(estimate))):
        warn(
            f"all replicates agree on {subject}, so its interval has no width; "
            f"{agreement_remedy(are_zero=False)}"
        )
