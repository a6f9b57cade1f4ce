"""Carry what is doubted of some means over to a function of them."""

from collections.abc import Sequence

import numpy as np

from .. import _core
from .._base.checks import SIDES, Floats
from .._base.outputs import flat
from .._base.warning import warn
from .doubts import Tail
from .ends import Ends
from .interval import Interval, assemble, is_guaranteed, outputs_of
from .jackknife import STEPS, Function, line, values_along

POLE = 1e3  # A function that strays this many times as far as expected has a pole there.
_ROUNDING = 2e-15
_NEGLIGIBLE = 1e-6  # Of a width.
_MOST_PATHS = 256  # More means than this are moved in groups.
_STILL_GROWING = 1.05  # In the last step to infinity. A logarithm grows by 8 / 7.


def _undoubted(column: Floats, own: Interval, tail: Tail | None) -> tuple[float, float]:
    """The ends that a function's interval already allows for."""
    outputs, side = outputs_of(own), SIDES[own.side]
    shares = outputs.columns if own.simultaneous else outputs.parts
    confidence = _core.confidence_of_each(own.confidence, shares)
    ends = (_core.hall if own.method == "hall" else _core.student)(column, confidence, side)[:2]
    if tail and tail.is_long:
        return _core.widened_for_tail(ends, column, confidence, side, tail.unseen)
    return ends


def _excesses(replicates: Floats, own: Interval, ends: Floats, tails: Sequence[Tail]) -> Floats:
    """How far each mean's two ends lie beyond those that its replicates alone give."""
    plain = ends.copy()  # Other methods are wider by design.
    for k, column in enumerate(np.ascontiguousarray(replicates.T)):
        if np.ptp(column) == 0:
            plain[:, k] = column[0]
        elif own.method in ("student", "hall") and not is_guaranteed(own):
            plain[:, k] = _undoubted(column, own, tails[k] if tails else None)
    excesses = np.where([ends[0] < plain[0], ends[1] > plain[1]], ends - plain, 0)
    noise = _NEGLIGIBLE * replicates.std(axis=0) + _ROUNDING * np.abs(replicates).max(axis=0)
    return np.where(np.abs(excesses) > noise, excesses, 0)


def _moves(function: Function, means: Floats, steps: Floats) -> Floats:
    """How far the function falls and rises in all, as each mean takes each of its two steps."""
    centre, movers = function(means), np.flatnonzero(steps.any(axis=0))
    total = np.zeros((2, len(centre)))
    for group in np.array_split(movers, min(len(movers), _MOST_PATHS) or 1):
        farthest = np.zeros_like(total)
        for step in filter(np.any, np.where(np.isin(np.arange(len(means)), group), steps, 0)):
            moves = values_along(line(function, means, step), centre, 0) - centre
            at_steps = np.abs(moves[: STEPS + 1]).max(axis=0)
            has_pole = ~(np.abs(moves).max(axis=0) <= POLE * at_steps)
            sizes = np.array([-moves.min(axis=0), moves.max(axis=0)])
            if np.isinf(step).any():
                before, last = moves[STEPS - 1 : STEPS + 1]
                is_growing = np.abs(last) > _STILL_GROWING * np.abs(before)
                sizes[is_growing & [last < 0, last > 0]] = np.inf
            farthest = np.maximum(farthest, np.where(has_pole, np.inf, sizes))
        total += farthest
    return total


def widened_for_doubts(
    found: Interval,
    function: Function,
    replicates: Floats,
    own: Interval,
    own_ends: Floats,
    tails: Sequence[Tail],
) -> Interval:
    """By how far the function moves, as each mean goes as far as its own interval was widened.

    Where the replicates agree on its value, nothing shows that the means err together at points
    that were not seen. Then each goes over its whole interval.
    """
    means = replicates.mean(axis=0)
    low, high, estimate = (flat(each) for each in (*found, found.estimate))
    is_asked = np.array([[own.side != "upper"], [own.side != "lower"]])
    with np.errstate(all="ignore"):
        excesses = np.where(is_asked, _excesses(replicates, own, own_ends, tails), 0)
        falls, rises = _moves(function, means, excesses)
        reach = np.minimum(estimate - low, high - estimate)
        agrees = np.isfinite(reach) & (reach <= _ROUNDING * np.abs(estimate))
        if agrees.any():
            subject = "the ratio" if found.subject == "ratio" else "a value of the function"
            whole = np.where(is_asked, own_ends - means, (means - own_ends)[::-1])
            falls, rises = np.where(agrees, _moves(function, means, whole), [falls, rises])
            warn(
                "zero-width",
                f"all replicates agree on {subject}; it may be exact, or a rare event "
                "may never have been seen, so its interval spans what the means' own allow",
            )
        triples = zip(low - falls, high + rises, estimate, strict=True)
        ends = [Ends(*numbers).on_side(found.side) for numbers in triples]
    kind = found.confidence, found.method, found.guarantee, found.side
    return assemble(ends, outputs_of(found), *kind, subject=found.subject)
