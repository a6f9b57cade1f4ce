"""What a device keeps of a batch of values, in a few array operations."""

from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._base.checks import Floats
from .._inputs.devices.device import Device
from .task import Span

_GROUP = 256  # Extremes lie in the groups that have the most extreme maxima.


class Reduction(NamedTuple):
    """What a compiler may take as constant."""

    device: Device
    summed: int  # The rows in each sum.
    smallest: int
    largest: int


class Reduced(NamedTuple):
    sums: Floats  # Of the values and of their squares, as (replicates, 2, outputs).
    extremes: Floats  # As in a `Summary`.


def _farthest(device: Device, values: Any, count: int) -> Any:
    """The places of the largest values in each row."""
    library, xp, (outputs, size) = device.library, device.library.xp, values.shape
    if size % _GROUP or size < 4 * count * _GROUP:
        return library.largest(values, count)
    groups = xp.reshape(values, (outputs, -1, _GROUP))
    chosen = library.largest(xp.max(groups, axis=2), count)
    candidates = library.picked(groups, chosen[..., None])
    within = library.largest(xp.reshape(candidates, (outputs, -1)), count)
    return library.picked(chosen, within // _GROUP) * _GROUP + within % _GROUP


def _unit_of(xp: Any, extremes: Any) -> Any:
    """A float32 would often overflow or underflow when squared, so it is first divided by this."""
    largest = xp.max(xp.abs(extremes), axis=1, keepdims=True)
    return xp.where(largest > 0, largest, xp.ones_like(largest))


def reduce_batch(plan: Reduction, values: Any) -> Any:
    """One row for each output: its sums, its sums of squares, its extremes, and their rows."""
    xp, (outputs, size) = plan.device.library.xp, values.shape
    if plan.smallest + plan.largest < size:
        lowest = _farthest(plan.device, -values, plan.smallest)
        highest = _farthest(plan.device, values, plan.largest)
        rows = xp.concat([lowest, highest], axis=1)
    else:
        rows = xp.argsort(values, axis=1)
    extremes = plan.device.library.picked(values, rows)
    squares = xp.square(values / _unit_of(xp, extremes))
    sums = [xp.sum(xp.reshape(x, (outputs, -1, plan.summed)), axis=2) for x in (values, squares)]
    return xp.concat([*sums, extremes, xp.astype(rows, values.dtype)], axis=1)


def read_batch(plan: Reduction, span: Span, table: Floats) -> Reduced:
    """From the table of `reduce_batch`, once it is on the host and in doubles."""
    blocks, rest = np.hsplit(table, [2 * span.size // plan.summed])
    values, rows = np.hsplit(rest, 2)
    with np.errstate(all="ignore"):
        sums = blocks.reshape(len(table), 2, span.replicates, -1).sum(axis=3).T
        sums[:, 1] *= _unit_of(np, values).T ** 2
    return Reduced(sums, np.stack([values, _places_of(rows, span)], axis=2))


def _places_of(rows: Floats, span: Span) -> Floats:
    """See `Extreme` in the core."""
    replicates, indices = np.divmod(rows, span.points)
    is_side_run = span.first_replicate >= _core.reserved_replicates["rate"]
    first = span.first_replicate % _core.exact_places if is_side_run else span.first_replicate
    return np.asarray(first + replicates + (span.start + indices) * _core.index_unit)
