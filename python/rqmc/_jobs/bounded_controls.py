"""Control variates under a finite-sample guarantee.

A pilot fixes the slopes and is discarded, so the corrected replicates are independent, have the
right mean, and have bounds that follow from those of the outputs. Those are wider than f's, so the
pilot also weighs how much of each slope is worth having, and which n suits what is left.
"""

import dataclasses
from typing import Any

import numpy as np

from .. import _core
from .._base.checks import Floats, Pair, for_each_output
from .._base.powers import floor_power_of_two
from .._engine.runner import Runner
from .._engine.task import Keep, Request, Span, Summary
from .._intervals.spec import IntervalSpec
from .controls import Controls, coefficients
from .splitting import Sizes, Split

_PILOT_SHARE = 16  # The pilot takes one evaluation in this many,
_PILOT_REPLICATES = 1024  # or fewer if they make this many replicates.
_SLOPE_SHARES = (1, 0.8, 0.5, 0)
_USUAL_N = 16  # The largest that is tried at a tolerance.


@dataclasses.dataclass(frozen=True)
class Corrected:
    """A runner's replicates, less the slopes times the errors of the controls."""

    runner: Runner
    controls: Controls
    slopes: Floats

    def applied(self, summary: Summary, n: int) -> Summary:
        padded, controls = summary.moments[:, 0], self.controls
        errors = padded[:, controls.columns] - controls.means / _core.padding_factor(n)
        return controls.with_means(summary, padded[:, controls.targets] - errors @ self.slopes)

    def bounds(self) -> list[Pair]:
        ends = np.array(_all_bounds(self.runner))
        shifts = -(ends[self.controls.columns].T - self.controls.means)[:, :, None] * self.slopes
        low, high = ends[self.controls.targets].T
        # The margin covers the rounding of the correction.
        margin = (
            1e-14
            * (np.abs(shifts).sum(axis=(0, 1)) + np.maximum(-low, high))
            * self.slopes.any(axis=0)
        )
        low, high = low + shifts.min(axis=0).sum(axis=0), high + shifts.max(axis=0).sum(axis=0)
        return list(zip((low - margin).tolist(), (high + margin).tolist(), strict=True))

    def run_for_core(self, span: Any, keep: Any, learned: Any, skipped: int) -> Summary:
        return self.applied(self.runner.run_for_core(span, keep, learned, skipped), span[3])

    def evaluate_afresh(self, span: Any, batch: int) -> Summary:
        return self.runner.evaluate_afresh(span, batch)


def _all_bounds(runner: Runner) -> list[Pair]:
    return for_each_output(runner.problem.bounds, runner.outputs.columns, "bounds")


def _costs(
    corrected: Corrected,
    means: Floats,
    n: int,
    left: int,
    spec: IntervalSpec,
    allowed: Floats | None,
) -> Floats:
    """For each target, roughly the half width from `left` evaluations, or those to a tolerance."""
    controls, log_inverse_tail = (
        corrected.controls,
        spec.for_outputs(len(spec.bounds))[0].log_inverse_tail,
    )
    ranges = np.ptp(corrected.bounds(), axis=1)
    values = (means[:, controls.targets] - means[:, controls.columns] @ corrected.slopes) / ranges
    variances, range_term = values.var(axis=0), spec.method.range_term or 1.0
    if allowed is None:
        share = log_inverse_tail * n / left
        return np.asarray(ranges * (np.sqrt(2 * variances * share) + range_term * share))
    fineness = ranges / allowed
    return np.asarray(n * np.maximum(2 * variances * fineness**2, range_term * fineness))


def fit_on_pilot(
    runner: Runner,
    given: dict[Any, float],
    spec: IntervalSpec,
    sizes: Sizes,
    split: Split,
    budget: int,
    tolerances: list[Pair],
) -> tuple[Corrected, Split]:
    """The correction, and the split of what the pilot leaves. At a tolerance only its n counts."""
    problem, is_n_fixed = (
        runner.problem,
        bool(sizes.n or sizes.replicates or split.n & (split.n - 1)),
    )
    largest = split.n or floor_power_of_two(
        min(_USUAL_N, budget // 256, problem.sampler.max_points)
    )
    count = max(1, min(budget // largest // _PILOT_SHARE, _PILOT_REPLICATES))
    if tolerances:
        # About a fifth of what the run takes even when the controls remove all variance.
        size = max(max(-low, high, high - low) for low, high in spec.bounds)
        finest = min(max(atol / problem.common_weight / size, rtol) for atol, rtol in tolerances)
        count = min(count, int(max(1 / max(finest, 1e-9) / largest, 16)))
    span = Span(_core.reserved_replicates["controls"], count, 0, largest)
    values = runner.run(Request(span, Keep(values=True))).values
    controls = Controls(given, runner.outputs, problem.common_weight)
    bounds = _all_bounds(runner)
    for column, mean in zip(controls.columns, controls.means.tolist(), strict=True):
        if not bounds[column][0] <= mean <= bounds[column][1]:
            raise ValueError(
                f"a control's mean {mean} is outside its bounds {bounds[column]}; correct one"
            )
    # With both n and replicates given, the pilot comes on top unless a budget forbids that.
    total = sizes.budget or (2 * budget if sizes.n and sizes.replicates else budget)
    left, allowed = min(total - len(values), budget), None
    if tolerances:
        atol, rtol = np.array(for_each_output(tolerances, len(controls.targets), "atol or rtol")).T
        size = np.abs(values[:, controls.targets].mean(axis=0))
        allowed = np.maximum(np.maximum(atol / problem.common_weight, rtol * size), 1e-100)

    # Any aligned run of a replicate's points is a replicate too, so every smaller n shows.
    options = []
    for n in [largest] if is_n_fixed else [2**k for k in range(largest.bit_length())]:
        means = values.reshape(-1, n, values.shape[1]).mean(axis=1)
        slopes, _ = coefficients(
            means[:, controls.targets], means[:, controls.columns], len(means) // 4
        )
        costs = np.array(
            [
                _costs(Corrected(runner, controls, share * slopes), means, n, left, spec, allowed)
                for share in _SLOPE_SHARES
            ]
        )
        best = costs.min(axis=0)
        overall = best.max() if tolerances else np.log(best).mean()
        options.append((overall, n, slopes * np.take(_SLOPE_SHARES, costs.argmin(axis=0))))
    _, n, slopes = min(options, key=lambda option: option[0])
    return Corrected(runner, controls, slopes), Split(n, left // n)
