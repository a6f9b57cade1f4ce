"""The table of interval methods. All that depends on a method is in its row."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from .. import _core
from .._base.checks import (
    SIDES,
    Floats,
    Pair,
    choice,
    floor_power_of_two,
    has_infinite_end,
    probability,
)
from .._base.errors import UnsuitableError, require_count
from . import ends, robust_means
from .ends import Ends, OutputSpec

# From a budget, the points in a replicate.
SplitRule = Callable[[int, OutputSpec], int]
_CORE_METHODS = _core.Method.__members__


def _few_replicates(budget: int, _: OutputSpec) -> int:
    return floor_power_of_two(budget // _core.usual_replicates)


def _single_points(budget: int, _: OutputSpec) -> int:
    """For a width that cannot see the variance fall with n."""
    return _core.least_n(budget)


def _as_few_as(replicates: Callable[[OutputSpec], int]) -> SplitRule:
    return lambda budget, spec: floor_power_of_two(budget // replicates(spec))


@dataclass(frozen=True)
class Method:
    name: str
    ends: Callable[[Floats, OutputSpec], Ends]
    guarantee: str  # "heuristic" turns into "finite-sample" when sigma is known.
    # How it splits a budget: a rule, or the k of a half width sqrt(2 var L / R) + k L / R.
    split: SplitRule | float
    least: Callable[[OutputSpec], int] = lambda _: 1  # Replicates.
    needs_bounds: bool = False
    needs_sigma: bool = False
    uses_sigma: bool = False
    options: tuple[str, ...] = ()
    resamples: bool = False  # Then it is random, and slow on many values.
    # How a run to a tolerance grows. Stopping voids a method that has no way.
    grows: Literal["n", "replicates"] | None = None
    footnote: str = ""  # To its guarantee.
    takes_one_bound: bool = False  # Whether each end needs only the bound on its own side.
    # Hall's (1988) terms in kurtosis, squared skewness and 1 for the coverage error of a 95%
    # interval, as in L'Ecuyer et al.
    coverage_terms: tuple[float, float, float] | None = None
    # Skewed replicates are no reason for advice past this gain over Monte Carlo.
    trusts_skew_past_gain: float = float("inf")

    @property
    def range_term(self) -> float:
        """The k above, or 0 for a method whose width has another form."""
        return 0 if callable(self.split) else self.split

    @property
    def core(self) -> _core.Method:
        """The core's rules plan for a method that it lacks as they do for Student's."""
        return _CORE_METHODS.get(self.name, _CORE_METHODS["student"])

    @property
    def can_adapt(self) -> bool:
        """Whether its width follows the variance, with nothing else known of the replicates."""
        return bool(self.range_term) or self.split is _few_replicates

    def choose_n(self, budget: int, spec: OutputSpec) -> int:
        if callable(self.split):
            return self.split(budget, spec)
        return _core.n_for_bounded(budget, spec.log_inverse_tail, self.split)

    def guarantee_with(self, knows_sigma: bool) -> str:
        return "finite-sample" if self.guarantee == "heuristic" and knows_sigma else self.guarantee

    def check_given(self, has_bounds: bool, has_sigma: bool) -> None:
        if self.needs_bounds and not has_bounds:
            raise ValueError(
                f"{self.name} needs bounds=(low, high) that hold for every value; "
                "give them, or use student"
            )
        if self.needs_sigma and not has_sigma:
            raise ValueError(
                f"{self.name} needs sigma, a known bound on the standard deviation of one value; "
                "give it, or use another method"
            )

    def check_open_ends(self, bounds: list[Pair], side: str) -> None:
        if not (self.needs_bounds and has_infinite_end(bounds)):
            return
        if not self.takes_one_bound:
            raise UnsuitableError(
                "an end of the bounds is infinite",
                f"give finite bounds for {self.name}, or use betting or gaffke",
            )
        for pair in bounds:
            if objection := _core.objection_to_side(pair, SIDES[side]):
                raise UnsuitableError(*objection)

    def check_count(self, count: int, spec: OutputSpec) -> None:
        require_count(count, self.least(spec), self.name, spec.confidence)


def _blocks(spec: OutputSpec) -> int:
    return max(2, robust_means.blocks_for(spec.confidence))


def _catoni_least(spec: OutputSpec) -> int:
    return robust_means.catoni_least(spec.log_inverse_tail)


_asymptotic = functools.partial(
    Method, guarantee="asymptotic", split=_few_replicates, least=lambda _: 2
)
_bootstrap = functools.partial(_asymptotic, options=("resamples",), resamples=True)
_bounded = functools.partial(Method, guarantee="finite-sample", needs_bounds=True)
_with_sigma = functools.partial(
    Method, guarantee="finite-sample", split=_single_points, needs_sigma=True, uses_sigma=True
)
_robust = functools.partial(Method, guarantee="heuristic", uses_sigma=True)

STUDENT = _asymptotic(
    "student",
    ends.student,
    grows="n",
    # The normal interval's terms but for the constant, as it is exact on normal values.
    coverage_terms=(0.14, -2.12, 0.0),
    # On a smooth integrand, where the gain is large, the linear scramble has rare large errors of
    # either sign. They look like skewness in a sample, but make this interval cautious.
    trusts_skew_past_gain=100,
)
HALL = _asymptotic("hall", ends.hall, grows="n", trusts_skew_past_gain=-1)
GAFFKE = _bounded(
    "gaffke",
    ends.gaffke,
    split=_core.gaffke_range_term,
    footnote=" (by a proof in a 2026 preprint)",
    takes_one_bound=True,
)
_ROWS = (
    STUDENT,
    _asymptotic("normal", ends.normal, coverage_terms=(0.14, -2.12, -3.35)),
    _bootstrap(
        "bootstrap-t", ends.bootstrap_t, coverage_terms=(-2.84, 4.25, 0.0), trusts_skew_past_gain=-1
    ),
    _bootstrap("percentile", ends.percentile, coverage_terms=(-0.72, -0.37, -3.35)),
    HALL,
    _bounded(
        "betting",
        ends.betting,
        split=_core.betting_range_term,
        options=("truncation", "hedge"),
        grows="replicates",
        takes_one_bound=True,
    ),
    _bounded("empirical-bernstein", ends.empirical_bernstein, split=2, options=("truncation",)),
    _bounded("maurer-pontil", ends.maurer_pontil, split=7 / 3, least=lambda _: 2),
    _bounded("hoeffding", ends.hoeffding, split=_single_points),
    GAFFKE,
    _with_sigma("bennett", ends.bennett, needs_bounds=True),
    _with_sigma("chebyshev", ends.chebyshev),
    _robust("median-of-means", ends.median_of_means, split=_as_few_as(_blocks), least=_blocks),
    _robust("catoni", ends.catoni, split=_as_few_as(_catoni_least), least=_catoni_least),
    _robust(
        "lee-valiant",
        ends.lee_valiant,
        guarantee="asymptotic",
        # Lee and Valiant state no least number; Gobet et al. take four values a block.
        split=_as_few_as(lambda spec: 4 * robust_means.groups_for(spec.confidence)),
        least=lambda spec: max(2, robust_means.groups_for(spec.confidence)),
    ),
)
METHODS = {method.name: method for method in _ROWS}


def method_named(name: object) -> Method:
    return METHODS[choice(name, "method", METHODS)]


def default_method(has_bounds: bool, adapts: bool = False, stops: bool = False) -> Method:
    return METHODS[_core.default_method(has_bounds, adapts, stops).name]


def confidence_and_side(confidence: object, side: object) -> tuple[float, str]:
    level, name = probability(confidence), choice(side, "side", SIDES)
    if name != "two-sided" and level < 0.5:
        raise ValueError(
            f"confidence is {level}; a one-sided interval needs at least 0.5, such as 0.95"
        )
    return level, name
