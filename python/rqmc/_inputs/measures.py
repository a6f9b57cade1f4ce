"""Maps from the unit cube to the inputs of an integrand."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base.checks import Floats, choice, finite_floats, floats, is_iterable, shown
from .._base.frozen import Frozen
from .._base.labels import in_one_order
from .._base.memory import require_memory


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


def _common_dim(**arrays: Floats) -> int | None:
    lengths = {name: len(array) for name, array in arrays.items() if array.ndim > 0}
    if len(set(lengths.values())) > 1 or 0 in lengths.values():
        found = " and ".join(f"{name} has {length} entries" for name, length in lengths.items())
        raise ValueError(f"{found}; give one for each dimension")
    return next(iter(lengths.values()), None)


def _vector(value: ArrayLike, name: str) -> Floats:
    array = finite_floats(value, name)
    if array.ndim > 1:
        raise ValueError(
            f"{name} has shape {array.shape}; give a number, or one for each dimension"
        )
    return array


def _principal_factor(cov: Floats) -> Floats:
    """A with A A^T = cov, and orthogonal columns from the largest down."""
    deviations = np.sqrt(np.abs(np.diag(cov)))
    # On the scale of correlations, a small variance is not mistaken for rounding.
    units = np.where(deviations > 0, deviations, 1.0)
    with np.errstate(over="ignore"):
        correlation = np.clip(cov / units / units[:, None], -2, 2)
    if np.abs(correlation - correlation.T).max() > 1e-6:
        raise ValueError("cov is not symmetric; give a covariance matrix")
    values, vectors = np.linalg.eigh((correlation + correlation.T) / 2)
    if values[0] < -1e-8 * values[-1] or cov[deviations == 0].any():
        raise ValueError(
            "cov is not positive semidefinite (its correlations have the eigenvalue "
            f"{values[0]:.3g}); give a covariance matrix"
        )
    kept = values > 4e-16 * len(values) * values[-1]
    factor = np.zeros_like(cov)
    if kept.any():
        root = deviations[:, None] * vectors[:, kept] * np.sqrt(values[kept])
        rotated = root @ np.linalg.svd(root, full_matrices=False)[2].T
        # Libraries differ in the signs of their vectors; a seed must give the same inputs anyway.
        leading = np.argmax(np.abs(rotated) > 1e-6 * np.abs(rotated).max(axis=0), axis=0)
        factor[:, : kept.sum()] = rotated * np.sign(rotated[leading, np.arange(kept.sum())])
    return factor


class _Factored(Measure):
    """Its factor travels in a pickle, so that every machine maps a point to the same bits."""

    _factor: Floats | None

    def __getstate__(self) -> dict[str, Any]:
        return dict(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)


class Box(Measure):
    """The integral over a box, so the result is the mean of f times the volume.

    `low` and `high` are numbers, or one for each dimension. `bounds` still bound f itself.
    """

    low: Floats
    high: Floats

    def __init__(self, low: ArrayLike, high: ArrayLike) -> None:
        low, high = in_one_order(low=low, high=high)
        ends = {"low": _vector(low, "low"), "high": _vector(high, "high")}
        self._freeze(ends, _dim=_common_dim(**ends))
        self._map(self._dim or 1)

    def _map(self, dim: int) -> CubeMap:
        core = _core.box(np.broadcast_to(self.low, dim), np.broadcast_to(self.high, dim))
        return CubeMap(
            core, stays_in_cube=self.low.min() >= 0 and self.high.max() <= 1, is_independent=True
        )


class Normal(_Factored):
    """Normal inputs; by default independent and standard, in the sampler's dimension.

    `cov` is one variance, a variance for each dimension, or a matrix, which may be singular.
    A matrix is factored by principal components, so the first coordinates matter most.
    pandas objects are paired by their labels, in the order of `mean`.
    """

    mean: Floats
    cov: Floats | None

    def __init__(self, mean: ArrayLike = 0, cov: ArrayLike | None = None) -> None:
        mean, cov = in_one_order(mean=mean, cov=cov)
        centre = _vector(mean, "mean")
        spread = finite_floats(1 if cov is None else cov, "cov")
        dim = _common_dim(mean=centre, cov=spread)
        if spread.ndim > 1 and spread.shape != (dim, dim):
            raise ValueError(f"cov has shape {spread.shape}; give a square matrix, or variances")
        variances = np.diag(spread) if spread.ndim == 2 else spread
        if (variances < 0).any():
            raise ValueError(f"cov has the variance {variances.min()}; give none below 0")
        independent = np.count_nonzero(spread) == np.count_nonzero(variances)
        factor = np.sqrt(variances) if independent else _principal_factor(spread)
        self._freeze(
            {"mean": centre, "cov": None if cov is None else spread}, _dim=dim, _factor=factor
        )

    def _map(self, dim: int) -> CubeMap:
        assert self._factor is not None
        if self.cov is None and not self.mean.any():
            return CubeMap(_core.standard_normal(), is_independent=True)
        factor = self._factor if self._factor.ndim else np.full(dim, self._factor)
        return CubeMap(
            _core.normal(np.broadcast_to(self.mean, dim), factor), is_independent=factor.ndim == 1
        )


class BrownianMotion(_Factored):
    """Standard Brownian motion at increasing `times` after 0, one dimension for each.

    `construction` is ``"pca"`` (usually the least variance; O(dim^2) a path), ``"bridge"``
    (nearly as good; O(dim)) or ``"cholesky"`` (increments in order; O(dim)).
    """

    times: Floats
    construction: str

    def __init__(self, times: ArrayLike, construction: str = "pca") -> None:
        grid = np.atleast_1d(_vector(times, "times"))
        choice(construction, "construction", ("pca", "bridge", "cholesky"))
        _core.brownian_motion(grid, False)
        factor = None
        if construction == "pca":
            require_memory(80 * grid.size**2, f"pca of {grid.size} times", 'use "bridge"')
            factor = _principal_factor(np.minimum.outer(grid, grid))
        self._freeze({"times": grid, "construction": construction}, _dim=grid.size, _factor=factor)

    def _map(self, dim: int) -> CubeMap:
        if self._factor is None:
            return CubeMap(_core.brownian_motion(self.times, self.construction == "bridge"))
        return CubeMap(_core.normal(np.zeros(dim), self._factor))


class Marginals(Measure):
    """Independent inputs, one from each of a list of SciPy distributions.

    Their quantile functions run in Python, so even a compiled integrand uses one thread.
    """

    scipy_distributions: tuple[Any, ...]

    def __init__(self, scipy_distributions: Iterable[Any]) -> None:
        remedy = "give a list of distributions, such as [scipy.stats.gamma(2), scipy.stats.norm()]"
        if not is_iterable(scipy_distributions):
            raise TypeError(f"the marginals are {shown(scipy_distributions)}; {remedy}")
        distributions = tuple(scipy_distributions)
        if not distributions:
            raise ValueError(f"there are no marginals; {remedy}")
        for index, distribution in enumerate(distributions):
            lacks_parameters = getattr(distribution, "numargs", 0) > 0
            if lacks_parameters or not (
                hasattr(distribution, "ppf") or hasattr(distribution, "icdf")
            ):
                raise TypeError(f"marginal {index} is {shown(distribution)}; {remedy}")
        self._freeze({"scipy_distributions": distributions}, _dim=len(distributions))
        self._quantiles(np.full((1, len(distributions)), 0.5))

    def _quantiles(self, points: Floats) -> Floats:
        out = np.empty_like(points)
        for j, distribution in enumerate(self.scipy_distributions):
            quantile = distribution.ppf if hasattr(distribution, "ppf") else distribution.icdf
            column = floats(quantile(points[:, j]), f"the quantile of marginal {j}")
            if column.shape != (len(points),) or not np.isfinite(column).all():
                raise ValueError(
                    f"marginal {j} has the quantiles {shown(column)}; "
                    "give it valid, scalar parameters"
                )
            out[:, j] = column
        return out

    def _map(self, dim: int) -> CubeMap:
        return CubeMap(
            _core.callback_map(dim, self._quantiles), calls_python=True, is_independent=True
        )

    def _identity(self) -> list[Any]:
        # SciPy's distributions have no equality, so they are told by parameters and quantiles.
        tail = 0.5 ** np.linspace(1, 30, 100)
        levels = np.concatenate([tail, 1 - tail])[:, None]
        quantiles = self._quantiles(np.tile(levels, len(self.scipy_distributions)))
        parameters = [
            np.asarray(value).tolist()
            for known in self.scipy_distributions
            for value in (*getattr(known, "args", ()), *getattr(known, "kwds", {}).values())
        ]
        # Quantiles do not show where a discrete distribution jumps, but its cdf there does.
        chances = [
            known.cdf(column)
            for known, column in zip(self.scipy_distributions, quantiles.T, strict=True)
            if hasattr(known, "cdf")
        ]
        even = self._quantiles(np.tile(np.linspace(0, 1, 1001)[1:-1, None], quantiles.shape[1]))
        finer = np.hstack([*chances, np.arcsinh(even).mean(axis=0)])
        return [
            "Marginals",
            parameters,
            *([f"{x:.9e}" for x in each] for each in (quantiles.flat, finer)),
        ]
