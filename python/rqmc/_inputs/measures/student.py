"""The tables behind a Student vector. `student_vector` in the core says how they are used."""

import functools

import numpy as np

from ... import _core
from ..._base.checks import Floats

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
