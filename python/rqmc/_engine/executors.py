"""Hand tasks to a concurrent.futures.Executor."""

import queue
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from typing import Any

from .. import _core
from .._base.checks import shown
from .._base.errors import add_note, add_rows_seen, rows_seen
from .delivery import IMPORT_REMEDY, Delivery, MissingParts, TaskMessage, run_on_worker
from .evaluation import evaluate
from .problem import Problem
from .task import Receiver, Request, Task

_TICK_SECONDS = 0.25
_TASKS_A_WORKER = 2  # One to do and one waiting, so that it never waits for the driver.
_UNTOLD = 8
_RECOUNT_SECONDS = 0.5


class Workers:
    def __init__(self, executor: Any) -> None:
        self._executor = executor
        self._dask = getattr(executor, "_client", None)
        self.is_dask = hasattr(self._dask, "nthreads")
        self.count = self._told() or _UNTOLD
        self._due = time.monotonic() + _RECOUNT_SECONDS

    @property
    def seconds_to_serve(self) -> float:
        """About how long it takes to give each worker a task, and take its outcome."""
        return self.count * (0.01 if self.is_dask else 0.0002)

    def recount(self, pending: Iterable[Future[Any]]) -> None:
        if time.monotonic() >= self._due:
            # An executor that does not tell has at least as many as are seen at work.
            seen = sum(future.running() for future in pending)
            self.count = self._told() or max(self.count, seen)
            self._due = time.monotonic() + _RECOUNT_SECONDS

    def _told(self) -> int:
        if self.is_dask:
            return sum(self._dask.nthreads().values())  # type: ignore[union-attr]
        executor = self._executor
        count = getattr(executor, "_max_workers", None) or getattr(executor, "num_workers", None)
        return count if isinstance(count, int) else 0


def _check(executor: object, problem: Problem) -> None:
    if not isinstance(executor, Executor):
        is_client = hasattr(executor, "get_executor")
        hint = "client.get_executor()" if is_client else "ProcessPoolExecutor()"
        if hasattr(executor, "__enter__") and not is_client:
            hint = f"the pool in 'with {type(executor).__name__}() as pool'"
        raise TypeError(
            f"executor is {shown(executor)}; give a concurrent.futures.Executor, such as {hint}"
        )
    if problem.kind.is_an_address and not isinstance(executor, ThreadPoolExecutor):
        raise TypeError(
            "a ctypes, Numba or low-level f is an address in this process and cannot be sent to "
            "another; leave executor out to use all local threads, or give a Python function "
            "that calls it"
        )


class TaskPool:
    """Keeps an executor's workers busy, and hands on each outcome as soon as it is there."""

    def __init__(self, executor: Executor, problem: Problem) -> None:
        _check(executor, problem)
        self._executor, self.workers = executor, Workers(executor)
        is_here = isinstance(executor, ThreadPoolExecutor)
        self._delivery = None if is_here else Delivery(executor, problem)
        self._pending: dict[Future[Any], tuple[Task, TaskMessage | None]] = {}
        self._finished: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        self.seconds = 0.0  # Spent with tasks in flight.

    @property
    def window(self) -> int:
        return _TASKS_A_WORKER * self.workers.count

    def run(self, problem: Problem, tasks: Iterator[Task], receiver: Receiver) -> None:
        began, last = time.perf_counter(), None
        try:
            while True:
                while len(self._pending) < self.window:
                    if self._pending and last and receiver.must_wait_after(last):
                        break
                    if (last := next(tasks, None)) is None:
                        break
                    self._submit(problem, last)
                if not self._pending:
                    return
                if future := self._next_finished(receiver):
                    self._receive(future, problem, receiver)
        except Exception as error:
            _explain(error)
            if receiver.needs_all or problem.calling.keeps_each_call:
                self._collect_started(receiver, error)
            raise
        finally:
            self.seconds += time.perf_counter() - began
            while self._pending:
                self._pending.popitem()[0].cancel()

    def _submit(self, problem: Problem, task: Task, asked: tuple[int, ...] = ()) -> None:
        delivery, sent, (span, keep, learned) = self._delivery, task, task.request
        if isinstance(learned, _core.ChosenPoints):  # A worker needs only its own.
            sent = task._replace(request=Request(span, keep, learned.part(*span[:2])))
        message = delivery.message(problem, sent, self.workers.count, asked) if delivery else None
        submit: Callable[..., Future[Any]] = self._executor.submit
        future = submit(run_on_worker, message) if message else submit(evaluate, problem, task)
        self._pending[future] = task, message
        future.add_done_callback(self._finished.put)

    def _next_finished(self, receiver: Receiver) -> Future[Any] | None:
        """None after a while without one, in which the cluster may have grown."""
        self.workers.recount(self._pending)
        oldest = next(iter(self._pending))
        if type(oldest).result is not Future.result:
            return oldest  # A future of another kind may do its work only when asked.
        try:
            future = self._finished.get(timeout=_TICK_SECONDS)
        except queue.Empty:
            receiver.tick()
            return None
        return future if future in self._pending else None

    def _receive(self, future: Future[Any], problem: Problem, receiver: Receiver) -> None:
        task, message = self._pending.pop(future)
        if not isinstance(answer := future.result(), MissingParts):
            receiver.receive(task, answer)
        elif self._delivery and message:
            self._submit(problem, task, self._delivery.asked_by(answer, message))

    def _collect_started(self, receiver: Receiver, first: Exception) -> None:
        """After an error, what has been started is still saved and counted."""
        if not self.workers.is_dask:  # Whose futures let running work be cancelled too.
            self._pending = {f: sent for f, sent in self._pending.items() if not f.cancel()}
        while self._pending:
            if future := self._next_finished(receiver):
                task, _ = self._pending.pop(future)
                try:
                    if not isinstance(answer := future.result(), MissingParts):
                        receiver.receive(task, answer)
                except Exception as error:  # The first error is the one to tell.
                    add_rows_seen(first, rows_seen(error) * (error is not first))


def _explain(error: Exception) -> None:
    if isinstance(error, BrokenExecutor):
        add_note(
            error,
            "a worker died. Unless f crashed it or used up its memory, install the same release "
            f"of rqmc on every machine, and {IMPORT_REMEDY}",
        )
    elif isinstance(error, ImportError) and "rqmc" in str(error):
        add_note(error, "install the same release of rqmc on every machine")
