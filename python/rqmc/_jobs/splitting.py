"""Divide a budget into replicates."""

from typing import NamedTuple

from .._base.powers import ceil_power_of_two, floor_power_of_two
from .._inputs.samplers import IID, Sampler
from .._intervals import robust_means
from .._intervals.ends import OutputSpec
from .._intervals.methods import Method

# The widths of the adaptive bounded methods have Bennett's form, sqrt(2 var L / R) + k L / R.
# These are their k, for a mean near the middle of the range.
_RANGE_TERMS = {
    "betting": 2 / 3,
    "gaffke": 1 / 2,
    "empirical-bernstein": 2.0,
    "maurer-pontil": 7 / 3,
}
# What is assumed of f: the variance of a uniform value, falling as 1 / n^2. That rate lies between
# a jump's in many dimensions (1) and a smooth function's (3), and the best n depends on it little.
_VARIANCE, _RATE = 1 / 12, 2
_MOST_REPLICATES = 2**22


class Split(NamedTuple):
    """A budget as `replicates` of `n` points each."""

    n: int
    replicates: int


def optimal_n(
    budget: float, variance: float, rate: float, log_inverse_tail: float, range_term: float
) -> float:
    """The n that minimises such a width when var = variance / n**rate: Theorem 1 of Jain et al."""
    power = ((rate - 1) / range_term) ** 2 * variance * budget / (2 * log_inverse_tail)
    return float(min(max(power ** (1 / (rate + 1)), 1.0), budget))


def nearly_all_of(budget: int, n: int) -> Split:
    """Halve n until whole replicates use 90% of the budget."""
    while budget // n * n < 0.9 * budget:
        n //= 2
    return Split(n, budget // n)


def default_split(budget: int, method: Method, spec: OutputSpec) -> Split:
    least = max(2, method.least(spec))
    if budget < least:
        raise ValueError(
            f"budget is {budget} but {method.name} needs at least {least} replicates at "
            f"confidence {spec.confidence}; raise the budget"
        )
    if method.name in _RANGE_TERMS:
        best = optimal_n(budget, _VARIANCE, _RATE, spec.log_inverse_tail, _RANGE_TERMS[method.name])
        # The nearest power of two by difference, not ratio: too large costs more than too small.
        n = min(floor_power_of_two(best * 4 / 3), floor_power_of_two(budget // 16))
    elif method.needs:
        n = _least_n(budget)  # These widths cannot see the variance fall with n.
    elif method.uses_sigma:
        # Lee and Valiant state no least number; Gobet et al. take four values a block.
        fewest = 4 * robust_means.groups_for(spec.confidence) if method.name == "lee-valiant" else 0
        n = floor_power_of_two(budget // max(least, fewest))
    else:
        n = floor_power_of_two(budget // 16)
    return nearly_all_of(budget, n)


def _least_n(budget: int) -> int:
    """1, unless the replicates would fill memory."""
    return ceil_power_of_two(-(-budget // _MOST_REPLICATES)) if budget > 2**26 else 1


def split_for(
    sampler: Sampler,
    method: Method,
    spec: OutputSpec,
    budget: int | None,
    n: int | None,
    replicates: int | None,
) -> Split:
    """Any two of budget, n and replicates fix the third."""
    if sampler._compiled.needs_all_points and n is None:
        n = sampler.max_points
    if n is not None and replicates is not None:
        if budget is not None and n * replicates > budget:
            raise ValueError(
                f"{replicates} replicates of n = {n} exceed budget = {budget}; "
                "leave one of the three out"
            )
        return Split(n, replicates)
    total = 2**16 if budget is None else budget
    if replicates is not None:
        if replicates > total:
            raise ValueError(f"replicates is {replicates} but budget is {total}; raise the budget")
        most = min(total // replicates, sampler.max_points)
        return Split(
            floor_power_of_two(most) if sampler._favours_powers_of_two else most, replicates
        )
    if n is None:
        plain = isinstance(sampler, IID) and "bounds" in method.needs
        n = min(
            _least_n(total) if plain else default_split(total, method, spec).n,
            sampler.max_points,
        )
    if total // n < 2:
        raise ValueError(
            f"budget = {total} holds fewer than two replicates of n = {n}; "
            "give replicates, or a larger budget"
        )
    return Split(n, total // n)
