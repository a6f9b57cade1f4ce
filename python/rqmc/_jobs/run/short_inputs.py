"""Inputs that f is given as short floats, whose rounding moves them and so can bias a mean."""

import numpy as np

from ..._base.values.precision import ROUNDINGS
from ..._inputs.measures.base import Measure, cube_map_of, naming_of
from ..._inputs.samplers import Sobol

_MOST_ROUNDING = 2.0**-5  # Of an input's spread. More would leave it only a few values.
_POINTS = 64


def input_rounding(measure: Measure | None, dim: int, precision: str) -> float:
    """The largest spacing of an input's values, over its spread."""
    if not (spacing := ROUNDINGS[precision]) or measure is None:
        return spacing
    x = cube_map_of(measure, dim).core.apply(Sobol(dim).points(_POINTS, seed=0))[0]
    low, middle, high = np.quantile(x, [0.16, 0.5, 0.84], axis=0)
    is_exact = (x == np.round(x)).all(axis=0) & (spacing * np.abs(x).max(axis=0) <= 1)
    with np.errstate(all="ignore"):
        ratios = np.where(is_exact | (low == high), 1, np.abs(middle) / (high - low))
    if (found := spacing * max(ratios.max(), 1)) > _MOST_ROUNDING:
        j, naming = int(ratios.argmax()), naming_of(measure)
        raise ValueError(
            f"like has the type {precision}, which cannot tell the values of input "
            f"{naming.labels()[j] if naming else j} apart, from {low[j]:.9g} to {high[j]:.9g}; "
            "give a longer type, or let that input be the distance from its middle"
        )
    return float(found)
