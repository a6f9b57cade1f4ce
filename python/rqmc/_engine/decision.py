"""What a pilot has decided. A checkpoint keeps it, so that a resumed run need not learn again."""

import functools
import hashlib
from typing import Any, NamedTuple

from .. import _core
from .accumulator import Key
from .task import Request

_KINDS = {kind.__name__: kind for kind in (_core.LearnedMap, _core.Proposal, _core.TailMap)}


class Decision(NamedTuple):
    learned: _core.Map | None
    plan: dict[str, Any]  # Plain data.
    # What the pilot spent: the points of each stored request, other evaluations, and failures.
    served: dict[Key, int]
    unstored: int
    failures: int


def packed(learned: _core.Map) -> tuple[str, bytes]:
    """Its kind, and its numbers as doubles."""
    state: Any = learned.__getstate__()
    return type(learned).__name__, state


def unpacked(kind: str, state: bytes) -> _core.Map:
    """The core checks that the numbers are those of a valid map."""
    return _KINDS[kind](state)


@functools.lru_cache(maxsize=1)  # A run to a tolerance asks again and again under one map.
def _digest_of(learned: _core.Map) -> str:
    return hashlib.sha256(packed(learned)[1]).hexdigest()


def key_of(request: Request) -> Key:
    span, learned = request.span, request.learned
    digest = _digest_of(learned) if learned else ""
    return Key(span.first_replicate, span.start, span.points, digest)
