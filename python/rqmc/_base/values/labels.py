"""pandas objects are recognised by their attributes, so that pandas is never required."""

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


def remark_if_shuffled(rows: Any) -> None:
    """Of a value with a row for each point. A lookup in a table can give such an index too."""
    if hasattr(rows, "iloc"):
        index = rows.index.get_level_values(-1)
        if not index.is_monotonic_increasing and _are_positions(index):
            remark(
                "labels",
                "f returned rows whose index is a shuffled 0, 1, 2, ..., and they are taken in the "
                "order in which they stand; if the index numbers the points, as after a groupby, "
                "return .sort_index(); if the order is right, return .to_numpy()",
            )


def _labels_of(value: Any) -> list[list[Any]]:
    """Those of each axis of a Series or a DataFrame."""
    return [list(axis) for axis in value.axes] if hasattr(value, "iloc") else []


def in_one_order(**given: Any) -> list[Any]:
    """The values, with every labelled axis in the order of the first. Its labels lead."""
    axes = [labels for value in given.values() for labels in _labels_of(value)]
    named = [labels for labels in axes if labels != list(range(len(labels)))]
    leading = next(iter(axes if all(set(a) == set(axes[0]) for a in axes) else named), [])

    def arranged(name: str, value: Any) -> Any:
        places: list[Any] = []
        for labels in _labels_of(value):
            if len(set(labels)) == len(labels) == len(leading) and set(labels) == set(leading):
                places.append([labels.index(label) for label in leading])
                continue
            if labels in named and labels != leading:
                warn(
                    "labels",
                    f"{name} has the labels {shown(labels)}, not {shown(leading)}, so they are "
                    "paired by position; give the same labels, or plain arrays",
                )
            places.append(slice(None))
        return value.iloc[tuple(places)] if places else value

    return [arranged(name, value) for name, value in given.items()]
