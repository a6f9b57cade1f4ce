"""Values that came as float32 or float16, whose own rounding can matter."""

from typing import Any

import numpy as np

from ..checks import Floats, Pair
from ..warning import warn

FULL = "float64"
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


def warn_if_finer_than_rounding(width: Any, size: Any, precision: str) -> None:
    """Rounding errors need not cancel, so they can bias a mean by this much."""
    if precision != FULL and np.any(
        width < (rounding := float(np.finfo(precision).eps) * size) * 4
    ):
        warn(
            "rounding",
            f"the values are {precision}, whose rounding (about {np.max(rounding):.1g}) is as "
            "large as the interval and is not included in it; compute them in float64",
        )
