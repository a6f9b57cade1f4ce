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
from .stencil import BIAS_SHARE

_ROUNDING_OF_DENSITY = 1e-13  # Of its logarithm.
_SEEN_SHARE = 1 / 4  # Student's interval already allows for the rest of a count of spikes.
_FEW_SPIKES = 4


class Rows:
    def __init__(self, integrand: Shifted, labels: list[str], methods: list[str]) -> None:
        """Each list has an entry for the value, and one for each derivative."""
        self.integrand, self._labels = integrand, labels
        self._has_steps = np.array([DIFFERENCE in method for method in methods])
        first, terms = integrand.leading_rows, len(labels) - 1
        columns = np.arange((first + 2 * terms) * integrand.outputs.columns)
        by_row = columns.reshape(first + 2 * terms, -1)
        self._shown = by_row[[0, *range(first, first + terms)]].ravel()
        self._coarse = by_row[first + terms :]
        self._ranges = np.zeros((len(labels), integrand.outputs.columns))

    def outputs(self) -> Outputs:
        """For warnings."""
        of_f = self.integrand.outputs
        own = [of_f.label(k) for k in range(of_f.columns)]
        rows = [self._labels[0], *(f"derivative by {label}" for label in self._labels[1:])]
        names = [f"{output}'s {row}" if output else row for row in rows for output in own]
        return Outputs((len(names),), names=tuple(f'"{name}"' for name in names))

    def view(self, summary: Summary, n: int) -> View:
        """Only the mean of a coarse difference is used, so its values must raise no doubt.

        Nor must the spikes that jumps make in a difference. Its tail is no heavier than f's own.
        """
        moments, extremes = summary.moments[:, :, self._shown], summary.extremes[self._shown]
        shown, tails = Summary(moments, moments[:0, 0], extremes, summary.extremes_among), {}
        if summary.extremes_among:
            self._ranges = np.ptp(extremes[..., 0], axis=1).reshape(self._ranges.shape)
            count = self._ranges.shape[1]
            means = moments[:, 0, :count].mean(axis=0) * _core.padding_factor(n)
            of_f = tails_of(extremes[:count], summary.extremes_among, means.tolist())
            for row, output in zip(
                *np.nonzero(self._has_steps[:, None] & (self._ranges > 0)), strict=True
            ):
                if of_f[output].caveat == "none":
                    tails[int(row * count + output)] = of_f[output]._replace(
                        unseen=0, is_long=False
                    )
        return View(shown, tails, self._shown.tolist())

    def ends_of(self, run: Run, rounding: float) -> Floats:
        """The low end, the high end and the estimate, as (rows, outputs, 3)."""
        found, shape = run.interval, (len(self._labels), -1)
        ends = np.stack([flat(x).reshape(shape) for x in (*found, found.estimate)], axis=-1)
        means = run.summary.moments[:, 0].mean(axis=0) * _core.padding_factor(run.n)
        biases = BIAS_SHARE * np.abs(ends[1:, :, 2] - means[self._coarse])
        margins = biases + self._margins(run, ends[0, :, 2], rounding)
        margins[:, np.isinf(ends[0]).any(axis=1)] = np.inf  # A doubt about f reaches them all.
        ends[1:, :, 0] -= margins
        ends[1:, :, 1] += margins
        if self.integrand.event:
            ends[0] = np.clip(ends[0], 0, 1)
        return ends

    def _margins(self, run: Run, values: Floats, rounding: float) -> Floats:
        """For rounding, which a difference magnifies, and for jumps that no point has met."""
        nodes, weights = self.integrand.stencil
        weights = np.abs(weights[: len(self._coarse)])
        is_score = np.array([any(node.of_density) for node in nodes])
        of_scores, of_differences = weights @ is_score, weights @ ~is_score
        _, deviations, squares = np.array(run.spreads).T.reshape(3, len(self._labels), -1)
        sizes = np.abs(values)
        if self.integrand.event:
            sizes = np.minimum(sizes, 1 - sizes)
        else:
            sizes = np.fmax(sizes, np.sqrt(np.where(squares[0] < np.inf, squares[0], 0)))
        margins = np.outer(_ROUNDING_OF_DENSITY * of_scores + rounding * of_differences, sizes)
        # None of N points meets a jump that has a probability of up to ln(2 / alpha) / N.
        unmet = -math.log((1 - run.spec.confidence) / 2) / (run.n * len(run.means))
        # With no spike seen it may span all of f. Many spikes need no more than Student's interval.
        with np.errstate(all="ignore"):
            counts = run.n * len(run.means) * squares[1:] / self._ranges[1:] ** 2
        seen = _SEEN_SHARE * self._ranges[1:] / np.fmax(counts / _FEW_SPIKES, 1)
        whole = np.outer(of_differences, np.where(self._ranges[0], self._ranges[0], sizes))
        spikes = np.where(deviations[1:], seen, whole / 2)
        return np.asarray(margins + unmet * spikes * self._has_steps[1:, None])
