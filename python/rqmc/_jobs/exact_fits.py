"""Notice a target that follows its controls exactly at nearly all points.

A call deep in the money follows its stock, but for a rare fall below the strike. The corrected
replicates then rest on that rare event, which neither f's own tail nor their spread would show.
"""

import numpy as np

from .. import _core
from .._base.checks import Floats
from .._engine.task import Summary

_REFITS = 4


def _departures(residuals: Floats, controls: Floats, rounding: Floats) -> Floats:
    """Of each replicate from the plane that fits the best half. Those within `rounding` are 0."""
    design = np.column_stack([np.ones(len(controls)) / len(controls) ** 0.5, controls])
    for _ in range(_REFITS):
        sizes = np.abs(residuals)
        kept = (sizes <= np.quantile(sizes, 0.5, axis=0, method="higher")).T[:, None] * design.T
        steps = np.linalg.pinv(kept @ design, hermitian=True) @ (kept @ residuals.T[..., None])
        residuals = residuals - design @ steps[..., 0].T
    return np.where(np.abs(residuals) > rounding, residuals, 0)


def show_exact_fits(
    summary: Summary, residuals: Floats, controls: Floats, rounding: Floats, n: int
) -> None:
    """Change the targets' summary in place, so that the usual checks see what such a fit leaves.

    `residuals` is (replicates, targets), and `controls` is (replicates, uncorrelated controls).
    """
    departures, kept = _departures(residuals, controls, rounding), summary.extremes.shape[1]
    for target in np.flatnonzero(2 * np.count_nonzero(departures, axis=0) < len(departures)):
        own, padded = departures[:, target], summary.moments[:, 0, target]
        if not own.any():
            padded[:] = padded.mean()  # All that differs is rounding, so the replicates agree.
        # The tail is read as if one point made each departure, and all others were at the mean.
        largest = own[np.argsort(-np.abs(own))[:kept]]
        summary.extremes[target, :, 0] = padded.mean() * _core.padding_factor(n)
        summary.extremes[target, : len(largest), 0] += n * largest
