"""Inputs with any distributions, by their quantile functions."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ... import _core
from ..._base.checks import Floats, floats, is_iterable, shown
from .base import CubeMap, Measure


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
