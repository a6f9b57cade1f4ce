"""Values from the user, and summaries of them that hold at any magnitude."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _core
from ..checks import Floats, Pair, floats, for_each_output
from ..outputs import Outputs
from .precision import precision_of, snap_to_bounds


def packed(values: Floats) -> Floats:
    """Contiguous and aligned, as the core reads them."""
    return values if values.flags.c_contiguous and values.flags.aligned else values.copy()


def columns_of(values: ArrayLike, name: str = "values") -> tuple[list[Floats], Outputs]:
    """One contiguous, finite array for each output, and the form of the outputs."""
    array = floats(values, name)
    if array.ndim not in (1, 2):
        raise ValueError(
            f"{name} has shape {array.shape}; give the shape (replicates,) or (replicates, outputs)"
        )
    if array.size == 0:
        raise ValueError(f"{name} is empty; give one number for each replicate")
    columns = [packed(column) for column in array.reshape(len(array), -1).T]
    for column in columns:
        _core.check_values(column, 1)
    return columns, Outputs(array.shape[1:])


def columns_within(values: ArrayLike, bounds: list[Pair]) -> tuple[list[Floats], Outputs]:
    """As `columns_of`, with a short float that stands for a bound moved onto it."""
    (columns, outputs), precision = columns_of(values), precision_of(values)
    for column, pair in zip(columns, for_each_output(bounds, len(columns), "bounds"), strict=True):
        snap_to_bounds(column, precision, pair)
    return columns, outputs


def unit_of(values: Floats) -> float:
    """A power of two near the largest magnitude. Dividing by it is exact, and prevents overflow."""
    return math.ldexp(1.0, max(math.frexp(float(np.abs(values).max()))[1] - 1, -1000))


def standardised(values: Floats) -> Floats:
    """The values at mean 0 and deviation 1; zeros if they all agree."""
    gaps = values / unit_of(values)
    gaps -= _core.mean_and_deviation(gaps)[0]
    rest, deviation = _core.mean_and_deviation(gaps)
    return (gaps - rest) / deviation if deviation else np.zeros_like(gaps)


def columns_in(means: Any) -> list[Floats]:
    """Those of our own replicate means, which may have any shape or be complex."""
    rows = np.ascontiguousarray(means).reshape(len(means), -1).view(float)
    return list(np.ascontiguousarray(rows.T))
