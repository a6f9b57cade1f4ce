"""Make the runs of `analyze`, and gather those that finished before an error."""

import contextlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ... import _core
from ..._base.checks import Floats
from ..._base.errors import add_note
from ..._engine.decision import key_of
from ..._engine.problem import Problem
from ..._engine.runner import Runner
from ..._engine.schedule import LEAST_KEPT_BATCH
from ..._engine.task import Keep, Request, Span
from ..._inputs.measures.base import Measure
from ..._inputs.sampler import point_set_of
from ..run.attempt import current_attempt

# No power of two, since after one the rest of a batch would be cut into several calls.
_RECOGNISING_ROWS = LEAST_KEPT_BATCH - 1
_MOST_FIRST_FAILURES = 16


class FinishedRuns(NamedTuple):
    """`x` and `y` are as `analyze_runs` takes them."""

    x: Floats
    y: Any  # A dict of columns, if the outputs have names.
    seed: int


def first_points(problem: Problem, count: int) -> Floats:
    """In the unit cube."""
    cube = np.empty((1, count, problem.sampler.dim))
    point_set_of(problem.sampler).core.fill(cube, 0, 0, problem.seed, 1)
    return cube.reshape(count, -1)


def _own_values(runner: Runner, values: Floats) -> Floats:
    """Without the column of weights that comes with values as they were returned."""
    return values[:, : runner.outputs.columns]


def _until_one_works(runner: Runner, keep: Keep) -> list[Floats]:
    """A run that fails does not show which outputs f has, so the first are made one by one."""
    for start in range(_MOST_FIRST_FAILURES):
        request = Request(Span(0, 1, start, 1), keep._replace(allows_failures=False))
        try:
            values = runner.run(request).values
        except Exception:
            # An error that came after the value is not f's own.
            if start + 1 == _MOST_FIRST_FAILURES or runner.work[key_of(request)].points_done:
                raise
        else:
            break
    return [np.full((start, values.shape[1]), np.nan), values]


def first_values(runner: Runner, count: int, is_saved: bool, may_fail: bool) -> Floats:
    """At the first points of one replicate. A checkpoint of any other count is reused."""
    # An older checkpoint goes on without the column of weights.
    keep = Keep(values=True, as_returned=has_chosen_runs(runner), allows_failures=may_fail)
    if may_fail and not keep.as_returned:
        raise ValueError(
            "this checkpoint is of an earlier release, without failed=; use a new path"
        )
    has_begun = any(x.points_done for key, x in runner.work.items() if key[:2] == (0, 0))
    parts = _until_one_works(runner, keep) if may_fail and not has_begun else []
    while (left := count - (start := sum(map(len, parts)))) > 0:
        begun = [(x.points_done, key) for key, x in runner.work.items() if key[:2] == (0, start)]
        done, key = max(begun, default=(0, None))
        if key and left <= done and left < key.points:
            parts.append(np.concatenate(runner.work[key].done.values)[:left])
        else:
            size = left
            if key and done and key.points <= left:
                size = key.points
            elif is_saved and not start and runner.problem.calling.batch > LEAST_KEPT_BATCH:
                size = _RECOGNISING_ROWS  # Each resumed run repeats the first call of f.
            parts.append(runner.run(Request(Span(0, 1, start, size), keep)).values)
    return _own_values(runner, np.concatenate(parts))


def has_chosen_runs(runner: Runner) -> bool:
    return runner.learner >= _core.first_with_repairs


def values_at(runner: Runner, scores: Floats, may_fail: bool) -> Floats:
    """At chosen normal scores. A checkpoint knows them by their digest."""
    first = _core.reserved_replicates["probe"]
    keep = Keep(values=True, as_returned=True, allows_failures=may_fail)
    chosen = _core.ChosenPoints.of(scores, first)
    request = Request(Span(first, len(scores), 0, 1), keep, chosen)
    return _own_values(runner, runner.run(request).values)


def _finished(runner: Runner, measure: Measure) -> FinishedRuns:
    rows: dict[int, Floats] = {}
    for key, work in runner.work.items():
        if key.first_replicate:
            continue
        rows.update(enumerate((row for part in work.done.values for row in part), key.start))
        for span, summary in work.ahead.values():  # Workers finish in any order.
            rows.update(enumerate(summary.values, span.start))
    places, outputs = sorted(rows), runner.outputs
    cube = first_points(runner.problem, max(places, default=0) + 1)
    values = np.reshape(
        [rows[k][: outputs.columns] for k in places], (len(places), outputs.columns)
    )
    if runner.precision in ("float32", "float16"):  # So that intervals allow for their rounding.
        values = values.astype(runner.precision)
    y = dict(zip(outputs.names, values.T, strict=True)) if outputs.names else outputs.shaped(values)
    return FinishedRuns(measure.transform(cube)[places], y, runner.problem.seed)


@contextlib.contextmanager
def keeping_finished_runs(measure: Measure, dim: int) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        # Until f is known to be that of a checkpoint, none of its runs count.
        vars(error)["finished_runs"] = FinishedRuns(np.empty((0, dim)), np.empty(0), 0)
        # A measure may itself be what fails, and that must not hide the first error.
        with contextlib.suppress(Exception):
            if runner := current_attempt().runner:
                runs = vars(error)["finished_runs"] = _finished(runner, measure)
                if count := len(runs.x):
                    words = f"the {count:,} runs that finished, with seed {runs.seed}"
                    add_note(error, f"error.finished_runs has x and y of {words}, for analyze_runs")
        raise
