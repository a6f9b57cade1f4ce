"""Numbers to strict JSON, which has no infinity, and back."""

import math
from typing import Any

import numpy as np

from .outputs import Outputs


def to_plain(value: Any) -> Any:
    if isinstance(value, complex | np.ndarray) and np.iscomplexobj(value):
        return {"real": to_plain(np.real(value)), "imag": to_plain(np.imag(value))}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist() if np.isfinite(value).all() else to_plain(value.tolist())
    if isinstance(value, list | tuple):
        return [to_plain(entry) for entry in value]
    if isinstance(value, dict):
        return {name: to_plain(entry) for name, entry in value.items()}
    return str(value) if isinstance(value, float) and math.isinf(value) else value


def from_plain(value: Any) -> Any:
    if isinstance(value, dict):
        parts = np.stack([from_plain(value["real"]), from_plain(value["imag"])], axis=-1)
        return Outputs(parts.shape[:-1], is_complex=True).gathered(parts.ravel())
    array = np.array(value, dtype=np.float64)
    if np.isnan(array).any():
        raise ValueError("a number is missing")
    array.flags.writeable = False
    return array if array.ndim else float(array)
