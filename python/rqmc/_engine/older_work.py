"""Take up stored work whose learned map is known only by a digest.

A pilot that was interrupted runs again on its stored values, and gives the same maps but perhaps
for rounding. So does any pilot of a checkpoint of format 1 or 2, which holds neither maps nor
names. Where a digest cannot show that a map or the order of the outputs is the same, the stored
weights or a few stored replicates are computed again.
"""

import hashlib
import pickle

import numpy as np

from .. import _core
from .._base.checks import Floats
from .._inputs.sampler import point_set_of
from .accumulator import Accumulator, Key
from .fingerprint import same_moments
from .problem import Problem
from .second_look import Evaluate, Piece, pieces_of
from .task import Keep, Request, Span

OLD_DIGEST = "pickle "  # Marks a map that is known only by the digest of its pickle.
_POINTS_TO_COMPARE = 64
_ROUNDING = 1e-7  # Of another instruction set, after a fit has magnified it.


def adopt_stage(stages: dict[Key, Accumulator], key: Key, request: Request, of: Problem) -> None:
    """For a stage of a proposal's pilot. Its stored values end with each point's log weight."""
    for old in [k for k in stages if k[:3] == key[:3] and key not in stages]:
        span, stored = request.span, stages[old]
        assert request.learned
        if isinstance(request.learned, _core.ChosenPoints):
            scores, weights = request.learned.scores(), request.learned.signatures()
        else:
            points = np.empty((span.replicates, span.points, of.sampler.dim))
            point_set_of(of.sampler).core.fill(points, span.first_replicate, span.start, of.seed, 1)
            scores, weights = request.learned.apply(points.reshape(span.size, -1))
        if of.cube_map and of.is_weighted:
            weights = weights + of.cube_map.core.apply(scores, are_scores=True)[1]
        pieces = {at: summary.values for at, (_, summary) in stored.ahead.items()}
        pieces |= {0: np.concatenate(stored.done.values)} if stored.done.values else {}
        if all(
            at + len(rows) <= span.size
            and np.allclose(rows[:, -1], weights[at : at + len(rows)], 1e-4, 1e-4)
            for at, rows in pieces.items()
        ):
            stages[key] = stages.pop(old)


class OlderWork:
    def __init__(self, stages: dict[Key, Accumulator], evaluate: Evaluate) -> None:
        self._stages, self._evaluate = stages, evaluate

    def adopt(self, key: Key, learned: _core.Map, mark: str) -> None:
        """Give the key's digest to all work under the same map, among digests with this mark."""
        for old in [k for k in self._stages if k[:3] == key[:3] and mark in k.learned]:
            if old.learned and key not in self._stages and self._has_map(old, learned):
                for each in [k for k in self._stages if k.learned == old.learned]:
                    self._stages[each._replace(learned=key.learned)] = self._stages.pop(each)

    def _has_map(self, key: Key, learned: _core.Map) -> bool:
        if key.learned == OLD_DIGEST + hashlib.sha256(pickle.dumps(learned, 4)).hexdigest():
            return True
        # Every corrected value holds the integral of the whole surrogate, so a few show any change.
        for span, moments, _, exponents in self._pieces(key):
            count = min(span.replicates, _POINTS_TO_COMPARE // span.points or 1)
            few = span._replace(replicates=count)
            return self._repeats(few, moments[:count], exponents, learned)
        return False

    def has_same_order(
        self, key: Key, learned: _core.Map | None, probe: Floats, count: int
    ) -> bool:
        """Of the first `count` columns. The probe has shown that for all that differ in it."""

        def digits(moments: Floats) -> Floats:
            """As (replicates, 2, count), without the last bits, which rounding may change."""
            return np.ascontiguousarray(moments[..., :count]).view(np.int64) >> 24  # type: ignore[return-value]

        seen = digits(probe)
        for span, moments, _, exponents in self._pieces(key):
            stored = digits(moments)
            while True:
                # Find a replicate that tells apart two columns which have agreed so far.
                _, first, group = np.unique(seen, True, True, axis=2)
                differs = (stored != stored[..., first[group.ravel()]]).any(axis=(1, 2))
                if not differs.any():
                    break
                row = int(differs.argmax())
                one = Span(span.first_replicate + row, 1, span.start, span.points)
                if not self._repeats(one, moments[row : row + 1], exponents, learned):
                    return False
                seen = np.concatenate([seen, stored[row : row + 1]])
        return True

    def _pieces(self, key: Key) -> list[Piece]:
        return list(
            pieces_of(Span(key.first_replicate, 0, key.start, key.points), self._stages[key])
        )

    def _repeats(
        self, span: Span, moments: Floats, exponents: tuple[float, ...], learned: _core.Map | None
    ) -> bool:
        fresh = self._evaluate(Request(span, Keep(), learned))
        if exponents:
            fresh = _core.raise_exponents(fresh, exponents)
        return same_moments(moments, fresh.moments, _ROUNDING)
