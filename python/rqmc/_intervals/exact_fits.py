"""Notice a target that follows its controls exactly at nearly all points.

A call deep in the money follows its stock, but for a rare fall below the strike. The corrected
replicates then rest on that rare event, which neither f's own tail nor their spread would show.
"""

import numpy as np

from .._base.checks import Floats
from .doubts import Tail

_REFITS = 4
_CLEAR_OF_ROUNDING = 1e6  # Replicates that lie closer together would fit any plane.
_MOST_CARRYING = 16  # Replicates. A residual that more of them share is no rare event.
_FEWEST_CARRYING = 8  # A count of fewer rare events is far from normal.


def _departures(residuals: Floats, controls: Floats, rounding: float) -> Floats:
    """Of each replicate from the plane that fits the best half. Those within `rounding` are 0."""
    design = np.column_stack([np.full(len(controls), len(controls) ** -0.5), controls])
    for _ in range(_REFITS):
        best = np.argsort(np.abs(residuals))[: len(residuals) // 2 + 1]
        residuals = residuals - design @ np.linalg.lstsq(design[best], residuals[best], None)[0]
    return np.where(np.abs(residuals) > rounding, residuals, 0)


def _suspects(targets: Floats, residuals: Floats, rounding: Floats) -> list[int]:
    """The targets that vary, and whose residuals are rounding or are carried by a few."""
    gaps = np.diff(np.sort(targets, axis=0), axis=0)
    largest = np.abs(residuals).max(axis=0)
    squares = (residuals / np.maximum(largest, 1e-300)) ** 2
    are_few = squares.sum(axis=0) ** 2 <= _MOST_CARRYING * (squares**2).sum(axis=0)
    vary = np.median(gaps, axis=0) > _CLEAR_OF_ROUNDING * rounding
    return np.flatnonzero(vary & (are_few | (largest <= rounding))).tolist()


def exact_fits(
    targets: Floats, residuals: Floats, controls: Floats, rounding: Floats
) -> dict[int, Tail]:
    """For each such target, how many replicates carry what the fit leaves.

    The arrays have a row for each replicate. `controls` are centred and orthonormal.
    """
    found = {}
    for target in _suspects(targets, residuals, rounding):
        own = _departures(residuals[:, target], controls, rounding[target])
        if 2 * np.count_nonzero(own) < len(own):
            # As for any tail, only the side that reaches farther counts.
            sizes = np.maximum(own / (own[np.argmax(np.abs(own))] or 1), 0)
            carrying = float(sizes.sum() ** 2 / max(sizes @ sizes, 1))
            caveat = "exact_fit" if 0 < carrying < _FEWEST_CARRYING else "none"
            found[target] = Tail(0.0, carrying, caveat, False)
    return found
