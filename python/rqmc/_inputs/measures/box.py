"""Plain integrals."""

import numpy as np
from numpy.typing import ArrayLike

from ... import _core
from ..._base.checks import Floats
from ..._base.values.labels import in_one_order
from ..devices.quantiles import Block
from .base import CubeMap, Density, Measure, common_dim, vector


class Box(Measure):
    """Lebesgue measure on a box, which may be infinite: the result is the integral of f over it.

    On a finite box the result is the mean of f times the volume, and `bounds` still apply to f.
    On an infinite one, points are drawn from a density with 1 / x**2 tails, and are weighted. A
    repair or a pilot moves that density to where f lies. There `bounds` apply to f times its
    weight.

    Parameters
    ----------
    low, high
        Numbers, or one for each dimension.

    Examples
    --------
    >>> half_line = rqmc.Box(0, float("inf"))
    >>> round(rqmc.integrate(lambda x: 4 / (1 + x[:, 0] ** 2), 1, measure=half_line).estimate, 4)
    6.2832
    """

    low: Floats
    high: Floats

    def __init__(self, low: ArrayLike, high: ArrayLike) -> None:
        low, high = in_one_order(low=low, high=high)
        ends = {"low": vector(low, "low", True), "high": vector(high, "high", True)}
        self._freeze(ends, _dim=common_dim(**ends))
        self._map(self._dim or 1)

    def _map(self, dim: int) -> CubeMap:
        core = _core.box(np.broadcast_to(self.low, dim), np.broadcast_to(self.high, dim))
        stays_in_cube = self.low.min() >= 0 and self.high.max() <= 1
        return CubeMap(core, False, stays_in_cube, is_distribution=not core.is_weighted)

    def _device_blocks(self, dim: int) -> list[Block] | None:
        sides = self.high - self.low
        return [Block("uniform", dim, self.low, sides)] if np.isfinite(sides).all() else None

    def _blocks(self, dim: int) -> list[int]:
        return list(range(dim))

    def _density(self, dim: int) -> Density:
        def log_at(x: Floats) -> Floats:
            return np.where(((self.low <= x) & (x <= self.high)).all(axis=1), 0, -np.inf)

        lows, highs = (np.broadcast_to(end, dim).tolist() for end in (self.low, self.high))
        return Density(log_at, (False,) * dim, tuple(zip(lows, highs, strict=True)))
