"""Tell whether a checkpoint was made with this integrand.

The first test is by behaviour: the first task is evaluated again. A cap, a barrier or a rare event
may not show there, so the code of f and the values that it refers to are compared too. The manual
says what this cannot see; it is not meant to grow further.
"""

import contextlib
import dis
import functools
import hashlib
import inspect
import itertools
import json
import os
import re
import types
from collections.abc import Callable, Iterator
from enum import Enum
from typing import Any

import numpy as np

from .._base.checks import Floats
from .._base.foreign import library_of, on_host
from .._base.storage.frozen import Computed, Frozen, identity_of

FEW_VALUES = 8
_DEPTH = 4
_BY_PLACE = re.compile(r"\b(a constant|constants|defaults)\b")
_MOST_ENTRIES = 200
_MOST_CELLS = 10**5
_NUMBERS = int | float | np.number | np.ndarray
SHORT = 16  # The characters of a digest that are stored for each value.


def digest(data: object) -> str:
    return hashlib.sha256(json.dumps(data, default=repr).encode()).hexdigest()


def _without_computed(part: Any) -> Any:
    """With the sum of each computed part, to so few decimals that any processor agrees."""
    if isinstance(part, Computed):
        return round(float(np.sum(part.values)), 3) + 0.0
    return list(map(_without_computed, part)) if isinstance(part, list) else part


def _codes_within(code: types.CodeType) -> Iterator[types.CodeType]:
    """It, and its comprehensions, lambdas and inner functions."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _codes_within(constant)


def _names_in(code: types.CodeType) -> list[str]:
    return [name for each in _codes_within(code) for name in each.co_names]


def _behind(member: Any, owner: Any) -> Any:
    """The function or the value that a member of a class stands for."""
    if isinstance(member, property):
        return member.fget
    if isinstance(member, staticmethod | classmethod):
        return member.__func__
    return getattr(owner, member.__name__, None) if inspect.ismemberdescriptor(member) else member


def plain_text(value: Any) -> str:
    """The same under NumPy 1 and 2."""
    return repr(value.item() if isinstance(value, np.generic) else value)


def _steps_and_constants(code: types.CodeType) -> tuple[list[Any], list[str]]:
    """Apart, wherever a version of Python keeps a constant, and whatever its kind."""
    steps, constants = list[Any](code.co_names), []
    for step in dis.get_instructions(code):
        if step.opcode not in dis.hasconst and step.opname != "LOAD_SMALL_INT":
            steps.append([step.opname, step.arg])
        elif isinstance(step.argval, frozenset):
            constants.append(repr(sorted(map(repr, step.argval))))
        elif not isinstance(step.argval, types.CodeType):
            constants.append(repr(step.argval))
    return steps, constants


def outline_of(value: Any, text: Callable[[Any], str], depth: int = 0) -> Any:
    """What tells one value from another besides its arrays; None if nothing does."""
    if isinstance(value, Enum):  # Its repr may hold an address.
        return [value.name, outline_of(value.value, text, depth)]
    if value is None or isinstance(value, str | bytes | int | float | complex | os.PathLike):
        return text(value)
    if isinstance(value, dict | list | tuple | set | frozenset) and depth < _DEPTH:
        entries = [str(outline_of(entry, text, depth + 1)) for entry in value]  # A dict's keys.
        return entries if isinstance(value, list | tuple) else sorted(entries)
    if isinstance(value, type) and issubclass(value, BaseException):
        return None  # What f raises is none of its values.
    if inspect.isroutine(value) or inspect.isclass(value) or isinstance(value, np.ufunc):
        return getattr(value, "__name__", None)
    if type(value).__module__.startswith("polars.") and hasattr(type(value), "shape"):
        table = value.to_frame() if hasattr(value, "to_frame") else value
        is_small = table.height * table.width <= _MOST_CELLS
        return repr(table.to_dict(as_series=False)) if is_small else None
    if inspect.ismodule(value) or not hasattr(type(value), "to_csv"):
        return type(value).__name__ if callable(value) else None
    return value.to_csv() if value.size <= _MOST_CELLS else None  # A table of pandas.


def _digest_of_numbers(value: Any) -> str | None:
    if isinstance(value, Frozen):
        return digest(_without_computed(identity_of(value)))
    value = on_host(value) if library_of(value) else value
    if not isinstance(value, _NUMBERS) or (array := np.asarray(value)).dtype.kind not in "biufcSU":
        return None
    is_real = array.dtype.kind in "biuf"
    return hashlib.sha256((array.astype("<f8") if is_real else array).tobytes()).hexdigest()


class Reach:
    """The code of f, and the values that it refers to, each by the way to it."""

    def __init__(self, f: Any) -> None:
        self.functions: list[types.FunctionType] = []
        self.values: list[tuple[str, Any]] = []
        self._module: str | None = None
        self._names: set[str] = set()  # Those that the code seen so far mentions.
        self._seen: dict[int, object] = {}
        self._add("f", f, 0)

    def _add(self, name: str, value: Any, depth: int) -> None:
        if depth or isinstance(value, Frozen):
            self.values.append((name, value))
        has_parts = not (
            isinstance(value, Frozen | _NUMBERS) or inspect.ismodule(value) or library_of(value)
        )
        if has_parts and depth < _DEPTH and id(value) not in self._seen:
            self._seen[id(value)] = value
            for part, entry in list(self._parts(value, depth).items())[:_MOST_ENTRIES]:
                self._add(f"{name}.{part}" if depth else str(part), entry, depth + 1)

    def _parts(self, value: Any, depth: int) -> dict[Any, Any]:
        if isinstance(value, dict):
            return {key: entry for key, entry in value.items() if isinstance(key, str | int)}
        if isinstance(value, list | tuple):
            return dict(enumerate(itertools.islice(value, _MOST_ENTRIES)))
        if isinstance(value, functools.partial):
            return {"function": value.func, "arguments": value.args, **value.keywords}
        if inspect.ismethod(value):
            return {"method": value.__func__, "self": value.__self__}
        if type(value).__module__.startswith("numba."):
            value = getattr(value, "__wrapped__", None)
        if isinstance(value, np.vectorize):
            value = value.pyfunc
        if inspect.isfunction(value):
            self._module = self._module or value.__module__
            # A library's functions are not the user's to change.
            return self._of_function(value) if value.__module__ == self._module else {}
        if inspect.isclass(value):
            return self._of_class(value, value)
        if hasattr(type(value), "state_dict") and hasattr(type(value), "forward"):  # PyTorch's.
            return {"forward": type(value).forward, **value.state_dict()}
        if depth > 1 and type(value).__module__ != self._module:
            return {}
        call = {"__call__": type(value).__call__} if callable(value) else {}
        own = call | dict(getattr(value, "__dict__", {}))
        return own | self._of_class(type(value), value) | own  # Its own come first, and prevail.

    def _of_class(self, kind: type, owner: Any) -> dict[str, Any]:
        """What f can reach of a user's class, with what `owner` has in its slots."""
        module = self._module or (inspect.isfunction(kind.__call__) and kind.__module__)
        bases = [base for base in kind.__mro__ if base.__module__ == module]
        members = {name: entry for base in reversed(bases) for name, entry in vars(base).items()}
        parts, wanted = {}, sorted({"__call__", *self._names})
        for name in wanted:  # It grows by the names that each method mentions.
            if name in members and name not in parts:
                parts[name] = part = _behind(members[name], owner)
                wanted += _names_in(part.__code__) if inspect.isfunction(part) else []
        return parts

    def _of_function(self, function: Any) -> dict[str, Any]:
        self.functions.append(function)
        code = function.__code__
        names, inner = _names_in(code), list(_codes_within(code))
        self._names.update(names)
        parts = {name: function.__globals__[name] for name in names if name in function.__globals__}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with contextlib.suppress(ValueError):  # The cell may not be filled yet.
                parts[name] = cell.cell_contents
        constants = [value for each in inner for value in each.co_consts]
        parts["a constant"] = [c for c in constants if c is None or c is not function.__doc__]
        parts |= {"defaults": function.__defaults__} | (function.__kwdefaults__ or {})
        parts["a constant in its code"] = repr(tuple(_steps_and_constants(x)[1] for x in inner))
        return parts


def describe(f: Any) -> dict[str, Any]:
    """A digest of the code of f, if it has any, and of each value that it refers to."""
    reach, numbers, code, steps = Reach(f), {}, [], []
    for name, value in reach.values:
        if value is not f and (outline := outline_of(value, plain_text)) is not None:
            numbers[f"the value of {name}"] = digest(outline)[:SHORT]
        if own := _digest_of_numbers(value):
            numbers[name] = own[:SHORT]
    for function in reach.functions:
        inner = list(_codes_within(function.__code__))
        code += [inner[0].co_code.hex(), digest([[x.co_code.hex(), x.co_names] for x in inner])]
        steps.append([_steps_and_constants(each)[0] for each in inner])  # Without the constants.
    return {"code": digest(code) if code else None, "steps": digest(steps), "numbers": numbers}


def unchanged_part(before: dict[str, Any], after: dict[str, Any]) -> dict[str, Any]:
    """Without the numbers that f itself changes, such as counters and scratch arrays."""
    return before | {"numbers": dict(sorted(before["numbers"].items() & after["numbers"].items()))}


def same_moments(stored: Floats, fresh: Floats, tolerance: float) -> bool:
    """Equal but for the rounding of another instruction set or math library."""
    if stored.shape != fresh.shape:
        return False
    means, squares = stored[:, 0], stored[:, 1]
    size = np.maximum(np.abs(means).max(axis=0), np.sqrt(np.where(squares < np.inf, squares, 0)))
    with np.errstate(over="ignore", invalid="ignore"):
        means_agree = np.abs(means - fresh[:, 0]) <= tolerance * size
        squares_agree = np.allclose(squares, fresh[:, 1], rtol=10 * tolerance, atol=0)
    return bool(means_agree.all() and squares_agree)


def changed_number(stored: dict[str, Any], fresh: dict[str, Any]) -> str | None:
    known = stored["numbers"]
    changed = [name for name, now in fresh["numbers"].items() if known.get(name, now) != now]
    # Constants are named by their place in the code, so in other code they are other constants.
    if stored["code"] != fresh["code"] and stored["steps"] != fresh["steps"]:
        changed = [name for name in changed if not _BY_PLACE.search(name)]
    return str(min(changed, key=len)) if changed else None


def distinct_values(first_values: Floats | None) -> int:
    """In the output that has fewest; 0 if unknown. Few values can only show if they are whole."""
    if first_values is None:
        return 0
    if first_values.shape[1] <= FEW_VALUES:
        return 2 if (first_values % 1 == 0).all(axis=1).any() else FEW_VALUES + 1
    return min(len(set(output)) for output in first_values.tolist())
