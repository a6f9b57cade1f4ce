"""pandas and polars objects are recognised by their attributes, so neither is required."""

from typing import Any

import numpy as np

from ..checks import shown
from ..warning import remark, warn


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


def remark_if_shuffled(rows: Any) -> None:
    """Of a value with a row for each point. A lookup in a table can give such an index too."""
    if hasattr(rows, "iloc"):
        index = rows.index.get_level_values(-1)
        if not index.is_monotonic_increasing and _are_positions(index):
            remark(
                "labels",
                "f returned rows whose index is a shuffled 0, 1, 2, ..., and they are taken in the "
                "order returned; if the index numbers the points, as after a groupby, "
                "return .sort_index(); if the order is right, return .to_numpy()",
            )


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
        for axis, labels in enumerate(own, -len(own)):
            if len(set(labels)) == len(labels) == len(leading) and set(labels) == set(leading):
                value = np.take(np.asarray(value), list(map(labels.index, leading)), axis)
            elif labels in named and labels != leading:
                warn(
                    "labels",
                    f"{name} has the labels {shown(labels)}, not {shown(leading)}, so they are "
                    "paired by position; give the same labels, or plain arrays",
                )
        return value

    return [arranged(name, *part) for name, part in parts.items()]
