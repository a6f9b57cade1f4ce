"""The base of the compiled test integrands, which `rqmc.integrands` lists."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base.checks import Floats, Pair, floats
from .._base.storage.frozen import Frozen


class Integrand(Frozen):
    """The base of the test integrands. Not for subclassing.

    `mean` is exact. `bounds` is (low, high), ready for `rqmc.integrate`, or None if unbounded.
    """

    dim: int
    mean: float = 0.0
    bounds: Pair | None = None
    _term: tuple[_core.Formula, list[float], float]
    _needs_cube = False

    def _define(
        self, arguments: dict[str, Any], weights: Floats, nu: float = 0, **known: Any
    ) -> None:
        formula = _core.Formula.__members__[type(self).__name__]
        self._freeze(arguments, _term=(formula, weights.tolist(), nu), **known)

    def __call__(self, x: ArrayLike) -> Floats:
        points = floats(x, "x")
        if points.ndim == 0 or points.shape[-1] != self.dim:
            raise ValueError(f"x has shape {points.shape}; give the shape (m, {self.dim})")
        rows = points.reshape(-1, self.dim)
        values = compiled_form(self).evaluate(rows, 1)[0]
        if np.isnan(values).any():
            point = rows[np.isnan(values)][0].tolist()
            raise ValueError(
                f"{self!r} is not defined at {point}; give points inside the unit cube"
            )
        return np.reshape(values, points.shape[:-1])


class Bundle(Frozen):
    """Several test integrands as the outputs of one, sharing points and normal quantiles."""

    members: tuple[Integrand, ...]

    def __init__(self, members: tuple[Integrand, ...]) -> None:
        self._freeze({"members": tuple(members)})


def compiled_form(f: Integrand | Bundle) -> _core.Integrand:
    members = f.members if isinstance(f, Bundle) else (f,)
    return _core.test_integrands([member._term for member in members])  # noqa: SLF001


def needs_cube(f: Integrand) -> bool:
    return f._needs_cube  # noqa: SLF001
