"""The one driver of the core's replicate loop. Strategies differ only in what they ask of it."""

from __future__ import annotations

import contextlib
from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING

import numpy as np

from .. import _core
from .._base.checks import Floats
from .accumulator import Range, Stage
from .problem import Outcome, Piece, Problem, evaluate
from .progress import Progress
from .schedule import Schedule

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from .checkpoint import Checkpoint


class Runner:
    """Remembers all that it has computed, so a resumed strategy simply asks again from the top."""

    def __init__(
        self,
        problem: Problem,
        progress: Progress | None = None,
        executor: Executor | None = None,
        checkpoint: Checkpoint | None = None,
    ) -> None:
        self.problem = problem
        self._progress, self._executor, self._checkpoint = progress, executor, checkpoint
        self._schedule = Schedule(problem)
        self._stages: dict[Range, Stage] = {}
        self._asked: dict[Range, int] = {}
        self._shape: tuple[int, ...] | None = None
        self._window = 1
        if executor is not None:
            from .executors import check_executor, window_for

            check_executor(executor, problem)
            self._window = window_for(executor)
        if checkpoint is not None:
            self._stages = checkpoint.resume(lambda piece: next(self._outcomes(iter([piece])))[1])

    @property
    def evaluations(self) -> int:
        return sum(self._stages[span].points_done(count) for span, count in self._asked.items())

    def sums(self, span: Range, replicates: int) -> Floats:
        """Padded means of f and f^2 for the first `replicates` of a range."""
        stage = self._stages.setdefault(span, Stage(span))
        self._asked[span] = replicates
        pieces = self._schedule.pieces(stage, replicates, self._window)
        if stage.tally.replicates >= replicates:
            self._report()  # A checkpoint had it all.
        with contextlib.closing(self._outcomes(pieces)) as outcomes:
            for piece, outcome in outcomes:
                self._check_shape(outcome.sums.shape[2:])
                self._schedule.learn(piece, outcome)
                if self._checkpoint is not None:
                    self._checkpoint.note(piece, outcome)
                stage.add(piece, outcome.sums, replicates)
                if self._checkpoint is not None:
                    self._checkpoint.save_if_due()
                self._report()
        return stage.rows[:replicates]

    def doubled(self, sums: Floats, first_replicate: int, n: int) -> Floats:
        """From the sums of `n` points, those of twice as many."""
        more = self.sums(Range(first_replicate, n, n), len(sums))
        return _core.join([(n, sums), (n, more)], 2 * n)

    def means(self, sums: Floats, n: int) -> Floats:
        """The replicate means, on the scale of the result."""
        means = sums[:, 0] * _core.padding_factor(n)
        if self.problem.bounds:
            # Every value was inside the bounds, but rounding can carry their mean past one.
            low, high = np.array(self.problem.bounds).T
            np.clip(means, low, high, out=means)
        weight = self.problem.weight
        if weight > 1 and float(np.abs(means).max()) * weight == np.inf:
            raise ValueError(f"the mean of f times the volume {weight} overflows; rescale f")
        means *= weight
        return means

    def _report(self) -> None:
        if self._progress is not None:
            self._progress.report(self.evaluations)

    def _outcomes(self, pieces: Iterator[Piece]) -> Generator[tuple[Piece, Outcome], None, None]:
        if self._executor is None:
            return ((piece, evaluate(self.problem, piece)) for piece in pieces)
        from .executors import outcomes_from

        return outcomes_from(self._executor, self.problem, pieces, self._window)

    def _check_shape(self, shape: tuple[int, ...]) -> None:
        if self._shape not in (None, shape):
            raise ValueError(
                f"f returned outputs of shape {self._shape} for a point and then {shape}; "
                "return the same shape every time"
            )
        self._shape = shape
