"""Control variates: outputs whose means are known, and whose errors correct the other outputs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ... import _core
from ..._base.checks import SIDES, Floats, Pair, real, shown
from ..._base.outputs import Outputs
from ..._base.values.labels import is_series
from ..._base.warning import warn
from ..._engine.task import Summary

# The data are said to contradict a stated mean only at this confidence.
_SURE = 1 - 1e-5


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

    def warn_if_contradicted(self, summary: Summary, n: int, bounds: list[Pair]) -> None:
        side = SIDES["two-sided"]
        for column, stated in zip(self.columns, self.means.tolist(), strict=True):
            values = summary.moments[:, 0, column] * _core.padding_factor(n)
            # The bounds cost much width, and many varied values show as much without them.
            if bounds and len(np.unique(values[:4096])) < 1000:
                pair = bounds[column]
                low, high, mean, _ = _core.gaffke(np.clip(values, *pair), pair, _SURE, side)
            else:
                low, high, mean, _ = _core.student(values, _SURE, side)
            slack = 1e-12 * max(abs(stated), abs(mean))
            if not low - slack <= stated <= high + slack:
                warn(
                    "control",
                    f"the control {self._of_f.label(column)} has the mean "
                    f"{mean * self._weight:.10g} here, which contradicts the "
                    f"{stated * self._weight:.10g} stated; the result needs the exact mean",
                )
