"""Values that came as float32 or float16, whose own rounding can matter."""

from typing import Any

import numpy as np

from ... import _core
from ..checks import Floats, Pair

FULL = "float64"
_MOST_EXAMINED = 512
_DOUBLE = np.dtype(FULL)
_SHORT = dict.fromkeys(("float32", "complex64", "float[pyarrow]"), "float32")
_SHORT |= dict.fromkeys(("float16", "halffloat[pyarrow]"), "float16")
_SHORT["bfloat16"] = "bfloat16"
# The relative spacing of each type, as far as it matters. The names sort by their digits.
ROUNDINGS = {"bfloat16": 2.0**-7, "float16": 2.0**-10, "float32": 2.0**-23, FULL: 0.0}


def precision_of(values: Any) -> str:
    """The name of their type of float, if it is a short one."""
    if isinstance(values, dict):
        return min(map(precision_of, values.values()), default=FULL)
    if isinstance(values, list | tuple) and values:
        return precision_of(values[0])
    dtype = getattr(values, "dtype", None)
    if dtype is _DOUBLE:
        return FULL
    if dtype is None and hasattr(values, "dtypes"):  # A DataFrame.
        return min(map(_precision_named, values.dtypes), default=FULL)
    return _precision_named(dtype)


def _precision_named(dtype: object) -> str:
    return _SHORT.get(str(dtype).lower().removeprefix("torch."), FULL)


def snap_to_bounds(values: Floats, precision: str, bounds: Pair | None) -> None:
    """float32(0.1) is above 0.1, but it stands for it. Changes short values' copy in place."""
    if precision in ("float32", "float16") and bounds is not None:
        with np.errstate(over="ignore"):
            low, high = np.array(bounds).astype(precision).tolist()
        if -np.inf < low < bounds[0]:
            values[values == low] = bounds[0]
        if bounds[1] < high < np.inf:
            values[values == high] = bounds[1]


def rounding_of(values: Floats, precision: str = FULL) -> float:
    """The relative spacing of their type, or of a short one that their digits show."""
    return max(ROUNDINGS[precision], _core.rounding_in(values.ravel()[:_MOST_EXAMINED]))
