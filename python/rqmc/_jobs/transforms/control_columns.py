"""Control variates: outputs whose means are known, and whose errors correct the other outputs."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ... import _core
from ..._base.checks import SIDES, Floats, Pair, real, shown
from ..._base.errors import FALSE_REFUSALS
from ..._base.outputs import Outputs
from ..._base.values.labels import is_series
from ..._engine.task import Summary
from ..._intervals.contradictions import sure_for

_DOUBTED = 1 - 1e-5  # A stated mean is in doubt outside Student's interval at this level.
_LOOKS = 32  # At which a run to a tolerance might have stopped.
_BOTH_SIDES = SIDES["two-sided"]


def checked_controls(controls: Any) -> dict[Any, float]:
    controls = dict(controls) if is_series(controls) else controls
    if controls is not None and not isinstance(controls, Mapping):
        raise TypeError(f"controls is {shown(controls)}; give a dict from an output to its mean")
    return {key: real(mean, f"the mean of {key!r}") for key, mean in (controls or {}).items()}


def coefficients(targets: Floats, controls: Floats, most: int) -> tuple[Floats, Floats]:
    """The least-squares slopes, as (controls, targets), on at most `most` combinations.

    Constant and duplicate controls add no combination, and so do no harm. The second result takes
    the controls' errors to those of uncorrelated combinations, each with a sum of squares of 1.
    """
    gaps = controls - controls.mean(axis=0)
    sizes = np.abs(gaps).max(axis=0)
    sizes = np.where(sizes > 1e-14 * np.abs(controls).max(axis=0), sizes, np.inf)
    left, spread, right = np.linalg.svd(gaps / sizes, full_matrices=False)
    rank = min(int((spread > 1e-6 * max(spread[0], 1e-300)).sum()), most)
    whitening = right[:rank].T / spread[:rank] / sizes[:, None]
    return whitening @ (left[:, :rank].T @ (targets - targets.mean(axis=0))), whitening


class ControlColumns:
    """Which of f's columns are controls. All numbers here are before a box's volume."""

    def __init__(self, given: dict[Any, float], of_f: Outputs, common_weight: float) -> None:
        if of_f.is_complex or of_f.is_one_number:
            raise ValueError(
                f"f returned {of_f}; with controls, return the controls and the other outputs "
                "together, as real numbers"
            )
        self._of_f, self._weight = of_f, common_weight
        self.columns = [of_f.index_of(key) for key in given]
        self.means = np.array(list(given.values())) / common_weight
        self.targets = [k for k in range(of_f.columns) if k not in self.columns]
        if not self.targets:
            raise ValueError(f"controls is {shown(given)}, which leaves no output to estimate")
        names = of_f.names and tuple(of_f.names[k] for k in self.targets)
        count = len(self.targets)
        self.outputs = Outputs((count,), names=names) if count > 1 else Outputs()

    def with_means(self, summary: Summary, padded_means: Floats) -> Summary:
        """The summary of the targets, with corrected means. Its squares and extremes stay f's."""
        moments = summary.moments[:, :, self.targets]
        moments[:, 0] = padded_means
        extremes = summary.extremes[self.targets]
        return Summary(moments, moments[:0, 0], extremes, summary.extremes_among)

    def doubted(self, summary: Summary, n: int) -> list[bool]:
        """Whether each stated mean is far from the replicates', as a skewed control's may be."""
        ends = (_core.student(x, _DOUBTED, _BOTH_SIDES) for x in self._replicates(summary, n))
        return [self._is_outside(k, *each[:2]) for k, each in enumerate(ends)]

    def refuse_if_contradicted(self, summary: Summary, n: int, bounds: list[Pair]) -> None:
        """Without bounds, the summary must have its extremes."""
        sure = sure_for(_LOOKS * len(self.columns))
        for k, values in enumerate(self._replicates(summary, n)):
            if bounds:
                pair = bounds[self.columns[k]]
                low, high, *_ = _core.gaffke(np.clip(values, *pair), pair, sure, _BOTH_SIDES)
            else:
                low, high, *_ = _core.student(values, sure, _BOTH_SIDES)
                unseen = _most_unseen(summary, n, self.columns[k])
                low, high = low - unseen, high + unseen
            if self._is_outside(k, low, high):
                raise ValueError(
                    f"{self.finding(k, summary, n)} by more than chance explains; give the exact "
                    "mean, or leave that control out"
                )

    def finding(self, k: int, summary: Summary, n: int) -> str:
        mean = self._replicates(summary, n)[k].mean()
        return (
            f"the control {self._of_f.label(self.columns[k])} has the mean "
            f"{mean * self._weight:.10g} here, which differs from the "
            f"{self.means[k] * self._weight:.10g} stated"
        )

    def _replicates(self, summary: Summary, n: int) -> list[Floats]:
        return [summary.moments[:, 0, k] * _core.padding_factor(n) for k in self.columns]

    def _is_outside(self, k: int, low: float, high: float) -> bool:
        slack = 1e-12 * abs(self.means[k])
        return not low - slack <= self.means[k] <= high + slack


def _most_unseen(summary: Summary, n: int, column: int) -> float:
    """What a region that no point has met may add to a mean. Student's interval leaves it out.

    With chance e, N points all miss a region of size ln(1 / e) / N. The values there are taken to
    lie twice as far out as the farthest one seen. If the variance rests on only k values, these
    may all be small by chance, by a factor of up to e**(2 / k).
    """
    if not summary.extremes_among:
        return math.inf
    mean, square = (summary.moments[:, :, column].mean(axis=0) * _core.padding_factor(n)).tolist()
    reach = float(np.abs(summary.extremes[column, :, 0] - mean).max())
    variance = square - mean * mean
    if not (reach * reach > 0 and 1e-14 * square < variance):  # It may be a rare event.
        return math.inf
    carrying = max(summary.extremes_among * variance / (reach * reach), 1)
    size = -math.log(FALSE_REFUSALS) / summary.extremes_among
    return size * 2 * reach / math.pow(FALSE_REFUSALS, 2 / carrying)
