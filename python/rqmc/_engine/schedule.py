"""Cut a request into tasks.

A task takes about a fifth of a second, so that progress, Ctrl-C and checkpoints get their turn.
Its size follows the clock, but the result does not: tasks are aligned to the tree of summation,
and the batches that Python code sees depend on the indices alone. Where the runner hears of each
batch and has nothing to save or share out, tasks are as long as memory allows.

Sizes here are powers of two, and count slots: a replicate of 100 points takes up 128.
"""

import math
import time
from collections.abc import Iterator, Sequence

from .. import _core
from .._base.checks import ceil_power_of_two, floor_power_of_two, is_power_of_two
from .._base.outputs import Outputs
from .._inputs.python_function import AfterBatch, Lengths
from .problem import Problem
from .task import Request, Span, Task

TASK_SECONDS = 0.2
SURE_BATCH = _core.least_full_batch // 2  # Batches grow past this, whatever the outputs.
# Where each call is kept, a batch is this long, or up to this share of the points before it.
LEAST_KEPT_BATCH, _KEPT_BATCH_SHARE = 8, 1 / 8
_MOST_FETCHED = 256
_COPIED_BATCH_FACTOR = 16  # For points that the host makes and a GPU takes.
_MOST_SHORT_CALLS = 8
_MOST_REPLICATES = 2**18  # In one task, which keeps its outcome to a few megabytes.
_MOST_GROWTH = 16  # From one task to the next, as one short timing can be far too low.
_LAST_TASKS_SHARE = 1 / 16

Held = tuple[int, int]  # The points before a finished task, and those in it.


def _full_batch(dim: int) -> int:
    """About half a megabyte, but enough rows to repay a loop over the coordinates."""
    rows = min(max(2**16 // dim, 1024), 2**14)
    return floor_power_of_two(max(min(rows, 2**21 // dim), 16))


def _next_span(whole: Span, replicate: int, offset: int, size: int) -> Span:
    """The most that fits in `size`, from point `offset` of the request's `replicate`."""
    first, slots = whole.first_replicate + replicate, ceil_power_of_two(whole.points)
    if offset == 0 and size >= slots:
        return Span(first, min(size // slots, whole.replicates - replicate), *whole[2:])
    # A part must start at a multiple of its size: from point 96, take at most 32.
    aligned = offset & -offset or size
    points = min(floor_power_of_two(size), aligned, whole.points - offset)
    return Span(first, 1, whole.start + offset, points)


def lengths_for(problem: Problem, first: Span, has_one_rest: bool, is_irregular: bool) -> Lengths:
    """Few calls for a cluster, and few lengths for JAX."""
    batch = problem.calling.batch
    if batch == 1 and not problem.calling.is_pointwise:
        return Lengths(1, 1)
    if batch < 2 or has_one_rest or not is_power_of_two(first.points):
        return Lengths(batch)
    # Later requests are multiples of the first, so one short length serves if it is not too short.
    short = math.gcd(batch, first.size)
    if not is_irregular and short * _MOST_SHORT_CALLS >= batch and short != problem.sampler.dim:
        return Lengths(batch, short)
    return Lengths(batch, in_powers=True)


def now_and_then(attend: AfterBatch, size: int) -> AfterBatch:
    """Passes on the rows so far of a task of `size`, about when short tasks would have ended."""
    rows, next_rows, next_time = 0, 0, 0.0

    def after_batch(count: int, outputs: Outputs | None) -> None:
        nonlocal rows, next_rows, next_time
        rows += count
        if rows < size and (rows >= next_rows or time.monotonic() >= next_time):
            attend(rows, outputs)
            next_rows, next_time = _MOST_GROWTH * rows, time.monotonic() + TASK_SECONDS

    return after_batch


class Schedule:
    def __init__(self, problem: Problem, seconds: float = TASK_SECONDS) -> None:
        dim, self._given_batch = problem.sampler.dim, problem.calling.batch
        self._seconds, self._keeps_each_call = seconds, problem.calling.keeps_each_call
        self.shares = 1  # The tasks that can be in flight.
        self.least_seconds = 0.0  # Shorter tasks would finish faster than they can be sent.
        self.lengths = Lengths()
        self.saves_early = False  # Then each batch is a task of its own while they grow.
        self._batch_for_dim = _full_batch(dim) if problem.calls_python else 0
        if problem.calling.device and not problem.calling.device.place.startswith("cpu"):
            self._batch_for_dim *= _COPIED_BATCH_FACTOR
        self.allow_for(columns=1)
        # Single points can be fetched many at a time, unless a Python measure would see how many,
        # or one failure would cost the rest.
        is_seen = problem.cube_map is not None and problem.cube_map.calls_python
        is_alone = is_seen or problem.reading.brackets_failures
        self._most_fetched = 1 if is_alone else min(self._batch_for_dim, _MOST_FETCHED)
        # Nothing is known of the speed of a user's function until it has run.
        self._timely_size = 1 if self._given_batch else 8
        if problem.kind.is_known_to_be_fast:
            self._timely_size = floor_power_of_two(2**24 // dim)

    def allow_for(self, columns: int) -> None:
        """Those of f's outputs, once they are known."""
        self._columns = columns
        rows = _core.largest_batch(columns)
        self._full_batch = self._given_batch or min(self._batch_for_dim, rows)

    def learn(self, span: Span, seconds: float) -> None:
        """Adjust the size of later tasks to how long this one took."""
        points, wanted = span.size, max(self._seconds, self.least_seconds)
        fitting = floor_power_of_two(points * wanted / max(seconds, 1e-6))
        allowed = max(self._timely_size, _MOST_GROWTH * ceil_power_of_two(points))
        self._timely_size = min(fitting, allowed)

    def tasks(
        self, request: Request, points_done: int, held: Sequence[Held] = ()
    ) -> Iterator[Task]:
        """What is left of a request, around the tasks whose outcomes are `held` already."""
        whole, total = request.span, request.span.size
        replicates_left = whole.replicates - points_done // whole.points
        for gap_end, skipped in [*sorted(held), (total, 0)]:
            while points_done < min(gap_end, total):
                largest = self._largest(replicates_left, whole.points, total - points_done)
                task = self._task_at(request, points_done, largest, gap_end - points_done)
                yield task
                points_done += task.request.span.size
            points_done = max(points_done, gap_end + skipped)

    def long_tasks(self, request: Request, points_done: int) -> Iterator[Task]:
        """The same batches for a Python f, in as few tasks as memory allows."""
        if self._keeps_each_call:
            yield from self.tasks(request, points_done)
            return
        whole, slots = request.span, ceil_power_of_two(request.span.points)
        replicate = points_done // whole.points
        while (left := whole.replicates - replicate) > 0:
            position = whole.start + replicate * slots
            if left > _MOST_REPLICATES:
                batch, size = self._batch_at(position), _MOST_REPLICATES * slots
                left = self._whole_batches(position, batch, size)[0] // slots
            span = Span(whole.first_replicate + replicate, left, whole.start, whole.points)
            own = Request(span, request.keep, request.learned)
            yield Task(own, self._full_batch, not replicate, self.lengths, position, self._columns)
            replicate += left

    def _task_at(self, request: Request, points_done: int, largest: int, room: int) -> Task:
        whole, is_first = request.span, points_done == 0
        replicate, offset = divmod(points_done, whole.points)
        position = whole.start + replicate * ceil_power_of_two(whole.points) + offset
        # Take what the clock and the workers allow, but at least a batch. The first task is no
        # more than that, since a checkpoint evaluates it again to recognise f.
        batch = self._batch_at(position)
        is_early = is_first or (self.saves_early and batch < self._full_batch)
        is_alone = batch and (is_early or self._keeps_each_call)
        size = batch if is_alone else max(min(self._timely_size, largest), batch)
        # End with a whole batch, and short of what is held.
        while True:
            reach, last_batch = self._whole_batches(position, batch, size)
            if (span := _next_span(whole, replicate, offset, reach)).size <= room:
                break
            size //= 2
        if self._given_batch == 1:
            last_batch = 1 if request.keep.allows_failures else min(size, self._most_fetched)
        own = Request(span, request.keep, request.learned)
        growing_from = position if last_batch > batch > 1 else None
        return Task(own, last_batch, is_first, self.lengths, growing_from, self._columns)

    def _largest(self, replicates: int, points: int, points_left: int) -> int:
        """The size that leaves each share some work. Work for one may round up to one task."""
        slots = ceil_power_of_two(points)
        size = min(floor_power_of_two(replicates * slots // self.shares), _MOST_REPLICATES * slots)
        if self.shares == 1:
            return 2 * size
        # The last tasks shrink, so that all workers finish together.
        least = self._timely_size * max(self.least_seconds / self._seconds, _LAST_TASKS_SHARE)
        return min(size, floor_power_of_two(max(points_left // self.shares, least)))

    def _batch_at(self, position: int) -> int:
        if self._keeps_each_call:
            growing = floor_power_of_two(max(position * _KEPT_BATCH_SHARE, LEAST_KEPT_BATCH))
        else:
            growing = _core.growing_batch(position)
        return self._given_batch or min(self._full_batch, growing)

    def _whole_batches(self, position: int, batch: int, size: int) -> tuple[int, int]:
        """The slots of those that fit in `size`, from a first of `batch`; and the last's length."""
        reach = batch
        while 0 < batch < self._full_batch:
            if reach + (following := self._batch_at(position + reach)) > size:
                return min(reach, size), batch
            reach, batch = reach + following, following
        return (size - (size - reach) % batch if size > batch > 0 else size), batch
