"""The table of interval methods. All that depends on a method is in its row."""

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
    def can_adapt(self) -> bool:
        """Whether its width follows the variance, with nothing else known of the replicates."""
        return bool(self.range_term) or self.split is _few_replicates

    def choose_n(self, budget: int, spec: OutputSpec) -> int:
        if callable(self.split):
            return self.split(budget, spec)
        return _core.n_for_bounded(budget, spec.log_inverse_tail, self.split)

    def guarantee_with(self, knows_sigma: bool) -> str:
        return "finite-sample" if self.guarantee == "heuristic" and knows_sigma else self.guarantee

    def applies_with(self, has_bounds: bool, has_sigma: bool) -> bool:
        return has_bounds >= self.needs_bounds and has_sigma >= self.needs_sigma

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


def _two(_: OutputSpec) -> int:
    return 2


def _blocks(spec: OutputSpec) -> int:
    return max(2, robust_means.blocks_for(spec.confidence))


def _catoni_least(spec: OutputSpec) -> int:
    return robust_means.catoni_least(spec.log_inverse_tail)


STUDENT = Method(
    "student",
    ends.student,
    "asymptotic",
    _few_replicates,
    _two,
    grows="n",
    # The normal interval's terms but for the constant, as it is exact on normal values.
    coverage_terms=(0.14, -2.12, 0.0),
    # On a smooth integrand, where the gain is large, the linear scramble has rare large errors of
    # either sign. They look like skewness in a sample, but make this interval cautious.
    trusts_skew_past_gain=100,
)
HALL = Method(
    "hall", ends.hall, "asymptotic", _few_replicates, _two, grows="n", trusts_skew_past_gain=-1
)
BETTING = Method(
    "betting",
    ends.betting,
    "finite-sample",
    _core.betting_range_term,
    needs_bounds=True,
    options=("truncation", "hedge"),
    grows="replicates",
    takes_one_bound=True,
)
GAFFKE = Method(
    "gaffke",
    ends.gaffke,
    "finite-sample",
    _core.gaffke_range_term,
    needs_bounds=True,
    footnote=" (by a proof in a 2026 preprint)",
    takes_one_bound=True,
)
_ROWS = (
    STUDENT,
    Method(
        "normal",
        ends.normal,
        "asymptotic",
        _few_replicates,
        _two,
        coverage_terms=(0.14, -2.12, -3.35),
    ),
    Method(
        "bootstrap-t",
        ends.bootstrap_t,
        "asymptotic",
        _few_replicates,
        _two,
        options=("resamples",),
        resamples=True,
        coverage_terms=(-2.84, 4.25, 0.0),
        trusts_skew_past_gain=-1,
    ),
    Method(
        "percentile",
        ends.percentile,
        "asymptotic",
        _few_replicates,
        _two,
        options=("resamples",),
        resamples=True,
        coverage_terms=(-0.72, -0.37, -3.35),
    ),
    HALL,
    BETTING,
    Method(
        "empirical-bernstein",
        ends.empirical_bernstein,
        "finite-sample",
        2,
        needs_bounds=True,
        options=("truncation",),
    ),
    Method("maurer-pontil", ends.maurer_pontil, "finite-sample", 7 / 3, _two, needs_bounds=True),
    Method("hoeffding", ends.hoeffding, "finite-sample", _single_points, needs_bounds=True),
    GAFFKE,
    Method(
        "bennett",
        ends.bennett,
        "finite-sample",
        _single_points,
        needs_bounds=True,
        needs_sigma=True,
        uses_sigma=True,
    ),
    Method(
        "chebyshev",
        ends.chebyshev,
        "finite-sample",
        _single_points,
        needs_sigma=True,
        uses_sigma=True,
    ),
    Method(
        "median-of-means",
        ends.median_of_means,
        "heuristic",
        _as_few_as(_blocks),
        _blocks,
        uses_sigma=True,
    ),
    Method(
        "catoni",
        ends.catoni,
        "heuristic",
        _as_few_as(_catoni_least),
        _catoni_least,
        uses_sigma=True,
    ),
    Method(
        "lee-valiant",
        ends.lee_valiant,
        "asymptotic",
        # Lee and Valiant state no least number; Gobet et al. take four values a block.
        _as_few_as(lambda spec: 4 * robust_means.groups_for(spec.confidence)),
        lambda spec: max(2, robust_means.groups_for(spec.confidence)),
        uses_sigma=True,
    ),
)
METHODS = {method.name: method for method in _ROWS}


def method_named(name: object) -> Method:
    return METHODS[choice(name, "method", METHODS)]


def default_method(has_bounds: bool, adapts: bool = False, stops: bool = False) -> Method:
    return METHODS[_core.default_method(has_bounds, adapts, stops).name]


def confidence_and_side(confidence: object, side: object) -> tuple[float, str]:
    chance, name = probability(confidence), choice(side, "side", SIDES)
    if name != "two-sided" and chance < 0.5:
        raise ValueError(
            f"confidence is {chance}; a one-sided interval needs at least 0.5, such as 0.95"
        )
    return chance, name
