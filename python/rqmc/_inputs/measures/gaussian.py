"""Normal inputs and Brownian paths."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _core
from ..._base.checks import Floats, choice, finite_floats, require_memory
from ..._base.values.labels import in_one_order
from ..devices.quantiles import MOST_MIXED_DIM, Block
from .base import Copula, CubeMap, Density, Factored, blocks_under, common_dim, vector
from .covariance import brownian_factor, checked_variances, normal_log_density, principal_factor


class Normal(Factored):
    """Normal inputs; by default independent and standard, in the sampler's dimension.

    Parameters
    ----------
    mean
        A number, or one for each dimension.
    cov
        One variance, a variance for each dimension, or a matrix. A matrix is factored by principal
        components, so the first coordinates matter most. It may be singular, or slightly
        indefinite from rounding. pandas objects are aligned by label, in the order of `mean`.

    Examples
    --------
    >>> pair = rqmc.Normal([0, 0], [[1, 0.5], [0.5, 1]])
    >>> round(rqmc.integrate(lambda x: x[:, 0] * x[:, 1], measure=pair, seed=1).estimate, 2)
    0.5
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
        independent = np.count_nonzero(spread) == np.count_nonzero(variances)
        factor = np.sqrt(checked_variances(variances)) if independent else principal_factor(spread)
        arguments = {"mean": centre, "cov": None if cov is None else spread}
        self._freeze(arguments, _dim=dim, _factor=factor)

    def _map(self, dim: int) -> CubeMap:
        if self.cov is None and not self.mean.any():
            return CubeMap(_core.standard_normal())
        return CubeMap(_core.normal(np.broadcast_to(self.mean, dim), _factor_of(self, dim)))

    def _device_blocks(self, dim: int) -> list[Block] | None:
        return [Block("norm", dim, self.mean, _factor_of(self, dim).T)]

    def _blocks(self, dim: int) -> list[int]:
        return blocks_under(self.cov, dim)

    def _copulas(self, dim: int) -> list[Copula]:
        if self.cov is None or np.asarray(self._factor).ndim < 2:
            return super()._copulas(dim)
        deviations = np.sqrt(np.maximum(np.diag(self.cov), 1e-300))
        apart = _core.normal(np.broadcast_to(self.mean, dim), deviations)
        return [Copula(apart, dim, self.cov / deviations / deviations[:, None])]

    def _density(self, dim: int) -> Density:
        return Density(normal_log_density(self.mean, _factor_of(self, dim)), (False,) * dim)


def _factor_of(normal: Normal, dim: int) -> Floats:
    """A matrix, or a standard deviation for each dimension."""
    factor = np.asarray(normal._factor)  # noqa: SLF001
    return factor if factor.ndim else np.full(dim, factor)


def following(normal: Normal, leader: Normal, dim: int) -> _core.Map:
    """The map to `normal` whose points stay nearest to the leader's (orthogonal Procrustes).

    Its own principal components may have other signs, or another order.
    """
    own, leaders = _factor_of(normal, dim), _factor_of(leader, dim)
    if own.ndim == 2 or leaders.ndim == 2:
        own, leaders = (np.diag(x) if x.ndim == 1 else x for x in (own, leaders))
        left, _, right = np.linalg.svd(own.T @ leaders)
        own = own @ left @ right
    return _core.normal(np.broadcast_to(normal.mean, dim), own)


def between_normals(proposal: Normal, target: Normal, dim: int) -> CubeMap:
    """Importance sampling from one to the other, both of full rank."""
    drawn, wanted = _factor_of(proposal, dim), _factor_of(target, dim)
    own, lengths = (x if x.ndim == 1 else np.linalg.norm(x, axis=0) for x in (drawn, wanted))
    gap = np.broadcast_to(proposal.mean - target.mean, dim)
    if wanted.ndim == 1:
        shift, factor = gap / lengths, (drawn.T / lengths).T
    else:  # Its columns are orthogonal.
        whitening = (wanted / lengths / lengths).T
        shift, factor = whitening @ gap, whitening @ drawn if drawn.ndim == 2 else whitening * drawn
    of_proposal = _core.normal(np.broadcast_to(proposal.mean, dim), drawn)
    if np.array_equal(drawn, wanted):  # A shift alone has a linear log weight.
        return CubeMap(_core.between_normals(of_proposal, None, -shift, -(shift @ shift) / 2))
    to_target, log_ratio = _core.normal(shift, factor), float(np.log(own / lengths).sum())
    return CubeMap(_core.between_normals(of_proposal, to_target, np.full(dim, 0.5), log_ratio))


class BrownianMotion(Factored):
    """Brownian paths, with one dimension for each time of each motion.

    Parameters
    ----------
    times
        Increasing. A first time of 0 gives a column of zeros.
    construction
        ``"pca"`` (usually the least variance; O(times^2) per path), ``"bridge"`` (nearly as good;
        O(times)) or ``"cholesky"`` (increments in order; O(times)).
    cov
        For k correlated motions, their k x k covariance at time 1. Columns are grouped by time, so
        ``x.reshape(len(x), -1, k)`` is indexed by point, time and motion. The earliest coordinates
        of the cube explain the most variance.

    Examples
    --------
    >>> motions = rqmc.BrownianMotion([0, 1, 2], cov=[[1, 0.5], [0.5, 1]])
    >>> round(rqmc.integrate(lambda x: x[:, 4] * x[:, 5], measure=motions, seed=1).estimate, 2)
    1.0
    """

    times: Floats
    construction: str
    cov: Floats | None = None
    _mixing: Floats = np.ones((1, 1))  # The factor of cov. `_factor` is that of one path, for PCA.

    def __init__(
        self, times: ArrayLike, construction: str = "pca", cov: ArrayLike | None = None
    ) -> None:
        grid = np.atleast_1d(vector(times, "times"))
        choice(construction, "construction", ("pca", "bridge", "cholesky"))
        arguments: dict[str, Any] = {"times": grid, "construction": construction}
        mixing, later = self._mixing, _after_zero(grid)
        _core.brownian_motion(later, False)
        if cov is not None:
            arguments["cov"] = finite_floats(in_one_order(cov=cov)[0], "cov")
            mixing = principal_factor(arguments["cov"])
        factor = None
        if construction == "pca":
            require_memory(80 * grid.size**2, f"pca of {grid.size} times", 'use "bridge"')
            factor = brownian_factor(later)
        self._freeze(arguments, _dim=grid.size * len(mixing), _factor=factor, _mixing=mixing)

    def _map(self, dim: int) -> CubeMap:
        later = _after_zero(self.times)
        if self._factor is None or later.size == 1:
            path = _core.brownian_motion(later, self.construction == "bridge")
        else:
            path = _core.normal(np.zeros(later.size), self._factor)
        if self.cov is None and later.size == dim:
            return CubeMap(path)
        return CubeMap(_core.correlated_paths(path, self._mixing, later.size < self.times.size))

    def _device_blocks(self, dim: int) -> list[Block] | None:
        if dim > MOST_MIXED_DIM:
            return None
        # Every construction is linear in the scores, and a device multiplies matrices fast.
        return [Block("norm", dim, scale=self._map(dim).core.apply(np.eye(dim), True)[0])]

    def _density(self, dim: int) -> Density:
        steps, motions = np.diff(self.times, prepend=0), len(self._mixing)
        if not steps.all():
            raise ValueError(
                "a path has no density at time 0, which Importance needs; leave it out"
            )
        of_step = normal_log_density(np.zeros(motions), self._mixing)

        def log_at(x: Floats) -> Floats:
            moves = np.diff(x.reshape(len(x), -1, motions), axis=1, prepend=0)
            logs = of_step((moves / np.sqrt(steps)[:, None]).reshape(-1, motions))
            totals = logs.reshape(len(x), -1).sum(axis=1)
            return np.asarray(totals - motions * np.log(steps).sum() / 2)

        return Density(log_at, (False,) * dim)


def _after_zero(times: Floats) -> Floats:
    return times[1:] if times.size > 1 and times[0] == 0 else times
