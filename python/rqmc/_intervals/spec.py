"""From a checked request and the values to an interval, with its warnings."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from numpy.typing import ArrayLike

from .. import _core
from .._base.checks import (
    SIDES,
    Floats,
    Pair,
    Seed,
    bound_pairs,
    flag,
    for_each_output,
    seed_of,
    sizes,
)
from .._base.outputs import Outputs
from .._base.values.by_name import for_columns_of
from .._base.values.columns import columns_within
from .._base.values.precision import ROUNDINGS, precision_of
from .._base.warning import warn
from .contradictions import check_sigma, crossed_error, sure_for
from .doubts import diagnosing, warn_of_first
from .ends import Ends, OutputSpec
from .interval import Interval, assemble
from .methods import GAFFKE, STUDENT, Method, confidence_and_side, method_named


@dataclass(frozen=True)
class IntervalSpec:
    """All that defines an interval but the values, checked before any work is done."""

    method: Method
    confidence: float
    side: str
    bounds: list[Pair] = field(default_factory=list)
    sigma: list[float] = field(default_factory=list)
    simultaneous: bool = False
    options: dict[str, Any] = field(default_factory=dict)
    # A learned map gives the replicates other bounds than f. Then these hold, for each output, f's
    # own bounds and what rounding in the map may have cost.
    mean_bounds: list[Pair] = field(default_factory=list)
    margins: list[float] = field(default_factory=list)
    is_default: bool = False  # Whether `interval` allows for what the values put in doubt.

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
        read_bounds: Callable[[Any], list[Pair]] = bound_pairs,
    ) -> IntervalSpec:
        chosen = method_named(method)
        pairs, sigmas = read_bounds(bounds), sizes(sigma, "sigma")
        chosen.check_given(bool(pairs), bool(sigmas))
        for name in options.keys() - set(chosen.options):
            known = f"its options are {', '.join(chosen.options)}" if chosen.options else ""
            raise TypeError(f"{chosen.name} has no option {name!r}; {known or 'it has none'}")
        level, end = confidence_and_side(confidence, side)
        if read_bounds is bound_pairs:  # For logarithms, -inf stands for the bound 0.
            chosen.check_open_ends(pairs, end)
        return cls(chosen, level, end, pairs, sigmas, flag(simultaneous, "simultaneous"), options)

    @property
    def core_side(self) -> _core.Side:
        return SIDES[self.side]

    @property
    def scale(self) -> tuple[list[Pair], list[Pair], list[float]]:
        return self.bounds, self.mean_bounds, self.margins

    @property
    def is_guaranteed(self) -> bool:
        return self.method.guarantee_with(bool(self.sigma)) == "finite-sample"

    def weighted(self, weight: float) -> IntervalSpec:
        """For values that are all multiplied by `weight`, such as a box's volume."""
        if weight == 1:
            return self
        bounds, of_mean, margins = _core.weighted(self.scale, weight)
        sigma = [each * weight for each in self.sigma]
        return replace(self, bounds=bounds, sigma=sigma, mean_bounds=of_mean, margins=margins)

    def warn_if_sigma_is_unused(self) -> None:
        if self.sigma and not self.method.uses_sigma:
            warn(
                "sigma",
                f"the {self.method.name} interval ignores sigma; for a guarantee that rests on "
                'sigma give method="catoni", or "bennett" with bounds; or leave sigma out',
            )

    def for_outputs(
        self, outputs: int, seed: int | None = None, parts: int = 1
    ) -> list[OutputSpec]:
        """The parts of a complex output share its error probability."""
        shares = outputs if self.simultaneous else parts
        confidence = _core.confidence_of_each(self.confidence, shares)
        bounds = for_each_output(self.bounds, outputs, "bounds")
        sigmas = for_each_output(self.sigma, outputs, "sigma")
        mean_bounds = for_each_output(self.mean_bounds or self.bounds, outputs, "bounds")
        margins = self.margins or [0.0] * outputs
        return [
            OutputSpec(confidence, self.side, pair, sigma, seed, self.options, cut, margin)
            for pair, sigma, cut, margin in zip(bounds, sigmas, mean_bounds, margins, strict=True)
        ]

    def ends(self, values: Floats, output_spec: OutputSpec) -> Ends:
        self.method.check_count(values.size, output_spec)
        if output_spec.bounds is not None:
            _core.check_within(values, output_spec.bounds)
        found = self.method.ends(values, output_spec).on_side(self.side)
        return found.within(output_spec.mean_bounds, output_spec.margin)

    def assemble(
        self, ends: list[Ends], outputs: Outputs, guarantee: str | None = None
    ) -> Interval:
        guarantee = guarantee or self.method.guarantee_with(bool(self.sigma))
        kind = self.confidence, self.method.name, guarantee, self.side, self.simultaneous
        return assemble(ends, outputs, *kind)

    def ends_of(self, columns: list[Floats], outputs: Outputs, seed: int | None) -> list[Ends]:
        """With their caveats. It checks sigma against the values."""
        found, too_wide = [], []
        for column, own in enumerate(self.for_outputs(len(columns), seed, outputs.parts)):
            ends = self.ends(values := columns[column], own)
            if self.method.uses_sigma and own.sigma is not None:
                if doubt := check_sigma(values, own.sigma, len(columns), outputs.which(column)):
                    too_wide.append(doubt)
            elif not self.is_guaranteed and values.min() == values.max():
                ends = ends._replace(caveat="zero_width")
            found.append(ends)
        warn_of_first("sigma", too_wide)
        return found

    def with_default_method(self) -> IntervalSpec:
        """For values that no run of ours has made."""
        names = {_core.default_method_for_values(x, self.core_side).name for x in self.bounds}
        return replace(self, method=GAFFKE if names == {GAFFKE.name} else STUDENT, is_default=True)

    def interval(
        self, columns: list[Floats], outputs: Outputs, seed: int | None, precision: str
    ) -> Interval:
        """From values that no run of ours has made, and that came in this type of float."""
        rounding, ends = ROUNDINGS[precision], list[Ends]()
        with diagnosing(() if self.bounds else ("bounds",), outputs.which) as diagnosis:
            if self.is_default:
                for k, own in enumerate(self.for_outputs(len(columns), seed, outputs.parts)):
                    self.method.check_count(columns[k].size, own)
                    asked = own.bounds, own.confidence, own.core_side, rounding
                    ends.append(Ends(*_core.interval_of_values(columns[k], *asked, k, diagnosis)))
                is_correlated = any(code == "correlated" for code, *_ in diagnosis.found())
                return self.assemble(ends, outputs, "asymptotic" if is_correlated else None)
            ends, diagnosis.widens = self._ends_unless_crossed(columns, outputs, seed), False
            diagnosis.check_means(ends, [], len(columns[0]))
            for k, each in enumerate(ends):
                diagnosis.check_rounding(rounding * abs(each.estimate), each, k)
        return self.assemble(ends, outputs)

    def _ends_unless_crossed(
        self, columns: list[Floats], outputs: Outputs, seed: int | None
    ) -> list[Ends]:
        ends = self.ends_of(columns, outputs, seed)
        for k, own in enumerate(self.for_outputs(len(columns), seed)):
            sure = replace(own, confidence=sure_for(len(columns)))
            if ends[k].caveat == "crossed" and self.ends(columns[k], sure).caveat == "crossed":
                raise crossed_error(outputs.which(k))
        return ends


def interval(
    values: ArrayLike,
    method: str | None = None,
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
        Asymptotic: "student", "hall", "normal", "bootstrap-t", "percentile", "lee-valiant".
        Finite-sample with `bounds`: "betting", "gaffke", "empirical-bernstein", "maurer-pontil",
        "hoeffding". With `sigma`: "chebyshev", "median-of-means", "catoni" (the last two are
        heuristic without it). With both: "bennett". Choose before seeing the values. The default
        is "gaffke" with `bounds` and "student" without, widened for a long tail, for serial
        correlation and for the rounding of short floats. A named method is left as it is.
    bounds
        (low, high), the limits on every possible value, each a number or one for each output. The
        interval is clipped to them. With a one-sided "betting" or "gaffke" interval, only the
        limit on that `side` must be finite.
    sigma
        A known bound on the standard deviation of one value, or one for each output.
    side
        "two-sided", or "lower" or "upper" for a one-sided confidence bound.
    simultaneous
        Whether the confidence level applies to all outputs jointly, and not to each separately.
    seed
        For the bootstraps.
    options
        `resamples` for the bootstraps (1,000, more at high confidence); `truncation` for betting
        (0.75) and empirical-bernstein (0.5); `hedge` for betting (0.5), the share of the error
        probability spent on the lower end.

    Returns
    -------
    Interval
        With `low`, `high`, `estimate` and the `guarantee` of the method.

    Examples
    --------
    >>> found = rqmc.interval([0.48, 0.51, 0.50, 0.53, 0.49])
    >>> f"{found.low:.3f} to {found.high:.3f}, {found.guarantee}"
    '0.478 to 0.526, asymptotic'
    """
    bounds, sigma = for_columns_of(values, bounds=bounds, sigma=sigma)
    named = STUDENT.name if method is None else method
    spec = IntervalSpec.checked(named, confidence, side, bounds, sigma, simultaneous, options)
    if method is None:
        spec = spec.with_default_method()
    columns, outputs = columns_within(values, spec.bounds)
    found = spec.interval(columns, outputs, seed_of(seed), precision_of(values))
    spec.warn_if_sigma_is_unused()
    return found
