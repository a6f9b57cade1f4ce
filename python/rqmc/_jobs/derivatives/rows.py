"""From the columns of the main run to an interval for the value and for each derivative."""

import math

import numpy as np

from ... import _core
from ..._base.checks import Floats
from ..._base.outputs import Outputs, flat
from ..._engine.goal import View
from ..._engine.task import Summary
from ..._intervals.doubts import tails_of
from ..run.means import Run
from .integrand import Shifted
from .parameters import DIFFERENCE

_ROUNDING_OF_DENSITY = 1e-13  # Of its logarithm.
_SEEN_SHARE = 1 / 4  # Student's interval already allows for the rest of a count of spikes.
_FEW_SPIKES = 4
# A jump within the smallest step makes a spike in the estimate. One that only the largest step
# meets makes none there, and one in the bias that is this many times smaller.
_OUTER_RATIO = 48
_PROBES_RATIO = 6  # The wide probe has so many points near a jump that some step meets it.
_INNER_RATIO = 3  # The least ratio of the two, where the smallest step meets it.


class Rows:
    def __init__(self, integrand: Shifted, labels: list[str], methods: list[str]) -> None:
        """Each list has an entry for the value, and one for each derivative."""
        self.integrand, self._labels = integrand, labels
        self._has_steps = np.array([DIFFERENCE in method for method in methods])
        first, terms = integrand.leading_rows, len(labels) - 1
        columns = np.arange((first + 2 * terms) * integrand.outputs.columns)
        self._own, _, self._estimates, self._biases = np.split(
            columns.reshape(first + 2 * terms, -1), [1, first, first + terms]
        )
        self._ranges = np.zeros(len(columns))

    def outputs(self) -> Outputs:
        """For warnings."""
        of_f = self.integrand.outputs
        own = [of_f.label(k) for k in range(of_f.columns)]
        rows = [self._labels[0], *(f"derivative by {label}" for label in self._labels[1:])]
        names = [f"{output}'s {row}" if output else row for row in rows for output in own]
        return Outputs((len(names),), names=tuple(f'"{name}"' for name in names))

    def view(self, summary: Summary, n: int) -> View:
        """Only the mean of a bias is used, so its rough values must raise no doubt.

        Nor must the spikes that jumps make in a difference. Its tail is no heavier than f's own.
        """
        places = np.vstack([self._own, self._estimates])
        moments, extremes = summary.moments[:, :, places.ravel()], summary.extremes[places.ravel()]
        shown, tails = Summary(moments, moments[:0, 0], extremes, summary.extremes_among), {}
        if summary.extremes_among:
            self._ranges, count = np.ptp(summary.extremes[..., 0], axis=1), self._own.size
            means = moments[:, 0, :count].mean(axis=0) * _core.padding_factor(n)
            of_f = tails_of(extremes[:count], summary.extremes_among, means.tolist())
            for k in np.flatnonzero(self._has_steps[:, None] & (self._ranges[places] > 0)).tolist():
                if (tail := of_f[k % count]).caveat == "none":
                    tails[k] = tail._replace(unseen=0, is_long=False)
        return View(shown, tails, places.ravel().tolist())

    def ends_of(self, run: Run, rounding: float) -> Floats:
        """The low end, the high end and the estimate, as (rows, outputs, 3)."""
        found, shape = run.interval, (len(self._labels), -1)
        ends = np.stack([flat(x).reshape(shape) for x in (*found, found.estimate)], axis=-1)
        means, squares = run.summary.moments.mean(axis=0) * _core.padding_factor(run.n)
        sizes = np.abs(means[self._own])
        if self.integrand.event:
            sizes = np.minimum(sizes, np.abs(1 - sizes))
        else:
            sizes = np.fmax(sizes, np.sqrt(np.nan_to_num(squares[self._own], posinf=0)))
        nodes, weights = self.integrand.stencil
        weights = np.abs(weights[: len(self._biases)])
        is_score = np.array([[any(node.of_density)] for node in nodes])
        of_scores, of_differences = weights @ is_score, weights @ ~is_score

        margins = np.abs(means[self._biases])
        margins += (_ROUNDING_OF_DENSITY * of_scores + rounding * of_differences) * sizes
        # None of N points meets a jump that has a probability of up to ln(2 / alpha) / N.
        unmet = -math.log((1 - run.spec.confidence) / 2) / (run.n * len(run.means))
        whole = (
            of_differences / 2 * np.where(self._ranges[self._own], self._ranges[self._own], sizes)
        )
        spikes = np.where(self._ranges[self._estimates], self._spikes(run, squares), whole)
        margins += unmet * spikes * self._has_steps[1:, None]
        # A doubt about f reaches them all, unless it is only that f is 0 at these parameters.
        is_doubted = np.isinf(ends[0]).any(axis=1) & (self._ranges[self._own] > 0)
        margins = np.where(is_doubted, np.inf, margins)
        ends[1:, :, 0] -= margins
        ends[1:, :, 1] += margins
        if self.integrand.event:
            ends[0] = np.clip(ends[0], 0, 1)
        return ends

    def _spikes(self, run: Run, squares: Floats) -> Floats:
        """The size of those that may have gone unmet. Many need no more than Student's interval."""
        with np.errstate(all="ignore"):
            counts = run.n * len(run.means) * squares / self._ranges**2
        discounts = np.fmax(counts / _FEW_SPIKES, 1)
        seen, spikes = self._ranges[self._estimates], (_SEEN_SHARE * self._ranges / discounts)
        if run.goal.has_proposal and not run.goal.repairs:  # Then weights make spikes too.
            return np.asarray(spikes[self._estimates])
        in_bias = self._ranges[self._biases]
        outer = in_bias / discounts[self._biases] ** 2
        for key, work in run.runner.work.items():
            if key.purpose == "probe" and work.done.values:
                far = np.fmax.reduce(np.abs(np.vstack(work.done.values)))[self._biases]
                is_new = (
                    np.isfinite(far) & (_INNER_RATIO * far > seen) & (far > _OUTER_RATIO * in_bias)
                )
                in_bias, outer = (
                    np.where(is_new, far, in_bias),
                    np.where(is_new, far * _PROBES_RATIO / _OUTER_RATIO, outer),
                )
        is_outer = _INNER_RATIO * in_bias > seen
        return np.asarray(np.maximum(spikes[self._estimates], _OUTER_RATIO * outer * is_outer))
