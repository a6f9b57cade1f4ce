"""pandas and polars objects are recognised by their attributes, so neither is required."""

import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..checks import is_power_of_two, shown
from ..errors import ContradictionError

_FEWEST_SHUFFLED = 32  # Fewer rows that are looked up in a table may be a shuffle by chance.
_ROWS_A_GROUP = 8


def is_series(value: Any) -> bool:
    return hasattr(value, "iloc") and value.ndim == 1


def _are_positions(labels: Any) -> bool:
    """Whether they are 0, 1, 2 and so on, in any order."""
    array = np.asarray(labels)
    return array.dtype.kind in "iu" and np.array_equal(np.sort(array), np.arange(len(array)))


def keyed(value: Any) -> Any:
    """A Series as a dict, or as an array in the order of its labels if those are positions."""
    if not is_series(value) or not value.index.is_unique:
        return value
    if _are_positions(value.index):
        return value.sort_index().to_numpy(copy=True)
    return dict(zip(value.index, value.to_numpy(), strict=True))


def by_name(value: Any) -> Any:
    """A Series as a dict, if its labels are names."""
    is_named = is_series(value) and all(isinstance(label, str) for label in value.index)
    return keyed(value) if is_named else value


def refuse_if_shuffled(rows: Any) -> None:
    """Of a value with a row for each point. Weights, pilots and replicates all go by position."""
    if not hasattr(rows, "iloc") or len(rows) < _FEWEST_SHUFFLED:
        return
    index = rows.index.get_level_values(-1)
    if index.is_monotonic_increasing or not _are_positions(index):
        return
    # 2**k even points look up each row of a table of 2**k once, but not in long rising runs.
    is_grouped = _ROWS_A_GROUP * np.count_nonzero(np.diff(np.asarray(index, int)) < 0) < len(index)
    if is_grouped or not is_power_of_two(len(index)):
        raise ContradictionError(
            f"f returned rows with the shuffled index {shown(list(index))}, but rows are paired "
            "with points by position; if the index numbers the points, as after a groupby, "
            "return .sort_index(); if the order is right, return .to_numpy()"
        )


def folded(label: Any) -> Any:
    if not isinstance(label, str):
        return label
    return unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", label).casefold())


def spelled_as(labels: Sequence[Any], known: Sequence[Any]) -> list[Any]:
    """Each as the one known label that differs only in letter case or Unicode form, if any."""
    exact, given, alike = set(known), set(labels), dict[Any, list[Any]]()
    for label in exact - given:
        alike.setdefault(folded(label), []).append(label)
    matches = ([] if label in exact else alike.get(folded(label), []) for label in labels)
    return [own[0] if len(own) == 1 else label for label, own in zip(labels, matches, strict=True)]


def labelled(value: Any, is_square: bool) -> tuple[Any, list[list[Any]]]:
    """The numbers of a Series or a table, and the labels of its axes.

    Unless a table is a square matrix, its rows are cases, and only its columns are listed.
    """
    if hasattr(value, "iloc"):
        return value, [list(axis) for axis in value.axes][0 if is_square else -1 :]
    if not hasattr(value, "columns"):
        return value, []
    # polars has no index. The rows are named by a first column of text, or else as the columns.
    rows = columns = list(value.columns)
    if is_square and len(columns) == len(value) + 1 and isinstance(value[columns[0]][0], str):
        rows, columns = list(value[columns[0]]), columns[1:]
    numbers = np.column_stack([value[name] for name in columns])
    if columns == [f"column_{j}" for j in range(len(columns))]:  # It was given no names.
        return numbers, []
    return numbers, [rows, columns] if is_square and len(rows) == len(numbers) else [columns]


def in_one_order(**given: Any) -> list[Any]:
    """The values, with every labelled axis in the order of the first. Its labels lead."""
    parts = {name: labelled(x, name in ("cov", "correlation")) for name, x in given.items()}
    axes = [labels for _, own in parts.values() for labels in own]
    named = [labels for labels in axes if labels != list(range(len(labels)))]
    leading = next(iter(axes if all(set(a) == set(axes[0]) for a in axes) else named), [])

    def arranged(name: str, value: Any, own: list[list[Any]]) -> Any:
        for axis, written in enumerate(own, -len(own)):
            labels = spelled_as(written, leading)
            if len(set(labels)) == len(labels) == len(leading) and set(labels) == set(leading):
                value = np.take(np.asarray(value), list(map(labels.index, leading)), axis)
            elif written in named and labels != leading:
                raise ValueError(
                    f"{name} has the labels {shown(written)}, not {shown(leading)}; give the same "
                    "labels, or plain arrays to pair them by position"
                )
        return value

    return [arranged(name, *part) for name, part in parts.items()]
