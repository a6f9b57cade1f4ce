"""The one driver of the core's replicate loop. Jobs differ only in what they ask of it."""

import contextlib
import copy
import json
import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

from .. import _core
from .._base.checks import ceil_power_of_two
from .._base.errors import BadValueError, at_point, rows_seen
from .._base.outputs import Outputs
from .._base.values.precision import FULL, ROUNDINGS
from .._inputs.outage import Health
from .._inputs.python_function import AfterBatch, Lengths
from .._inputs.sampler import point_set_of
from .accumulator import Accumulator, FailureCount, Key, require_room
from .decision import Decision, doubts_itself, effort_of, key_of
from .evaluation import evaluate
from .generators import SHARED_NOISE
from .goal import Goal
from .problem import Problem
from .progress import Progress
from .schedule import SURE_BATCH, TASK_SECONDS, Schedule, lengths_for, now_and_then
from .task import (
    Keep,
    Outcome,
    Receiver,
    Request,
    Span,
    Summary,
    Task,
    in_order_of,
)

if TYPE_CHECKING:
    from .checkpoint import Checkpoint
    from .executors import TaskPool

# An error loses the task that it is in. Where the user has asked for small batches and keeps a
# checkpoint, tasks are as short as their overhead allows, here or on an executor.
_SAVED_TASK_SECONDS = {False: 0.001, True: 0.005}
_IDLE_SECONDS = 2.0  # A shorter run is not worth advice.


class Runner:
    """Remembers all that it has computed, so a resumed job simply asks again from the start."""

    def __init__(
        self,
        problem: Problem,
        progress: Progress | None = None,
        executor: Executor | None = None,
        checkpoint: "Checkpoint | None" = None,
        goal: Goal | None = None,
    ) -> None:
        goal = goal or Goal()
        self._cost, self._is_irregular = goal.cost, goal.is_irregular
        # One request leaves one rest of a batch, and so does each replicate of a size that is no
        # power of two. A job that calls f several times for each point cuts the batches itself.
        self._has_one_rest = bool(goal.fixed_n and not goal.is_irregular) or self._cost > 1
        self._check_outputs = goal.check_outputs
        self._lengths: Lengths | None = None
        self.problem, self.executor = problem, executor
        self._outputs: Outputs | None = None
        # The shortest type of float that f has been given or has returned.
        self.precision = device.precision if (device := problem.calling.device) else FULL
        self.progress, self._checkpoint = progress or Progress(False, 0, False), checkpoint
        self._is_saved = checkpoint is not None
        self.work: dict[Key, Accumulator] = {}
        self._points_served: dict[Key, int] = {}
        self._unstored_evaluations = 0
        self.failures = FailureCount()
        self._drawn_by: dict[str, str] = {}
        self._busy_seconds, self._health = 0.0, Health()
        self._pool: TaskPool | None = None
        if executor is not None:
            from . import executors

            self._pool = executors.TaskPool(executor, problem)
        self._schedule = self._schedule_for(problem)
        self._effort = effort_of(goal.whole_budget, goal.tolerances)
        self.reuse = checkpoint and checkpoint.reuse
        self._set_aside = set[Key]()
        if checkpoint is not None:
            self.work = checkpoint.resume(self._run_alone)
            checkpoint.reuse.outgrow(self._effort, self._cost, keeps_plain_run=goal.repairs)
            self._set_aside = checkpoint.reuse.set_aside & self.work.keys()
            self._points_served = {key: self.work[key].points_held for key in self._set_aside}

    @property
    def evaluations(self) -> int:
        """What has been asked for and done, here or before a checkpoint."""
        return self._unstored_evaluations + self._cost * sum(self._points_served.values())

    @property
    def points_spent(self) -> int:
        """The same in the unit of a goal's budget."""
        return self.evaluations // self._cost

    @property
    def outputs(self) -> Outputs:
        """Known once anything has been run."""
        count = len(self.problem.bounds)  # All that is known, while f has only raised.
        return self._outputs or Outputs((count,) if count > 1 else ())

    @property
    def rounding(self) -> float:
        return ROUNDINGS[self.precision]

    @property
    def idle_workers(self) -> int:
        """How many stood idle on average, if most did because our own batches were too long."""
        pool, problem = self._pool, self.problem
        if not pool or pool.seconds < _IDLE_SECONDS or problem.calling.batch:
            return 0
        count, busy = pool.workers.count, self._busy_seconds / pool.seconds
        is_slow = problem.kind.calls_python and self._busy_seconds > 1e-4 * self.evaluations
        return round(count - busy) if is_slow and 0.9 < busy < count / 2 else 0

    @property
    def learner(self) -> int:
        """The version of the rules by which this run decides."""
        return self._checkpoint.learner if self._checkpoint else _core.latest_learner

    def source_for_core(self) -> tuple[_core.Sampler, int, int, _core.Map | None]:
        points, cube_map = point_set_of(self.problem.sampler), self.problem.cube_map
        return points.core, self.problem.seed, self.learner, cube_map.core if cube_map else None

    def avoidable_failure(self, error: BaseException) -> str:
        """See `Runner` in the core. The rows that were lost to such an error are counted."""
        finding = f"f raised {error!r}" if isinstance(error, ArithmeticError | ValueError) else ""
        if isinstance(error, BadValueError):
            is_finite = math.isfinite(error.value)
            finding = "" if is_finite else f"{error.finding} {at_point(error.point)}"
        self._unstored_evaluations += rows_seen(error)
        return finding

    def for_part(self, name: str, problem: Problem) -> "Runner":
        """For another integrand, on replicates of its own. The two runners share all their work."""
        problem.check()
        if self._checkpoint is not None:
            self._checkpoint.claim_part(name, problem)
        part = copy.copy(self)
        part._health = Health()  # noqa: SLF001
        part.problem, part._schedule = problem, self._schedule_for(problem)  # noqa: SLF001
        return part

    @contextlib.contextmanager
    def costlier_part(self, problem: Problem, cost: int) -> Iterator["Runner"]:
        """For an integrand with outputs of its own, which evaluates f `cost` times at a point."""
        part = copy.copy(self)
        part._turn_to(problem, cost)  # noqa: SLF001
        yield part
        self._points_served |= part._points_served  # noqa: SLF001
        self._unstored_evaluations += part.evaluations - self.evaluations

    def _turn_to(self, problem: Problem, cost: int) -> None:
        self._unstored_evaluations, self._points_served = self.evaluations, {}
        self.problem, self._cost, self._schedule = problem, cost, self._schedule_for(problem)
        self._outputs, self._check_outputs, self._health = None, bool, Health()

    def run(self, request: Request, skipped: int = 0) -> Summary:
        """The summary of a request, without the moments of its first `skipped` replicates."""
        key, span = key_of(request), request.span
        if self._is_saved and (cut := self._stored_cut(key)):
            first = self.run(request._replace(span=span._replace(points=cut)))
            rest = span._replace(start=span.start + cut, points=span.points - cut)
            more = self.run(request._replace(span=rest))
            whole: Summary = _core.with_points(first, cut, more, rest.points, request.keep)
            return whole._replace(moments=whole.moments[skipped:])
        if self._checkpoint is not None:
            self._checkpoint.take_up(key, request, self.problem, self._evaluate_again)
        accumulator = self.work.setdefault(key, Accumulator(span.points))

        def count() -> None:
            held = accumulator.points_held
            self._points_served[key] = held if key in self._set_aside else min(held, span.size)

        def receive(task: Task, outcome: Outcome) -> None:
            own = task.request.span
            self._schedule.learn(own, outcome.seconds)
            if self._checkpoint is not None:
                self._checkpoint.note(task, outcome)
            accumulator.take(request, own, outcome.summary)
            count()
            self._save()
            self.progress.report(self.evaluations)

        served_before = self._points_served.get(key)
        accumulator.catch_up(request)
        count()
        if accumulator.points_done >= span.size and served_before != span.size:
            self.progress.report(self.evaluations)  # A checkpoint had it all.
        if self._hears_each_batch:
            self._schedule.lengths = self._lengths_from(span)
            for task in self._schedule.long_tasks(request, accumulator.points_done):
                outcome = evaluate(self.problem, self._informed(task), self._listener(task))
                receive(task, self._noted(task, outcome))
        else:
            self._do(self._tasks(request, accumulator), receive, accumulator, request.has_proposal)
        summary = self._without_failures(accumulator.summary(request), request, key)
        return summary._replace(moments=summary.moments[skipped:]) if skipped else summary

    def run_for_core(self, span: Any, keep: Any, learned: Any, skipped: int) -> Summary:
        return self.run(Request(Span(*span), Keep(*keep), learned), skipped)

    def evaluate_afresh(self, span: Any, keep: Any, batch: int) -> Summary:
        """The values of a short span, `batch` rows to a call of f. Nothing is stored."""
        request = Request(Span(*span), Keep(*keep))
        outcome = self._run_alone(Task(request, batch, batch > 1, self._lengths_from(request.span)))
        self._unstored_evaluations += self._cost * len(outcome.summary.values)
        return self._without_failures(outcome.summary, request, object())

    def decided(
        self,
        asked: Sequence[Any],
        decide: Callable[[], tuple[_core.Map | None, dict[str, Any]]],
        suits_any_budget: bool = False,
    ) -> Decision:
        """What a pilot decides when it is `asked` this."""
        question = json.dumps(asked)
        if self.reuse and (decision := self.reuse.recall(question, self._effort)):
            self._points_served = decision.served | self._points_served
            self._unstored_evaluations = decision.unstored
            self.failures.start_from(decision.failures)
            return decision
        learned, plan = decide()
        spent = dict(self._points_served), self._unstored_evaluations, self.failures.total
        budget = 0 if suits_any_budget else self._effort.budget
        decision = Decision(learned, plan, *spent, budget, self._effort, doubts_itself(plan))
        if self.reuse:
            self.reuse.keep(question, decision)
        return decision

    def stored_decision(self, asked: Sequence[Any]) -> Decision | None:
        return self.reuse.decisions.get(json.dumps(asked)) if self.reuse else None

    def stored_stages(self, first_replicate: int) -> list[Request]:
        return self.reuse.stages_from(first_replicate) if self.reuse else []

    def outgrown_stages(self) -> list[Request]:
        return self.reuse.outgrown_stages() if self.reuse else []

    def stored_lengths(self, learned: _core.Map | None) -> tuple[int, int]:
        return self.reuse.lengths_under(learned) if self.reuse else (0, 0)

    def warn_if_work_is_unused(self) -> None:
        """At the end of a job. One that needed only a part of what was stored has lost nothing."""
        if self._checkpoint and self._checkpoint.has_new_work:
            # A wide probe only checks the run, so one that is not needed is no loss.
            unused = sum(
                x.points_held - self._points_served.get(key, 0)
                for key, x in self.work.items()
                if key.purpose != "probe"
            )
            if unused:
                self._checkpoint.warn_of_unused(self._cost * unused)

    def show_half_width(self, half_width: float, estimate: float) -> None:
        is_relative = self.problem.reading.has_logs and estimate > 0
        self.progress.half_width = half_width / estimate if is_relative else half_width
        self.progress.redraw(self.evaluations)

    def _stored_cut(self, key: Key) -> int:
        """Where to cut a request in two so that shorter stored ones serve it; 0 if there are none.

        It is cut as its sum is, which keeps the bits, unless a stored request lies across that.
        """
        if key in self.work:
            return 0
        inside = [
            (own.start - key.start, own.start - key.start + own.points)
            for own, stored in self.work.items()
            if own.has_replicates_of(key) and stored.points_held
        ]
        inside = [(start, end) for start, end in inside if start >= 0 and end <= key.points]
        middle = ceil_power_of_two(key.points) // 2
        across = (start or end for start, end in inside if start < middle < end)
        return next(across, middle) if inside else 0

    @property
    def _hears_each_batch(self) -> bool:
        """Then tasks can be long. Logarithms without bounds are all held until their task ends."""
        problem = self.problem
        holds_values = problem.reading.has_logs and not problem.bounds
        needs_short_tasks = self._pool or self._is_saved or problem.calling.batch or holds_values
        return problem.kind.calls_python and not needs_short_tasks

    def _listener(self, task: Task) -> AfterBatch:
        """Does between batches what would otherwise wait for the end of a long task."""
        span, has_checked = task.request.span, False

        def attend(rows: int, outputs: Outputs | None) -> None:
            nonlocal has_checked
            if outputs and not has_checked:
                self._check_outputs(outputs)
                require_room(span.replicates, outputs.columns)
                has_checked = True
            self.progress.report(self.evaluations + self._cost * rows)

        return now_and_then(attend, span.size)

    def _evaluate_again(self, request: Request) -> Summary:
        """To check stored work. It is neither stored nor counted."""
        fresh = Accumulator(request.span.points)
        self._do(
            self._tasks(request, fresh),
            lambda task, outcome: fresh.take(request, task.request.span, outcome.summary),
        )
        return fresh.summary(request)

    def _without_failures(self, summary: Summary, request: Request, key: Hashable) -> Summary:
        if not self.problem.reading.brackets_failures or request.keep.as_returned:
            return summary
        return self.failures.take_from(summary, request.span.points, key)

    def _lengths_from(self, span: Span) -> Lengths:
        """The first request fixes them."""
        if self._lengths is None:
            self._lengths = lengths_for(self.problem, span, self._has_one_rest, self._is_irregular)
        return self._lengths

    def _schedule_for(self, problem: Problem) -> Schedule:
        is_fine = self._is_saved and problem.calling.batch
        return Schedule(problem, _SAVED_TASK_SECONDS[bool(self._pool)] if is_fine else TASK_SECONDS)

    def _tasks(self, request: Request, accumulator: Accumulator) -> Iterator[Task]:
        held = [(position, span.size) for position, (span, _) in accumulator.ahead.items()]
        schedule = self._schedule
        schedule.lengths, schedule.saves_early = self._lengths_from(request.span), self._is_saved
        tasks = schedule.tasks(request, accumulator.points_done, held)
        return self._shared_out(tasks, self._pool) if self._pool else tasks

    def _shared_out(self, tasks: Iterator[Task], pool: "TaskPool") -> Iterator[Task]:
        """Each is cut for the workers that there are by then."""
        while True:
            self._schedule.shares = pool.window
            if not self._is_saved:
                self._schedule.least_seconds = pool.workers.seconds_to_serve
            if (task := next(tasks, None)) is None:
                return
            yield task

    def _run_alone(self, task: Task) -> Outcome:
        outcomes: list[Outcome] = []
        self._do(iter([task]), lambda _, outcome: outcomes.append(outcome))
        return outcomes[0]

    def _do(
        self,
        tasks: Iterator[Task],
        take: Callable[[Task, Outcome], None],
        accumulator: Accumulator | None = None,
        may_recover: bool = False,
    ) -> None:
        def receive(task: Task, outcome: Outcome) -> None:
            take(task, self._noted(task, outcome))

        def must_wait_after(task: Task) -> bool:
            # Long batches depend on the number of outputs, which the first outcome shows.
            is_unsure = self._outputs is None and task.batch >= SURE_BATCH and not task.lengths.full
            return is_unsure or bool(accumulator and accumulator.is_crowded)

        tasks = map(self._informed, tasks)
        if self._pool is None:
            for task in tasks:
                receive(task, evaluate(self.problem, task))
        else:
            receiver = Receiver(receive, must_wait_after, self._save, self._is_saved or may_recover)
            self._pool.run(self.problem, tasks, receiver)

    def _informed(self, task: Task) -> Task:
        return task._replace(health=self._health)

    def _save(self) -> None:
        if self._checkpoint is not None:
            self._checkpoint.save_if_due()

    def _noted(self, task: Task, outcome: Outcome) -> Outcome:
        """Takes in all that an outcome says besides its summary."""
        if not task.request.keep.as_returned:
            self.failures.first_error = self.failures.first_error or outcome.first_error
        if any(self._drawn_by.setdefault(stream, by) != by for stream, by in outcome.draws):
            raise ValueError(SHARED_NOISE)
        if outcome.health.good_point is not None:
            self._health = outcome.health
        outcome = self._in_known_order(outcome)
        self._note_outputs(outcome)
        self._busy_seconds += outcome.seconds
        return outcome

    def _in_known_order(self, outcome: Outcome) -> Outcome:
        """f may name its outputs in any order, unless bounds go by their places."""
        known, own = self._outputs, outcome.outputs
        if not (known and own and known.names and own.names) or known.names == own.names:
            return outcome
        is_by_place = len(self.problem.bounds) > 1 or self.problem.reading.brackets_failures
        is_alike = set(known.names) == set(own.names) and known.is_complex == own.is_complex
        return in_order_of(outcome, known) if is_alike and not is_by_place else outcome

    def _note_outputs(self, outcome: Outcome) -> None:
        self.precision = min(self.precision, outcome.precision)
        if (outputs := outcome.outputs) is None:
            return
        self._check_outputs(outputs)
        if self._outputs is not outputs and self._outputs not in (None, outputs):
            raise ValueError(
                f"f returned {self._outputs} for a point and then {outputs}; "
                "return the same shape every time"
            )
        self._outputs = outputs
        self._schedule.allow_for(outputs.columns)
