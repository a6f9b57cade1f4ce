"""What is asked of one of SciPy's distributions, and the checks on its answers."""

import contextlib
import functools
import math
import numbers
import sys
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ... import _core
from ..._base.checks import Floats, Pair, floats, shown
from ..._base.errors import add_note
from ..devices.quantiles import Block

_CHECKED_CHANCES = (np.arange(16) + 0.618) / 16
_MOST_DISAGREEMENT = 1e-6  # Numerical CDFs err by less.
_NEAREST_TO_ONE = 2.0**-53
_MOST_GROWTHS = 1100  # Of a bracket by 4, which takes the least double past the largest.
_ROUNDING_OF_CHANCE = 1e-12  # A tail that is computed as 1 - cdf may level off below this.
# These take one value at a time, so SciPy's search, which takes fewer steps, is the faster.
_SLOW_CDFS = {"genhyperbolic", "geninvgauss", "irwinhall", "levy_stable", "studentized_range"}
_TOO_WIDE = (
    "it really lies beyond the largest double, so give a less vague distribution, or that of the "
    "input's logarithm"
)


def _method(distribution: Any, *names: str) -> Callable[[Floats], Any] | None:
    return next(filter(None, (getattr(distribution, name, None) for name in names)), None)


@contextlib.contextmanager
def _naming(distribution: Any, label: int | str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        add_note(error, f"this was raised by marginal {label}, {described(distribution)}")
        raise


def far_quantiles(
    distribution: Any, chances: Floats, is_upper: bool, label: int | str = 0
) -> Floats:
    """Always finite. Where the distribution cannot reach so far, it goes as far as it can."""
    quantile = quantile_function(distribution)
    inverse = _method(distribution, "isf", "iccdf") if is_upper else quantile
    if _has_only_a_cdf(distribution):
        inverse = functools.partial(_by_bisection, distribution, is_upper=is_upper)
    beyond = _method(distribution, "sf", "ccdf") if is_upper else None
    with np.errstate(all="ignore"), _naming(distribution, label):
        x = np.array(inverse(chances) if inverse else quantile(1 - chances), float)
        if (is_lost := ~np.isfinite(x)).any():
            nearer = np.maximum(chances[is_lost], _NEAREST_TO_ONE)
            x[is_lost] = quantile(1 - nearer if is_upper else nearer)
        # SciPy's isf is often ppf(1 - chance), though its sf is exact. Then invert that.
        if beyond and chances.min() < 1e-11:
            step = 1e-9 * np.abs(x) + 1e-300
            is_far_enough = beyond(x + step) <= chances * 1.0001
            is_wrong = ~(is_far_enough & (beyond(x - step) >= chances / 1.0001))
            if is_wrong.any():
                median = float(quantile(np.array([0.5]))[0])
                found = _inverted(beyond, chances[is_wrong], median, x[is_wrong])
                x[is_wrong] = np.where(np.isfinite(found), found, x[is_wrong])
    return x


def _inverted(beyond: Callable[[Floats], Any], chances: Floats, median: float, x: Floats) -> Floats:
    """The least point with at most this chance above it, by bisection. `x` is a first guess."""
    low, high = np.full(len(x), median), x + np.abs(x - median) + 1e-300
    last = np.inf
    for _ in range(_MOST_GROWTHS):
        is_stuck = ((left := beyond(high)) >= last) & (left < _ROUNDING_OF_CHANCE)
        if not (is_short := (left > chances) & ~is_stuck).any():
            break
        high, last = np.where(is_short, median + 4 * (high - median), high), left
    for _ in range(56):
        middle = low / 2 + high / 2
        is_short = beyond(middle) > chances
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    # A guess that is whole, with a jump just there, comes from a discrete distribution.
    nearest = np.round(high)
    is_jump = (x % 1 == 0) & (beyond(nearest) == beyond(high)) & (abs(high - nearest) < 1e-9)
    return np.where(is_jump, nearest, high)


def _parameters_of(law: Any) -> tuple[str, float, float, float] | None:
    """The family, loc, scale and any shape of one of SciPy's own."""
    family = type(getattr(law, "dist", None))
    name = family.__name__.removesuffix("_gen")
    is_patched = "ppf" in getattr(law, "__dict__", {})
    is_scipys_own = family.__module__.startswith("scipy.") and not is_patched
    if type(law).__name__ != "rv_continuous_frozen" or not is_scipys_own or law.dist.numargs > 1:
        return None
    shapes = [law.dist.shapes] if law.dist.numargs else []
    given = dict(zip([*shapes, "loc", "scale"], law.args, strict=False)) | law.kwds
    parameters = given.get("loc", 0), given.get("scale", 1), given[shapes[0]] if shapes else 0
    if not all(isinstance(x, numbers.Real) for x in parameters):
        return None
    loc, scale, shape = map(float, parameters)
    return name, loc, scale, shape


def closed_form_of(law: Any) -> _core.QuantileTable | None:
    """Whatever the core has none for goes to SciPy, and meets the usual checks."""
    parameters = _parameters_of(law)
    return _core.closed_form(*parameters) if parameters else None


def block_of(law: Any) -> Block | None:
    parameters = _parameters_of(law)
    return Block(parameters[0], 1, *parameters[1:]) if parameters and closed_form_of(law) else None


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
    family = getattr(distribution, "dist", distribution)
    return hasattr(distribution, "pmf") and not hasattr(family, "pdf")


def restore_normals(distribution: Any) -> None:
    """SciPy 1.17 unpickles Normal(mu, sigma) as a StandardNormal, which ignores the two."""
    state = getattr(distribution, "__dict__", {})
    if type(distribution).__name__ == "StandardNormal" and state.get("_original_parameters"):
        distribution.__class__ = type(distribution).__base__
        distribution.reset_cache()
    for part in (state.get("_dist"), *state.get("_components", ())):  # Of a transform or a mixture.
        if part is not None:
            restore_normals(part)


def _has_only_a_cdf(law: Any) -> bool:
    """SciPy then searches for each quantile alone, which takes a millisecond."""
    stats, unfrozen = sys.modules.get("scipy.stats"), getattr(law, "dist", law)
    family = type(unfrozen)
    if stats is None or not issubclass(family, stats.rv_continuous) or "ppf" in vars(law):
        return False
    own = {
        x
        for kind in family.__mro__[: family.__mro__.index(stats.rv_continuous)]
        for x in vars(kind)
    }
    return "_cdf" in own and not own & {"_ppf", "ppf"} and unfrozen.name not in _SLOW_CDFS


def _by_bisection(law: Any, chances: Floats, is_upper: bool = False) -> Any:
    """All the quantiles at once."""
    quartiles, own = law.ppf([[0.25], [0.5], [0.75]]).ravel(), law.isf if is_upper else law.ppf
    if len(quartiles) != 3 or not np.isfinite(quartiles).all():
        return own(chances)
    (low, median, high), x = quartiles, np.array(chances, float)
    below, above = (1 - x, x.copy()) if is_upper else (x.copy(), 1 - x)
    is_low, is_high = (below > 0) & (below < 0.5), (above > 0) & (below >= 0.5)
    is_other = ~(is_low | is_high)
    x[is_other] = own(x[is_other])
    x[is_low] = -_inverted(lambda t: law.cdf(-t), below[is_low], -median, 0 * x[is_low] - low)
    x[is_high] = _inverted(law.sf, above[is_high], median, 0 * x[is_high] + high)
    return x.clip(*law.support())


def quantile_function(distribution: Any) -> Any:
    if _has_only_a_cdf(distribution):
        return functools.partial(_by_bisection, distribution)
    return distribution.ppf if hasattr(distribution, "ppf") else distribution.icdf


def quantiles_of(
    distribution: Any, label: int | str, u: Floats, is_fitting: bool = False
) -> Floats:
    if is_fitting:
        # A table reaches a little further than the points, perhaps to where the function fails.
        try:
            with np.errstate(all="ignore"):
                return _unchecked(distribution, label, u).reshape(u.shape)
        except (ArithmeticError, RuntimeError, ValueError, Warning):
            return np.full(u.shape, np.nan)
    return _checked(_unchecked(distribution, label, u), distribution, label, u)


def _unchecked(distribution: Any, label: int | str, u: Floats) -> Floats:
    with np.errstate(over="ignore", divide="ignore"), _naming(distribution, label):
        column = quantile_function(distribution)(u)
    return floats(column, f"the quantile of marginal {label}")


def _is_beyond_doubles(distribution: Any, quantile: float, u: float) -> bool:
    """Whether the CDF agrees that this infinite quantile is no error."""
    if math.isnan(quantile) or not hasattr(distribution, "cdf"):
        return False
    with np.errstate(all="ignore"):
        below = distribution.cdf(np.array([math.copysign(1e300, quantile)]))[0]
    return bool(below < u if quantile > 0 else below > u)


def _checked(column: Floats, distribution: Any, label: int | str, u: Floats) -> Floats:
    if column.shape == u.shape and (is_lost := ~np.isfinite(column)).any():
        lost, level = float(column[is_lost][0]), float(u[is_lost][0])
        cause = _TOO_WIDE if _is_beyond_doubles(distribution, lost, level) else _cause(distribution)
        raise ValueError(
            f"marginal {label}, {described(distribution)}, has the quantile {lost} at {level!r}; "
            f"{cause}"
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
    median = _unchecked(distribution, label, middle)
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


def check_against_cdf(distribution: Any, label: int | str) -> None:
    if not hasattr(distribution, "cdf"):
        return
    chances = _CHECKED_CHANCES
    x = quantiles_of(distribution, label, chances, is_fitting=True)
    with np.errstate(all="ignore"), _naming(distribution, label):
        # The CDF must pass each chance at its quantile, by a jump or within rounding.
        step = 1e-13 * (np.abs(x) + np.ptp(x)) + 1e-300
        below, above = np.split(np.asarray(distribution.cdf(np.r_[x - step, x + step])), 2)
        if has_atoms(distribution) and hasattr(distribution, "pmf"):
            below = np.minimum(below, above - distribution.pmf(x))  # A CDF may interpolate.
        gaps = np.nan_to_num(np.maximum(below - chances, chances - above))
    if gaps.max() > _MOST_DISAGREEMENT:
        raise ValueError(
            f"the quantile function of marginal {label}, {described(distribution)}, disagrees with "
            f"its CDF by {gaps.max():.2g}; {_cause(distribution)}. If only the CDF is wrong, give "
            "types.SimpleNamespace(ppf=...) with the quantile function alone"
        )


def _cause(distribution: Any) -> str:
    if not type(distribution).__module__.startswith("scipy."):
        return "correct the distribution"
    return "SciPy is the cause, so upgrade it, or use another form of the distribution"
