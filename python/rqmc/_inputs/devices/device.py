"""The kind of array that ``like=`` stands for."""

import os
from typing import Any, NamedTuple

import numpy as np

from ..._base.checks import Floats, Pair, shown
from ..._base.foreign import library_of
from ..._base.values.precision import FULL, ROUNDINGS
from .libraries import Library, library_named


class Device(NamedTuple):
    library: Library
    place: str
    precision: str  # The type of float.
    makes_points: bool  # On a CPU the core's own are faster.

    @property
    def widest_type(self) -> str:
        """What points are made in and values are summed in."""
        return FULL if self.library.has_doubles(self.place) else "float32"

    @property
    def open_unit_interval(self) -> Pair:
        """The floats nearest to 0 and to 1 that a coordinate of the cube may become."""
        least = 2.0**-24 if self.precision == "float16" else 2.0**-53
        return least, 1 - max(ROUNDINGS[self.precision] / 2, 2.0**-53)

    def put(self, array: Any) -> Any:
        if self.precision == FULL != self.widest_type:
            raise ValueError(
                "like has doubles, but JAX has none in this thread or worker; call "
                'jax.config.update("jax_enable_x64", True) in the module that defines f'
            )
        return self.library.put(array, self.place)

    def from_host(self, inputs: Floats) -> Any:
        """In doubles on a CPU, it shares their memory."""
        if self.precision == FULL:
            return self.put(inputs)
        short, (least, most) = inputs.astype(np.float32), self.open_unit_interval
        # A point of the cube must not be rounded onto its edge.
        is_at_edge = short == 1 if self.precision == "float32" else (short > most) | (short < least)
        if is_at_edge.any():
            np.clip(short, least, most, out=short, where=is_at_edge & (inputs > 0) & (inputs < 1))
        return self.rounded(self.put(short))

    def rounded(self, array: Any) -> Any:
        xp = self.library.xp
        return xp.astype(array, getattr(xp, self.precision), copy=False)


def device_of(like: Any, name: str = "like") -> Device:
    library_name = "numpy" if isinstance(like, np.ndarray) else library_of(like)
    if library_name is None:
        raise TypeError(
            f"{name} is {shown(like)}; give an array of PyTorch, JAX, CuPy or NumPy, such as "
            'torch.empty(0, device="cuda")'
        )
    precision = str(like.dtype).removeprefix("torch.")
    if precision not in ROUNDINGS:
        raise TypeError(f"{name} has the type {precision}; give one of: {', '.join(ROUNDINGS)}")
    library = library_named(library_name)
    place = library.place_of(like)
    is_forced = os.environ.get("RQMC_DEVICE_POINTS") == "1"
    return Device(library, place, precision, is_forced or not place.startswith("cpu"))
