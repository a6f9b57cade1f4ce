"""Runs that the user has, from arrays or from tables that are matched by name."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._base.checks import Floats, floats, shown
from ..._base.outputs import Outputs
from ..._base.values.labels import spelled_as
from ..._inputs.naming import Naming
from .design import run_at


def _names_in(table: Any) -> list[Any]:
    if isinstance(table, Mapping):
        return list(table)
    return list(getattr(table, "columns", getattr(getattr(table, "dtype", 0), "names", 0) or ()))


def _stacked(table: Any, keys: list[Any], name: str) -> Floats:
    columns = [floats(table[key], f"{name}[{key!r}]") for key in keys]
    if len({column.shape for column in columns}) > 1 or columns[0].ndim != 1:
        shapes = shown([column.shape for column in columns])
        raise ValueError(f"the columns of {name} have the shapes {shapes}; give one number per run")
    return np.column_stack(columns)


def _require_finite(values: Floats, name: str, labels: Any) -> Floats:
    for row, j in np.argwhere(~np.isfinite(values))[:1]:
        raise ValueError(
            f"{run_at(row)} has {values[row, j]} in {name}{labels(j)}; supply the value, since "
            "leaving a run out biases every result"
        )
    return values


def inputs_in(x: Any, naming: Naming | None) -> Floats:
    """A row for each run, with the random inputs. Fixed ones may be there too."""
    keys, wanted = _names_in(x), naming.labels() if naming else ()
    if naming and any(isinstance(key, str) for key in keys):
        keys_of = dict(zip(spelled_as(keys, naming.labels(with_fixed=True)), keys, strict=True))
        if lacking := [name for name in wanted if name not in keys_of]:
            raise ValueError(f"x has the columns {shown(keys)}; give it one named {lacking[0]!r}")
        labels = [name for name in naming.labels(with_fixed=True) if name in keys_of]
        array = _stacked(x, [keys_of[name] for name in labels], "x")
    else:
        array = _stacked(x, keys, "x") if keys else np.array(floats(x, "x"))
        array = array[:, None] if array.ndim == 1 else array
        has_fixed = naming and array.shape[1:] == (len(naming.labels(with_fixed=True)),)
        labels = list(naming.labels(with_fixed=True)) if naming and has_fixed else list(wanted)
    if array.ndim != 2 or not array.shape[1] or (naming and array.shape[1] != len(labels)):
        raise ValueError(f"x has shape {array.shape}; give the shape (runs, inputs)")
    _require_finite(array, "the input ", lambda j: labels[j] if labels else j)
    for name, value in naming.fixed.items() if naming else ():
        column = array[:, labels.index(name)] if name in labels else value
        for row in np.flatnonzero(~np.isclose(column, value, 1e-6, 0))[:1]:
            raise ValueError(f"{run_at(row)} has {name} = {column[row]}; give its fixed {value}")
    return array[:, [j for j, name in enumerate(labels) if name in wanted]] if naming else array


def _in_order_of_rows(y: Any, rows: list[Any]) -> Any:
    own = spelled_as(list(y.index), rows)
    if len(set(own)) == len(own) and set(own) == set(rows):
        return y.iloc[list(map({label: k for k, label in enumerate(own)}.get, rows))]
    if own != rows and list(range(len(rows))) not in (own, rows):
        raise ValueError(
            f"y has the labels {shown(own)} and x has {shown(rows)}; give their rows the same "
            "labels, or give y as a plain array to pair them by position"
        )
    return y


def outputs_in(y: Any, x: Any, runs: int) -> tuple[Floats, Outputs]:
    if hasattr(x, "iloc") and hasattr(y, "iloc") and len(x) == len(y):
        y = _in_order_of_rows(y, list(x.index))
    keys = _names_in(y)
    array = _stacked(y, keys, "y") if keys else np.array(floats(y, "y"))
    if array.shape[:1] != (runs,) or not array.size:
        raise ValueError(f"y has shape {array.shape} but x has {runs} runs; give a row for each")
    outputs = Outputs(array.shape[1:], names=tuple(map(str, keys)) or None)
    return _require_finite(array.reshape(runs, -1), "the value", outputs.which), outputs
