"""What all measures share."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ... import _core
from ..._base.checks import Floats, Pair, finite_floats, floats
from ..._base.frozen import Frozen


class CubeMap(NamedTuple):
    """What the rest of the package knows of a measure, in a given dimension."""

    core: _core.Map
    calls_python: bool = False
    stays_in_cube: bool = False
    is_independent: bool = False  # Whether each input is a function of its own coordinate alone.
    is_distribution: bool = True  # Whether its weights, without the common one, have the mean 1.


class Density(NamedTuple):
    """Of what a measure integrates against. That of a box is 1 inside it."""

    log_at: Callable[[Floats], Floats]  # From (m, dim) to (m,).
    are_discrete: tuple[bool, ...]  # For each input.
    # For each input, the least and the most that it can be. Empty if all are unbounded.
    supports: tuple[Pair, ...] = ()

    def support_of(self, index: int) -> Pair:
        return self.supports[index] if self.supports else (-np.inf, np.inf)


class Measure(Frozen):
    """The base of all measures, which are immutable and picklable. Not for subclassing."""

    _dim: int | None  # None suits any sampler.
    _usual_dim: int | None = None  # Of one that suits any, when no sampler is given.

    def transform(self, points: ArrayLike) -> Floats:
        """Map points of the open unit cube to inputs, as `integrate` does.

        Parameters
        ----------
        points
            Of shape (..., dim), with every coordinate strictly between 0 and 1.

        Returns
        -------
        numpy.ndarray
            Of the same shape. Any weights are not applied.

        Examples
        --------
        >>> rqmc.Box(0, [2, 10]).transform([0.5, 0.25]).tolist()
        [1.0, 2.5]
        """
        cube = floats(points, "points")
        if cube.ndim == 0 or cube.shape[-1] == 0:
            raise ValueError(f"points has shape {cube.shape}; give the shape (..., dim)")
        dim = cube.shape[-1]
        return cube_map_of(self, dim).core.apply(cube.reshape(-1, dim))[0].reshape(cube.shape)

    def _map(self, dim: int) -> CubeMap:
        raise TypeError("Measure is a base class; use Box, Normal, BrownianMotion or Marginals")

    def _density(self, dim: int) -> Density:
        raise ValueError(f"{self!r} has no density that Importance can use; weight f yourself")


def dims_of(measure: Measure) -> tuple[int | None, int | None]:
    """The dimension that it must have, and the one that it has when no sampler says."""
    fixed = getattr(measure, "_dim", None)
    return fixed, fixed or measure._usual_dim  # noqa: SLF001


def cube_map_of(measure: Measure, dim: int) -> CubeMap:
    if (own := dims_of(measure)[0]) not in (None, dim):
        raise ValueError(
            f"the measure has {own} dimensions but the points have {dim}; give them the same number"
        )
    return measure._map(dim)  # noqa: SLF001


def density_of(measure: Measure, dim: int) -> Density:
    return measure._density(dim)  # noqa: SLF001


def common_dim(**arrays: Floats) -> int | None:
    lengths = {name: len(array) for name, array in arrays.items() if array.ndim > 0}
    if len(set(lengths.values())) > 1 or 0 in lengths.values():
        found = " and ".join(f"{name} has {length} entries" for name, length in lengths.items())
        raise ValueError(f"{found}; give one for each dimension")
    return next(iter(lengths.values()), None)


def vector(value: ArrayLike, name: str, may_be_infinite: bool = False) -> Floats:
    array = np.array(floats(value, name)) if may_be_infinite else finite_floats(value, name)
    array.flags.writeable = False
    if array.ndim > 1:
        raise ValueError(
            f"{name} has shape {array.shape}; give a number, or one for each dimension"
        )
    return array


class Factored(Measure):
    """Its factor travels in a pickle, so that every machine maps a point to the same bits."""

    _factor: Floats | None

    def __getstate__(self) -> dict[str, Any]:
        return dict(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
