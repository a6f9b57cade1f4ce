"""One level of `multilevel`: its replicates, which grow by doubling, and what they have seen."""

import math
from typing import NamedTuple

import numpy as np

from ... import _core
from ..._base.checks import Pair, ceil_power_of_two
from ..._base.values.precision import rounding_of
from ..._base.warning import Doubt
from ..._engine.problem import Problem
from ..._engine.runner import Runner
from ..._engine.task import KEEP_FOR_TAILS, Request, Span, Summary
from ..._inputs.sampler import point_set_of
from ..._intervals.doubts import doubt_about, tails_of
from ..._intervals.long_tails import unseen_beyond
from .result import Level

MOST_REPLICATES = 2**20  # Each level has this many replicate numbers to itself.
MOST_LEVELS = 64
PROBE_POINTS = 4  # Each is a replicate.


def first_n(replicates: int) -> int:
    """Enough points in all for the core to read a tail from them."""
    return max(8, ceil_power_of_two(math.ceil(256 / replicates)))


class Stage(NamedTuple):
    """A level before it has run."""

    problem: Problem
    level: int
    cost: float  # Of one evaluation.


class LevelRun:
    row: Level
    spread: float  # Between the smallest value seen and the largest.
    doubt: Doubt | None  # What the tail says against the standard error.

    def __init__(self, runner: Runner, stage: Stage, replicates: int | None) -> None:
        """Without `replicates` it is a probe: a few points that the level's own do not repeat."""
        self._problem, self._level, self._cost = stage
        self._runner = runner.for_part(f"level {stage.level}", stage.problem)
        self._n, self._replicates = (
            (first_n(replicates), replicates) if replicates else (1, PROBE_POINTS)
        )
        place = stage.level if replicates else MOST_LEVELS + stage.level
        self._first = _core.reserved_replicates["levels"] + place * MOST_REPLICATES
        if replicates:
            point_set_of(stage.problem.sampler).accept_n(self._n)
        self._summary = self._run(0)
        self._summarize()

    @property
    def evaluations(self) -> int:
        return self._n * self._replicates

    @property
    def can_double(self) -> bool:
        return 2 * self._n <= self._problem.sampler.max_points

    @property
    def rounding(self) -> float:
        """Of values in a short type of float. That of the differences cancels in their sum."""
        size = math.hypot(self.row.mean, math.sqrt(self.row.variance))
        return size * rounding_of(self._summary.extremes[0, :, 0], self._runner.precision)

    def double(self) -> None:
        more = self._run(self._n)
        self._summary = _core.with_points(self._summary, self._n, more, self._n, KEEP_FOR_TAILS)
        self._n *= 2
        self._summarize()

    def unseen(self, error: float) -> Pair:
        """What a doubted tail may take from the mean, and add to it."""
        if not self.doubt:
            return 0.0, 0.0
        return unseen_beyond(self._tail, self._extremes, self.row.mean, self.evaluations, error)

    def _run(self, start: int) -> Summary:
        span = Span(self._first, self._replicates, start, self._n)
        return self._runner.run(Request(span, KEEP_FOR_TAILS))

    def _summarize(self) -> None:
        weight, (moments, _, extremes, *_) = self._problem.common_weight, self._summary
        unweighted, deviation = _core.mean_and_deviation(moments[:, 0, 0])
        mean, error = weight * unweighted, weight * deviation / math.sqrt(self._replicates)
        variance = max(weight * weight * float(moments[:, 1].mean()) - mean * mean, 0.0)
        self.row = Level(self._n, mean, variance, error, self._cost * self.evaluations)
        self._extremes = weight * extremes[0, :, 0]
        self.spread = float(np.ptp(self._extremes))
        [self._tail] = tails_of(extremes, self.evaluations, [unweighted])
        self.doubt = doubt_about(self._tail, f" at level {self._level}")
