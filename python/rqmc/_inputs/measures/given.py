"""From what a caller gives as a measure to a Measure: a list, or one of SciPy's distributions."""

import functools
import math
import numbers
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from ... import _core
from ..._base.checks import Floats, shown
from ..._base.storage.frozen import identity_of
from ..._base.values.labels import by_name, is_series
from ..devices.quantiles import Block
from ..naming import Naming
from ..sampler import Sampler
from ..samplers import sampler_of
from .base import (
    Copula,
    CubeMap,
    Density,
    Measure,
    blocks_of,
    copulas_of,
    cube_map_of,
    density_of,
    device_blocks_of,
    dims_of,
    fixed_identity,
    split_named,
)
from .distributions import described, is_distribution
from .gaussian import Normal
from .marginals import Marginals
from .multivariate import Dirichlet, StudentVector, UniformDirection

MeasureLike: TypeAlias = Any  # A Measure, a distribution of SciPy's, or a list or a dict of those.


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

    def _device_blocks(self, dim: int) -> list[Block] | None:
        return device_blocks_of(self._in(dim), dim)

    def _blocks(self, dim: int) -> list[int]:
        return list(range(dim))

    def _density(self, dim: int) -> Density:
        return density_of(self._in(dim), dim)

    def _identity(self) -> list[Any]:
        return ["each", identity_of(self._in(1))]

    def __repr__(self) -> str:
        return described(self.distribution)


class _SideBySide(Measure):
    """A part that suits any dimension has one, or all that are left if it is the only such."""

    parts: tuple[Measure, ...]

    def __init__(self, parts: tuple[Measure, ...], naming: Naming | None = None) -> None:
        self._freeze({"parts": parts, "naming": naming}, _naming=naming)
        usual = sum(dims_of(part)[1] or 1 for part in parts)
        is_flexible = [dims_of(part)[0] for part in parts].count(None) == 1 and not naming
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
            is_distribution=all(each.is_distribution for each in maps),
        )

    def _device_blocks(self, dim: int) -> list[Block] | None:
        parts = list(map(device_blocks_of, self.parts, self._dims(dim)))
        return [block for own in parts for block in own or ()] if all(parts) else None

    def _blocks(self, dim: int) -> list[int]:
        blocks: list[int] = []
        for own in map(blocks_of, self.parts, self._dims(dim)):
            blocks += [len(blocks) + first for first in own]
        return blocks

    def _copulas(self, dim: int) -> list[Copula]:
        return [each for own in map(copulas_of, self.parts, self._dims(dim)) for each in own]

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
        return ["side by side", *map(identity_of, self.parts), *fixed_identity(self)]

    def __repr__(self) -> str:
        return repr(list(self.parts))


_FROM_SCIPY: dict[str, Callable[[Any], Measure]] = {
    "multivariate_normal_frozen": lambda law: Normal(law.mean, law.cov),
    "multivariate_t_frozen": lambda law: (
        StudentVector(law.loc, law.shape, law.df) if law.df < np.inf else Normal(law.loc, law.shape)
    ),
    "dirichlet_frozen": lambda law: Dirichlet(law.alpha),
    "uniform_direction_frozen": lambda law: UniformDirection(int(law.dim)),
}


def _remedy_for(given: Any) -> str:
    kind = type(given).__name__
    if kind in ("ECDFResult", "EmpiricalDistributionFunction", "ECDF"):
        return "give the sample behind it, as rqmc.Empirical(sample)"
    if kind == "gaussian_kde":
        return (
            "give [rqmc.Empirical(kde.dataset.T), rqmc.Normal(0, kde.covariance)], and add the two "
            "halves of a point inside f"
        )
    if hasattr(given, "__array__") or (isinstance(given, list | tuple) and given):
        of_data = "for data give rqmc.Empirical(data)"
        shape = np.shape(given)
        if shape[-1:] == (2,) and math.prod(shape) <= 200:
            return f"for limits give rqmc.Box(lows, highs), and {of_data}"
        return of_data
    return "give one such as rqmc.Normal(), a SciPy distribution, or a list or a dict of those"


def _holds_only_numbers(given: Any) -> bool:
    if isinstance(given, list | tuple):
        return all(map(_holds_only_numbers, given)) and len(set(map(np.shape, given))) == 1
    return isinstance(given, numbers.Real | np.ndarray)


def _part_of(given: MeasureLike, name: str) -> Measure:
    return Marginals([given]) if is_distribution(given) else measure_of(given, name)


def _named(given: Mapping[str, Any]) -> Measure:
    random, fixed = split_named(given)
    if all(map(is_distribution, random.values())):
        return Marginals(given)
    parts = {name: _part_of(each, f"the input {name!r}") for name, each in random.items()}
    widths = {name: dims_of(parts[name])[1] or 1 if name in parts else 0 for name in given}
    return _SideBySide(tuple(parts.values()), Naming(widths, fixed))


def measure_of(given: MeasureLike, name: str = "measure") -> Measure:
    if isinstance(given, Measure):
        return given
    if convert := _FROM_SCIPY.get(type(given).__name__):
        return convert(given)
    if is_distribution(given):
        return _Alike(given)
    if is_series(given) and given.dtype == object:
        given = named if isinstance(named := by_name(given), Mapping) else list(given)
    if isinstance(given, Mapping):
        return _named(given)
    if not isinstance(given, list | tuple) or not given or _holds_only_numbers(given):
        raise TypeError(f"{name} is {shown(given)}; {_remedy_for(given)}")
    if all(map(is_distribution, given)):
        return Marginals(given)
    return _SideBySide(tuple(_part_of(part, f"a part of {name}") for part in given))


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
