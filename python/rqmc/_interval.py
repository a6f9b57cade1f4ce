"""Confidence intervals from replicates, whatever made them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core, _report
from ._checks import Floats, Pair, bound_pairs, flag, floats, for_each_output, seed_of, sizes, warn
from ._formulas import Ends, Setting
from ._json import from_plain, to_plain
from ._methods import Method, checked_level, confidence_of_each, method_named
from ._sample import columns_of, gathered

if TYPE_CHECKING:
    from ._checks import Seed


@dataclass(frozen=True, eq=False)
class Interval:
    """A confidence interval for a mean. With several outputs the numbers are arrays.

    It unpacks as ``low, high``, and ``x in interval`` asks whether it holds x for every output.
    `guarantee` is ``"finite-sample"`` (holds for any number of replicates fixed in advance),
    ``"anytime"`` (and at any stopping time), ``"asymptotic"`` (in the limit of many replicates) or
    ``"heuristic"`` (no theorem). `side` names the end that is estimated. Unless `simultaneous`,
    the confidence is that of each output alone.
    """

    low: Any
    high: Any
    estimate: Any
    confidence: float
    method: str
    guarantee: str
    side: str = "two-sided"
    simultaneous: bool = False

    @property
    def width(self) -> Any:
        """high - low."""
        with np.errstate(over="ignore"):
            return self.high - self.low

    def __iter__(self) -> Iterator[Any]:
        return iter((self.low, self.high))

    def __contains__(self, x: ArrayLike) -> bool:
        point = floats(x, "x")
        return bool(np.all((self.low <= point) & (point <= self.high)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Interval) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(repr(self.to_dict()))

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON, in which an infinite end is the text "inf" or "-inf"."""
        return {name: to_plain(value) for name, value in vars(self).items()}

    def to_markdown(self) -> str:
        """A Markdown table, with the guarantee in words."""
        return _report.of_interval(self).markdown()

    def __str__(self) -> str:
        return _report.of_interval(self).text()

    def _repr_html_(self) -> str:
        return _report.of_interval(self).html()


def interval_from_dict(data: dict[str, Any]) -> Interval:
    numbers = {name: from_plain(data[name]) for name in ("low", "high", "estimate")}
    return Interval(**{**data, **numbers})


def assemble(
    ends: list[Ends],
    several: bool,
    confidence: float,
    method: str,
    guarantee: str,
    side: str,
    simultaneous: bool,
) -> Interval:
    low, high, estimate = (gathered([end[k] for end in ends], several) for k in range(3))
    return Interval(
        low, high, estimate, confidence, method, guarantee, side, simultaneous and several
    )


def warn_if_crossed(ends: list[Ends]) -> None:
    if any(end.crossed for end in ends):
        warn(
            "the values rejected every mean, so the interval is the span between its two ends; "
            "this is rare unless they are dependent, drifting or partly sorted"
        )


@dataclass(frozen=True)
class Recipe:
    """All that defines an interval but the values, checked before any work is done."""

    method: Method
    confidence: float
    side: str
    bounds: list[Pair]
    sigma: list[float]
    simultaneous: bool
    options: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def checked(
        cls,
        method: object,
        confidence: object,
        side: object,
        bounds: object,
        sigma: object,
        simultaneous: object,
        options: dict[str, Any],
    ) -> Recipe:
        chosen = method_named(method)
        pairs, sigmas = bound_pairs(bounds), sizes(sigma, "sigma")
        chosen.check_given(bool(pairs), bool(sigmas))
        for name in options.keys() - set(chosen.options):
            known = (
                f"its options are {', '.join(chosen.options)}" if chosen.options else "it has none"
            )
            raise TypeError(f"{chosen.name} has no option {name!r}; {known}")
        return cls(
            chosen,
            *checked_level(confidence, side),
            pairs,
            sigmas,
            flag(simultaneous, "simultaneous"),
            options,
        )

    def settings(self, outputs: int, seed: int | None = None, looks: int = 1) -> list[Setting]:
        confidence = confidence_of_each(
            self.confidence, looks * (outputs if self.simultaneous else 1)
        )
        bounds = for_each_output(self.bounds, outputs, "bounds")
        sigmas = for_each_output(self.sigma, outputs, "sigma")
        return [
            Setting(confidence, self.side, *known, seed, self.options)
            for known in zip(bounds, sigmas, strict=True)
        ]

    def ends(self, values: Floats, setting: Setting) -> Ends:
        self.method.check_count(values.size, setting)
        if setting.bounds is not None:
            _core.check_within(values, setting.bounds)
        least, most = setting.bounds or (-math.inf, math.inf)
        low, high, estimate, crossed = self.method.ends(values, setting)
        # An end beyond every double is unknown, so it gives way outward.
        low = least if self.side == "upper" or low == math.inf else min(max(low, least), most)
        high = most if self.side == "lower" or high == -math.inf else min(max(high, least), most)
        return Ends(low, high, min(max(estimate, least), most), crossed)

    def assemble(self, ends: list[Ends], several: bool, guarantee: str | None = None) -> Interval:
        guarantee = guarantee or self.method.guarantee_with(bool(self.sigma))
        return assemble(
            ends,
            several,
            self.confidence,
            self.method.name,
            guarantee,
            self.side,
            self.simultaneous,
        )

    def interval(self, columns: list[Floats], several: bool, seed: int | None) -> Interval:
        settings = self.settings(len(columns), seed)
        ends = list(map(self.ends, columns, settings))
        warn_if_crossed(ends)
        for output, (values, setting) in enumerate(zip(columns, settings, strict=True)):
            self._warn_of_spread(values, setting, f" of output {output}" if several else "")
        return self.assemble(ends, several)

    def _warn_of_spread(self, values: Floats, setting: Setting, which: str) -> None:
        sigma = setting.sigma if self.method.uses_sigma else None
        if sigma is None and self.method.guarantee == "finite-sample":
            return
        deviation = _core.moments(values)[1]
        if sigma is None and deviation == 0:
            warn(
                f"all {values.size} replicates{which} agree, so the {self.method.name} interval "
                "has zero "
                "width; the answer may be exact, or a rare event may never have been seen: give "
                "bounds=(low, high) and use betting, which allows for that"
            )
        elif sigma is not None and deviation > sigma * (1.25 + 4 / math.sqrt(values.size)):
            warn(
                f"the values{which} have the deviation {deviation:.3g}, far above sigma = "
                f"{sigma:.3g}; the interval holds only if sigma does"
            )


def interval(
    values: ArrayLike,
    method: str = "student",
    *,
    confidence: float = 0.95,
    bounds: Any = None,
    sigma: ArrayLike | None = None,
    side: str = "two-sided",
    simultaneous: bool = False,
    seed: Seed = None,
    **options: float,
) -> Interval:
    """A confidence interval for the common mean of independent values, such as replicate means.

    Parameters
    ----------
    values
        Of shape (replicates,) or (replicates, outputs), in their original order.
    method
        Asymptotic: "student", "normal", "bootstrap-t", "percentile", "lee-valiant".
        Finite-sample with `bounds`: "betting", "gaffke", "empirical-bernstein", "maurer-pontil",
        "hoeffding". With `sigma`: "chebyshev", "median-of-means", "catoni" (the last two are
        heuristic without it). With both: "bennett". Choose before seeing the values.
    bounds
        (low, high) that hold for every possible value, each a number or one for each output.
        The interval is cut to them.
    sigma
        A known bound on the standard deviation of one value, or one for each output.
    side
        "two-sided", or the end to estimate: "lower" or "upper".
    simultaneous
        Whether the intervals of several outputs hold together.
    seed
        For the bootstraps.
    options
        `resamples` for the bootstraps (1,000, more at high confidence); `truncation` for betting
        (0.75) and empirical-bernstein (0.5); `hedge` for betting (0.5), the share of the error
        probability spent on the lower end.
    """
    recipe = Recipe.checked(method, confidence, side, bounds, sigma, simultaneous, options)
    return recipe.interval(*columns_of(values), seed_of(seed))
