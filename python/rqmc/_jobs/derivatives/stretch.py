"""As a parameter moves a rare event, the normal scores are stretched so that they follow it.

It is a change of variables, so no mean changes. Few points then cross the event's boundary, and
those that do lie where the proposal has many.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._base.checks import Floats
from .parameters import Shift

_LEAST_DISTANCE = 2
_LEAST_AXIS = 0.1  # Of the longest among the design points.


class Stretch(NamedTuple):
    axes: Floats  # Orthonormal rows, which span the event's design points.
    rates: Floats  # Of the logarithm of the stretch, for each parameter.

    def applied(self, scores: Floats, shift: Shift) -> tuple[Floats, Floats]:
        """With the logarithms of the weights."""
        along, log_factor = scores @ self.axes.T, float(np.clip(self.rates @ shift, -1, 1))
        squares = (along * along).sum(axis=1)
        log_weights = len(self.axes) * log_factor - math.expm1(2 * log_factor) * squares / 2
        return scores + math.expm1(log_factor) * along @ self.axes, log_weights


def far_design_points(points: Sequence[Sequence[float]]) -> Floats:
    """All of them, or none if the event is not rare."""
    is_rare = all(math.hypot(*point) > _LEAST_DISTANCE for point in points)
    return np.array(points if is_rare else ())


def stretch_for(design_points: Floats, log_slopes: Sequence[float]) -> Stretch | None:
    """The slopes are those of the logarithm of the probability."""
    if not any(log_slopes):
        return None
    _, sizes, axes = np.linalg.svd(design_points, full_matrices=False)
    # At a distance b, a probability falls as this power of b.
    power = 1 + (design_points * design_points).sum(axis=1).min()
    return Stretch(axes[sizes > _LEAST_AXIS * sizes[0]], -np.array(log_slopes) / power)
