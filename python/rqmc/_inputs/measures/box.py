"""Plain integrals."""

import numpy as np
from numpy.typing import ArrayLike

from ... import _core
from ..._base.checks import Floats
from ..._base.labels import in_one_order
from .base import CubeMap, Measure, common_dim, vector


class Box(Measure):
    """The integral over a box, so the result is the mean of f times the volume.

    `low` and `high` are numbers, or one for each dimension. `bounds` still bound f itself.
    """

    low: Floats
    high: Floats

    def __init__(self, low: ArrayLike, high: ArrayLike) -> None:
        low, high = in_one_order(low=low, high=high)
        ends = {"low": vector(low, "low"), "high": vector(high, "high")}
        self._freeze(ends, _dim=common_dim(**ends))
        self._map(self._dim or 1)

    def _map(self, dim: int) -> CubeMap:
        core = _core.box(np.broadcast_to(self.low, dim), np.broadcast_to(self.high, dim))
        return CubeMap(
            core, stays_in_cube=self.low.min() >= 0 and self.high.max() <= 1, is_independent=True
        )
