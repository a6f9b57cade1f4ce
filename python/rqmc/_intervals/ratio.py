"""Intervals for the ratio of two means. A denominator that may be 0 gives an infinite end."""

import math
from collections.abc import Sequence

import numpy as np

from .. import _core
from .._base.checks import SIDES, Floats, Pair, has_infinite_end
from .doubted_means import widened_for_doubts
from .doubts import Tail
from .ends import Ends
from .interval import Interval, is_guaranteed
from .long_tails import widened_function

_EVERYTHING = (-math.inf, math.inf)


def fieller(top: Floats, bottom: Floats, tail: float) -> Pair:
    """The ratios r for which Student's test accepts that top - r bottom has the mean 0."""
    count, scale = top.size, float(bottom.mean())
    if scale == 0:
        return _EVERYTHING
    # About the estimate, and in units of the denominator, so that nothing cancels or overflows.
    estimate, unit = float(top.mean()) / scale, bottom / scale
    rest = (top - estimate * bottom) / scale
    size = float(np.abs(rest).max()) or 1.0
    quantile = _core.student_quantile(tail, count - 1)
    (own, shared), (_, doubt) = np.cov(rest / size, unit) * (quantile**2 / count)
    if doubt >= 1:
        return _EVERYTHING
    root = math.sqrt(shared * shared + (1 - doubt) * own)
    low = estimate - size * (shared + root) / (1 - doubt)
    return low, estimate + size * (root - shared) / (1 - doubt)


def quotient(top: Pair, bottom: Pair) -> Pair:
    """Of two intervals that hold together."""
    if bottom[0] < 0 < bottom[1] or bottom[0] == bottom[1] == 0:
        return _EVERYTHING
    sign = 1 if bottom[1] > 0 else -1
    corners = [
        a / b if b else math.copysign(math.inf, a * sign) for a in top for b in bottom if a or b
    ]
    return min(corners), max(corners)


def _gaffke_above(top: Floats, bottom: Floats, of_top: Pair, of_bottom: Pair, tail: float) -> float:
    """The largest r at which top - r bottom may have a mean of 0 or more, for bottom >= 0."""
    from scipy.optimize import brentq

    def upper_bound(r: float) -> float:
        shifts = r * of_bottom[0], r * of_bottom[1]
        bounds = of_top[0] - max(shifts), of_top[1] - min(shifts)
        values = np.clip(top - r * bottom, *bounds)
        return _core.gaffke(values, bounds, 1 - tail, SIDES["upper"])[1]

    # Gaffke's bound falls as r rises, since every value and the upper limit do.
    start = float(top.mean() / bottom.mean()) if bottom.any() else 0.0
    step = (of_top[1] - of_top[0]) / of_bottom[1] / top.size
    direction = 1 if upper_bound(start) >= 0 else -1
    for _ in range(40):
        if (upper_bound(end := start + direction * step) < 0) == (direction > 0):
            slack = 1e-9 * step
            return float(brentq(upper_bound, start, end, xtol=slack)) + 2 * slack
        step *= 4
    return math.inf if direction > 0 else end


def by_gaffke(top: Floats, bottom: Floats, of_top: Pair, of_bottom: Pair, tail: float) -> Pair:
    """Each end errs with probability `tail` at most, from any number of replicates."""
    if of_bottom[1] <= 0:
        return by_gaffke(-top, -bottom, _negated(of_top), _negated(of_bottom), tail)
    if of_bottom[0] >= 0:
        low = -_gaffke_above(-top, bottom, _negated(of_top), of_bottom, tail)
        return low, _gaffke_above(top, bottom, of_top, of_bottom, tail)
    # With a denominator of either sign the bound is not monotone, so the two means go apart.
    # Each two-sided interval errs with probability `tail`, and so both with that of both ends.
    both = ((top, of_top), (bottom, of_bottom))
    side = SIDES["two-sided"]
    return quotient(*(_core.gaffke(values, bounds, 1 - tail, side)[:2] for values, bounds in both))


def at_any_time(top: Floats, bottom: Floats, of_top: Pair, of_bottom: Pair, error: float) -> Pair:
    """From a confidence sequence for each mean, which holds however the run chose to stop."""

    def ends(values: Floats, bounds: Pair) -> Pair:
        sequence = _core.ConfidenceSequence(bounds, 1 - error / 2, SIDES["two-sided"], 0, 0, 0)
        sequence.update(values)
        return sequence.ends()[:2]

    return quotient(ends(top, of_top), ends(bottom, of_bottom))


def _negated(bounds: Pair) -> Pair:
    return -bounds[1], -bounds[0]


def ratio_of(
    top: Floats,
    bottom: Floats,
    of_top: Pair | None,
    of_bottom: Pair | None,
    like: Interval,
    stopped: bool,
    tails: Sequence[Tail],
    own_ends: Floats,
) -> Interval:
    """With the strongest guarantee that the bounds, and the way that the run ended, allow."""
    tail = _core.tail_probability(like.confidence, SIDES[like.side])
    is_void = stopped and like.guarantee != "anytime"
    if of_top is None or of_bottom is None or is_void or has_infinite_end([of_top, of_bottom]):
        method, guarantee = "student", "heuristic" if stopped else "asymptotic"
        low, high = fieller(top, bottom, tail)
    elif stopped:
        method, guarantee = "betting", "anytime"
        low, high = at_any_time(top, bottom, of_top, of_bottom, 1 - like.confidence)
    else:
        method, guarantee = "gaffke", "finite-sample"
        # Where the means go apart, all four of their ends can fail one end of the ratio.
        is_apart = of_bottom[0] < 0 < of_bottom[1] and like.side != "two-sided"
        low, high = by_gaffke(top, bottom, of_top, of_bottom, tail / (2 if is_apart else 1))
    above, below = float(top.mean()), float(bottom.mean())
    estimate = above / below if below else math.copysign(math.inf, above)
    ends = Ends(float(low), float(high), estimate).on_side(like.side)
    found = Interval(*ends[:3], like.confidence, method, guarantee, like.side, subject="ratio")
    both = np.column_stack([top, bottom])
    found = widened_function(found, _first_over_second, both, like.confidence, tails)
    if is_guaranteed(found):
        return found
    return widened_for_doubts(found, _first_over_second, both, like, own_ends, tails)


def _first_over_second(means: Floats) -> Floats:
    return means[:1] / means[1:]
