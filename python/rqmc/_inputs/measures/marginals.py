"""Inputs with any distributions, by their quantile functions."""

import functools
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _core
from ..._base.checks import Floats, finite_floats, is_iterable, shown
from ..._base.labels import in_one_order
from .base import CubeMap, Density, Measure
from .covariance import normal_log_density, principal_factor
from .distributions import (
    check_parameters,
    has_atoms,
    is_distribution,
    quantiles_of,
    restore_normals,
    support_of,
    warn_if_cdf_disagrees,
)
from .far_tails import far_quantiles


class Marginals(Measure):
    """Inputs with the distributions given, independent or joined by a Gaussian copula.

    Each quantile function is tabulated as it is used, so a slow one costs little. The table is
    within 1e-11 of it, and exact for a discrete distribution.

    Parameters
    ----------
    scipy_distributions
        One for each dimension. Any object with a vectorized `ppf` or `icdf` will do.
    correlation
        The correlation matrix of the inputs' normal scores, which is near to that of their ranks.

    Examples
    --------
    >>> from scipy import stats
    >>> inputs = rqmc.Marginals([stats.gamma(2), stats.poisson(3)])
    >>> round(rqmc.integrate(lambda x: x[:, 0] * x[:, 1], measure=inputs, seed=1).estimate, 1)
    6.0
    """

    scipy_distributions: tuple[Any, ...]
    correlation: Floats | None = None
    _factor: Floats | None

    def __init__(
        self, scipy_distributions: Iterable[Any], correlation: ArrayLike | None = None
    ) -> None:
        remedy = "give a list of distributions, such as [scipy.stats.gamma(2), scipy.stats.norm()]"
        if not is_iterable(scipy_distributions):
            raise TypeError(f"the marginals are {shown(scipy_distributions)}; {remedy}")
        arguments: dict[str, Any] = {"scipy_distributions": tuple(scipy_distributions)}
        if not (distributions := arguments["scipy_distributions"]):
            raise ValueError(f"there are no marginals; {remedy}")
        for index, distribution in _distinct(distributions):
            if getattr(distribution, "numargs", 0) > 0:
                name, shapes = distribution.name, distribution.shapes
                raise TypeError(f"marginal {index} lacks its parameters; give {name}({shapes})")
            if not is_distribution(distribution):
                raise TypeError(f"marginal {index} is {shown(distribution)}; {remedy}")
            restore_normals(distribution)
            check_parameters(distribution, index)
        factor = None
        if correlation is not None:
            matrix = finite_floats(in_one_order(correlation=correlation)[0], "correlation")
            arguments["correlation"], factor = matrix, _copula_factor(matrix, len(distributions))
        self._freeze(arguments, _dim=len(distributions), _factor=factor)

    def __getstate__(self) -> dict[str, Any]:
        """The factor travels too, so that every machine maps a point to the same inputs."""
        return self._arguments | {"_factor": self._factor}

    def __setstate__(self, state: dict[str, Any]) -> None:
        arguments = {name: value for name, value in state.items() if name != "_factor"}
        dim = len(state["scipy_distributions"])
        for distribution in state["scipy_distributions"]:
            restore_normals(distribution)
        self._freeze(arguments, _dim=dim, _factor=state.get("_factor"))

    @functools.cached_property
    def _tabulated(self) -> _core.Map:
        distributions, factor = self.scipy_distributions, self._factor
        for index, each in _distinct(distributions):
            warn_if_cdf_disagrees(each, index)
        tables = {
            id(each): _core.quantile_table(
                functools.partial(quantiles_of, each, index),
                functools.partial(far_quantiles, each),
                has_atoms(each),
            )
            for index, each in _distinct(distributions)
        }
        scores = None if factor is None else _core.normal(np.zeros(len(factor)), factor)
        return _core.marginals([tables[id(each)] for each in distributions], scores)

    def _map(self, dim: int) -> CubeMap:
        return CubeMap(self._tabulated, is_independent=self._factor is None)

    def _density(self, dim: int) -> Density:
        are_discrete = tuple(map(has_atoms, self.scipy_distributions))
        names = ["logpmf" if is_discrete else "logpdf" for is_discrete in are_discrete]
        logs = [getattr(*pair, None) for pair in zip(self.scipy_distributions, names, strict=True)]
        if not all(logs) or (self._factor is not None and any(are_discrete)):
            return super()._density(dim)
        joint = None if self._factor is None else normal_log_density(np.zeros(dim), self._factor)

        def log_at(x: Floats) -> Floats:
            total = np.sum(
                [log(column) for log, column in zip(logs, x.T, strict=True) if log], axis=0
            )
            if joint is not None:
                z = self._scores(x)
                total += joint(z) - normal_log_density(np.zeros(dim), np.ones(dim))(z)
            return np.asarray(total)

        supports = {id(each): support_of(each) for _, each in _distinct(self.scipy_distributions)}
        return Density(
            log_at, are_discrete, tuple(supports[id(each)] for each in self.scipy_distributions)
        )

    def _scores(self, x: Floats) -> Floats:
        scores = np.empty_like(x)
        for j, each in enumerate(self.scipy_distributions):
            below, above = each.cdf(x[:, j]), (getattr(each, "sf", None) or each.ccdf)(x[:, j])
            tail = np.maximum(np.minimum(below, above), 1e-300)[:, None]
            scores[:, j] = _core.standard_normal().apply(tail)[0][:, 0] * np.sign(above - below)
        return scores

    def _quantiles(self, points: Floats) -> Floats:
        pairs = enumerate(self.scipy_distributions)
        return np.column_stack([quantiles_of(each, j, points[:, j]) for j, each in pairs])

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
            *([] if self.correlation is None else [self.correlation.tolist()]),
        ]


def _distinct(distributions: tuple[Any, ...]) -> list[tuple[int, Any]]:
    """Each object once, after its first place."""
    first = {id(each): (index, each) for index, each in reversed(list(enumerate(distributions)))}
    return sorted(first.values(), key=lambda pair: pair[0])


def _copula_factor(correlation: Floats, dim: int) -> Floats:
    if correlation.shape != (dim, dim) or not np.allclose(np.diag(correlation), 1, 0, 1e-6):
        raise ValueError(
            f"correlation is {shown(correlation.tolist())}; "
            f"give a {dim} x {dim} matrix with ones on its diagonal"
        )
    factor = principal_factor(correlation, "correlation")
    # Whatever rounding did to the matrix, the marginals must be kept.
    lengths = np.linalg.norm(factor, axis=1, keepdims=True)
    return factor if np.allclose(lengths, 1, 0, 1e-13) else np.asarray(factor / lengths)
