"""Where f may fail, every library's mark of a missing value is read as NaN."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np


def missing_as_nan(value: Any) -> Any:
    """Arrays and tables that have no such mark are returned as they are."""
    if value is None or type(value).__name__ == "NAType":
        return math.nan
    if isinstance(value, Mapping):
        return {name: missing_as_nan(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(missing_as_nan, value))
    if hasattr(value, "filled"):
        return np.where(value.mask, math.nan, np.asarray(value))
    if not getattr(value, "shape", ()) or (array := np.asarray(value)).dtype != object:
        return value
    if hasattr(value, "columns"):
        return {name: missing_as_nan(value[name]) for name in value.columns}
    entries = missing_as_nan(array.tolist())
    try:
        return np.array(entries)
    except ValueError:  # They are ragged, which the caller will explain.
        return entries
