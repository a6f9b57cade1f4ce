"""What joins marginals: a correlation matrix, and the tables behind a Student vector."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from ... import _core
from ..._base.checks import Floats, finite_floats, real, shown
from ..._base.values.labels import in_one_order, labelled, spelled_as
from .covariance import principal_factor

_LEAST = 1e-300
_LARGEST_DF = 1e9  # Past this the tables would be rounding, and the law is normal to 1e-9.


def _log_stretch(dim: int, df: float, levels: Floats, _: bool) -> Floats:
    """The Student vector's squared length is df b / (1 - b), for a beta variable b."""
    from scipy import special

    with np.errstate(all="ignore"):
        square = dim * (1 - levels) / levels
        below = np.maximum(special.chdtr(dim, square), _LEAST)
        above = np.maximum(special.chdtrc(dim, square), _LEAST)
        # Whichever of b and 1 - b is small keeps its digits, from whichever chance is.
        share = np.maximum(special.betaincinv(dim / 2, df / 2, below), _LEAST)
        # SciPy's inverse fails where the first term of its series is exact.
        tiny = np.exp((np.log(above * df / 2) + special.betaln(df / 2, dim / 2)) * 2 / df)
        rest = np.where(tiny * dim < 1e-16, tiny, special.betaincinv(df / 2, dim / 2, above))
        rest = np.maximum(rest, _LEAST)
        is_far = (share > 0.5) | (above < 1e-3)
        log_odds = np.where(is_far, np.log1p(-rest) - np.log(rest), np.log(share / (1 - share)))
        return np.asarray((log_odds + np.log(df / square)) / 2)


def _score(df: float, levels: Floats, _: bool) -> Floats:
    from scipy import special

    return np.asarray(special.ndtri(np.maximum(special.stdtr(df, 1 - 0.5 / levels), _LEAST)))


def student_map(loc: Floats, factor: Floats, df: float, as_scores: bool = False) -> _core.Map:
    """With `as_scores`, each input becomes the normal score that has the same chance."""
    if df > _LARGEST_DF:
        return _core.normal(loc, factor)
    stretch = _core.quantile_table(functools.partial(_log_stretch, len(loc), df), None, False)
    scores = _core.quantile_table(functools.partial(_score, df), None, False) if as_scores else None
    return _core.student_vector(stretch, _core.normal(loc, factor), scores)


def _pairs_of(given: Any) -> Mapping[Any, Any] | None:
    numbers, axes = labelled(given, is_square=True)
    if len(axes) != 2 or axes[1] == list(range(len(axes[1]))):
        return given if isinstance(given, Mapping) else None
    values, (rows, columns) = finite_floats(numbers, "correlation"), axes
    rows = columns if rows == list(range(len(columns))) else rows
    return {(a, b): values[i, j] for i, a in enumerate(rows) for j, b in enumerate(columns)}


def correlation_matrix(given: Any, names: list[str] | None) -> Floats:
    """Named inputs that a table or a dict of pairs leaves out are uncorrelated."""
    if names is None or (pairs := _pairs_of(given)) is None:
        return finite_floats(in_one_order(correlation=given)[0], "correlation")
    matrix = np.eye(len(names))
    written = {label for pair in pairs if isinstance(pair, tuple) for label in pair}
    known = {label: spelled_as([label], names)[0] for label in written}
    places = {label: names.index(name) for label, name in known.items() if name in names}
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
