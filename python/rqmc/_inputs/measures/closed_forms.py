"""Recognise those of SciPy's distributions whose quantiles the core computes itself."""

import numbers
from typing import Any

from ... import _core

_FAMILIES = _core.Family.__members__ | {"expon": _core.Family.__members__["weibull_min"]}
# Within these no quantile overflows. Anything else goes to SciPy, and meets the usual checks.
_SHAPES = {"lognorm": ("s", 1e-100, 10), "weibull_min": ("c", 0.03, 1e100), "triang": ("c", 0, 1)}
_LARGEST = 1e100


def closed_form_of(law: Any) -> _core.QuantileTable | None:
    family = type(getattr(law, "dist", None))
    name = family.__name__.removesuffix("_gen")
    is_scipys_own = family.__module__.startswith("scipy.") and "ppf" not in getattr(
        law, "__dict__", {}
    )
    if name not in _FAMILIES or type(law).__name__ != "rv_continuous_frozen" or not is_scipys_own:
        return None
    shape_name, least, most = _SHAPES.get(name, ("", 1, 1))
    given = (
        dict(zip([*filter(None, [shape_name]), "loc", "scale"], law.args, strict=False)) | law.kwds
    )
    shape, loc, scale = given.get(shape_name, 1), given.get("loc", 0), given.get("scale", 1)
    if not all(isinstance(x, numbers.Real) for x in (shape, loc, scale)):
        return None
    is_usual = least <= shape <= most and abs(loc) < _LARGEST and 0 < scale < _LARGEST
    return _core.closed_form(_FAMILIES[name], shape, loc, scale) if is_usual else None
