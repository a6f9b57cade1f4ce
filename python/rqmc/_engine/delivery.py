"""Send f and the measure to each worker once, however many tasks it does.

An executor does not let us choose a worker. So the first tasks carry the parts, and a worker keeps
them. One that gets a task without them says so, and the task is sent again.
"""

import dataclasses
import hashlib
import os
import pickle
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Executor, ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Floats
from .._inputs.adapters import Wrapper, users_own
from .._inputs.sampler import point_set_of
from .evaluation import evaluate
from .generators import GeneratorWatch
from .problem import Problem
from .task import Outcome, Task

_F = 0  # The key of the user's f. Each problem of a job, without f, has one of its own.
_RUNS_KEPT = 2
IMPORT_REMEDY = (
    "define f at the top level of a module that the workers can import, not in a notebook or under "
    "if __name__ == '__main__', and start the pool under that guard"
)

_kept = threading.local()  # Threads do not share f, which may have scratch space.


class TaskMessage(NamedTuple):
    """What a worker is sent."""

    run: bytes
    key: int
    parts: dict[int, Any]
    task: Task
    serial: int  # Dask answers from memory a call that it has seen, so no two are sent alike.


class MissingParts(NamedTuple):
    """A worker's answer when it lacks some parts."""

    worker: bytes
    keys: tuple[int, ...]


def _with_f(whole: Any, f: Any) -> Any:
    """With another function inside all the wrappers."""
    if not isinstance(whole, Problem | Wrapper):
        return f
    return dataclasses.replace(whole, f=_with_f(whole.f, f))  # type: ignore[type-var]


class _Signature(NamedTuple):
    """What one process makes of a problem."""

    release: str
    points: str  # A digest of the first few.
    inputs: Floats  # Those after the measure, whose last bits may depend on the machine.


def _signature(problem: Problem) -> _Signature:
    count = min(problem.sampler.max_points, 4)
    points = point_set_of(problem.sampler).core
    out = np.empty((1, count, problem.sampler.dim))
    points.fill(out, 0, 0, problem.seed, 1)
    return _Signature(
        sys.modules["rqmc"].__version__,
        hashlib.sha256(out.astype("<f8").data).hexdigest(),
        problem.cube_map.core.apply(out[0])[0] if problem.cube_map else np.zeros(1),
    )


def _opened(part: Any) -> Any:
    try:
        return pickle.loads(part) if isinstance(part, bytes) else part
    except (AttributeError, ImportError) as error:
        raise TypeError(f"a worker cannot load f ({error}); {IMPORT_REMEDY}") from None


def _checked(problem: Problem, sent: _Signature) -> Problem:
    own = _signature(problem)
    if (own.release, own.points) != (sent.release, sent.points):
        raise RuntimeError(
            f"a worker has rqmc {own.release} and may give other points than this process's "
            f"{sent.release}; install the same release on every machine"
        )
    if (np.abs(own.inputs - sent.inputs) > 1e-8 * np.abs(sent.inputs).max(axis=0)).any():
        raise RuntimeError(
            f"{problem.measure!r} gives other inputs on a worker than here; use distributions "
            "that keep their parameters in a pickle, and the same SciPy on every machine"
        )
    return problem


def run_on_worker(message: TaskMessage) -> Outcome | MissingParts:
    runs = vars(_kept).setdefault("runs", {})
    parts = runs[message.run] = runs.pop(message.run, None) or {"worker": os.urandom(8)}
    while len(runs) > _RUNS_KEPT:
        del runs[next(iter(runs))]
    for key in message.parts.keys() - parts.keys():
        part = _opened(message.parts[key])
        parts[key] = part if key == _F else _checked(*part)
    if missing := tuple(key for key in (_F, message.key) if key not in parts):
        return MissingParts(parts["worker"], missing)
    if users_own(parts[message.key].f) is None:
        parts[message.key] = _with_f(parts[message.key], parts[_F])
    problem = parts[message.key]
    if "watch" not in parts:
        parts["watch"] = GeneratorWatch() if problem.kind.calls_python else None
    outcome = evaluate(problem, message.task)
    return outcome._replace(draws=parts["watch"].draws()) if parts["watch"] else outcome


class Delivery:
    """The driver's side."""

    def __init__(self, executor: Executor, problem: Problem) -> None:
        # A pool whose own unpickling fails is broken for good, so it is given bytes.
        self._packed: Callable[[Any], Any] = (
            _pickled if isinstance(executor, ProcessPoolExecutor) else lambda part: part
        )
        self._run, self._serial = os.urandom(16), 0
        self._parts = {_F: self._packed(users_own(problem.f))}
        self._problems: list[Problem] = []
        self._copies: dict[int, int] = {}
        self._answered: dict[bytes, int] = {}
        self._key_of(problem)

    def message(
        self, problem: Problem, task: Task, workers: int, asked: tuple[int, ...]
    ) -> TaskMessage:
        key = self._key_of(problem)
        keys = [k for k in (_F, key) if k in asked or self._copies.get(k, 0) < workers]
        self._copies |= {k: self._copies.get(k, 0) + 1 for k in keys}
        self._serial += 1
        return TaskMessage(self._run, key, {k: self._parts[k] for k in keys}, task, self._serial)

    def asked_by(self, miss: MissingParts, message: TaskMessage) -> tuple[int, ...]:
        """Nothing, if parts have been sent for this worker since the message that it missed."""
        if message.serial <= self._answered.get(miss.worker, 0):
            return ()
        self._answered[miss.worker] = self._serial
        return miss.keys

    def _key_of(self, problem: Problem) -> int:
        for key, known in enumerate(self._problems, 1):
            if known is problem:
                return key
        self._problems.append(problem)
        key = len(self._problems)
        self._parts[key] = self._packed((_with_f(problem, None), _signature(problem)))
        return key


def _pickled(part: Any) -> bytes:
    try:
        return pickle.dumps(part, pickle.HIGHEST_PROTOCOL)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        what = "the measure" if isinstance(part, tuple) else "f"
        raise TypeError(
            f"{what} cannot be sent to another process ({error}); "
            "define its functions and classes at the top level of a module"
        ) from error
