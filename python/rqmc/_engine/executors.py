"""Hand pieces to a concurrent.futures.Executor."""

from __future__ import annotations

import pickle
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from typing import Any

from .._base.checks import shown
from .problem import Outcome, Piece, Problem, evaluate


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
    if problem.kind == "pointer" and not isinstance(executor, ThreadPoolExecutor):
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
        workers = sum(executor._client.nthreads().values())  # Dask.
    return 2 * workers if isinstance(workers, int) and workers > 0 else 16


def outcomes_from(
    executor: Executor, problem: Problem, pieces: Iterator[Piece], window: int
) -> Generator[tuple[Piece, Outcome], None, None]:
    """Yield in the order of the pieces, whatever order they finish in."""
    flying: deque[tuple[Piece, Future[Outcome]]] = deque()

    def land() -> tuple[Piece, Outcome]:
        piece, future = flying[0]
        outcome = future.result()
        flying.popleft()
        return piece, outcome

    try:
        for piece in pieces:
            flying.append((piece, executor.submit(evaluate, problem, piece)))
            if len(flying) >= window:
                yield land()
        while flying:
            yield land()
    finally:
        for _, future in flying:
            future.cancel()
