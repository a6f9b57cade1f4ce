"""Gather the outcomes of a request's tasks. They may come in any order, and are added in one."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from .. import _core
from .._base.checks import Floats, ceil_power_of_two, require_memory
from .task import Request, Span, Summary

_WORDS_A_REPLICATE = 8  # Its moments, its mean, and what an interval keeps of it.
_EXTREMES_BETWEEN_PRUNINGS = 4  # Tasks' worth, which spreads the cost of a pruning.
_MOST_PIECES = 16  # Of extremes, however short.
_MANY_OUTPUTS = 4096  # Then memory counts for more than the time of pruning.
_MOST_BYTES_AHEAD = 2**28


class FailureCount:
    def __init__(self) -> None:
        self._by_request: dict[Hashable, int] = {}
        self.first_error, self.left_out = "", 0

    @property
    def total(self) -> int:
        return sum(self._by_request.values())

    def start_from(self, count: int) -> None:
        """That of a pilot which need not run again."""
        self._by_request = {"pilot": count}

    def leave_out(self, evaluations: int) -> None:
        """Those so far, which only checked f's rows and bear on no interval."""
        self._by_request, self.left_out = {}, evaluations

    def take_from(self, summary: Summary, points: int, request: Hashable) -> Summary:
        """Without the last column. A later summary of the same request replaces its count."""
        moments, values, extremes = summary[:3]
        self._by_request[request] = round(moments[:, 0, -1].sum() * ceil_power_of_two(points))
        return Summary(moments[..., :-1], values[:, :-1], extremes[:-1], *summary[3:])


def failures_explain(one: Floats, other: Floats) -> bool:
    """Whether the moments of two tries at the same points can be those of one f.

    Each try brackets a mean between that with its failures at the lower bound and at the upper.
    """
    if one.shape != other.shape or not (one[..., -1].any() or other[..., -1].any()):
        return False
    lows, highs = np.split(np.array([one, other])[:, :, 0, :-1], 2, axis=-1)
    return bool((lows.max(axis=0) <= highs.min(axis=0) + 1e-12 * np.abs(highs).max(axis=0)).all())


class Key(NamedTuple):
    """Requests with the same key differ only in how many replicates they want."""

    first_replicate: int
    start: int
    points: int
    learned: str  # A digest of the learned map, or empty.

    def has_replicates_of(self, other: "Key") -> bool:
        return self.first_replicate == other.first_replicate and self.learned == other.learned

    @property
    def purpose(self) -> str:
        """Of its replicates, in the core's table of reserved ones."""
        ranges = _core.reserved_replicates.items()
        return max((first, name) for name, first in ranges if first <= self.first_replicate)[1]


class Done(NamedTuple):
    """What an accumulator holds besides the moments of whole replicates."""

    replicates: int = 0
    parts: tuple[tuple[int, Floats], ...] = ()  # Of the next replicate: (points, moments).
    values: tuple[Floats, ...] = ()
    extremes: tuple[Floats, ...] = ()
    extremes_among: int = 0
    exponents: tuple[float, ...] = ()


def require_room(replicates: int, outputs: int = 1) -> None:
    size = 8 * _WORDS_A_REPLICATE * replicates * outputs
    require_memory(size, f"{replicates} replicates", "use a larger n")


class Accumulator:
    """`done` changes in one assignment, so a checkpoint after Ctrl-C finds it whole."""

    def __init__(self, points: int) -> None:
        self._points = points
        self.moments: Floats = np.empty((0, 2, 1))
        self.done = Done()
        # Outcomes that wait for an earlier one, by the number of points before them.
        self.ahead: dict[int, tuple[Span, Summary]] = {}
        self.points_ahead = self._bytes_ahead = 0

    @property
    def points_done(self) -> int:
        whole, parts = self.done.replicates * self._points, self.done.parts
        return whole + sum(points for points, _ in parts) if parts else whole

    @property
    def points_held(self) -> int:
        return self.points_done + self.points_ahead

    @property
    def is_crowded(self) -> bool:
        return self._bytes_ahead > _MOST_BYTES_AHEAD

    def hold(self, position: int, span: Span, summary: Summary) -> None:
        self.ahead[position] = span, summary
        self._count(span, summary, 1)

    def take(self, request: Request, span: Span, summary: Summary) -> None:
        if (position := span.position_in(request.span)) == self.points_done:
            self._add(request, span.points, summary)
        else:
            self.hold(position, span, summary)
        self.catch_up(request)

    def catch_up(self, request: Request) -> None:
        """Add what is held, as far as it has no gap."""
        while (position := self.points_done) in self.ahead and position < request.span.size:
            span, summary = self.ahead[position]
            self._add(request, span.points, summary)
            self._count(*self.ahead.pop(position), -1)

    def _count(self, span: Span, summary: Summary, sign: int) -> None:
        self.points_ahead += sign * span.size
        self._bytes_ahead += sign * (1000 + sum(array.nbytes for array in summary[:3]))

    def _add(self, request: Request, points: int, summary: Summary) -> None:
        """Take the summary of the request's next task, which had `points` in each replicate."""
        if summary.exponents:
            summary = self._on_one_scale(summary)
        done, moments = self.done, summary.moments
        needed = max(request.span.replicates, done.replicates + len(moments))
        self._make_room(needed, moments.shape[2])
        if request.keep.values:
            done = done._replace(values=(*done.values, summary.values))
        if summary.extremes_among:
            extremes = (*done.extremes, summary.extremes)
            most = _EXTREMES_BETWEEN_PRUNINGS * (request.keep.smallest + request.keep.largest)
            if (
                len(extremes) > _MOST_PIECES + most // 256
                or sum(e.shape[1] for e in extremes) > most
                or (len(extremes) > 1 and len(summary.extremes) > _MANY_OUTPUTS)
            ):
                extremes = (_core.pruned_extremes(extremes, request.keep),)
            among = done.extremes_among + summary.extremes_among
            done = done._replace(extremes=extremes, extremes_among=among)
        if points < self._points:
            parts = _compacted((*done.parts, (points, moments[0])))
            if sum(points for points, _ in parts) < self._points:
                self.done = done._replace(parts=parts)
                return
            moments = _core.join(parts, self._points)[None]
        self.moments[done.replicates : done.replicates + len(moments)] = moments
        self.done = done._replace(replicates=done.replicates + len(moments), parts=())

    def summary(self, request: Request) -> Summary:
        """Of a request that is complete. Its extremes may include those of a larger one."""
        done, outputs, wanted = self.done, self.moments.shape[2], request.span.replicates
        values = np.concatenate([np.empty((0, outputs)), *done.values])[: wanted * self._points]
        kept = done.extremes
        extremes = _core.pruned_extremes(kept, request.keep) if kept else np.empty((outputs, 0, 2))
        return Summary(self.moments[:wanted], values, extremes, done.extremes_among, done.exponents)

    def _on_one_scale(self, summary: Summary) -> Summary:
        """Rescale what is held, and the summary, to the larger of their exponents."""
        done, own = self.done, summary.exponents
        exponents = tuple(map(max, done.exponents or own, own))
        if not done.exponents:
            self.done = done._replace(exponents=exponents)
        elif exponents != done.exponents:
            rows = np.array([*self.moments[: done.replicates], *(row for _, row in done.parts)])
            kept = np.concatenate([summary.extremes[:, :0], *done.extremes], axis=1)
            held = Summary(rows, summary.values, kept, 0, done.exponents)
            rows, _, kept, *_ = _core.raise_exponents(held, exponents)
            parts = zip((points for points, _ in done.parts), rows[done.replicates :], strict=True)
            rescaled = done._replace(parts=tuple(parts), extremes=(kept,), exponents=exponents)
            self.moments, self.done = rows[: done.replicates].copy(), rescaled
        return _core.raise_exponents(summary, exponents)

    def _make_room(self, replicates: int, outputs: int) -> None:
        if len(self.moments) < replicates:
            require_room(replicates, outputs)
            moments = np.empty((replicates, 2, outputs))
            if filled := self.done.replicates:
                moments[:filled] = self.moments[:filled]
            self.moments = moments


def _compacted(parts: tuple[tuple[int, Floats], ...]) -> tuple[tuple[int, Floats], ...]:
    """Join neighbours of one size, as a binary counter carries, so that few parts remain."""
    while len(parts) > 1 and ceil_power_of_two(parts[-1][0]) == parts[-2][0]:
        points = parts[-2][0] + parts[-1][0]
        parts = (*parts[:-2], (points, _core.join(parts[-2:], points)))
    return parts
