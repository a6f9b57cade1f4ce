"""Plan how to split a budget of N evaluations into R replicates of n points.

The Bennett rules are from Jain, Hickernell, Owen and Sorokin (2025). They are for values in
[0, 1] whose replicate means have variance sigma0_squared / n**theta. The growth rules are from
Nakayama and Tuffin (2021). Where a rule takes these rates, a `RateFit` from `fit_rate` will do.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from . import _core
from ._base.checks import choice, floor_power_of_two, probability, real, shown, whole
from ._engine.goal import Split
from ._intervals.ends import OutputSpec, bennett_radius
from ._intervals.methods import method_named
from ._jobs.rate_fit import RateFit, fit_rate
from ._jobs.run.splitting import default_split

__all__ = [
    "GrowthLimit",
    "RateFit",
    "Split",
    "bennett_best",
    "bennett_cap",
    "bennett_optimum",
    "bennett_ratio",
    "bennett_width",
    "fit_rate",
    "growth_limit",
    "growth_split",
    "split",
]


def split(budget: int, method: str, confidence: float = 0.95) -> Split:
    """The split that `integrate` makes of a budget for a two-sided interval by `method`.

    Asymptotic methods get 16 to 31 replicates. Methods that adapt to the variance within bounds
    get a small n, from Theorem 1 of Jain et al. with a cautious rate. Robust methods get the fewest
    replicates that their theorems allow. n is a power of two, and uses at least 90% of the budget.

    Parameters
    ----------
    budget
        The total number of evaluations.
    method, confidence
        As in `interval`.

    Returns
    -------
    Split
        n and the number of replicates.

    Examples
    --------
    >>> tuple(rqmc.allocation.split(2**16, "betting"))
    (8, 8192)
    """
    return default_split(whole(budget, "budget"), method_named(method), _two_sided(confidence))


def _two_sided(confidence: float) -> OutputSpec:
    return OutputSpec(probability(confidence), "two-sided")


def _theta(theta: float | RateFit) -> float:
    # A fit may land just under 1 by chance.
    rate = max(theta.theta, 1.0) if isinstance(theta, RateFit) else real(theta, "theta", 1)
    if rate > 100:
        raise ValueError(f"theta is {rate}; give a rate from 1 to 100")
    return rate


def _on_unit_scale(fit: RateFit) -> RateFit:
    if fit.variances[0] > 0.3:
        raise ValueError(
            f"the fit has the variance {fit.variances[0]:.3g}, but the Bennett rules are for "
            "values in [0, 1]; give bounds to fit_rate"
        )
    return fit


def _power_law(sigma0_squared: float | RateFit, theta: float | None) -> tuple[float, float]:
    if isinstance(sigma0_squared, RateFit) and theta is None:
        return _on_unit_scale(sigma0_squared).sigma0_squared, _theta(sigma0_squared)
    if theta is None:
        raise TypeError("theta is missing; give sigma0_squared and theta, or a RateFit alone")
    return real(sigma0_squared, "sigma0_squared", 0), _theta(theta)


def bennett_width(
    budget: float, n: float, variance: float | RateFit, confidence: float = 0.95
) -> float:
    """The full width of Bennett's interval from budget / n replicates, each of this variance.

    Parameters
    ----------
    budget
        The total number of evaluations.
    n, variance
        The points in a replicate, and the variance of their mean.

    Returns
    -------
    float
        For values in [0, 1].

    Examples
    --------
    >>> round(rqmc.allocation.bennett_width(2**16, 16, 1e-3), 4)
    0.0033
    """
    total, size = real(budget, "budget", 1), real(n, "n", 1)
    if size > total:
        raise ValueError(f"n is {n} but budget is {budget}; give n no larger than the budget")
    if isinstance(variance, RateFit):
        variance = _on_unit_scale(variance)(size)
    deviation = math.sqrt(real(variance, "variance", 0))
    return 2 * bennett_radius(deviation, total / size, _two_sided(confidence).log_inverse_tail)


def bennett_optimum(
    budget: float,
    sigma0_squared: float | RateFit,
    theta: float | None = None,
    confidence: float = 0.95,
) -> float:
    """The real n from 1 to `budget` with the narrowest Bennett interval (Theorem 1).

    Parameters
    ----------
    budget
        The total number of evaluations.
    sigma0_squared, theta
        The variance is sigma0_squared / n**theta. A `RateFit` may stand for both.

    Returns
    -------
    float
        The points in a replicate, not rounded.

    Examples
    --------
    >>> round(rqmc.allocation.bennett_optimum(2**16, 0.25, 2), 1)
    27.1
    """
    log_inverse_tail = _two_sided(confidence).log_inverse_tail
    total = real(budget, "budget", 1)
    return _core.optimal_n(total, *_power_law(sigma0_squared, theta), log_inverse_tail, 1 / 3)


def bennett_cap(budget: float, theta: float | RateFit, confidence: float = 0.95) -> float:
    """The largest that the optimum can be for any integrand with this rate (equation 14).

    Parameters
    ----------
    budget
        The total number of evaluations.
    theta
        The variance falls as 1 / n**theta.

    Returns
    -------
    float
        The points in a replicate, not rounded.

    Examples
    --------
    >>> round(rqmc.allocation.bennett_cap(2**16, 2), 1)
    27.1
    """
    return bennett_optimum(budget, 1 / 4, _theta(theta), confidence)


def bennett_ratio(
    budget: float,
    sigma0_squared: float | RateFit,
    theta: float | None = None,
    confidence: float = 0.95,
) -> float:
    """The width at the optimum over the width of plain Monte Carlo, n = 1 (Theorem 2).

    Parameters
    ----------
    budget
        The total number of evaluations.
    sigma0_squared, theta
        The variance is sigma0_squared / n**theta. A `RateFit` may stand for both.

    Returns
    -------
    float
        Below 1 where RQMC gives the narrower interval.

    Examples
    --------
    >>> round(rqmc.allocation.bennett_ratio(2**16, 0.25, 2), 2)
    0.29
    """
    variance, rate = _power_law(sigma0_squared, theta)
    best = bennett_optimum(budget, variance, rate, confidence)
    if not 1 < best < budget:  # The theorem assumes an optimum inside the range.
        narrowest = bennett_width(budget, best, variance * best**-rate, confidence)
        return narrowest / bennett_width(budget, 1, variance, confidence)
    signal = variance * budget / _two_sided(confidence).log_inverse_tail
    gain = (signal / 2 * (3 * (rate - 1)) ** (1 - rate)) ** (1 / (rate + 1))
    return float((rate + 1) * gain / (math.sqrt(2 * signal) + 1 / 3))


def bennett_best(budget: int, variance_at: Callable[[int], float], confidence: float = 0.95) -> int:
    """The power of two n with the narrowest Bennett interval, given the variance at each n.

    Parameters
    ----------
    budget
        The total number of evaluations.
    variance_at
        A function of n that gives the variance of a replicate mean, such as a `RateFit`.

    Returns
    -------
    int
        The points in a replicate.

    Examples
    --------
    >>> rqmc.allocation.bennett_best(2**16, lambda n: 0.25 / n**2)
    32
    """
    if not callable(variance_at):
        raise TypeError(f"variance_at is {shown(variance_at)}; give a function of n, or a RateFit")
    if isinstance(variance_at, RateFit):
        _on_unit_scale(variance_at)
    total = whole(budget, "budget")
    sizes = (1 << k for k in range(total.bit_length()))
    return min(sizes, key=lambda n: bennett_width(total, n, variance_at(n), confidence))


class GrowthLimit(NamedTuple):
    """n = N**c is allowed for c below `c`, and the error then nears the rate N**-`v`."""

    c: float
    v: float
    corollary: int


def growth_limit(
    alpha: float | RateFit, assumption: str = "bounded", goal: str = "interval", b: float = 2
) -> GrowthLimit:
    """How fast n may grow with the budget N, when the error of a replicate falls as n**-alpha.

    `goal` is "clt", for a normal limit, or "interval", for a valid Student interval too.
    `assumption` is, from strongest to weakest:

    - "standardized-moment": moment 2 + b of the standardized replicate stays bounded as n grows;
    - "bounded-variation": f has bounded variation in the sense of Hardy and Krause;
    - "bounded": f is bounded;
    - "moment": f has a finite moment 2 + b.

    An interval needs b >= 2.

    Parameters
    ----------
    alpha
        The rate of the error, or a `RateFit`.
    b
        The order of the moment, minus 2.

    Returns
    -------
    GrowthLimit
        The largest exponent of the budget, and the rate that it gives.

    Examples
    --------
    >>> round(rqmc.allocation.growth_limit(1.5).c, 3)
    0.143
    """
    rate = real(alpha.alpha if isinstance(alpha, RateFit) else alpha, "alpha")
    assumptions = ("standardized-moment", "bounded-variation", "bounded", "moment")
    choice(assumption, "assumption", assumptions)
    is_clt, b = choice(goal, "goal", ("clt", "interval")) == "clt", real(b, "b", 0, strict=True)
    if not 0.5 < rate <= 100:
        raise ValueError(
            f"alpha is {rate}; the corollaries need a rate above Monte Carlo's 1/2, and at most 100"
        )
    if assumption == "bounded-variation" and rate < 1:
        raise ValueError(
            f'alpha is {rate}, but bounded variation implies at least 1; assume "bounded"'
        )
    if not is_clt and b < 2:
        raise ValueError(
            f'b is {b}, but an interval needs a fourth moment; give b=2, or goal="clt"'
        )
    if assumption == "standardized-moment":
        corollary, c = 1, 1.0
    elif assumption == "bounded-variation":
        corollary, c = (2, 1 / (2 * rate - 1)) if is_clt else (5, 1 / (4 * rate - 3))
    elif not is_clt:
        corollary, c = 6, 1 / (4 * rate + 1)
    elif assumption == "bounded":
        corollary, c = 3, 1 / (2 * rate + 1)
    else:
        corollary, c = 4, 1 / (2 * rate * (1 + 2 / b) + 1)
    return GrowthLimit(c, c * (rate - 0.5) + 0.5, corollary)


def growth_split(
    budget: int,
    alpha: float | RateFit,
    assumption: str = "bounded",
    goal: str = "interval",
    b: float = 2,
    *,
    share: float = 0.9,
) -> Split:
    """A split that obeys `growth_limit`: n is a power of two, at most budget**(share * c).

    The limit itself is not allowed, so `share` is below 1.

    Parameters
    ----------
    budget
        The total number of evaluations.
    alpha, assumption, goal, b
        As in `growth_limit`.

    Returns
    -------
    Split
        n and the number of replicates.

    Examples
    --------
    >>> tuple(rqmc.allocation.growth_split(2**20, 1.5))
    (4, 262144)
    """
    total, share = whole(budget, "budget", 2), real(share, "share", 0)
    if share >= 1:
        raise ValueError(f"share is {share}; give a number below 1, such as 0.9")
    largest = total ** (share * growth_limit(alpha, assumption, goal, b).c)
    return Split(*_core.nearly_all_of(total, floor_power_of_two(min(largest, total // 2))))
