"""The one driver of the core's replicate loop. Jobs differ only in what they ask of it."""

import contextlib
import functools
import hashlib
import pickle
from collections.abc import Generator, Iterator
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

from .. import _core
from .._base.outputs import Outputs
from .._base.precision import FULL
from .._inputs.python_function import Lengths
from .accumulator import Accumulator, Key
from .problem import Problem
from .progress import Progress
from .schedule import SURE_BATCH, Schedule, lengths_for
from .strategy import Strategy
from .task import Keep, Outcome, Request, Span, Summary, Task, evaluate

if TYPE_CHECKING:
    from .checkpoint import Checkpoint


@functools.lru_cache(maxsize=1)  # A run to a tolerance asks again and again under one map.
def _digest_of(learned: _core.Map) -> str:
    return hashlib.sha256(pickle.dumps(learned, 4)).hexdigest()


def _key_of(request: Request) -> Key:
    span, learned = request.span, request.learned
    return Key(
        span.first_replicate, span.start, span.points, _digest_of(learned) if learned else ""
    )


class Runner:
    """Remembers all that it has computed, so a resumed job simply asks again from the top."""

    def __init__(
        self,
        problem: Problem,
        progress: Progress | None = None,
        executor: Executor | None = None,
        checkpoint: "Checkpoint | None" = None,
        strategy: Strategy | None = None,
    ) -> None:
        self._cost, self._wants_one_output = strategy.cost if strategy else 1, False
        self._is_irregular = bool(strategy and strategy.is_irregular)
        self._lengths: Lengths | None = None
        self.problem = problem
        self._outputs: Outputs | None = None
        self.precision = FULL  # The shortest type of float that f has returned.
        self._progress, self._executor, self._checkpoint = progress, executor, checkpoint
        self._schedule = Schedule(problem)
        self._accumulators: dict[Key, Accumulator] = {}
        self._points_served: dict[Key, int] = {}
        self._unstored_evaluations = 0
        self._window = 1
        if executor is not None:
            from .executors import check_executor, window_for

            check_executor(executor, problem)
            self._window = window_for(executor)
        if checkpoint is not None:
            self._accumulators = checkpoint.resume(self._run_alone)

    @property
    def evaluations(self) -> int:
        """What has been asked for and done, here or before a checkpoint."""
        return self._unstored_evaluations + self._cost * sum(self._points_served.values())

    @property
    def outputs(self) -> Outputs:
        """Known once anything has been run."""
        assert self._outputs is not None
        return self._outputs

    def require_one_output(self) -> None:
        """For a job that takes no more. It is refused at the first outcome."""
        self._wants_one_output = True

    def turn_to(self, problem: Problem) -> None:
        """For a job with several integrands. Each must keep to replicates of its own."""
        problem.check()
        self.problem, self._schedule = problem, Schedule(problem)

    def run(self, request: Request, skipped: int = 0) -> Summary:
        """The summary of a request, without the moments of its first `skipped` replicates."""
        key, span = _key_of(request), request.span
        accumulator = self._accumulators.setdefault(key, Accumulator(span.points))
        wanted, served_before = span.replicates * span.points, self._points_served.get(key)
        self._points_served[key] = min(accumulator.points_done, wanted)
        if accumulator.points_done >= wanted and wanted != served_before:
            self._report()  # A checkpoint had it all.
        lengths = self._lengths_from(span)
        tasks = (
            task._replace(lengths=lengths)
            for task in self._schedule.tasks(request, accumulator.points_done, self._window)
        )
        with contextlib.closing(self._outcomes(tasks)) as outcomes:
            for task, outcome in outcomes:
                self._note_outputs(outcome)
                self._schedule.learn(task.request.span, outcome.seconds)
                if self._checkpoint is not None:
                    self._checkpoint.note(task, outcome)
                accumulator.add(request, task.request.span.points, outcome.summary)
                self._points_served[key] = min(accumulator.points_done, wanted)
                if self._checkpoint is not None:
                    self._checkpoint.save_if_due()
                self._report()
        return accumulator.summary(request, skipped)

    def run_for_core(self, span: Any, keep: Any, learned: Any, skipped: int) -> Summary:
        """`run`, as the core's stopping rules call it."""
        return self.run(Request(Span(*span), Keep(*keep), learned), skipped)

    def evaluate_afresh(self, span: Any, batch: int) -> Summary:
        """The values of a short span, `batch` rows to a call of f. Nothing is stored."""
        request = Request(Span(*span), Keep(values=True))
        outcome = self._run_alone(Task(request, batch, batch > 1, self._lengths_from(request.span)))
        self._unstored_evaluations += len(outcome.summary.values)
        return outcome.summary

    def _lengths_from(self, span: Span) -> Lengths:
        """The first request fixes them."""
        if self._lengths is None:
            self._lengths = lengths_for(self.problem, span, self._is_irregular)
        return self._lengths

    def _report(self) -> None:
        if self._progress is not None:
            self._progress.report(self.evaluations)

    def _run_alone(self, task: Task) -> Outcome:
        _, outcome = next(self._outcomes(iter([task])))
        self._note_outputs(outcome)
        return outcome

    def _outcomes(self, tasks: Iterator[Task]) -> Generator[tuple[Task, Outcome], None, None]:
        if self._executor is None:
            return ((task, evaluate(self.problem, task)) for task in tasks)
        from .executors import outcomes_from

        return outcomes_from(self._executor, self.problem, tasks, self._window_after)

    def _window_after(self, task: Task) -> int:
        """Long batches depend on the number of outputs, so they wait for a first outcome."""
        waits = self._outputs is None and task.batch >= SURE_BATCH and not task.lengths.full
        return 1 if waits else self._window

    def _note_outputs(self, outcome: Outcome) -> None:
        if self._wants_one_output and outcome.outputs.columns != 1:
            raise ValueError(f"f returned {outcome.outputs}; give one real output at a time")
        if self._outputs not in (None, outcome.outputs):
            raise ValueError(
                f"f returned {self._outputs} for a point and then {outcome.outputs}; "
                "return the same shape every time"
            )
        self._outputs, self.precision = outcome.outputs, min(self.precision, outcome.precision)
        self._schedule.columns = outcome.outputs.columns
