"""What a pilot has decided. A checkpoint keeps it, so that a resumed run need not learn again."""

import functools
import hashlib
from collections.abc import Sequence
from typing import Any, NamedTuple

from .. import _core
from .._base.checks import Pair
from .accumulator import Key
from .task import Request

_KINDS = {
    kind.__name__: kind
    for kind in (_core.LearnedMap, _core.Proposal, _core.TailMap, _core.ChosenPoints)
}
# Past this growth in effort, a better pilot is worth more than the main run that it replaces.
_MOST_GROWTH = 16


class Effort(NamedTuple):
    """How much a call asks for."""

    budget: int
    atol: float  # The finest of each kind, or 0.
    rtol: float

    def over(self, earlier: "Effort") -> float:
        pairs = (earlier.atol, self.atol), (earlier.rtol, self.rtol)
        tightening = [then / now for then, now in pairs if then and now]
        return max(tightening, default=self.budget / earlier.budget)


def effort_of(budget: int, tolerances: Sequence[Pair]) -> Effort:
    atol, rtol = (min((x[k] for x in tolerances if x[k]), default=0.0) for k in (0, 1))
    return Effort(budget, atol, rtol)


class Decision(NamedTuple):
    learned: _core.Map | None
    plan: dict[str, Any]  # Plain data.
    # What the pilot spent: the points of each stored request, other evaluations, and failures.
    served: dict[Key, int]
    unstored: int
    failures: int
    budget: int  # Of the call that made it, or 0 if it suits any.
    effort: Effort  # The most that a call has asked of it.
    is_doubted: bool  # By the pilot itself, or by the run of that call.

    @property
    def least_budget(self) -> int:
        """The pilot, and the usual number of the replicates that it chose."""
        n, replicates = self.plan.get("split", (0, 0))
        main_run = n * min(replicates, _core.usual_replicates)
        return int(min(self.budget, sum(self.served.values()) + self.unstored + main_run))

    def is_outgrown_by(self, effort: Effort) -> bool:
        growth = effort.over(self.effort)
        asks_for_more = growth > 1 or effort.budget > self.effort.budget
        return bool(self.budget) and (growth > _MOST_GROWTH or (self.is_doubted and asks_for_more))


def doubts_itself(plan: dict[str, Any]) -> bool:
    return bool(plan.get("is_thin") or not plan.get("has_arrived", True))


def packed(learned: _core.Map) -> tuple[str, bytes]:
    """Its kind, and its numbers as doubles."""
    state: Any = learned.__getstate__()
    return type(learned).__name__, state


def unpacked(kind: str, state: bytes) -> _core.Map:
    """The core checks that the numbers are those of a valid map."""
    return _KINDS[kind](state)


@functools.lru_cache(maxsize=1)  # A run to a tolerance asks again and again under one map.
def digest_of(learned: _core.Map | None) -> str:
    return hashlib.sha256(packed(learned)[1]).hexdigest() if learned else ""


def key_of(request: Request) -> Key:
    span = request.span
    return Key(span.first_replicate, span.start, span.points, digest_of(request.learned))
