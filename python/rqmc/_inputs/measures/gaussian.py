"""Normal inputs and Brownian paths."""

import numpy as np
from numpy.typing import ArrayLike

from ... import _core
from ..._base.checks import Floats, choice, finite_floats
from ..._base.labels import in_one_order
from ..._base.memory import require_memory
from .base import CubeMap, Factored, common_dim, vector
from .covariance import principal_factor


class Normal(Factored):
    """Normal inputs; by default independent and standard, in the sampler's dimension.

    `cov` is one variance, a variance for each dimension, or a matrix, which may be singular.
    A matrix is factored by principal components, so the first coordinates matter most.
    pandas objects are paired by their labels, in the order of `mean`.
    """

    mean: Floats
    cov: Floats | None

    def __init__(self, mean: ArrayLike = 0, cov: ArrayLike | None = None) -> None:
        mean, cov = in_one_order(mean=mean, cov=cov)
        centre = vector(mean, "mean")
        spread = finite_floats(1 if cov is None else cov, "cov")
        dim = common_dim(mean=centre, cov=spread)
        if spread.ndim > 1 and spread.shape != (dim, dim):
            raise ValueError(f"cov has shape {spread.shape}; give a square matrix, or variances")
        variances = np.diag(spread) if spread.ndim == 2 else spread
        if (variances < 0).any():
            raise ValueError(f"cov has the variance {variances.min()}; give none below 0")
        independent = np.count_nonzero(spread) == np.count_nonzero(variances)
        factor = np.sqrt(variances) if independent else principal_factor(spread)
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


class BrownianMotion(Factored):
    """Standard Brownian motion at increasing `times` after 0, one dimension for each.

    `construction` is ``"pca"`` (usually the least variance; O(dim^2) a path), ``"bridge"``
    (nearly as good; O(dim)) or ``"cholesky"`` (increments in order; O(dim)).
    """

    times: Floats
    construction: str

    def __init__(self, times: ArrayLike, construction: str = "pca") -> None:
        grid = np.atleast_1d(vector(times, "times"))
        choice(construction, "construction", ("pca", "bridge", "cholesky"))
        _core.brownian_motion(grid, False)
        factor = None
        if construction == "pca":
            require_memory(80 * grid.size**2, f"pca of {grid.size} times", 'use "bridge"')
            factor = principal_factor(np.minimum.outer(grid, grid))
        self._freeze({"times": grid, "construction": construction}, _dim=grid.size, _factor=factor)

    def _map(self, dim: int) -> CubeMap:
        if self._factor is None:
            return CubeMap(_core.brownian_motion(self.times, self.construction == "bridge"))
        return CubeMap(_core.normal(np.zeros(dim), self._factor))
