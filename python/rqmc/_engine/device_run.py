"""The replicate loop on a device: the points are made, and their values reduced, where f runs.

A batch costs one small transfer to the device. The host reads the results of many batches at once,
so the device always has work waiting.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._base.checks import Floats, ceil_power_of_two, floor_power_of_two, for_each_output
from .._base.foreign import library_of, on_host
from .._base.outputs import entry_names
from .._base.values.precision import FULL, ROUNDINGS, precision_of
from .._inputs.devices.points import aligned_blocks
from .._inputs.python_function import LOOKED_AT, AfterBatch, BatchCall
from .device_reduction import Reduced, Reduction, read_batch, reduce_batch
from .problem import Problem, Reading
from .task import Span, Summary, Task

_BATCHES_BETWEEN_READS = 16
_MOST_ROWS = 2**24  # So that a float32 can hold the number of a row.
_SHORT_SUM = 64  # Values that are added in single precision, before the host joins them in double.
_FEW_REPLICATES = 32  # A run with more asks for many counts, which are cut into powers of two.


def suits_device(problem: Problem, task: Task) -> bool:
    span, keep, learned = task.request
    if problem.device_points is None or learned or keep.values or problem.reading != Reading():
        return False
    # Only the host's loop can tell a wrong layout of f's values in a square batch.
    return not (task.is_first and span.size <= problem.sampler.dim)


class _Launched(NamedTuple):
    span: Span
    plan: Reduction
    table: Any  # It is on the device, which may not have filled it yet.


class DeviceRun:
    def __init__(
        self,
        problem: Problem,
        task: Task,
        call: BatchCall,
        summarize_on_host: Callable[[Span], Summary],
        after_batch: AfterBatch | None,
    ) -> None:
        assert problem.device_points
        self._problem, self._points = problem, problem.device_points
        self._device, self._call = self._points.device, call
        self._whole, self._keep, _ = task.request
        self._summarize_on_host, self._after_batch = summarize_on_host, after_batch
        self._widest = max(problem.sampler.dim, task.columns)
        self._keeps_extremes = bool(self._keep.smallest + self._keep.largest)
        self._pending: list[_Launched] = []
        self._moments: Any = None
        self._extremes: list[Floats] = []

    def summary(self) -> Summary:
        library, left = self._device.library, self._stack_of([self._whole])
        with library.working_on(self._device.place):
            while left or self._pending:
                try:
                    if left and len(self._pending) < _BATCHES_BETWEEN_READS:
                        self._launch(left[-1])
                        left.pop()
                    else:
                        self._read()
                except Exception as error:
                    undone = [each.span for each in self._pending] + left[::-1]
                    rows = max((span.size for span in undone), default=1)
                    may_shrink = rows > 1 and not self._problem.calling.batch
                    if not (may_shrink and library.is_out_of_memory(error)):
                        raise
                    self._pending = []  # JAX may report it late, so any of these may have failed.
                    self._points.most_numbers = rows // 2 * self._widest
                    left = self._stack_of(undone)
        outputs = self._moments.shape[2]
        extremes = self._extremes[0] if self._keeps_extremes else np.empty((outputs, 0, 2))
        among = self._whole.size if self._keeps_extremes else 0
        return Summary(self._moments, np.empty((0, outputs)), extremes, among)

    def _stack_of(self, spans: list[Span]) -> list[Span]:
        return [batch for span in spans for batch in self._batches(span)][::-1]

    def _batches(self, span: Span) -> Iterator[Span]:
        """In few lengths, since JAX compiles f for each."""
        given = self._problem.calling.batch
        most = given or floor_power_of_two(self._points.most_numbers // self._widest)
        most, is_ragged = min(most, _MOST_ROWS), not given and span.replicates <= _FEW_REPLICATES
        for start, points in aligned_blocks(span.start, span.points, most):
            first, left = span.first_replicate, span.replicates
            while left:
                count = min(most // points, left if is_ragged else floor_power_of_two(left))
                yield Span(first, count, start, points)
                first, left = first + count, left - count

    def _launch(self, span: Span) -> None:
        library, call = self._device.library, self._call
        inputs = library.xp.reshape(self._points.block(span, self._problem.seed), (span.size, -1))
        values = self._by_output(call.returned_for(inputs), span.size)
        if call.first_values is None and not self._after_batch:  # For a checkpoint.
            call.first_values = on_host(values[:, :LOOKED_AT]).astype(float)
        self._widest = max(self._widest, len(values))
        summed = span.points if self._device.widest_type == FULL else min(span.points, _SHORT_SUM)
        ends = max(self._keep.smallest, 1), max(self._keep.largest, 1)  # They show the bounds too.
        plan = Reduction(self._device, summed, *ends)
        self._pending.append(_Launched(span, plan, library.compiled(reduce_batch)(plan, values)))

    def _by_output(self, returned: Any, count: int) -> Any:
        """f's values as (outputs, m). The host checks their form on stand-ins."""
        device, call, dim = self._device, self._call, self._problem.sampler.dim
        xp, is_named = device.library.xp, isinstance(returned, Mapping)
        named = dict(returned) if is_named else {"": returned}
        if not named or not all(self._is_ordinary(each, count) for each in named.values()):
            return device.put(np.array(call.read(returned, count, dim), device.widest_type))
        stand_ins = {name: np.zeros((2, *each.shape[1:])) for name, each in named.items()}
        call.read(stand_ins if is_named else stand_ins[""], 2, dim)
        call.precision = min(call.precision, precision_of(named))
        rows = [xp.reshape(device.library.detached(x), (count, -1)).T for x in named.values()]
        rows = [xp.astype(x, getattr(xp, device.widest_type), copy=False) for x in rows]
        values = rows[0] if len(rows) == 1 else xp.concat(rows)
        names = [x for name, each in named.items() for x in entry_names(str(name), each.shape[1:])]
        wanted = list(call.outputs.names or names) if call.outputs else names
        if wanted == names:
            return values
        order = np.array([names.index(name) for name in wanted], np.int32)
        return xp.take(values, device.put(order), axis=0)

    def _is_ordinary(self, values: Any, count: int) -> bool:
        device = self._device
        is_own = (library_of(values) or type(values).__module__) == device.library.name
        if not is_own or values.shape[:1] != (count,) or "complex" in str(values.dtype):
            return False
        return device.library.place_of(values) == device.place

    def _read(self) -> None:
        tables = [each.table for each in self._pending]
        joined = on_host(self._device.library.xp.concat(tables, axis=1)).astype(float)
        cuts = np.cumsum([table.shape[1] for table in tables])[:-1]
        launched, self._pending = self._pending, []
        for (span, plan, _), table in zip(launched, np.hsplit(joined, cuts), strict=True):
            self._add(span, read_batch(plan, span, table))
        if self._keeps_extremes:
            self._extremes = [_core.pruned_extremes(self._extremes, self._keep)]
        if self._after_batch:
            self._after_batch(sum(each.span.size for each in launched), self._call.outputs)

    def _add(self, span: Span, reduced: Reduced) -> None:
        (sums, extremes), slots = reduced, ceil_power_of_two(self._whole.points)
        values = extremes[..., 0]
        is_valid = np.isfinite(values).all() and self._are_within_bounds(values)
        if is_valid and np.isfinite(sums).all():
            moments = sums / slots
        else:
            # The host names the point of a bad value, and adds large ones without overflow.
            summary = self._summarize_on_host(span)
            if not is_valid:
                raise ValueError(
                    f"f returned values from {values.min()} to {values.max()} on the device, but "
                    "not at the same points from the host; keep f finite, and within any bounds"
                )
            moments, extremes = summary.moments * (span.points / slots), summary.extremes
        if self._moments is None:
            self._moments = np.zeros((self._whole.replicates, 2, len(values)))
        first = span.first_replicate - self._whole.first_replicate
        self._moments[first : first + span.replicates] += moments
        if self._keeps_extremes:
            self._extremes.append(extremes)

    def _are_within_bounds(self, values: Floats) -> bool:
        """A short float may pass one by its own rounding."""
        pairs = self._problem.bounds or [(-np.inf, np.inf)]
        low, high = np.array(for_each_output(pairs, len(values), "bounds")).T[..., None]
        slack = ROUNDINGS[min(self._call.precision, self._device.widest_type)] / 2 * np.abs(values)
        return bool(((values + slack >= low) & (values - slack <= high)).all())
