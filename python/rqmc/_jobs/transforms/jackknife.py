"""Report smooth functions of f's means, with the errors that a jackknife gives them."""

import dataclasses
from collections.abc import Callable

import numpy as np

from ... import _core
from ..._base.checks import Floats
from ..._base.outputs import Outputs
from ..._engine.goal import Goal, View
from ..._engine.task import Summary
from ..._intervals.jackknife import pseudo_values
from ..run.estimate import Transform


@dataclasses.dataclass
class Jackknife(Transform):
    function: Callable[[Floats], Floats]  # From a mean for each of f's outputs, to `outputs`.
    outputs: Callable[[], Outputs]  # They may be known only once f has run.
    check: Callable[[Floats], None] = lambda _: None  # Sees the replicate means first.

    def prepare(self, goal: Goal) -> None:
        goal.view, goal.outputs = self._pseudo_values, self.outputs

    def _pseudo_values(self, summary: Summary, n: int) -> View:
        factor = _core.padding_factor(n)
        self.check(means := summary.moments[:, 0] * factor)
        values = pseudo_values(self.function, means) / factor
        no_extremes = np.empty((values.shape[1], 0, 2))
        return View(Summary(np.stack([values, values], axis=1), values[:0], no_extremes, 0), {})
