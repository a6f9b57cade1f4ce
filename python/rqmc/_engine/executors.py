"""Hand tasks to a concurrent.futures.Executor."""

from __future__ import annotations

import os
import pickle
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from typing import Any

from .._base.checks import shown
from .problem import Problem
from .task import Outcome, Task, evaluate


def check_executor(executor: object, problem: Problem) -> None:
    if not isinstance(executor, Executor):
        hint = (
            "client.get_executor()"
            if hasattr(executor, "get_executor")
            else "ProcessPoolExecutor()"
        )
        raise TypeError(
            f"executor is {shown(executor)}; give a concurrent.futures.Executor, such as {hint}"
        )
    if problem.adapter().is_an_address and not isinstance(executor, ThreadPoolExecutor):
        raise TypeError(
            "a ctypes, Numba or low-level f is an address in this process and cannot be sent to "
            "another; leave executor out to use all local threads, or give a Python function "
            "that calls it"
        )
    if isinstance(executor, ProcessPoolExecutor):
        try:
            pickle.dumps(problem)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise TypeError(
                f"f cannot be sent to another process ({error}); "
                "define it at the top level of a module"
            ) from error


def window_for(executor: Any) -> int:
    """How many tasks to keep in flight: two for each worker, where the executor tells."""
    workers = getattr(executor, "_max_workers", None) or getattr(executor, "num_workers", None)
    if workers is None and hasattr(getattr(executor, "_client", None), "nthreads"):
        workers = sum(executor._client.nthreads().values())  # Dask.  # noqa: SLF001
    return 2 * workers if isinstance(workers, int) and workers > 0 else 16


def outcomes_from(
    executor: Executor, problem: Problem, tasks: Iterator[Task], window_after: Callable[[Task], int]
) -> Generator[tuple[Task, Outcome], None, None]:
    """Yield in the order of the tasks, whatever order they finish in."""
    flying: deque[tuple[Task, Future[Outcome]]] = deque()

    def land() -> tuple[Task, Outcome]:
        task, future = flying[0]
        outcome = future.result()
        flying.popleft()
        return task, outcome

    try:
        for task in tasks:
            sent = task._replace(nonce=os.urandom(16))
            flying.append((task, executor.submit(evaluate, problem, sent)))
            if len(flying) >= window_after(task):
                yield land()
        while flying:
            yield land()
    finally:
        for _, future in flying:
            future.cancel()
