"""Notice that workers draw from copies of one random generator, so that their noise is shared."""

import gc
import itertools
import os
import platform
import random
from typing import Any

import numpy as np

from .._base.warning import Doubt

_WATCHED_TASKS = 4
_MOST_DRAWS = 2**21  # That a Mersenne Twister is followed for, to tell a draw from a new seed.

# Which stream of numbers was drawn from, and which copy of its generator gave them.
Draw = tuple[str, str]
SHARED_NOISE = Doubt(
    "noise",
    "f draws from a random generator of which each worker has a copy, so the replicates share "
    "their noise and the interval cannot be trusted; give f one more input u, and draw from "
    "np.random.default_rng(int(u * 2**53))",
)


def _state_of(generator: Any) -> dict[str, Any]:
    if isinstance(generator, random.Random):
        *key, position = generator.getstate()[1]
        return {"bit_generator": "MT19937", "state": {"key": key, "pos": position}}
    is_legacy = isinstance(generator, np.random.RandomState)
    return dict(generator.get_state(legacy=False) if is_legacy else generator.bit_generator.state)


def _outputs_after(state: dict[str, Any], count: int) -> bytes:
    bits = getattr(np.random, state["bit_generator"])(0)
    bits.state = state
    return bytes(bits.random_raw(count).data)


def _stream_drawn_from(generator: Any, before: dict[str, Any]) -> str | None:
    """None if it has not been used, or has been seeded anew, as f may do for each point."""
    start, now = _outputs_after(before, 2), _outputs_after(_state_of(generator), 2)
    if start == now:
        return None
    bits = getattr(generator, "bit_generator", None)
    if seeds := getattr(bits, "seed_seq", getattr(bits, "_seed_seq", None)):
        # Copies that an earlier run has used unequally are still on one stream.
        if "inc" in before["state"]:
            return str(before["state"]["inc"])
        return repr(seeds)
    return start.hex() if now in _outputs_after(before, _MOST_DRAWS) else None


def _all_generators() -> list[Any]:
    """Python raises SystemError in a thread whose half-built tuple another thread holds. So the
    objects are listed, filtered and dropped within one call into C, where threads do not switch.
    """
    kinds = {np.random.Generator, np.random.RandomState, random.Random}
    held: list[Any] = []
    listing = map(held.extend, map(gc.get_objects, [None]))
    filtering = itertools.compress(held, map(kinds.__contains__, map(type, held)))
    dropping = map(list.clear, [held])
    return list(filter(None, itertools.chain(listing, filtering, dropping)))


class GeneratorWatch:
    """On a worker, over its first tasks of a run."""

    def __init__(self) -> None:
        states = [(each, _state_of(each)) for each in _all_generators()]
        self._states = [pair for pair in states if hasattr(np.random, pair[1]["bit_generator"])]
        self._tasks = 0

    def draws(self) -> tuple[Draw, ...]:
        self._tasks += 1
        if self._tasks > _WATCHED_TASKS:
            return ()
        return tuple(
            (stream, f"{platform.node()} {os.getpid()} {id(generator)}")
            for generator, before in self._states
            if (stream := _stream_drawn_from(generator, before))
        )
