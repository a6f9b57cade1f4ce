"""Cut a stage into pieces.

A piece takes about a fifth of a second, so that progress, Ctrl-C and checkpoints get their turn.
Its size follows the clock, but the result does not: pieces are aligned to the tree of summation,
and the batches that Python code sees depend on the indices alone.
"""

from collections.abc import Iterator

from .._base.powers import ceil_power_of_two, floor_power_of_two
from .accumulator import Stage
from .problem import Outcome, Piece, Problem

_PIECE_SECONDS = 0.2
_FIRST_BATCH = 64
_MOST_REPLICATES = 2**18


def _full_batch(dim: int) -> int:
    """About half a megabyte, but enough rows to repay a loop over the coordinates."""
    rows = min(max(2**16 // dim, 1024), 2**14)
    return floor_power_of_two(max(min(rows, 2**21 // dim), 16))


class Schedule:
    def __init__(self, problem: Problem) -> None:
        dim = problem.sampler.dim
        self._batch = _full_batch(dim) if problem.calls_python else 0
        # Nothing is known of the speed of a user's function until it has run.
        self._size = floor_power_of_two(2**24 // dim) if problem.kind == "built-in" else 8

    def learn(self, piece: Piece, outcome: Outcome) -> None:
        points = piece.replicates * piece.points
        fitting = floor_power_of_two(points * _PIECE_SECONDS / max(outcome.seconds, 1e-6))
        self._size = min(fitting, max(self._size, 16 * ceil_power_of_two(points)))

    def pieces(self, stage: Stage, replicates: int, shares: int) -> Iterator[Piece]:
        """What is missing of the first `replicates`, in at least `shares` pieces where possible."""
        first, start, count = stage.span
        slots = ceil_power_of_two(count)
        replicate, offset = stage.tally.replicates, stage.next_point
        largest = min(
            floor_power_of_two((replicates - replicate) * slots // shares), _MOST_REPLICATES * slots
        )
        if shares == 1:
            largest *= 2
        while replicate < replicates:
            size, batch = min(self._size, largest), 0
            if self._batch:
                # Batches start small, so that a slow f reports and saves early.
                position = start + replicate * slots + offset
                batch = min(self._batch, floor_power_of_two(max(_FIRST_BATCH, position // 2)))
                size = batch if batch < self._batch else max(size, batch)
            opens_run = replicate == offset == 0
            if opens_run and batch:
                size = batch
            if offset == 0 and size >= slots:
                rows = min(size // slots, replicates - replicate)
                yield Piece(first + replicate, rows, start, count, batch, opens_run)
                replicate += rows
                continue
            points = min(size, offset & -offset or size, count - offset)
            yield Piece(first + replicate, 1, start + offset, points, batch, opens_run)
            carried, offset = divmod(offset + points, count)
            replicate += carried
