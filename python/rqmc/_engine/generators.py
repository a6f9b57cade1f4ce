"""Notice that workers draw from copies of one random generator, so that their noise is shared."""

import gc
import itertools
import os
import platform
import random
from typing import Any

import numpy as np

from .._inputs.seeding import SEED_REMEDY, State, outputs_after, state_of

_WATCHED_TASKS = 4
_MOST_DRAWS = 2**21  # That a Mersenne Twister is followed for, to tell a draw from a new seed.

# Which stream of numbers was drawn from, and which copy of its generator gave them.
Draw = tuple[str, str]
SHARED_NOISE = (
    "f draws from a random generator of which each worker has a copy, so the replicates share "
    f"their noise; {SEED_REMEDY}"
)


def _place_of(state: State) -> int:
    """How many steps a PCG is from the state 0. 2**k steps change bit k, and no lower one."""
    bits, place = getattr(np.random, state["bit_generator"])(0), 0
    bits.state = state | {"state": state["state"] | {"state": 0}}
    for step in (1 << k for k in range(128)):
        if (bits.state["state"]["state"] ^ state["state"]["state"]) & step:
            bits.advance(step)
            place += step
    return place


def _stream_drawn_from(generator: Any, before: State, settled: State) -> str | None:
    """None if it has not been used since it `settled`, or f has seeded it anew for a point."""
    start, now = outputs_after(before, 2), outputs_after(state_of(generator), 2)
    if now in (start, outputs_after(settled, 2)):
        return None
    bits = getattr(generator, "bit_generator", None)
    if seeds := getattr(bits, "seed_seq", getattr(bits, "_seed_seq", None)):
        # Copies that an earlier run has used unequally are still on one stream. Those
        # that were jumped apart are not.
        if "inc" in before["state"]:
            return f"{before['state']['inc']} {_place_of(before) >> 64}"
        return repr(seeds)
    return start.hex() if now in outputs_after(before, _MOST_DRAWS) else None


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
        states = [(each, state_of(each)) for each in _all_generators()]
        self._states = [pair for pair in states if hasattr(np.random, pair[1]["bit_generator"])]
        self._tasks, self._settled = 0, list[State]()

    def draws(self) -> tuple[Draw, ...]:
        self._tasks += 1
        if self._tasks == 1:  # In its first call, f may draw constants that it keeps.
            self._settled = [state_of(generator) for generator, _ in self._states]
        if not 1 < self._tasks <= _WATCHED_TASKS:
            return ()
        return tuple(
            (stream, f"{platform.node()} {os.getpid()} {id(generator)}")
            for (generator, before), settled in zip(self._states, self._settled, strict=True)
            if (stream := _stream_drawn_from(generator, before, settled))
        )
