"""Tell whether a checkpoint was made with this integrand.

The first test is by behaviour: the first task is evaluated again. A cap, a barrier or a rare event
may not show there, so the code of f and the numbers that it refers to are compared too.
"""

import contextlib
import functools
import hashlib
import inspect
import json
from typing import Any

import numpy as np

from .._base.checks import Floats
from .._base.frozen import Frozen, identity_of

_DEPTH = 4
_MOST_ENTRIES = 200


def digest(data: object) -> str:
    return hashlib.sha256(json.dumps(data, default=repr).encode()).hexdigest()


class _Description:
    def __init__(self) -> None:
        self.code: list[str] = []
        self.numbers: dict[str, str] = {}
        self._module: str | None = None
        self._seen: dict[int, object] = {}

    def add(self, name: str, value: Any, depth: int = 0) -> None:
        if isinstance(value, Frozen):
            self.numbers[name] = digest(identity_of(value))[:16]
        elif isinstance(value, int | float | np.number | np.ndarray):
            if (array := np.asarray(value)).dtype.kind in "iuf":
                self.numbers[name] = hashlib.sha256(array.astype("<f8").tobytes()).hexdigest()[:16]
        elif depth < _DEPTH and id(value) not in self._seen and not inspect.ismodule(value):
            self._seen[id(value)] = value
            for part, entry in list(self._parts(value, depth).items())[:_MOST_ENTRIES]:
                self.add(f"{name}.{part}" if depth else str(part), entry, depth + 1)

    def _parts(self, value: Any, depth: int) -> dict[Any, Any]:
        if isinstance(value, dict):
            return {key: entry for key, entry in value.items() if isinstance(key, str | int)}
        if isinstance(value, list | tuple):
            return dict(enumerate(value[:_MOST_ENTRIES]))
        if isinstance(value, functools.partial):
            return {"function": value.func, "arguments": value.args, **value.keywords}
        if inspect.ismethod(value):
            return {"method": value.__func__, "self": value.__self__}
        if type(value).__module__.startswith("numba."):
            value = getattr(value, "__wrapped__", None)
        if inspect.isfunction(value):
            self._module = self._module or value.__module__
            # A library's functions are not the user's to change.
            return self._of_function(value) if value.__module__ == self._module else {}
        if inspect.isclass(value) or (depth > 1 and type(value).__module__ != self._module):
            return {}
        call = {"__call__": type(value).__call__} if callable(value) else {}
        return call | dict(getattr(value, "__dict__", {}))

    def _of_function(self, function: Any) -> dict[str, Any]:
        code = function.__code__
        self.code.append(code.co_code.hex())
        parts = {name: function.__globals__.get(name) for name in code.co_names}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with contextlib.suppress(ValueError):  # The cell may not be filled yet.
                parts[name] = cell.cell_contents
        written = {"constants": code.co_consts, "defaults": function.__defaults__}
        return parts | written | (function.__kwdefaults__ or {})


def describe(f: Any) -> dict[str, Any]:
    """A digest of the code of f, if it has any, and of each number that it refers to."""
    found = _Description()
    found.add("f", f)
    return {"code": digest(found.code) if found.code else None, "numbers": found.numbers}


def unchanged_part(before: dict[str, Any], after: dict[str, Any]) -> dict[str, Any]:
    """Without the numbers that f itself changes, such as counters and scratch arrays."""
    numbers = dict(before["numbers"].items() & after["numbers"].items())
    return {"code": before["code"], "numbers": dict(sorted(numbers.items()))}


def same_moments(stored: Floats, fresh: Floats) -> bool:
    """Equal but for the rounding of another instruction set or math library."""
    if stored.shape != fresh.shape:
        return False
    means, squares = stored[:, 0], stored[:, 1]
    size = np.maximum(np.abs(means).max(axis=0), np.sqrt(np.where(squares < np.inf, squares, 0)))
    with np.errstate(over="ignore", invalid="ignore"):
        means_agree = np.abs(means - fresh[:, 0]) <= 1e-12 * size
        return bool(means_agree.all() and np.allclose(squares, fresh[:, 1], rtol=1e-11, atol=0))


def changed_number(stored: dict[str, Any], fresh: dict[str, Any]) -> str | None:
    if stored["code"] != fresh["code"]:
        return None
    known = stored["numbers"]
    return next(
        (name for name, now in fresh["numbers"].items() if known.get(name, now) != now), None
    )
