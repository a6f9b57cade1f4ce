"""Control variates without a guarantee: a regression on the replicates of the main run."""

import dataclasses
import functools
import math
from typing import Any

import numpy as np

from ... import _core
from ..._base.checks import Floats
from ..._base.warning import warn
from ..._engine.goal import Goal, View
from ..._engine.runner import Runner
from ..._engine.task import Summary
from ..._intervals.doubts import Tail, tails_of
from ..._intervals.exact_fits import exact_fits
from ..run.estimate import Transform
from ..run.means import Run
from .control_columns import ControlColumns, coefficients

_ROUNDING = 2e-15  # Of a replicate's mean, relative to its size.


@dataclasses.dataclass
class Controls(Transform):
    name = "controls"
    given: dict[Any, float]

    def prepare(self, goal: Goal) -> None:
        goal.is_irregular = True

    def fit(self, runner: Runner, goal: Goal) -> None:
        self._runner = runner
        goal.specify(bounds=[])
        goal.view, goal.outputs = self._regressed, lambda: self._columns.outputs

    def undo(self, run: Run) -> None:
        columns, of_f = self._columns, run.goal.deviations
        self._check_means(run)
        run.goal.deviations = [of_f[k] for k in columns.targets if of_f]

    @functools.cached_property
    def _columns(self) -> ControlColumns:
        """Known only once f has run."""
        return ControlColumns(self.given, self._runner.outputs, self._runner.problem.common_weight)

    def _check_means(self, run: Run) -> None:
        for k in np.flatnonzero(self._columns.doubted(run.summary, run.n)).tolist():
            warn(
                "control",
                f"{self._columns.finding(k, run.summary, run.n)}, so the interval was widened to "
                "allow for either; check that mean, or raise the budget",
            )

    def _regressed(self, summary: Summary, n: int) -> View:
        """Replicates whose Student's interval is that of a regression on the controls' means.

        RQMC's best slope is not Monte Carlo's, so it is fitted to replicate means, not to points.
        """
        columns, factor, count = self._columns, _core.padding_factor(n), len(summary.moments)
        means = summary.moments[:, 0] * factor
        targets, controls = means[:, columns.targets], means[:, columns.columns]
        columns.refuse_if_contradicted(summary, n, [])
        errors = controls - columns.means
        slopes, whitening = coefficients(targets, controls, (count - 1) // 3)
        corrected = targets - errors @ slopes
        # Widen their spread for the degrees of freedom spent, and for the error of the slopes.
        freedom = count - 1 - whitening.shape[1]
        leverage = count * float(((errors.mean(axis=0) @ whitening) ** 2).sum())
        ratio = _core.student_quantile(0.025, freedom) / _core.student_quantile(0.025, count - 1)
        widening = ratio * math.sqrt((count - 1) / freedom * (1 + leverage))
        centre = corrected.mean(axis=0)
        padded, fits = (centre + widening * (corrected - centre)) / factor, {}
        if whitening.size:
            sizes = np.abs(means).max(axis=0)
            magnitudes = sizes[columns.targets] + sizes[columns.columns] @ np.abs(slopes)
            combinations = (errors - errors.mean(axis=0)) @ whitening
            fits = exact_fits(targets, corrected - centre, combinations, _ROUNDING * magnitudes)
        for target in (k for k, tail in fits.items() if not tail.carrying_points):
            padded[:, target] = padded[:, target].mean()  # All that differs is rounding.
        if whitening.size:
            # A mean that is too near to refuse may still be wrong, so all that it corrects joins
            # the standard error. A combination of the controls is orthogonal to the residuals.
            at_stake = np.abs(errors.mean(axis=0) * columns.doubted(summary, n)) @ np.abs(slopes)
            padded += combinations[:, :1] * at_stake * (count / factor)
        tails = self._tails_left(summary, means.mean(axis=0), slopes)
        regression = columns.targets, columns.columns, slopes.tolist()
        return View(columns.with_means(summary, padded), tails | fits, *regression)

    def _tails_left(self, summary: Summary, means: Floats, slopes: Floats) -> dict[int, Tail]:
        """A control takes away its share of a target's unseen tail, and may bring its own."""
        if not summary.extremes_among:
            return {}
        of_f = tails_of(summary.extremes, summary.extremes_among, means.tolist())
        controls = [of_f[k] for k in self._columns.columns]
        taken = np.array([tail.unseen for tail in controls]) @ slopes
        is_any_long = any(tail.is_long for tail in controls)
        return {
            target: own._replace(unseen=own.unseen - float(taken[target]), is_long=True)
            for target, own in enumerate(of_f[k] for k in self._columns.targets)
            if own.is_long or is_any_long
        }
