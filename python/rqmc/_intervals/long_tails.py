"""Widen an asymptotic interval for the part of a long tail that no point has reached."""

import math
from collections.abc import Sequence

import numpy as np

from .. import _core
from .._base.checks import SIDES, Floats, Pair
from .._base.outputs import flat
from .doubts import Tail
from .ends import Ends
from .interval import Interval, assemble, outputs_of
from .jackknife import Function, pseudo_values

_MOST_GROUPS = 64  # Of means that are moved together, which bounds the calls of a function.
_MOST_FITTED = 256  # The core fits a tail's shape to at most so many values.
_LEAST_SHAPE = 0.5  # A few values cannot show that a doubted tail is any lighter.
_SHORT_SIDE = 0.02  # A side that reaches less far than this share of the other has no such tail.


def unseen_beyond(
    tail: Tail, values: Floats, mean: float, count: int, error: float, power: int = 1
) -> Pair:
    """What a doubted tail may add below and above, to the mean of |value - mean|^power.

    `values` include the extremes of all `count`. Except with probability `error`, the chance of a
    value beyond them is under ln(1 / error) / count. Such values are taken to follow Pareto's law,
    with a shape two standard errors above the fitted one. From a shape of 1 on, there is no bound.
    """
    fitted = min(_MOST_FITTED, 3 * math.sqrt(count))
    shape = max(power * (tail.shape + 2 * (1 + tail.shape) / math.sqrt(fitted)), _LEAST_SHAPE)
    if tail.shape == 0 and len(np.unique(values)) > fitted / 2:
        shape = math.inf  # No shape was fitted, though the values differ: a few dwarf all others.
    distances = mean - float(values.min()), float(values.max()) - mean
    farthest = max(distances)
    reach = -math.log(error) / count * farthest**power / (1 - shape) if shape < 1 else math.inf
    below, above = (reach if each >= _SHORT_SIDE * farthest else 0.0 for each in distances)
    return below, above


def _widened(
    found: Interval, values: Sequence[Floats], confidence: float, unseen: Sequence[Sequence[float]]
) -> Interval:
    """`unseen` has, for each column, a signed allowance for each side that is to be widened."""
    ends = []
    for *pair, estimate, column, allowances in zip(
        *map(flat, (*found, found.estimate)), values, unseen, strict=True
    ):
        for each in filter(None, allowances):
            pair[:] = _core.widened_for_tail(pair, column, confidence, SIDES[found.side], each)
        ends.append(Ends(pair[0], pair[1], estimate))
    kind = found.confidence, found.method, found.guarantee, found.side, found.simultaneous
    return assemble(ends, outputs_of(found), *kind, found.subject)


def _both_sides(shifts: Floats, errors: Floats) -> list[float]:
    """Shifts up and down cancel as far as their means err together, as in a weighted average."""
    up, down = shifts[shifts > 0].sum(), shifts[shifts < 0].sum()
    raising, lowering = errors @ np.maximum(shifts, 0), errors @ np.minimum(shifts, 0)
    shared = float(np.nan_to_num(np.minimum(np.corrcoef(raising, lowering)[0, 1], 0)) ** 2)
    return [max(up + shared * down, 0), min(down + shared * up, 0)]


def widened_function(
    found: Interval,
    function: Function,
    replicates: Floats,
    confidence: float,
    tails: Sequence[Tail],
) -> Interval:
    """For a function of the means, by how far it moves when each gains what its tail may add."""
    unseen = np.array([tail.unseen for tail in tails])
    is_long = np.array([tail.is_long for tail in tails])
    if not is_long.any():
        return found
    means, lopsided = replicates.mean(axis=0), np.flatnonzero(unseen)
    groups = np.array_split(lopsided, min(len(lopsided), _MOST_GROUPS))
    with np.errstate(all="ignore"):
        steps = [unseen * np.isin(np.arange(len(means)), group) for group in groups]
        shifts = np.array([function(means + step) for step in steps]) - function(means)
        # In units of each group's allowance, so that a shift turns them into the function's.
        errors = np.column_stack([(replicates[:, g] / unseen[g]).mean(axis=1) for g in groups])
        values = pseudo_values(function, replicates).T
        moves = shifts[[is_long[group].any() for group in groups]].any(axis=0)
        matters = np.asarray(moves & np.isfinite(values).all(axis=1))
        sides = [
            _both_sides(np.nan_to_num(own, posinf=0, neginf=0), errors) if is_moved else []
            for own, is_moved in zip(shifts.T, matters, strict=True)
        ]
    return _widened(found, list(values), confidence, sides)


def notes_on_long_tails(found: Interval, tails: Sequence[Tail]) -> list[str]:
    long = [column for column, tail in enumerate(tails) if tail.is_long]
    if not long:
        return []
    side = "upper" if tails[long[0]].unseen > 0 else "lower"
    others = f" (as for {len(long) - 1:,} more)" if long[1:] else ""
    return [
        f"The {side} end{outputs_of(found).which(long[0])} is widened{others}: the values have a "
        "long tail on that side, whose far part the points may not have reached."
    ]
