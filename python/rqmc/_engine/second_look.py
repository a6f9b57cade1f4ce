"""Evaluate a little stored work again on resuming: its failures, and its extreme points."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .. import _core
from .._base.checks import Floats
from .accumulator import Accumulator, Done
from .task import Keep, Request, Span, Summary

Evaluate = Callable[[Request], Summary]

_PATIENCE = 16  # Points in a row that fail again. An outage's failures are the last ones stored.
_MOST_OUTPUTS = 3  # Whose two extremes are looked at.
# What the check of f's rows takes for rounding, of the values' spread and of their size.
_SPREAD_SHARE, _SIZE_SHARE = 5e-3, 1e-5


class Piece(NamedTuple):
    """Stored replicates, or a part of one. Its arrays are the accumulator's own."""

    span: Span
    moments: Floats
    values: Floats  # No rows unless they are kept.
    exponents: tuple[float, ...]


def pieces_of(whole: Span, stored: Accumulator) -> Iterator[Piece]:
    done = stored.done
    if len(done.values) > 1:
        stored.done = done = done._replace(values=(np.concatenate(done.values),))
    values = done.values[0] if done.values else np.empty((0, 0))
    spans = [(whole._replace(replicates=done.replicates), stored.moments[: done.replicates])]
    start = whole.start
    for points, row in done.parts:
        spans.append((Span(whole.first_replicate + done.replicates, 1, start, points), row[None]))
        start += points
    for span, moments in spans[not done.replicates :]:
        rows = values[span.position_in(whole) :][: span.size]
        yield Piece(span, moments, rows, tuple(done.exponents))
    for span, summary in stored.ahead.values():
        yield Piece(span, summary.moments, summary.values, tuple(summary.exponents))


def _point(span: Span, row: int) -> Span:
    replicate, index = divmod(row, span.points)
    return Span(span.first_replicate + replicate, 1, span.start + index, 1)


def retry_failures(stored: Accumulator, request: Request, evaluate: Evaluate) -> bool:
    """Replaces what no longer fails, from the last one back. Returns whether there was any."""
    retry = _retry_points if request.keep.allows_failures else _retry_replicates
    unchanged, has_changed = 0, False
    for piece in reversed(list(pieces_of(request.span, stored))):
        for points, is_mended in retry(piece, request, evaluate):
            unchanged, has_changed = (
                0 if is_mended else unchanged + points,
                has_changed or is_mended,
            )
            if unchanged >= _PATIENCE:
                return has_changed
    return has_changed


def _retry_points(piece: Piece, request: Request, evaluate: Evaluate) -> Iterator[tuple[int, bool]]:
    """A pilot keeps NaN for each failure."""
    for row in np.flatnonzero(np.isnan(piece.values).any(axis=1))[::-1].tolist():
        [fresh] = evaluate(request._replace(span=_point(piece.span, row))).values
        if is_mended := fresh.shape == piece.values[row].shape and not np.isnan(fresh).any():
            piece.values[row] = fresh
        yield 1, is_mended


def _retry_replicates(
    piece: Piece, request: Request, evaluate: Evaluate
) -> Iterator[tuple[int, bool]]:
    """A run that bounds its failures keeps their share, as its last column."""
    span = piece.span
    for row in np.flatnonzero(piece.moments[:, 0, -1])[::-1].tolist():
        one = span._replace(first_replicate=span.first_replicate + row, replicates=1)
        values = piece.values[row * span.points :][: span.points]
        # Where the values are kept, one point can show that a long replicate need not run again.
        if len(values) > 1:
            last = _point(one, int(np.flatnonzero(values[:, -1])[-1]))
            if evaluate(request._replace(span=last)).values[0, -1]:
                yield 1, False
                continue
        fresh = evaluate(request._replace(span=one))
        if is_mended := fresh.moments[0, 0, -1] < piece.moments[row, 0, -1]:
            piece.moments[row] = fresh.moments[0]
            if len(values):
                values[:] = fresh.values
        yield span.points, bool(is_mended)


def _block_of(span: Span) -> int:
    """The replicate from which the places of its extremes count."""
    return span.first_replicate // _core.exact_places * _core.exact_places


def _extreme_points(done: Done, request: Request) -> Iterator[tuple[Span, int, Floats]]:
    """Each with its output, and with that one's values from its own to the other extreme."""
    span = request.span
    if done.values:
        values = np.concatenate(done.values)
        by_output = values[:, : -1 if request.keep.as_returned else None].T

        def point(output: int, k: int) -> Span:
            return _point(span, k)
    elif done.extremes:
        by_output, places = np.moveaxis(np.concatenate(done.extremes, axis=1), 2, 0)

        def point(output: int, k: int) -> Span:
            replicate, fraction = divmod(places[output, k], 1)
            return Span(_block_of(span) + int(replicate), 1, int(fraction / _core.index_unit), 1)
    else:
        return
    for output in sorted({*np.linspace(0, len(by_output) - 1, _MOST_OUTPUTS).astype(int).tolist()}):
        own = by_output[output]
        finite = np.flatnonzero(np.isfinite(own))
        ends = finite[[own[finite].argmax(), own[finite].argmin()]] if len(finite) else finite
        for k, other in zip(ends.tolist(), ends[::-1], strict=True):
            yield point(output, k), output, own[[k, other]]


def changes_at_extremes(
    done: Done, request: Request, evaluate: Evaluate, may_fail: bool
) -> Iterator[bool]:
    """Whether f has another value at each extreme point, where a new cap or floor would show."""
    last = request.span.first_replicate - _block_of(request.span) + done.replicates
    if not done.values and last >= _core.exact_places:
        return
    keep = request.keep if done.values else Keep(1, 1)
    for point, output, (value, other) in _extreme_points(done, request):
        if may_fail and not keep.as_returned and (output or value < other):
            continue  # Only the largest value of the first column cannot be a failure's bound.
        fresh = evaluate(Request(point, keep, request.learned))
        if done.values:
            now = fresh.values[0, output]
        else:
            now = (
                _core.raise_exponents(fresh, done.exponents) if done.exponents else fresh
            ).extremes[output, 0, 0]
        has_failed = np.isnan(now) or (
            may_fail and not keep.as_returned and fresh.moments[0, 0, -1]
        )
        allowed = _SPREAD_SHARE * abs(value - other) + _SIZE_SHARE * abs(value)
        yield bool(not has_failed and abs(now - value) > allowed)
