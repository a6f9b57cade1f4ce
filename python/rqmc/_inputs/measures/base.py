"""What all measures share."""

from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from ... import _core
from ..._base.checks import Floats, finite_floats, floats, shown
from ..._base.frozen import Frozen


class CubeMap(NamedTuple):
    """What the rest of the package knows of a measure, in a given dimension."""

    core: _core.Map
    calls_python: bool = False
    stays_in_cube: bool = False
    is_independent: bool = False  # Whether each input is a function of its own coordinate alone.


class Measure(Frozen):
    """The base of all measures, which are immutable and picklable. Not for subclassing."""

    _dim: int | None  # None suits any sampler.

    def transform(self, points: ArrayLike) -> Floats:
        """Map points of the open unit cube, of shape (..., dim), as `integrate` does."""
        cube = floats(points, "points")
        if cube.ndim == 0 or cube.shape[-1] == 0:
            raise ValueError(f"points has shape {cube.shape}; give the shape (..., dim)")
        dim = cube.shape[-1]
        return cube_map_of(self, dim).core.apply(cube.reshape(-1, dim)).reshape(cube.shape)

    def _map(self, dim: int) -> CubeMap:
        raise TypeError("Measure is a base class; use Box, Normal, BrownianMotion or Marginals")


def cube_map_of(measure: object, dim: int) -> CubeMap:
    if not isinstance(measure, Measure):
        raise TypeError(
            f"measure is {shown(measure)}; give one such as rqmc.Normal(), or "
            "rqmc.Marginals([...]) for SciPy distributions"
        )
    own = getattr(measure, "_dim", None)
    if own not in (None, dim):
        raise ValueError(
            f"the measure has {own} dimensions but the points have {dim}; give them the same number"
        )
    return measure._map(dim)  # noqa: SLF001


def common_dim(**arrays: Floats) -> int | None:
    lengths = {name: len(array) for name, array in arrays.items() if array.ndim > 0}
    if len(set(lengths.values())) > 1 or 0 in lengths.values():
        found = " and ".join(f"{name} has {length} entries" for name, length in lengths.items())
        raise ValueError(f"{found}; give one for each dimension")
    return next(iter(lengths.values()), None)


def vector(value: ArrayLike, name: str) -> Floats:
    array = finite_floats(value, name)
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
