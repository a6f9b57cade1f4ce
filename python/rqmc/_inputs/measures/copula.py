"""The correlation matrix of a copula, as an array or by the names of the inputs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._base.checks import Floats, finite_floats, real, shown
from ..._base.labels import in_one_order
from .covariance import principal_factor


def _pairs_of(given: Any) -> Mapping[Any, Any] | None:
    if (
        not hasattr(given, "iloc")
        or given.ndim != 2
        or list(given.columns) == list(range(given.shape[1]))
    ):
        return given if isinstance(given, Mapping) else None
    values = finite_floats(given, "correlation")
    is_labelled = list(given.index) != list(range(len(given))) or len(given) != given.shape[1]
    rows = given.index if is_labelled else given.columns
    return {
        (row, column): values[i, j]
        for i, row in enumerate(rows)
        for j, column in enumerate(given.columns)
    }


def correlation_matrix(given: Any, names: list[str] | None) -> Floats:
    """Named inputs that a table or a dict of pairs leaves out are uncorrelated."""
    if names is None or (pairs := _pairs_of(given)) is None:
        return finite_floats(in_one_order(correlation=given)[0], "correlation")
    matrix, places = np.eye(len(names)), {name: j for j, name in enumerate(names)}
    for pair, value in pairs.items():
        if not (isinstance(pair, tuple) and len(pair) == 2 and set(pair) <= places.keys()):
            raise ValueError(
                f"correlation has an entry for {shown(pair)}; give pairs of {shown(names)}"
            )
        i, j = places[pair[0]], places[pair[1]]
        matrix[i, j] = real(value, f"the correlation of {pair}")
        if pair[::-1] not in pairs:
            matrix[j, i] = matrix[i, j]
    return finite_floats(matrix, "correlation")


def copula_factor(correlation: Floats, dim: int) -> Floats:
    if correlation.shape != (dim, dim) or not np.allclose(np.diag(correlation), 1, 0, 1e-6):
        raise ValueError(
            f"correlation is {shown(correlation.tolist())}; "
            f"give a {dim} x {dim} matrix with ones on its diagonal"
        )
    factor = principal_factor(correlation, "correlation")
    # Whatever rounding did to the matrix, the marginals must be kept.
    lengths = np.linalg.norm(factor, axis=1, keepdims=True)
    return factor if np.allclose(lengths, 1, 0, 1e-13) else np.asarray(factor / lengths)
