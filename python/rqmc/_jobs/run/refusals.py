"""The pairs of options that cannot go together. The manual has the same table."""

import math
from collections.abc import Collection

from .target import Target

_SIGMA = "sigma bounds the spread of f's own values, and {} averages others"
REFUSED = {
    ("adapt", "n"): "adapt chooses it",
    ("adapt", "replicates"): "adapt chooses it",
    **{(name, "sigma"): _SIGMA.format(name) for name in ("adapt", "controls", "failures", "log")},
    ("controls", "failures"): "a failed point has no value of the control to correct it by",
    ("controls", "log"): "a corrected value can be negative, and then has no logarithm",
}


def refuse_clashes(transforms: Collection[str], target: Target) -> None:
    """`transforms` are the names of their options."""
    options = {**target.sizes._asdict(), "sigma": target.spec.sigma}
    given = {*transforms, *(name for name, value in options.items() if value)}
    for (one, other), reason in REFUSED.items():
        if one in given and other in given:
            raise ValueError(f"{one} and {other} cannot be given together: {reason}; leave one out")
    lacks_an_end = any(
        high == math.inf or (low == -math.inf and "log" not in given)
        for low, high in target.spec.bounds
    )
    # Without a guarantee, bounds only check the values and cut the interval.
    needing_both = {"failures", "log", *(("adapt", "controls") * target.spec.method.needs_bounds)}
    if lacks_an_end and (option := min(given & needing_both, default="")):
        raise ValueError(
            f"an end of the bounds is infinite, but {option} needs both; leave it out, or subtract "
            "from f a part with a known mean so that the rest is bounded, as in put-call parity"
        )
    if target.tolerances and target.spec.method.grows is None:
        raise ValueError(
            f"method {target.spec.method.name!r} is not valid when the run stops at a tolerance; "
            "use betting with bounds, or student or hall"
        )
