"""Inputs for which no distribution is given take that of their own column."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..._base.checks import Floats, shown
from ..._base.values.labels import spelled_as
from ..._inputs.measures.base import Measure, naming_of
from ..._inputs.measures.empirical import Empirical
from ..._inputs.measures.given import MeasureLike, measure_of
from ..._inputs.naming import Naming
from .design import run_at
from .tables import inputs_in, names_in, text_of

_LEAST_RUNS_A_CATEGORY = 4


class Inputs(NamedTuple):
    points: Floats
    measure: Measure
    is_own: Any  # For each input.
    categories: tuple[tuple[str, ...], ...]


def _levels_of(column: Any, name: object) -> tuple[str, ...]:
    """None for a column of numbers."""
    cells = np.ravel(np.asarray(column, object)).tolist()
    if 2 * sum(isinstance(cell, str) for cell in cells) <= len(cells):
        return ()
    for row, cell in enumerate(cells):
        if not (isinstance(cell, str) and cell.strip()):
            raise ValueError(f"{run_at(row)} has {cell!r} in the input {name}; give its category")
    levels = tuple(sorted(set(map(text_of, cells))))
    if len(levels) * _LEAST_RUNS_A_CATEGORY > len(cells):
        raise ValueError(
            f"the input {name} has {len(levels):,} different texts, such as {shown(cells[0])}, in "
            f"{len(cells):,} runs; leave it out if it is a label, or make it numbers"
        )
    return levels


def inputs_of_runs(x: Any, given: MeasureLike) -> Inputs:
    """The measure may be None, or a dict in which some entries are."""
    keys = names_in(x)
    if given is None and not keys:
        table = np.asarray(x) if isinstance(x, np.ndarray) else np.array(x, object)
        columns = table.reshape(len(table), -1).T
        categories = tuple(map(_levels_of, columns, range(len(columns))))
        points = inputs_in(x, None, categories)
        measure = measure_of(list(map(Empirical, points.T)))
        return Inputs(points, measure, np.ones(len(columns), bool), categories)
    given = dict.fromkeys(map(str, keys)) if given is None else given
    own = [name for name, law in given.items() if law is None] if isinstance(given, Mapping) else []
    levels: dict[str, tuple[str, ...]] = {}
    if own:
        names = [str(key) for key in keys] or list(given)
        listed = [x[key] for key in keys] or list(np.array(x, object).reshape(len(x), -1).T)
        x = dict(zip(spelled_as(names, list(given)), listed, strict=False))
        levels = {name: _levels_of(x[name], name) for name in own if name in x}
        naming = Naming(dict.fromkeys(own, 1), {})
        data = inputs_in(x, naming, [levels.get(name, ()) for name in own])
        given = dict(given) | dict(zip(own, map(Empirical, data.T), strict=True))
    measure = measure_of(given)
    labels = named.labels() if (named := naming_of(measure)) else ()
    categories = tuple(levels.get(name, ()) for name in labels)
    points = inputs_in(x, named, categories)
    is_own = np.array([name in own for name in labels] or [False] * points.shape[1])
    return Inputs(points, measure, is_own, categories)
