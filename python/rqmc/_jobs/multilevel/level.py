"""One level of `multilevel`: its replicates, which grow by doubling, and what they have seen."""

import math

import numpy as np

from ... import _core
from ..._base.checks import ceil_power_of_two
from ..._base.warning import Doubt
from ..._engine.problem import Problem
from ..._engine.runner import Runner
from ..._engine.task import KEEP_FOR_TAILS, Request, Span, Summary
from ..._inputs.sampler import point_set_of
from ..._intervals.doubts import doubt_about, tails_of
from .result import Level

MOST_REPLICATES = 2**20  # Each level has this many replicate numbers to itself.


def first_n(replicates: int) -> int:
    """Enough points in all for the core to read a tail from them."""
    return max(8, ceil_power_of_two(math.ceil(256 / replicates)))


class LevelRun:
    row: Level
    spread: float  # Between the smallest value seen and the largest.
    doubt: Doubt | None  # What the tail says against the standard error.

    def __init__(
        self, runner: Runner, problem: Problem, level: int, replicates: int, cost: float
    ) -> None:
        self._runner = runner.for_part(f"level {level}", problem)
        self._problem, self._level, self._cost = problem, level, cost
        self._n, self._replicates = first_n(replicates), replicates
        point_set_of(problem.sampler).accept_n(self._n)
        self._summary = self._run(0)
        self._summarize()

    @property
    def evaluations(self) -> int:
        return self._n * self._replicates

    @property
    def can_double(self) -> bool:
        return 2 * self._n <= self._problem.sampler.max_points

    def double(self) -> None:
        self._summary = _core.with_second_half(self._summary, self._run(self._n))
        self._n *= 2
        self._summarize()

    def _run(self, start: int) -> Summary:
        first = _core.reserved_replicates["levels"] + self._level * MOST_REPLICATES
        return self._runner.run(
            Request(Span(first, self._replicates, start, self._n), KEEP_FOR_TAILS)
        )

    def _summarize(self) -> None:
        weight, (moments, _, extremes, *_) = self._problem.common_weight, self._summary
        unweighted, deviation = _core.mean_and_deviation(moments[:, 0, 0])
        mean, error = weight * unweighted, weight * deviation / math.sqrt(self._replicates)
        variance = max(weight * weight * float(moments[:, 1].mean()) - mean * mean, 0.0)
        self.row = Level(self._n, mean, variance, error, self._cost * self.evaluations)
        self.spread = weight * float(np.ptp(extremes[0, :, 0]))
        [tail] = tails_of(extremes, self.evaluations, [unweighted])
        self.doubt = doubt_about(tail, f" at level {self._level}")
