"""Tell whether a checkpoint was made with this integrand.

The test is by behaviour: the first piece is evaluated again. So mending a crash in f, or adding a
log line, keeps the checkpoint. But indicators of different events can agree on a whole piece, so
where f took few values, its code and the numbers that it refers to are compared too.
"""

import dis
import functools
import hashlib
import inspect
import json
from typing import Any

import numpy as np

from ._checks import Floats
from ._value import Value

_FEW_VALUES = 8


def digest(data: object) -> str:
    return hashlib.sha256(json.dumps(data, default=repr).encode()).hexdigest()


def describe(f: Any) -> dict[str, Any]:
    """A digest of the code of f, and of each number that it refers to by name or place."""
    if isinstance(f, Value):
        return {"code": "built-in", "numbers": {"f": digest(f._identity())}}
    referred: dict[str, object] = {}
    if isinstance(f, functools.partial):
        referred |= {f"argument {i}": value for i, value in enumerate(f.args)} | f.keywords
        f = f.func
    if not inspect.isfunction(f):
        owner = getattr(f, "__self__", f)
        # The whole numbers of an object are too often counters.
        referred |= {
            f"self.{name}": value
            for name, value in getattr(owner, "__dict__", {}).items()
            if not isinstance(value, int)
        }
        f = getattr(f, "__func__", type(f).__call__)
    code = getattr(f, "__code__", None)
    if code is not None:
        assigned = {
            step.argval
            for step in dis.get_instructions(code)
            if step.opname in ("STORE_DEREF", "STORE_GLOBAL")
        }
        names = {name: f.__globals__.get(name) for name in code.co_names}
        for name, cell in zip(code.co_freevars, f.__closure__ or (), strict=True):
            names[name] = getattr(cell, "cell_contents", None)
        referred |= {name: value for name, value in names.items() if name not in assigned}
        referred |= {f"constant {i}": value for i, value in enumerate(code.co_consts)}
        referred |= {f"default {i}": value for i, value in enumerate(f.__defaults__ or ())}
        referred |= f.__kwdefaults__ or {}
    numbers = {
        name: hashlib.sha256(np.asarray(value, dtype="<f8").tobytes()).hexdigest()[:16]
        for name, value in referred.items()
        if _is_numeric(value)
    }
    return {"code": digest(code.co_code.hex() if code else None), "numbers": numbers}


def _is_numeric(value: object) -> bool:
    return (
        isinstance(value, int | float | np.number | np.ndarray)
        and np.asarray(value).dtype.kind in "iuf"
    )


def same_sums(stored: Floats, fresh: Floats) -> bool:
    """Equal but for the rounding of another instruction set or math library."""
    if stored.shape != fresh.shape:
        return False
    floor = 1e-12 * np.abs(stored[:, 0]).max(axis=0)
    with np.errstate(over="ignore", invalid="ignore"):
        means_agree = np.abs(stored[:, 0] - fresh[:, 0]) <= floor + 1e-12 * np.sqrt(stored[:, 1])
        return bool(
            means_agree.all() and np.allclose(stored[:, 1], fresh[:, 1], rtol=1e-11, atol=0)
        )


def difference(stored: dict[str, Any], fresh: dict[str, Any], distinct_values: int) -> str | None:
    """What shows that two integrands which agree on the first piece still differ."""
    if distinct_values > _FEW_VALUES:
        return None
    if stored["code"] != fresh["code"]:
        return "its code differs" if distinct_values == 1 else None
    changed = [
        name
        for name, value in fresh["numbers"].items()
        if stored["numbers"].get(name, value) != value
    ]
    return f"{changed[0]} differs" if changed else None
