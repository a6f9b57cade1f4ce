"""pandas objects are recognised by their attributes, so that pandas is never required."""

from typing import Any

from .checks import shown
from .warning import warn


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
                    f"{name} has the labels {shown(labels)}, not {shown(leading)}, so they are "
                    "paired by position; give the same labels, or plain arrays"
                )
            places.append(slice(None))
        return value.iloc[tuple(places)] if places else value

    return [arranged(name, value) for name, value in given.items()]
