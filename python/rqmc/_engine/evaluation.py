"""Turn a task into its outcome, by the core's replicate loop or on a device."""

import contextlib
import dataclasses
import functools
import time

import numpy as np

from .. import _core
from .._base.errors import BadValueError, add_note, add_rows_seen, point_notes
from .._base.values.precision import FULL
from .._inputs.adapters import Adapter
from .._inputs.python_function import AfterBatch, Expected
from .._inputs.sampler import point_set_of
from .device_run import DeviceRun, suits_device
from .problem import Problem
from .task import Outcome, Request, Span, Summary, Task

_HOST_BATCH = 2**14


def evaluate(problem: Problem, task: Task, after_batch: AfterBatch | None = None) -> Outcome:
    adapter = problem.kind(problem.f)
    try:
        return _evaluate(problem, adapter, task, after_batch)
    except Exception as error:
        # The job may recover, and must then count these rows.
        rows = adapter.rows or (error.evaluations if isinstance(error, BadValueError) else 0)
        device = problem.calling.device
        if isinstance(error, BadValueError) and device and device.precision != FULL:
            add_note(error, f"f was given that point rounded to {device.precision}")
        add_rows_seen(error, rows - sum(x.rows_left for x in point_notes(error).values()))
        raise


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
    if suits_device(problem, task):
        with adapter.calling(task.is_first, expected) as call:
            on_host = functools.partial(_summary_on_host, problem, task)
            summary = DeviceRun(problem, task, call, on_host, after_batch).summary()
    else:
        summary = _summary_by_core(problem, adapter, task, expected)
    return Outcome(
        summary,
        adapter.outputs,
        time.perf_counter() - began,
        adapter.first_values,
        adapter.precision,
        adapter.first_error,
        adapter.health,
    )


def _summary_on_host(problem: Problem, task: Task, span: Span) -> Summary:
    """For a batch of a device's task. f still gets arrays of the device."""
    part = Task(Request(span, task.request.keep), _HOST_BATCH, False, columns=task.columns)
    calling = problem.calling._replace(device=None)
    return evaluate(dataclasses.replace(problem, calling=calling), part).summary


def _summary_by_core(problem: Problem, adapter: Adapter, task: Task, expected: Expected) -> Summary:
    is_exploring = task.request.keep.allows_failures
    # At a pilot's absurd inputs, NumPy's complaints would only alarm.
    quiet = np.errstate(all="ignore") if is_exploring else contextlib.nullcontext()
    with quiet, adapter.compiled(task.is_first, expected) as f:
        return _core.summarize(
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
