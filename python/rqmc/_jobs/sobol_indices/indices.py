"""From the means of the terms to a flat row of indices, and from that to their arrays."""

import dataclasses
import functools
import itertools

import numpy as np

from ..._base.checks import Floats
from ..._base.outputs import Outputs
from ..._engine.goal import Goal
from ..._engine.runner import Runner
from ..._intervals.interval import Interval
from .checks import Repeatability
from .estimators import Groups, count_of_terms, indices_from, outputs_of_f


@dataclasses.dataclass(kw_only=True)
class Indices(Repeatability):
    groups: Groups
    has_pairs: bool

    def fit(self, runner: Runner, goal: Goal) -> None:
        self._runner, self._count = runner, len(self.groups.columns)
        super().fit(runner, goal)

    @functools.cached_property
    def outputs(self) -> Outputs:
        return outputs_of_f(self._runner.outputs, count_of_terms(self._count, self.has_pairs))

    def see(self, means: Floats) -> None:
        by_output = means.reshape(len(means), self.outputs.columns, -1)
        self._is_constant = self.constant_outputs(by_output)

    def from_means(self, means: Floats) -> Floats:
        return indices_from(means, self._count, self._is_constant)

    def labelled(self) -> Outputs:
        """For warnings."""
        inputs = self.groups.names or [str(j) for j in range(self._count)]
        kinds = [f"{kind} of {name}" for kind in ("first order", "total order") for name in inputs]
        pairs = itertools.combinations(inputs if self.has_pairs else (), 2)
        kinds += [f"second order of {one} and {other}" for one, other in pairs]
        labels = map(self.outputs.label, range(self.outputs.columns))
        names = tuple(f"{label or 0}, {kind}" for label in labels for kind in kinds)
        return Outputs((len(names),), names=names)

    def arranged(self, found: Interval) -> tuple[Interval, Interval, Interval | None]:
        count, outputs = self._count, self.outputs
        numbers = np.reshape([*found, found.estimate], (3, outputs.columns, -1))

        def interval(part: Floats) -> Interval:
            shape = (*outputs.shape, *part.shape[2:])
            form = Outputs(shape, names=self.groups.names if len(shape) == 1 else None)
            low, high, middle = (form.gathered(each.ravel()) for each in part)
            return dataclasses.replace(
                found, low=low, high=high, estimate=middle, names=form.names, subject="index"
            )

        orders = interval(numbers[..., :count]), interval(numbers[..., count : 2 * count])
        if not self.has_pairs:
            return *orders, None
        return *orders, interval(as_square(numbers[..., 2 * count :], count))


def as_square(pairs: Floats, count: int) -> Floats:
    square, (j, k) = np.zeros((*pairs.shape[:-1], count, count)), np.triu_indices(count, 1)
    square[..., j, k] = square[..., k, j] = pairs
    return square
