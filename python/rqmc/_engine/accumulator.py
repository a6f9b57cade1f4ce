"""The sums gathered so far for one range of points."""

from typing import NamedTuple

import numpy as np

from .. import _core
from .._base.checks import Floats
from .._base.memory import require_memory
from .._base.powers import ceil_power_of_two
from .problem import Piece

_WORDS_A_REPLICATE = 8  # Its sums, its mean, and what an interval keeps of it.


class Range(NamedTuple):
    """Points start .. start + points - 1, of the replicates from `first_replicate` on."""

    first_replicate: int
    start: int
    points: int


class Tally(NamedTuple):
    replicates: int  # Those that are complete.
    parts: tuple[tuple[int, Floats], ...]  # Of the next replicate: (points, padded means).


def require_room(replicates: int, outputs: int = 1) -> None:
    require_memory(
        8 * _WORDS_A_REPLICATE * replicates * outputs, f"{replicates} replicates", "use a larger n"
    )


class Stage:
    """`tally` changes in one assignment, so a checkpoint after Ctrl-C finds it whole."""

    def __init__(self, span: Range) -> None:
        self.span = span
        self.rows: Floats = np.empty((0, 2))
        self.tally = Tally(0, ())

    @property
    def next_point(self) -> int:
        return sum(points for points, _ in self.tally.parts)

    def points_done(self, replicates: int) -> int:
        """How much of the first `replicates` is there."""
        return min(
            self.tally.replicates * self.span.points + self.next_point,
            replicates * self.span.points,
        )

    def add(self, piece: Piece, sums: Floats, wanted: int) -> None:
        """Take the sums of the next piece, on the way to `wanted` replicates."""
        done, parts = self.tally
        if len(self.rows) < wanted:
            require_room(wanted, sums[0, 0].size)
            rows = np.empty((wanted, *sums.shape[1:]))
            if done:
                rows[:done] = self.rows[:done]
            self.rows = rows
        if piece.points < self.span.points:
            parts = _compacted((*parts, (piece.points, sums[0])))
            if sum(points for points, _ in parts) < self.span.points:
                self.tally = Tally(done, parts)
                return
            sums = _core.join(parts, self.span.points)[None]
        self.rows[done : done + len(sums)] = sums
        self.tally = Tally(done + len(sums), ())


def _compacted(parts: tuple[tuple[int, Floats], ...]) -> tuple[tuple[int, Floats], ...]:
    while len(parts) > 1 and ceil_power_of_two(parts[-1][0]) == parts[-2][0]:
        points = parts[-2][0] + parts[-1][0]
        parts = (*parts[:-2], (points, _core.join(parts[-2:], points)))
    return parts
