"""From a checked request and the values to an interval, with its warnings."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base.checks import Floats, Pair, Seed, bound_pairs, flag, for_each_output, seed_of, sizes
from .._base.outputs import Outputs
from .._base.values.by_name import for_columns_of
from .._base.values.columns import columns_within
from .._base.values.precision import precision_of, warn_if_finer_than_rounding
from .._base.warning import warn
from .doubts import check_means, diagnosing, warn_of_first
from .ends import Ends, OutputSpec
from .interval import Interval, assemble
from .methods import Method, confidence_and_side, method_named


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

    def weighted(self, weight: float) -> IntervalSpec:
        """For values that are all multiplied by `weight`, such as a box's volume."""
        if weight == 1:
            return self
        bounds, of_mean, margins = _core.weighted(
            self.bounds, self.mean_bounds, self.margins, weight
        )
        sigma = [each * weight for each in self.sigma]
        return replace(self, bounds=bounds, sigma=sigma, mean_bounds=of_mean, margins=margins)

    def warn_if_sigma_is_unused(self) -> None:
        if self.sigma and not self.method.uses_sigma:
            warn(
                "sigma",
                f"the {self.method.name} interval ignores sigma; for a guarantee that rests on "
                'sigma give method="catoni", or "bennett" with bounds; or leave sigma out',
            )

    def confidence_of_each(self, columns: int, parts: int) -> float:
        """The parts of a complex output share its error probability."""
        return _core.confidence_of_each(self.confidence, columns if self.simultaneous else parts)

    def for_outputs(
        self, outputs: int, seed: int | None = None, parts: int = 1
    ) -> list[OutputSpec]:
        confidence = self.confidence_of_each(outputs, parts)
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

    def interval(
        self,
        columns: list[Floats],
        outputs: Outputs,
        seed: int | None,
        are_shares: bool = False,
        offers: Collection[str] = (),
    ) -> Interval:
        output_specs = self.for_outputs(len(columns), seed, outputs.parts)
        ends, found, too_wide = list(map(self.ends, columns, output_specs)), [], []
        for column, (values, own, end) in enumerate(zip(columns, output_specs, ends, strict=True)):
            sigma = own.sigma if self.method.uses_sigma else None
            caveat = "crossed" if end.crossed else "none"
            if sigma is not None:
                deviation = _core.mean_and_deviation(values)[1]
                if deviation > sigma * (1.25 + 4 / math.sqrt(values.size)):
                    too_wide.append(
                        f"the values{outputs.which(column)} have the standard deviation "
                        f"{deviation:.3g}, far above sigma = {sigma:.3g}; the interval is valid "
                        "only if sigma is a true bound"
                    )
            elif self.method.guarantee != "finite-sample" and values.min() == values.max():
                is_whole = values[0] == 0 or abs(values[0] - 1) < 1e-12
                caveat = "none" if are_shares and is_whole else "zero_width"
            found.append((end.estimate, caveat))
        if any(caveat != "none" for _, caveat in found):
            with diagnosing(offers, outputs.which) as diagnosis:
                check_means(diagnosis, found, len(columns[0]))
        warn_of_first("sigma", too_wide)
        return self.assemble(ends, outputs)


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
        Asymptotic: "student", "hall", "normal", "bootstrap-t", "percentile", "lee-valiant".
        Finite-sample with `bounds`: "betting", "gaffke", "empirical-bernstein", "maurer-pontil",
        "hoeffding". With `sigma`: "chebyshev", "median-of-means", "catoni" (the last two are
        heuristic without it). With both: "bennett". Choose before seeing the values. The default
        is "student" even with `bounds`.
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
    spec = IntervalSpec.checked(method, confidence, side, bounds, sigma, simultaneous, options)
    columns, outputs = columns_within(values, spec.bounds)
    offers = () if spec.bounds else ("bounds",)
    found = spec.interval(columns, outputs, seed_of(seed), offers=offers)
    spec.warn_if_sigma_is_unused()
    warn_if_finer_than_rounding(found.width, np.abs(found.estimate), precision_of(values))
    return found
