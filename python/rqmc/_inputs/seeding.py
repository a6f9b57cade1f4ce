"""Notice that f gives a global generator the same seed at every point, which freezes its noise."""

import functools
import random
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.errors import ContradictionError

SEED_REMEDY = "give f one more input u, and draw from np.random.default_rng(int(u * 2**53))"
_CALLS = 21  # Even a seed with two values stays the same for so long only once in a million.
_MOST_DRAWS = 2**18  # By which the lengths of two calls may differ.
_WORDS = 624  # Of a Mersenne Twister. It is also the position after seeding.
_watching = threading.Lock()  # Or one thread would take another's mark for a new seed.

State = dict[str, Any]


def state_of(generator: Any) -> State:
    """In NumPy's form. The modules `random` and `np.random` stand for their global generators."""
    if hasattr(generator, "getstate"):
        *key, position = generator.getstate()[1]
        return {"bit_generator": "MT19937", "state": {"key": key, "pos": position}}
    is_legacy = hasattr(generator, "get_state")
    return dict(generator.get_state(legacy=False) if is_legacy else generator.bit_generator.state)


def outputs_after(state: State, count: int) -> bytes:
    bits = getattr(np.random, state["bit_generator"])(0)
    bits.state = state
    return bytes(bits.random_raw(count).data)


def _toggle_mark(module: Any) -> int:
    """Flip a bit that a Twister has used up, and return its word. No later number changes."""
    if module is random:
        version, (word, *rest), spare = random.getstate()
        random.setstate((version, (word ^ 1, *rest), spare))
        return int(word ^ 1)
    (state := state_of(module))["state"]["key"][0] ^= 1
    module.set_state(state)
    return int(state["state"]["key"][0])


def _draws_between(first: State, second: State) -> int | None:
    """None if they are not on one stream."""
    for sign, start, end in ((1, first, second), (-1, second, first)):
        if (at := outputs_after(start, _MOST_DRAWS).find(outputs_after(end, 2))) >= 0:
            return sign * at // 8
    return None


class SeedWatch:
    """Over f's first calls, for as long as each ends on the same stream as the one before.

    A mark in the state tells an f that leaves a generator alone from one that brings it back to
    where it was.
    """

    def __init__(self) -> None:
        self._ends: dict[str, State | None] = {"np.random": None, "random": None}
        self._calls, self._rewound = 0, set[str]()

    def around(self, f: Callable[..., Any]) -> Callable[..., Any]:
        return functools.partial(self._call, f) if self._ends else f

    def _call(self, f: Callable[..., Any], *arguments: Any) -> Any:
        if not (self._ends and _watching.acquire(blocking=False)):
            return f(*arguments)
        try:
            marks = {name: self._mark(name) for name in self._ends}
            try:
                value = f(*arguments)
            finally:
                for name, mark in marks.items():
                    self._follow(name, mark)
        finally:
            _watching.release()
        self._calls += 1
        if self._calls == _CALLS:
            seeded, self._ends = sorted(self._rewound & self._ends.keys()), {}
            if seeded:
                raise ContradictionError(
                    f"f calls {seeded[0]}.seed with the same seed at every point, so its noise is "
                    f"never averaged; {SEED_REMEDY}. If the numbers are meant as constants, draw "
                    "them outside f, or from a generator of their own"
                )
        return value

    @staticmethod
    def _module(name: str) -> Any:
        return random if name == "random" else np.random

    def _mark(self, name: str) -> int | None:
        can_mark = state_of(self._module(name))["state"].get("pos")
        return _toggle_mark(self._module(name)) if can_mark else None

    def _follow(self, name: str, mark: int | None) -> None:
        end, last = state_of(self._module(name)), self._ends.pop(name)
        if mark is None or end["bit_generator"] != "MT19937":
            return
        if end["state"]["key"][0] == mark:
            _toggle_mark(self._module(name))
            return
        draws = _draws_between(last, end) if last else 1
        if draws is not None and end["state"]["pos"] != _WORDS:  # A seed with no draw is harmless.
            self._ends[name] = end
            self._rewound |= {name} if draws <= 0 else set()
