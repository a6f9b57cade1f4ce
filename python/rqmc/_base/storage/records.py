"""Dataclasses and named tuples to plain data and back, by the types of their fields."""

import dataclasses
import functools
import math
import typing
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..checks import flag, shown, whole
from ..outputs import Outputs
from ..warning import RQMCWarning, plain_warning

Readers = Mapping[Any, Callable[[Any, str], Any]]  # By a field's key, or else by its type.
_REQUIRED = dataclasses.MISSING
_READERS: Readers = {
    int: lambda value, name: whole(value, name, 0, 2**64 - 1),
    bool: flag,
    str: lambda value, _: str(value),
    float: lambda value, _: float(from_plain(value)),
    Any: lambda value, _: from_plain(value),
}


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


def require_shape(name: str, value: Any, *shape: int, is_finite: bool = False) -> None:
    """For real numbers or names that were read. None stands for a part that is left out."""
    if value is None:
        return
    if np.shape(value) != shape or np.iscomplexobj(value):
        raise ValueError(f"its {name} is {shown(value)}, where the rest needs the shape {shape}")
    if is_finite and not np.isfinite(value).all():
        raise ValueError(f"its {name} is {shown(value)}, and must be finite")


class _Field(NamedTuple):
    name: str
    key: str  # The name without its underscore, unless the field's metadata has another, or None.
    kind: Any
    default: Any


@functools.cache
def _fields_of(record: Any) -> list[_Field]:
    kinds = typing.get_type_hints(record)
    if not dataclasses.is_dataclass(record):
        defaults = record._field_defaults
        return [_Field(name, name, kinds[name], defaults.get(name, _REQUIRED)) for name in kinds]
    found = []
    for field in dataclasses.fields(record):
        default = field.default if field.default_factory is _REQUIRED else field.default_factory()
        if key := field.metadata.get("key", field.name.lstrip("_")):
            found.append(_Field(field.name, key, kinds[field.name], default))
    return found


def stored_fields(record: Any) -> dict[str, Any]:
    """A field that has its default is left out, so that a new one changes no older file."""
    found = {}
    for name, key, _, default in _fields_of(record.__class__):
        value = getattr(record, name)
        if type(value) is not type(default) or value != default:
            found[key] = _stored(value)
    return found


def _stored(value: Any) -> Any:
    if isinstance(value, RQMCWarning):
        return plain_warning(value)
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if dataclasses.is_dataclass(value) or hasattr(value, "_field_defaults"):
        return stored_fields(value)
    return list(map(_stored, value)) if isinstance(value, list | tuple) else to_plain(value)


def from_stored(kind: Any, data: Any, readers: Readers | None = None, key: str = "") -> Any:
    """A checked value of the type `kind`."""
    origin, parts, readers = typing.get_origin(kind), typing.get_args(kind), readers or {}
    if origin in (list, tuple):
        if not isinstance(data, list | tuple):
            raise TypeError(f"its {key} is {shown(data)}, and must be a list")
        return origin(from_stored(parts[0], entry, readers, key) for entry in data)
    if origin:  # An optional value.
        return None if data is None else from_stored(parts[0], data, readers, key)
    if read := readers.get(key) or readers.get(kind) or _READERS.get(kind):
        return read(data, key)
    given = [each for each in _fields_of(kind) if each.key in data or each.default is _REQUIRED]
    return kind(**{name: from_stored(own, data[key], readers, key) for name, key, own, _ in given})
