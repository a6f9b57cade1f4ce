"""How a Python f is called: in batches of our choosing, of the user's, or a point at a time."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import (
    Floats,
    flag,
    floor_power_of_two,
    has_masked,
    is_power_of_two,
    shown,
    whole,
)
from .._base.errors import name_point
from .._base.foreign import on_host
from .._base.values.labels import keyed
from .._base.values.missing import missing_as_nan
from .adapters import Wrapper, adapter_for
from .devices.device import Device, device_of
from .hints import arguments_of, refuse_if_meant_for_coordinates
from .seeding import SeedWatch

_MOST_ROWS = 2**24


class Calling(NamedTuple):
    batch: int = 0  # The rows in one call of f; 0 leaves that to the scheduler.
    is_pointwise: bool = False
    keeps_each_call: bool = False  # For a few costly runs, of which an error must lose none.
    device: Device | None = None  # That of the arrays which f is given.

    def applied_to(self, f: Any) -> Any:
        """f as a function of a batch."""
        if self.is_pointwise:
            return _OneAtATime(f, self.device)
        return _OnDevice(f, self.device) if self.device else f


def checked_calling(f: Any, vectorized: object, batch: object, like: object) -> Calling:
    """A compiled f is always given one point at a time, so no option bears on it."""
    is_pointwise = not flag(vectorized, "vectorized")
    rows = 0 if batch is None else whole(batch, "batch", 1, _MOST_ROWS)
    if rows and not is_power_of_two(rows):
        below = floor_power_of_two(rows)
        raise ValueError(f"batch is {rows}; give a power of two, such as {below} or {2 * below}")
    if is_pointwise and rows > 1:
        raise ValueError(f"batch is {rows}, but vectorized=False gives f one point; leave one out")
    device = None if like is None else device_of(like)
    if not adapter_for(f).calls_python:
        return Calling()
    return Calling(1 if is_pointwise else rows, is_pointwise, device=device)


@dataclass(frozen=True)
class _OnDevice(Wrapper):
    takes_device_arrays = True
    f: Any
    device: Device

    def __call__(self, x: Any, *more: Any) -> Any:
        with self.device.library.working_on(self.device.place):
            is_on_host = isinstance(x, np.ndarray) and x.dtype == float
            return self.f(self.device.from_host(x) if is_on_host else x, *more)


@dataclass(frozen=True)
class _OneAtATime(Wrapper):
    f: Any
    device: Device | None = None

    def __call__(self, x: Floats, *more: Any) -> Any:
        call, values = self._watch.around(self._of_point(x.shape[1], len(more))), []
        points = self.device.from_host(x.copy("C")) if self.device else x.copy("C")
        for row, point in enumerate(points):
            try:
                value = on_host(call(point, *more))
            except Exception as error:
                name_point(error, x[row].tolist(), len(x) - row - 1)
                raise
            # f may fill the same array, list or dict again for the next point.
            is_reusable = not isinstance(value, float) and hasattr(value, "copy")
            values.append(keyed(value.copy()) if is_reusable else value)
        if self._arguments == (1, True) and _form_of(values[0]) == x.shape[1:]:
            refuse_if_meant_for_coordinates(self.f, x.shape[1])
        return _stacked(values, x)

    @functools.cached_property
    def _watch(self) -> SeedWatch:
        return SeedWatch()

    @functools.cached_property
    def _arguments(self) -> tuple[int, bool]:
        return arguments_of(self.f)

    def _of_point(self, dim: int, more: int) -> Callable[..., Any]:
        required, takes_any = self._arguments
        if dim > 1 and (required == dim + more or (takes_any and required > 1 + more)):
            return lambda point, *rest: self.f(*coordinates_of(point), *rest)
        return self._of_coordinates if dim > 1 and takes_any and not required else self.f

    def _of_coordinates(self, point: Floats, *rest: Any) -> Any:
        """For f(*x). One that passes its arguments on, or indexes the first, wants the array."""
        try:
            return self.f(*coordinates_of(point), *rest)
        except (TypeError, AttributeError, IndexError):
            return self.f(point, *rest)


def coordinates_of(point: Any) -> Any:
    """Python's own floats, unless another library's were asked for."""
    return point.tolist() if isinstance(point, np.ndarray) else tuple(point)


def _form_of(value: Any) -> object:
    if isinstance(value, float):
        return ()
    if isinstance(value, list | tuple):  # NumPy would warn of a masked entry.
        return (len(value), *np.shape(value[0])) if value else (0,)
    return frozenset(value) if isinstance(value, Mapping) else np.shape(value)


def _joined(values: list[Any]) -> Any:
    """Any masks are kept."""
    if not has_masked(values):
        return np.array(values)
    return np.ma.masked_where(np.isnan(array := np.array(missing_as_nan(values))), array)


def _stacked(values: list[Any], x: Floats) -> Any:
    first, form = values[0], _form_of(values[0])
    for value, point in zip(values, x, strict=True):
        if value is None or _form_of(value) != form:
            error = ValueError(
                f"f returned {shown(value)}{'' if value is first else f' after {shown(first)}'}; "
                "return a number, or the same outputs, for every point"
            )
            name_point(error, point.tolist())
            raise error
    if isinstance(first, Mapping):
        return {name: _joined([value[name] for value in values]) for name in first}
    return _joined(values)
