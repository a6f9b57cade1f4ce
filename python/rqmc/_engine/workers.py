"""How many workers an executor has. A cluster may grow while it is used."""

import time
from collections.abc import Iterable
from concurrent.futures import Future
from typing import Any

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
