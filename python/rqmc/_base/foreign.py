"""Arrays of PyTorch, JAX and CuPy. None of these is imported unless the user has done so."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

_ARRAY_TYPES = {"torch": "Tensor", "jax": "Array", "cupy": "ndarray"}


def imported_libraries() -> list[str]:
    return [name for name in _ARRAY_TYPES if name in sys.modules]


def library_of(value: object) -> str | None:
    """None for anything but an array of one of the three."""
    for name in imported_libraries():
        if isinstance(value, getattr(sys.modules[name], _ARRAY_TYPES[name], ())):
            return name
    return None


def on_host(value: Any) -> Any:
    """With a NumPy array for each such array, also in a dict or a list. Gradients are dropped."""
    if type(value) is np.ndarray or not imported_libraries():
        return value
    if isinstance(value, Mapping):
        return {name: on_host(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(on_host, value))
    if (library := library_of(value)) is None:
        return value
    is_brain_float = "bfloat16" in str(value.dtype)  # NumPy has no such type.
    if library == "torch":
        return (value.float() if is_brain_float else value).numpy(force=True)
    array = value.get() if library == "cupy" else np.asarray(value)
    return array.astype(np.float32) if is_brain_float else array
