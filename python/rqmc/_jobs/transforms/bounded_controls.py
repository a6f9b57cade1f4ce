"""Control variates under a finite-sample guarantee.

A pilot fixes the slopes and is discarded, so the corrected replicates are independent, have the
right mean, and have bounds that follow from those of the outputs. Those are wider than f's, so the
pilot also weighs how much of each slope is worth having, and which n suits what is left.
"""

import numpy as np

from ... import _core
from ..._base.checks import Floats, Pair, floor_power_of_two, for_each_output, is_power_of_two
from ..._engine.goal import Goal, Split, View
from ..._engine.runner import Runner
from ..._engine.task import Keep, Request, Span, Summary
from ..run.means import Run
from .control_columns import coefficients
from .controls import Controls

_PILOT_SHARE = 16  # The pilot takes one evaluation in this many,
_PILOT_REPLICATES = 1024  # or fewer if they make this many replicates.
_SLOPE_SHARES = (1, 0.8, 0.5, 0)
_USUAL_N = 16  # The largest that is tried at a tolerance.


class BoundedControls(Controls):
    def fit(self, runner: Runner, goal: Goal) -> None:
        self._runner, self._spec, sizes = runner, goal.spec, goal.sizes
        largest, values = self._pilot(goal)
        columns, spec = self._columns, goal.spec
        of_f = for_each_output(runner.problem.bounds, runner.outputs.columns, "bounds")
        for column, mean in zip(columns.columns, columns.means.tolist(), strict=True):
            if not of_f[column][0] <= mean <= of_f[column][1]:
                raise ValueError(
                    f"a control's mean {mean} is outside its bounds {of_f[column]}; correct one"
                )
        # With both n and replicates given, the pilot comes on top unless a budget forbids that.
        total = sizes.budget or goal.budget * (2 if sizes.n and sizes.replicates else 1)
        left = min((goal.budget if goal.checks_rows else total) - len(values), goal.budget)
        # Any aligned run of a replicate's points is a replicate too, so every smaller n shows.
        is_n_fixed = sizes.n or sizes.replicates or not is_power_of_two(largest)
        choices = [largest] if is_n_fixed else [2**k for k in range(largest.bit_length())]
        _, n, self._slopes = min(
            (self._best_at(n, values, left, goal) for n in choices), key=lambda best: best[0]
        )
        margins = np.array(spec.margins)
        if margins.size:
            margins = margins[columns.targets] + margins[columns.columns] @ np.abs(self._slopes)
        goal.specify(
            bounds=self._bounds_under(self._slopes),
            mean_bounds=[of_f[k] for k in columns.targets],
            margins=margins.tolist(),
        )
        goal.budget -= len(values)
        goal.split = Split(n, left // n)
        goal.view, goal.outputs = self._corrected, lambda: columns.outputs

    def _pilot(self, goal: Goal) -> tuple[int, Floats]:
        """Its n, and its values."""
        problem, budget = self._runner.problem, goal.budget
        largest = min(_USUAL_N, budget // 256, problem.sampler.max_points)
        n = goal.split.n or floor_power_of_two(largest)
        count = max(1, min(budget // n // _PILOT_SHARE, _PILOT_REPLICATES))
        if tolerances := goal.tolerances:
            # About a fifth of what the run takes even when the controls remove all variance.
            size = max(max(-low, high, high - low) for low, high in goal.spec.bounds)
            weight = problem.common_weight
            finest = min(max(atol / weight / size, rtol) for atol, rtol in tolerances)
            count = min(count, int(max(1 / max(finest, 1e-9) / n, 16)))
        span = Span(_core.reserved_replicates["controls"], count, 0, n)
        return n, self._runner.run(Request(span, Keep(values=True), goal.learned)).values

    def _best_at(self, n: int, values: Floats, left: int, goal: Goal) -> tuple[float, int, Floats]:
        """The least cost at this n, with its slopes."""
        columns, spec = self._columns, goal.spec
        means = values.reshape(-1, n, values.shape[1]).mean(axis=1)
        targets, controls = means[:, columns.targets], means[:, columns.columns]
        range_term = spec.method.range_term or 1.0

        def costs_of(slopes: Floats) -> Floats:
            """For each target, about its half width from `left`, or its evaluations."""
            ranges = np.ptp(self._bounds_under(slopes), axis=1)
            variances = ((targets - controls @ slopes) / ranges).var(axis=0)
            if not goal.tolerances:
                share = spec.for_outputs(len(spec.bounds))[0].log_inverse_tail * n / left
                return np.asarray(ranges * (np.sqrt(2 * variances * share) + range_term * share))
            given = for_each_output(list(goal.tolerances), len(ranges), "atol or rtol")
            (atol, rtol), size = np.array(given).T, np.abs(values[:, columns.targets].mean(axis=0))
            allowed = np.maximum(atol / self._runner.problem.common_weight, rtol * size)
            fineness = ranges / np.maximum(allowed, 1e-100)
            return np.asarray(n * np.maximum(2 * variances * fineness**2, range_term * fineness))

        slopes, _ = coefficients(targets, controls, len(means) // 4)
        costs = np.array([costs_of(share * slopes) for share in _SLOPE_SHARES])
        best = costs.min(axis=0)
        overall = best.max() if goal.tolerances else np.log(best).mean()
        return overall, n, slopes * np.take(_SLOPE_SHARES, costs.argmin(axis=0))

    def _check_means(self, run: Run) -> None:
        self._columns.refuse_if_contradicted(run.summary, run.n, self._bounds())

    def _bounds(self) -> list[Pair]:
        return for_each_output(self._spec.bounds, self._runner.outputs.columns, "bounds")

    def _bounds_under(self, slopes: Floats) -> list[Pair]:
        columns, ends = self._columns, np.array(self._bounds())
        shifts = -(ends[columns.columns].T - columns.means)[:, :, None] * slopes
        low, high = ends[columns.targets].T
        # The margin covers the rounding of the correction.
        size = np.abs(shifts).sum(axis=(0, 1)) + np.maximum(-low, high)
        margin = 1e-14 * size * slopes.any(axis=0)
        low, high = low + shifts.min(axis=0).sum(axis=0), high + shifts.max(axis=0).sum(axis=0)
        return list(zip((low - margin).tolist(), (high + margin).tolist(), strict=True))

    def _corrected(self, summary: Summary, n: int) -> View:
        """Each replicate, less the slopes times the errors of its controls."""
        padded, columns = summary.moments[:, 0], self._columns
        errors = padded[:, columns.columns] - columns.means / _core.padding_factor(n)
        corrected = padded[:, columns.targets] - errors @ self._slopes
        return View(columns.with_means(summary, corrected), {})
