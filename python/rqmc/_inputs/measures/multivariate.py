"""SciPy's distributions of several variables, other than the normal."""

import functools
from typing import Any

import numpy as np

from ... import _core
from ..._base.checks import Floats, finite_floats, real
from .base import CubeMap, Density, Factored, Measure, cube_map_of
from .copula import student_map
from .covariance import normal_log_density, principal_factor
from .distributions import scipy_needs_one_thread
from .marginals import Marginals


class StudentVector(Factored):
    loc: Floats
    shape: Floats
    df: float

    def __init__(self, loc: Any, shape: Any, df: Any) -> None:
        centre, matrix = finite_floats(loc, "loc"), finite_floats(shape, "shape")
        arguments = {"loc": centre, "shape": matrix, "df": real(df, "df", 0, strict=True)}
        self._freeze(arguments, _dim=len(centre), _factor=principal_factor(matrix, "shape"))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_compiled"}

    @functools.cached_property
    def _compiled(self) -> _core.Map:
        assert self._factor is not None
        return student_map(self.loc, self._factor, self.df)

    def _map(self, dim: int) -> CubeMap:
        return CubeMap(self._compiled, calls_python=scipy_needs_one_thread())

    def _density(self, dim: int) -> Density:
        from scipy import special

        assert self._factor is not None
        of_normal, half = normal_log_density(self.loc, self._factor), self.df / 2
        peak = of_normal(self.loc[None])[0]
        ratio = special.gammaln(dim / 2) - special.betaln(half, dim / 2) - dim / 2 * np.log(half)

        def log_at(x: Floats) -> Floats:
            fall = (half + dim / 2) * np.log1p((peak - of_normal(x)) / half)
            return np.asarray(peak + ratio - fall)

        return Density(log_at, (False,) * dim)


class Dirichlet(Measure):
    alpha: Floats
    _logs: Marginals  # Of gamma variables, which would underflow at a small alpha.

    def __init__(self, alpha: Any) -> None:
        from scipy import stats

        shapes = finite_floats(alpha, "alpha")
        law = functools.cache(stats.loggamma)
        logs = Marginals([law(shape) for shape in shapes.tolist()])
        self._freeze({"alpha": shapes}, _dim=len(shapes), _logs=logs)

    def _map(self, dim: int) -> CubeMap:
        return CubeMap(_core.normalized(cube_map_of(self._logs, dim).core, True))


class UniformDirection(Measure):
    def __init__(self, dim: int) -> None:
        self._freeze({"dim": dim}, _dim=dim)

    def _map(self, dim: int) -> CubeMap:
        return CubeMap(_core.normalized(_core.standard_normal(), False))
