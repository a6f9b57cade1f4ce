"""Options that are given for each output by its name: as a dict, or as a Series of pandas."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..checks import shown
from ..outputs import entry_names
from .labels import is_series, keyed


class Labels(tuple[str, ...]):
    """Names from a Series. Outputs that have no names take it by position."""


def _by_name(option: str, value: Any) -> Any:
    """With any Series as a dict. Those of bounds hold pairs, or are the lows and the highs."""
    if option != "bounds" or (is_series(value) and all(map(np.ndim, value))):
        return keyed(value)
    if not isinstance(value, tuple | list) or len(value) != 2 or not any(map(is_series, value)):
        return value
    ends = [keyed(end) for end in value]
    if not (named := [end for end in ends if isinstance(end, dict)]):
        return tuple(ends) if isinstance(value, tuple) else ends
    if set(named[0]) != set(named[-1]):
        raise ValueError(f"bounds has the labels {shown(list(map(list, named)))}; make them match")
    low, high = (
        end
        if isinstance(end, dict)
        else dict(zip(named[0], np.broadcast_to(end, len(named[0])), strict=True))
        for end in ends
    )
    return {name: (low[name], high[name]) for name in named[0]}


def _listed(option: str, value: Any, names: list[str]) -> Any:
    if not isinstance(value, Mapping):
        return value
    given = {str(name): entry for name, entry in value.items()}
    if set(given) != set(names):
        raise ValueError(f"{option} names {shown(list(given))}; give it for {shown(names)}")
    return [tuple(given[name]) if option == "bounds" else given[name] for name in names]


def _entry_by_entry(options: dict[str, Any]) -> dict[str, Any]:
    """An output is an array if any option gives it one. Then each of its entries gets a name."""

    def parts_of(option: str, value: Any) -> list[Any]:
        return list(value) if option == "bounds" else [value]

    named = {option: each for option, each in options.items() if isinstance(each, Mapping)}
    shapes = {
        name: np.shape(part)
        for option, each in named.items()
        for name, value in each.items()
        for part in parts_of(option, value)
        if np.ndim(part)
    }

    def entries(option: str, name: Any, value: Any) -> Iterable[tuple[Any, Any]]:
        if name not in shapes:
            return [(name, value)]
        parts = [np.broadcast_to(x, shapes[name]).ravel() for x in parts_of(option, value)]
        values = zip(*parts, strict=True) if option == "bounds" else parts[0]
        return zip(entry_names(name, shapes[name]), values, strict=True)

    return options | {
        option: dict(pair for name, value in each.items() for pair in entries(option, name, value))
        for option, each in named.items()
    }


def in_order_of_names(options: dict[str, Any], controls: Any) -> tuple[tuple[str, ...], list[Any]]:
    """The order in which f's outputs will be taken, and the options with each dict in that order.

    Only bounds are given for controls.
    """
    if all(value is None for value in options.values()):
        return (), list(options.values())
    has_dict = any(isinstance(value, Mapping) for value in options.values())
    if not all(isinstance(key, str) for key in controls):
        if has_dict:
            raise ValueError(
                f"controls is {shown(controls)}; name its outputs, as other options do"
            )
        return (), list(options.values())
    given = {option: _by_name(option, value) for option, value in options.items()}
    if not any(isinstance(value, Mapping) for value in given.values()):
        return (), list(given.values())
    given = _entry_by_entry(given)
    by_name = [value for value in given.values() if isinstance(value, Mapping)]
    order = (tuple if has_dict else Labels)(dict.fromkeys([*map(str, by_name[0]), *controls]))
    return order, [
        _listed(option, value, [x for x in order if option == "bounds" or x not in controls])
        for option, value in given.items()
    ]


def for_columns_of(values: Any, **options: Any) -> list[Any]:
    """The options in the order of the columns, if the values are a table."""
    names = list(map(str, getattr(values, "columns", ())))
    if names == list(map(str, range(len(names)))):  # Absent, or only positions.
        return list(options.values())
    return [_listed(option, _by_name(option, value), names) for option, value in options.items()]
