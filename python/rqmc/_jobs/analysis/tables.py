"""Runs that the user has, from arrays or from tables that are matched by name."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..._base.checks import Floats, floats, shown
from ..._base.outputs import Outputs
from ..._base.values.labels import by_name, folded, spelled_as
from ..._base.values.missing import missing_as_nan
from ..._base.values.summaries import last_place
from ..._inputs.naming import Naming
from .design import run_at

Categories = Sequence[Sequence[str]]  # For each input; a number has none.
_MOST_EXAMINED = 256
_MOST_ROUNDING = 0.05  # Of an input's range.


def names_in(table: Any) -> list[Any]:
    if isinstance(table, Mapping):
        return list(table)
    return list(getattr(table, "columns", getattr(getattr(table, "dtype", 0), "names", 0) or ()))


def as_rows(x: Any, dim: int) -> tuple[Any, bool]:
    """One point becomes a table of one row. Also returns whether it was one."""
    if isinstance(x := by_name(x), Mapping):
        lengths = [len(each) for each in x.values() if np.ndim(each)]
        count = max(lengths, default=1)
        return {k: each if np.ndim(each) else [each] * count for k, each in x.items()}, not lengths
    is_single = not names_in(x) and np.shape(x) == ((dim,) if dim > 1 else ())
    return np.array(x, object).reshape(1, dim) if is_single else x, is_single


def text_of(cell: Any) -> str:
    return str(folded(str(cell).strip()))


def _numbers(column: Any, name: str, levels: Sequence[str] = ()) -> Floats:
    cells = np.asarray(column)
    if cells.ndim != 1 or not any(isinstance(cell, str) for cell in cells.tolist()):
        return floats(missing_as_nan(column), name)
    if not levels:
        row = next(k for k, cell in enumerate(cells.tolist()) if isinstance(cell, str))
        raise ValueError(
            f"{run_at(row)} has the text {shown(str(cells[row]))} in {name}; give numbers, or for "
            "an input that has categories give no distribution"
        )
    codes = {level: code for code, level in enumerate(levels)}
    for row, cell in enumerate(cells.tolist()):
        if text_of(cell) not in codes:
            raise ValueError(f"{run_at(row)} has {cell!r} in {name}; give one of {shown(levels)}")
    return np.array([codes[text_of(cell)] for cell in cells], float)


def _stacked(table: Any, keys: list[Any], name: str, categories: Categories = ()) -> Floats:
    pairs = itertools.zip_longest(keys, categories[: len(keys)], fillvalue=())
    columns = [_numbers(table[key], f"{name}[{key!r}]", levels) for key, levels in pairs]
    if len({column.shape for column in columns}) > 1 or columns[0].ndim != 1:
        shapes = shown([column.shape for column in columns])
        raise ValueError(f"the columns of {name} have the shapes {shapes}; give one number per run")
    return np.column_stack(columns)


def _half_units(column: Floats) -> Floats:
    """Of the last digit of each, whether the column was printed to so many decimals or digits."""
    sizes = 10 ** np.floor(np.log10(np.where(column, np.abs(column), 1e-300)))
    places = np.array(list(map(last_place, column[:_MOST_EXAMINED].tolist())))
    return np.asarray(np.maximum(places.min(), (places / sizes[: len(places)]).min() * sizes) / 2)


def within(x: Floats, ranges: Floats, names: Sequence[str], may_be_rounded: bool = False) -> Floats:
    """Values just past an input's range are moved back, if rounding may have pushed them."""
    moved = x.clip(*ranges)
    for j in np.flatnonzero((moved != x).any(axis=0)).tolist():
        column, (low, high) = x[:, j], ranges[:, j]
        slack = np.minimum(_half_units(column), _MOST_ROUNDING * (high - low)) * may_be_rounded
        slack += 1e-6 * (np.abs(column) + min(np.ptp(ranges[:, j]), np.abs(column).max() or 1))
        for row in np.flatnonzero(np.abs(moved[:, j] - column) > slack)[:1].tolist():
            raise ValueError(
                f"{run_at(row)} has {names[j]} = {float(column[row])!r}, which that input does not "
                f"take: it runs from {low:.6g} to {high:.6g}, but for a negligible chance; "
                "correct the value, or give the input a wider distribution"
            )
    return moved


def inputs_in(x: Any, naming: Naming | None, categories: Categories = ()) -> Floats:
    """A row for each run, with the random inputs. Fixed ones may be there too."""
    if any(categories) and not names_in(x):
        x = dict(enumerate(np.array(x, object).reshape(len(x), -1).T))
    keys, wanted = names_in(x), naming.labels() if naming else ()
    if naming and any(isinstance(key, str) for key in keys):
        keys_of = dict(zip(spelled_as(keys, naming.labels(with_fixed=True)), keys, strict=True))
        if lacking := [name for name in wanted if name not in keys_of]:
            raise ValueError(f"x has the columns {shown(keys)}; give it one named {lacking[0]!r}")
        labels = [name for name in naming.labels(with_fixed=True) if name in keys_of]
        levels = dict(zip(wanted, categories, strict=False))
        array = _stacked(
            x, list(map(keys_of.get, labels)), "x", [levels.get(k, ()) for k in labels]
        )
    else:
        array = _stacked(x, keys, "x", categories) if keys else np.array(floats(x, "x"))
        array = array[:, None] if array.ndim == 1 else array
        has_fixed = naming and array.shape[1:] == (len(naming.labels(with_fixed=True)),)
        labels = list(naming.labels(with_fixed=True)) if naming and has_fixed else list(wanted)
    if array.ndim != 2 or not array.shape[1] or (naming and array.shape[1] != len(labels)):
        raise ValueError(f"x has shape {array.shape}; give the shape (runs, inputs)")
    for row, j in np.argwhere(~np.isfinite(array))[:1].tolist():
        name = labels[j] if labels else j
        raise ValueError(f"{run_at(row)} has {array[row, j]} in the input {name}; supply the value")
    for name, value in naming.fixed.items() if naming else ():
        column = array[:, labels.index(name)] if name in labels else value
        for row in np.flatnonzero(~np.isclose(column, value, 1e-6, 0))[:1]:
            raise ValueError(f"{run_at(row)} has {name} = {column[row]}; give its fixed {value}")
    return array[:, [j for j, name in enumerate(labels) if name in wanted]] if naming else array


def _refuse_other_order(own: list[Any], rows: list[Any]) -> None:
    """Rows are paired by position, so labels that would pair them otherwise are refused."""
    own = spelled_as(own, rows)
    if own != rows and (set(own) == set(rows) or list(range(len(rows))) not in (own, rows)):
        raise ValueError(
            f"y has the labels {shown(own)} and x has {shown(rows)}, but rows are paired by "
            "position; give y.loc[x.index] to pair them by label, or y.to_numpy() by position"
        )


def outputs_in(y: Any, x: Any, runs: int) -> tuple[Floats, Outputs]:
    """A missing value is NaN."""
    if hasattr(x, "iloc") and hasattr(y, "iloc") and len(x) == len(y):
        _refuse_other_order(list(y.index), list(x.index))
    keys = names_in(y)
    array = _stacked(y, keys, "y") if keys else np.array(_numbers(y, "y"))
    if array.shape[:1] != (runs,) or not array.size:
        raise ValueError(f"y has shape {array.shape} but x has {runs} runs; give a row for each")
    return array.reshape(runs, -1), Outputs(array.shape[1:], names=tuple(map(str, keys)) or None)
