"""Inputs drawn from data."""

import functools
import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from ... import _core
from ..._base.checks import Floats, finite_floats, shown
from ..naming import Naming
from .base import CubeMap, Measure


class Empirical(Measure):
    """The empirical distribution of some data: each value or row is equally likely.

    The interval is for the mean over these data. It does not include the sampling error of the
    data themselves.

    Parameters
    ----------
    data
        A flat array, from which each coordinate is drawn independently; the measure can then be
        one of `Marginals`. Or an array of shape (count, dim), from which whole rows are drawn. A
        DataFrame or a dict of columns also names the inputs.

    Examples
    --------
    >>> returns = rqmc.Empirical([-0.02, 0.00, 0.01, 0.05])
    >>> round(rqmc.integrate(lambda x: (1 + x).prod(axis=1), 3, measure=returns).estimate, 3)
    1.03
    """

    data: Any
    _rows: Floats

    def __init__(self, data: Any) -> None:
        naming = None
        if isinstance(data, Mapping) or hasattr(data, "columns"):
            keys = list(data if isinstance(data, Mapping) else data.columns)
            data = {str(key): finite_floats(data[key], f"data[{key!r}]") for key in keys}
            shapes = [column.shape for column in data.values()]
            if len(data) != len(keys) or len(set(shapes)) != 1 or len(shapes[0]) != 1:
                raise ValueError(
                    f"data has the columns {shown(keys)} of shapes {shown(shapes)}; "
                    "give each its own name, and all the same length"
                )
            rows, naming = np.column_stack(list(data.values())), Naming(dict.fromkeys(data, 1), {})
        else:
            rows = data = finite_floats(data, "data")
        if rows.ndim not in (1, 2) or not rows.size:
            raise ValueError(f"data has shape {rows.shape}; give values, or rows of them")
        dim = rows.shape[1] if rows.ndim == 2 else None
        ordered = _alike_rows_together(rows.reshape(len(rows), -1))
        self._freeze({"data": data}, _rows=ordered, _dim=dim, _usual_dim=1, _naming=naming)

    @functools.cached_property
    def _compiled(self) -> _core.Map:
        return _core.empirical(self._rows)

    def _map(self, dim: int) -> CubeMap:
        return CubeMap(self._compiled)

    def _blocks(self, dim: int) -> list[int]:
        return [0] * dim if self._dim else list(range(dim))

    def _identity(self) -> list[Any]:
        digest = hashlib.sha256(self._rows.astype("<f8").tobytes()).hexdigest()
        return ["Empirical", self._dim, digest]

    def __repr__(self) -> str:
        return f"Empirical({len(self._rows):,} {'rows' if self._dim else 'values'})"


def _alike_rows_together(rows: Floats) -> Floats:
    """Even points gain only if near rows are alike. Ranks, unlike a principal axis, are exact."""
    ranks = np.argsort(np.argsort(rows, axis=0, kind="stable"), axis=0)
    centred = 2 * ranks - (len(rows) - 1)
    is_with_first = (np.sign(centred) * np.sign(centred[:, :1])).sum(axis=0) >= 0
    return np.asarray(rows[np.argsort(centred @ np.where(is_with_first, 1, -1), kind="stable")])


class _Steps:
    """The values of an `Empirical`, with what `Marginals` asks of a discrete distribution."""

    def __init__(self, values: Floats) -> None:
        self._values = values

    def ppf(self, u: Floats) -> Floats:
        count = len(self._values)
        return np.asarray(self._values[np.minimum((u * count).astype(int), count - 1)])

    def cdf(self, x: Floats) -> Floats:
        return np.asarray(np.searchsorted(self._values, x, "right") / len(self._values))

    def pmf(self, x: Floats) -> Floats:
        return self.cdf(x) - self.cdf(np.nextafter(x, -np.inf))


def as_marginal(given: Any) -> Any:
    is_values = isinstance(given, Empirical) and given._rows.shape[1] == 1  # noqa: SLF001
    return _Steps(given._rows[:, 0]) if is_values else given  # noqa: SLF001
