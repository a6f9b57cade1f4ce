"""What is asked of one of SciPy's distributions, and the checks on its answers."""

import sys
from typing import Any

import numpy as np

from ..._base.checks import Floats, Pair, floats, shown
from ..._base.warning import warn

_CHECKED_CHANCES = (np.arange(16) + 0.618) / 16
_MOST_DISAGREEMENT = 1e-6  # Numerical CDFs err by less.


def scipy_needs_one_thread() -> bool:
    """Before 1.13 its quantile functions keep state, and err when two threads call at once."""
    version = getattr(sys.modules.get("scipy"), "__version__", None)
    return version is not None and [int(part) for part in version.split(".")[:2]] < [1, 13]


def is_distribution(given: object) -> bool:
    return hasattr(given, "ppf") or hasattr(given, "icdf")


def has_atoms(distribution: Any) -> bool:
    # SciPy's newer distributions all have both a pmf and a pdf.
    if any(kind.__name__ == "DiscreteDistribution" for kind in type(distribution).__mro__):
        return True
    return hasattr(distribution, "pmf") and not hasattr(
        getattr(distribution, "dist", distribution), "pdf"
    )


def restore_normals(distribution: Any) -> None:
    """SciPy 1.17 unpickles Normal(mu, sigma) as a StandardNormal, which ignores the two."""
    state = getattr(distribution, "__dict__", {})
    if type(distribution).__name__ == "StandardNormal" and state.get("_original_parameters"):
        distribution.__class__ = type(distribution).__base__
        distribution.reset_cache()
    for part in (state.get("_dist"), *state.get("_components", ())):  # Of a transform or a mixture.
        if part is not None:
            restore_normals(part)


def quantile_function(distribution: Any) -> Any:
    return distribution.ppf if hasattr(distribution, "ppf") else distribution.icdf


def quantiles_of(
    distribution: Any, label: int | str, u: Floats, is_fitting: bool = False
) -> Floats:
    quantile = quantile_function(distribution)
    if is_fitting:
        # A table reaches a little further than the points, perhaps to where the function fails.
        try:
            with np.errstate(all="ignore"):
                return floats(quantile(u), "a quantile").reshape(u.shape)
        except (ArithmeticError, RuntimeError, ValueError, Warning):
            return np.full(u.shape, np.nan)
    column = floats(quantile(u), f"the quantile of marginal {label}")
    return _checked(column, distribution, label, u)


def _checked(column: Floats, distribution: Any, label: int | str, u: Floats) -> Floats:
    if column.shape == u.shape and (is_lost := ~np.isfinite(column)).any():
        raise ValueError(
            f"marginal {label}, {described(distribution)}, has the quantile {column[is_lost][0]} "
            f"at {float(u[is_lost][0])!r}; {_cause(distribution)}"
        )
    if column.shape != u.shape:
        raise ValueError(
            f"marginal {label} has the quantiles {shown(column)}; give it valid, scalar parameters"
        )
    return column


def described(distribution: Any) -> str:
    """As it was written."""
    if not hasattr(distribution, "kwds"):
        return str(distribution.name) if hasattr(distribution, "numargs") else str(distribution)
    named = [f"{name}={shown(value)}" for name, value in distribution.kwds.items()]
    return f"{distribution.dist.name}({', '.join([*map(shown, distribution.args), *named])})"


def check_parameters(distribution: Any, label: int | str) -> None:
    if isinstance(distribution, type):
        name = distribution.__name__
        raise TypeError(f"marginal {label} is the class {name}; give an instance, such as {name}()")
    middle = np.array([0.5])
    median = floats(quantile_function(distribution)(middle), f"the quantile of marginal {label}")
    if median.shape != (1,) or np.isnan(median[0]):
        raise ValueError(
            f"marginal {label}, {described(distribution)}, has the quantiles {shown(median)}; give "
            "it valid, scalar parameters. In SciPy a scale is above 0, and uniform(a, b) runs "
            "from a to a + b"
        )
    _checked(median, distribution, label, middle)


def support_of(distribution: Any) -> Pair:
    if hasattr(distribution, "support"):
        low, high = distribution.support()
    else:
        low, high = quantiles_of(distribution, 0, np.array([0.0, 1.0]), is_fitting=True)
    return float(np.fmax(low, -np.inf)), float(np.fmin(high, np.inf))


def warn_if_cdf_disagrees(distribution: Any, label: int | str) -> None:
    if not hasattr(distribution, "cdf"):
        return
    chances = _CHECKED_CHANCES
    x = quantiles_of(distribution, label, chances, is_fitting=True)
    with np.errstate(all="ignore"):
        # The CDF must pass each chance at its quantile, by a jump or within rounding.
        step = 1e-13 * (np.abs(x) + np.ptp(x)) + 1e-300
        below, above = np.split(np.asarray(distribution.cdf(np.r_[x - step, x + step])), 2)
        gaps = np.nan_to_num(np.maximum(below - chances, chances - above))
    if gaps.max() > _MOST_DISAGREEMENT:
        warn(
            "measure",
            f"the quantile function of marginal {label}, {described(distribution)}, disagrees with "
            f"its CDF by {gaps.max():.2g}, an error that the interval does not include; "
            f"{_cause(distribution)}",
        )


def _cause(distribution: Any) -> str:
    if not type(distribution).__module__.startswith("scipy."):
        return "correct the distribution"
    return "SciPy is the cause, so upgrade it, or use another form of the distribution"
