"""From what a caller gives as a measure to a Measure: a list, or one of SciPy's distributions."""

import functools
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from ... import _core
from ..._base.checks import Floats, shown
from ..._base.frozen import identity_of
from ..samplers import Sampler, sampler_of
from .base import CubeMap, Density, Measure, cube_map_of, density_of, dims_of
from .distributions import described, is_distribution
from .gaussian import Normal
from .marginals import Marginals

MeasureLike: TypeAlias = Any  # A Measure, a distribution of SciPy's, or a list of those.


class _Alike(Measure):
    """One distribution for every dimension."""

    distribution: Any
    _in: Callable[[int], Marginals]
    _dim, _usual_dim = None, 1

    def __init__(self, distribution: Any) -> None:
        in_dim = functools.cache(lambda dim: Marginals([distribution] * dim))
        self._freeze({"distribution": distribution}, _in=in_dim)
        self._in(1)

    def _map(self, dim: int) -> CubeMap:
        return cube_map_of(self._in(dim), dim)

    def _density(self, dim: int) -> Density:
        return density_of(self._in(dim), dim)

    def _identity(self) -> list[Any]:
        return ["each", identity_of(self._in(1))]

    def __repr__(self) -> str:
        return described(self.distribution)


class _SideBySide(Measure):
    """A part that suits any dimension has one, or all that are left if it is the only such."""

    parts: tuple[Measure, ...]

    def __init__(self, parts: tuple[Measure, ...]) -> None:
        self._freeze({"parts": parts})
        usual = sum(dims_of(part)[1] or 1 for part in parts)
        is_flexible = [dims_of(part)[0] for part in parts].count(None) == 1
        vars(self).update(_dim=None if is_flexible else usual, _usual_dim=usual)

    def _dims(self, dim: int) -> list[int]:
        assert self._usual_dim is not None
        if (spare := dim - self._usual_dim) < 0:
            raise ValueError(
                f"the measures have at least {self._usual_dim} dimensions but the points have "
                f"{dim}; leave the sampler out"
            )
        return [fixed or (usual or 1) + spare for fixed, usual in map(dims_of, self.parts)]

    def _map(self, dim: int) -> CubeMap:
        dims = self._dims(dim)
        maps = list(map(cube_map_of, self.parts, dims))
        return CubeMap(
            _core.side_by_side([each.core for each in maps], dims),
            calls_python=any(each.calls_python for each in maps),
            stays_in_cube=all(each.stays_in_cube for each in maps),
            is_independent=all(each.is_independent for each in maps),
            is_distribution=all(each.is_distribution for each in maps),
        )

    def _density(self, dim: int) -> Density:
        dims = self._dims(dim)
        densities = list(map(density_of, self.parts, dims))

        def log_at(x: Floats) -> Floats:
            pairs = zip(densities, np.hsplit(x, np.cumsum(dims[:-1], dtype=int)), strict=True)
            return np.asarray(sum(density.log_at(own) for density, own in pairs))

        are_discrete = sum((density.are_discrete for density in densities), ())
        supports = [each.support_of(j) for each in densities for j in range(len(each.are_discrete))]
        return Density(log_at, are_discrete, tuple(supports))

    def _identity(self) -> list[Any]:
        return ["side by side", *map(identity_of, self.parts)]

    def __repr__(self) -> str:
        return repr(list(self.parts))


def measure_of(given: MeasureLike, name: str = "measure") -> Measure:
    if isinstance(given, Measure):
        return given
    if type(given).__name__ == "multivariate_normal_frozen":
        return Normal(given.mean, given.cov)
    if is_distribution(given):
        return _Alike(given)
    if not isinstance(given, list | tuple) or not given:
        raise TypeError(
            f"{name} is {shown(given)}; give one such as rqmc.Normal(), a SciPy distribution of "
            "one variable, or a list of those"
        )
    if all(map(is_distribution, given)):
        return Marginals(given)
    parts = [Marginals([each]) if is_distribution(each) else each for each in given]
    return _SideBySide(tuple(measure_of(part, f"a part of {name}") for part in parts))


def dim_without_sampler(measure: Measure | None) -> int:
    dim = None if measure is None else dims_of(measure)[1]
    if dim is None:
        reason = "there is no measure" if measure is None else f"{measure!r} suits any"
        raise TypeError(
            f"the dimension is missing, and {reason}; give it, or a sampler, as the second argument"
        )
    return dim


def inputs_of(sampler: object, given: MeasureLike) -> tuple[Sampler, Measure | None]:
    measure = None if given is None else measure_of(given)
    return sampler_of(dim_without_sampler(measure) if sampler is None else sampler), measure
