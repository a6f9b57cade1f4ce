"""What all measures share."""

import numbers
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ... import _core
from ..._base.checks import Floats, Pair, finite_floats, floats, refuse_gradient, shown
from ..._base.foreign import library_of
from ..._base.storage.frozen import Frozen
from ..devices.device import device_of
from ..devices.quantiles import Block, joined, transformed
from ..naming import Naming


class CubeMap(NamedTuple):
    """What the rest of the package knows of a measure, in a given dimension."""

    core: _core.Map
    calls_python: bool = False
    stays_in_cube: bool = False
    is_distribution: bool = True  # Whether its weights, without the common one, have the mean 1.


class Density(NamedTuple):
    """Of what a measure integrates against. That of a box is 1 inside it."""

    log_at: Callable[[Floats], Floats]  # From (m, dim) to (m,).
    are_discrete: tuple[bool, ...]  # For each input.
    # For each input, the least and the most that it can be. Empty if all are unbounded.
    supports: tuple[Pair, ...] = ()

    def support_of(self, index: int) -> Pair:
        return self.supports[index] if self.supports else (-np.inf, np.inf)


class Copula(NamedTuple):
    """Some consecutive inputs, as their marginal distributions and what joins those."""

    marginals: _core.Map | None  # None if they have no such form.
    dim: int
    correlation: Floats | None = None
    df: float | None = None


class Measure(Frozen):
    """The base of all measures, which are immutable and picklable. Not for subclassing."""

    _dim: int | None  # None suits any sampler.
    _usual_dim: int | None = None  # Of one that suits any, when no sampler is given.
    _naming: Naming | None = None

    def transform(self, points: Any) -> Any:
        """Map points of the open unit cube to the inputs of f, as `integrate` does.

        Parameters
        ----------
        points
            Of shape (..., dim), with every coordinate strictly between 0 and 1.

        Returns
        -------
        array
            Of the same shape. Any weights are not applied. An array of PyTorch, JAX or CuPy gives
            one of its own kind, also under ``jax.jit``.

        Examples
        --------
        >>> rqmc.Box(0, [2, 10]).transform([0.5, 0.25]).tolist()
        [1.0, 2.5]
        """
        cube = points if library_of(points) else floats(points, "points")
        if cube.ndim == 0 or cube.shape[-1] == 0:
            raise ValueError(f"points has shape {cube.shape}; give the shape (..., dim)")
        dim = cube.shape[-1]
        core = cube_map_of(self, dim).core

        def on_host(array: Floats) -> Floats:
            return core.apply(array.reshape(-1, dim))[0].reshape(array.shape)

        if isinstance(cube, np.ndarray):
            return on_host(cube)
        device = device_of(cube, "points")
        if blocks := device_blocks_of(self, dim):
            return transformed(blocks, cube, device)
        refuse_gradient(cube, "points")
        return device.library.through_host(on_host, cube)

    def _device_blocks(self, dim: int) -> list[Block] | None:
        """None if only the host can apply it."""
        return None

    def _map(self, dim: int) -> CubeMap:
        raise TypeError("Measure is a base class; use Box, Normal, BrownianMotion or Marginals")

    def _blocks(self, dim: int) -> list[int]:
        """For each input, the first of those that it depends on, directly or through others."""
        return [0] * dim

    def _copulas(self, dim: int) -> list[Copula]:
        are_independent = self._blocks(dim) == list(range(dim))
        return [Copula(self._map(dim).core if are_independent else None, dim)]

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


def device_blocks_of(measure: Measure, dim: int) -> list[Block] | None:
    blocks = measure._device_blocks(dim)  # noqa: SLF001
    return blocks and joined(blocks)


def density_of(measure: Measure, dim: int) -> Density:
    return measure._density(dim)  # noqa: SLF001


def naming_of(measure: Measure | None) -> Naming | None:
    return None if measure is None else measure._naming  # noqa: SLF001


def blocks_of(measure: Measure, dim: int) -> list[int]:
    return measure._blocks(dim)  # noqa: SLF001


def copulas_of(measure: Measure, dim: int) -> list[Copula]:
    return measure._copulas(dim)  # noqa: SLF001


def blocks_under(matrix: Floats | None, dim: int) -> list[int]:
    """Those of normal inputs with this covariance."""
    blocks = np.arange(dim)
    if matrix is not None and matrix.ndim == 2:
        for row, own in enumerate(matrix):
            joined = np.isin(blocks, [blocks[row], *blocks[own != 0]])
            blocks[joined] = blocks[joined].min()
    return list(blocks.tolist())


def split_named(given: Mapping[Any, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The random inputs and the fixed ones."""
    if strange := [name for name in given if not isinstance(name, str)]:
        raise TypeError(f"an input has the name {shown(strange[0])}; give each a string")
    fixed = {name: x for name, x in given.items() if isinstance(x, numbers.Real | np.bool_)}
    if lost := [name for name, x in fixed.items() if x != x]:
        raise ValueError(f"the input {lost[0]!r} is nan; give a number or a distribution")
    if len(fixed) == len(given):
        raise ValueError(f"the inputs are {shown(given)}; give at least one a distribution")
    return {name: x for name, x in given.items() if name not in fixed}, fixed


def fixed_identity(measure: Measure) -> list[Any]:
    """Names change no number, so only fixed inputs tell a measure from its plain list."""
    naming = naming_of(measure)
    return [[name, float(x)] for name, x in naming.fixed.items()] if naming else []


def common_dim(**arrays: Floats) -> int | None:
    lengths = {name: len(array) for name, array in arrays.items() if array.ndim > 0}
    if len(set(lengths.values())) > 1 or 0 in lengths.values():
        found = " and ".join(f"{name} has {length} entries" for name, length in lengths.items())
        raise ValueError(f"{found}; give one for each dimension")
    return next(iter(lengths.values()), None)


def vector(value: ArrayLike, name: str, may_be_infinite: bool = False) -> Floats:
    refuse_gradient(value, name)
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
