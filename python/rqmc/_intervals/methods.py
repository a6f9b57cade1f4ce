"""The table of interval methods: what each needs, and what it guarantees."""

from collections.abc import Callable
from dataclasses import dataclass

from .._base.checks import SIDES, Floats, choice, probability
from . import ends, robust_means
from .ends import Ends, OutputSpec


@dataclass(frozen=True)
class Method:
    name: str
    ends: Callable[[Floats, OutputSpec], Ends]
    guarantee: str  # "heuristic" turns into "finite-sample" when sigma is known.
    needs: tuple[str, ...] = ()
    least: Callable[[OutputSpec], int] = lambda _: 1
    options: tuple[str, ...] = ()
    uses_sigma: bool = False

    def guarantee_with(self, knows_sigma: bool) -> str:
        return "finite-sample" if self.guarantee == "heuristic" and knows_sigma else self.guarantee

    def check_given(self, has_bounds: bool, has_sigma: bool) -> None:
        if "bounds" in self.needs and not has_bounds:
            raise ValueError(
                f"{self.name} needs bounds=(low, high) that hold for every value; "
                "give them, or use student"
            )
        if "sigma" in self.needs and not has_sigma:
            raise ValueError(
                f"{self.name} needs sigma, a known bound on the standard deviation of one value; "
                "give it, or use another method"
            )

    def check_count(self, count: int, spec: OutputSpec) -> None:
        robust_means.require_count(count, self.least(spec), self.name, spec.confidence)


def _two(_: OutputSpec) -> int:
    return 2


_BOUNDS = ("bounds",)
METHODS = {
    method.name: method
    for method in (
        Method("student", ends.student, "asymptotic", least=_two),
        Method("normal", ends.normal, "asymptotic", least=_two),
        Method("bootstrap-t", ends.bootstrap_t, "asymptotic", least=_two, options=("resamples",)),
        Method("percentile", ends.percentile, "asymptotic", least=_two, options=("resamples",)),
        Method("betting", ends.betting, "finite-sample", _BOUNDS, options=("truncation", "hedge")),
        Method(
            "empirical-bernstein",
            ends.empirical_bernstein,
            "finite-sample",
            _BOUNDS,
            options=("truncation",),
        ),
        Method("maurer-pontil", ends.maurer_pontil, "finite-sample", _BOUNDS, least=_two),
        Method("hoeffding", ends.hoeffding, "finite-sample", _BOUNDS),
        Method("gaffke", ends.gaffke, "finite-sample", _BOUNDS),
        Method("bennett", ends.bennett, "finite-sample", ("bounds", "sigma"), uses_sigma=True),
        Method("chebyshev", ends.chebyshev, "finite-sample", ("sigma",), uses_sigma=True),
        Method(
            "median-of-means",
            ends.median_of_means,
            "heuristic",
            least=lambda s: max(2, robust_means.blocks_for(s.confidence)),
            uses_sigma=True,
        ),
        Method(
            "catoni",
            ends.catoni,
            "heuristic",
            least=lambda s: robust_means.catoni_least(s.log_inverse_tail),
            uses_sigma=True,
        ),
        Method(
            "lee-valiant",
            ends.lee_valiant,
            "asymptotic",
            least=lambda s: max(2, robust_means.groups_for(s.confidence)),
            uses_sigma=True,
        ),
    )
}


def method_named(name: object) -> Method:
    return METHODS[choice(name, "method", METHODS)]


def confidence_and_side(confidence: object, side: object) -> tuple[float, str]:
    chance, name = probability(confidence), choice(side, "side", SIDES)
    if name != "two-sided" and chance < 0.5:
        raise ValueError(
            f"confidence is {chance}; a one-sided interval needs at least 0.5, such as 0.95"
        )
    return chance, name


def confidence_of_each(confidence: float, shares: int) -> float:
    """Bonferroni's correction: `shares` intervals at this confidence hold together."""
    return confidence if shares == 1 else min(1 - (1 - confidence) / shares, 1 - 2**-53)
