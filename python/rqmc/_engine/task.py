"""The unit of work that any process can do, and what comes of it."""

import contextlib
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .. import _core
from .._base.checks import Floats
from .._base.errors import BadValueError, add_rows_seen, point_notes
from .._base.outputs import Outputs
from .._inputs.adapters import Adapter
from .._inputs.outage import Health
from .._inputs.python_function import AfterBatch, Expected, Lengths
from .._inputs.sampler import point_set_of
from .problem import Problem


class Span(NamedTuple):
    """Points start .. start + points - 1 of some consecutive replicates."""

    first_replicate: int
    replicates: int
    start: int
    points: int

    @property
    def size(self) -> int:
        return self.replicates * self.points

    def position_in(self, whole: "Span") -> int:
        """How many of a request's points come before these."""
        before = self.first_replicate - whole.first_replicate
        return before * whole.points + self.start - whole.start


class Keep(NamedTuple):
    """What is kept of the values besides their moments."""

    smallest: int = 0
    largest: int = 0
    values: bool = False
    as_returned: bool = False  # See `Keep` in the core's engine.
    allows_failures: bool = False


KEEP_FOR_TAILS = Keep(*_core.keep_for_tails)


class Request(NamedTuple):
    span: Span
    keep: Keep = Keep()
    learned: _core.Map | None = None  # Applied to the cube before the measure.

    @property
    def has_proposal(self) -> bool:
        return bool(self.learned and self.learned.is_weighted)


class Summary(NamedTuple):
    moments: Floats  # Padded means of f and f^2, as (replicates, 2, outputs).
    values: Floats  # (points of all replicates in order, outputs); no rows unless kept.
    extremes: Floats  # (outputs, kept, 2): each a value and its place, in no order.
    extremes_among: int  # The points that those were picked from.
    exponents: Sequence[float] = ()  # After logarithms: each column is divided by 2 to this power.


class Task(NamedTuple):
    request: Request
    batch: int  # The most points that Python code is handed at once, or 0 if there is none.
    is_first: bool  # Of its request, so that f's layout is checked with care.
    lengths: Lengths = Lengths()
    position: int | None = None  # In its request's slots, while batches still grow to `batch`.
    columns: int = 1  # Of f's outputs, as far as is known.
    health: Health = Health()


class Outcome(NamedTuple):
    summary: Summary
    outputs: Outputs | None  # None if every call of f raised.
    seconds: float
    first_values: Floats | None  # By which a checkpoint judges how well it knows f.
    precision: str
    first_error: str  # Of those that were counted as failures.
    health: Health
    draws: tuple[tuple[str, str], ...] = ()  # From a worker's random generators.


class Receiver(NamedTuple):
    """What takes the outcomes of a request's tasks."""

    receive: Callable[[Task, Outcome], None]
    must_wait_after: Callable[[Task], bool]  # Whether to send no more until an outcome is in.
    tick: Callable[[], None]  # Called now and then while no outcome arrives.
    needs_all: bool  # Whether outcomes are of use after an error.


def evaluate(problem: Problem, task: Task, after_batch: AfterBatch | None = None) -> Outcome:
    adapter = problem.kind(problem.f)
    try:
        return _evaluate(problem, adapter, task, after_batch)
    except Exception as error:
        # The job may recover, and must then count these rows.
        rows = adapter.rows or (error.evaluations if isinstance(error, BadValueError) else 0)
        add_rows_seen(error, rows - sum(x.rows_left for x in point_notes(error).values()))
        raise


def in_order_of(outcome: Outcome, outputs: Outputs) -> Outcome:
    """For an outcome that has the same names in another order."""
    assert outcome.outputs
    places = np.array([outcome.outputs.index_of(name) for name in outputs.names or ()])
    order = (places[:, None] * outputs.parts + np.arange(outputs.parts)).ravel()
    moments, values, extremes, among, exponents = outcome.summary
    order = np.r_[order, len(order) : moments.shape[2]]  # A pilot's last column has the weights.
    summary = Summary(
        moments.take(order, axis=2),
        values.take(order, axis=1),
        extremes.take(order, axis=0),
        among,
        [exponents[k] for k in order if exponents],
    )
    return outcome._replace(summary=summary, outputs=outputs)


def _evaluate(
    problem: Problem, adapter: Adapter, task: Task, after_batch: AfterBatch | None
) -> Outcome:
    began, is_exploring = time.perf_counter(), task.request.keep.allows_failures
    has_bounds_for_each = problem.reading.brackets_failures and not problem.reading.event
    expected = Expected(
        problem.bounds,
        problem.output_names,
        task.lengths,
        problem.calling.is_pointwise,
        problem.reading.brackets_failures or is_exploring,
        len(problem.bounds) if has_bounds_for_each else task.columns,
        problem.reading.event is not None,
        after_batch,
        task.health,
    )
    # At a pilot's absurd inputs, NumPy's complaints would only alarm.
    quiet = np.errstate(all="ignore") if is_exploring else contextlib.nullcontext()
    with quiet, adapter.compiled(task.is_first, expected) as f:
        summary = _core.summarize(
            sampler=point_set_of(problem.sampler).core,
            measure=problem.cube_map.core if problem.cube_map else None,
            f=f,
            bounds=problem.bounds,
            seed=problem.seed,
            threads=problem.threads if problem.may_use_threads else 1,
            reading=problem.reading,
            span=task.request.span,
            keep=task.request.keep,
            learned=task.request.learned,
            tile_points=task.batch,
            position=task.position,
        )
    seconds = time.perf_counter() - began
    return Outcome(
        summary,
        adapter.outputs,
        seconds,
        adapter.first_values,
        adapter.precision,
        adapter.first_error,
        adapter.health,
    )
