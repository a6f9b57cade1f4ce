"""Widen an asymptotic interval for the part of a long tail that no point has reached."""

from collections.abc import Sequence

import numpy as np

from .. import _core
from .._base.checks import SIDES, Floats
from .._base.outputs import flat
from .doubts import Tail
from .ends import Ends
from .interval import Interval, assemble, outputs_of
from .jackknife import Function, pseudo_values

_MOST_GROUPS = 64  # Of means that are moved together, which bounds the calls of a function.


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
