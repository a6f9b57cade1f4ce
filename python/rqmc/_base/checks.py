"""Turn what users pass into plain numbers and arrays, or say what is wrong with it."""

from __future__ import annotations

import math
import numbers
import operator
import os
import reprlib
import unicodedata
from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .foreign import on_host

Floats: TypeAlias = NDArray[np.float64]
Pair: TypeAlias = tuple[float, float]
if TYPE_CHECKING:
    Seed: TypeAlias = int | np.integer[Any] | np.random.SeedSequence | np.random.Generator | None
else:
    Seed = Any  # Naming NumPy's generators would import them, which takes a fifth of our start-up.

SIDES = _core.Side.__members__
_DEEPEST_LIST = 8  # A list may contain itself.


def floor_power_of_two(x: float) -> int:
    return 1 << (max(int(x), 1).bit_length() - 1)


def ceil_power_of_two(x: int) -> int:
    return 1 << (max(x, 1) - 1).bit_length()


def is_power_of_two(x: int) -> bool:
    return x == floor_power_of_two(x)


def require_memory(size: int, what: str, remedy: str) -> None:
    if size > 2**24 and size > 0.9 * (limit := _core.usable_memory()):
        raise ValueError(
            f"{what} would need {size / 1e9:,.1f} GB of memory and there is "
            f"{limit / 1e9:,.1f} GB; {remedy}"
        )


class _Brief(reprlib.Repr):
    def repr_instance(self, x: Any, level: int) -> str:
        # SciPy shows a distribution by its address, which does not tell the user which it is.
        if type(x).__name__ not in ("rv_continuous_frozen", "rv_discrete_frozen"):
            return super().repr_instance(x, level)
        named = (f"{name}={shown(value)}" for name, value in x.kwds.items())
        return f"{x.dist.name}({', '.join([*map(shown, x.args), *named])})"


def shown(value: object) -> str:
    """A repr short enough for an error message."""
    return " ".join(_Brief().repr(value.item() if isinstance(value, np.generic) else value).split())


def printable(text: str) -> str:
    """With control characters written as escapes, so that a name cannot steer a terminal."""
    if text.isprintable():
        return text
    is_control = ("Cc", "Cf", "Cs", "Zl", "Zp").__contains__
    return "".join(ascii(c)[1:-1] if is_control(unicodedata.category(c)) else c for c in text)


def _indexed(value: Any) -> Any:
    """An int, if it has `__index__`, as the integers of JAX and PyTorch do."""
    try:
        is_flag = isinstance(value, bool) or "bool" in str(getattr(value, "dtype", ""))
        return value if is_flag else operator.index(value)
    except TypeError:
        return value


def whole(value: object, name: str, least: int = 1, most: int = 2**63 - 1) -> int:
    """An integer in a range. A float such as 1e6 will do."""
    if type(value) is int and least <= value <= most:
        return value
    value = value.item() if isinstance(value, np.ndarray) and not value.ndim else _indexed(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} is {shown(value)}; give a whole number")
    number: Any = value
    if not isinstance(value, numbers.Integral) and not float(number).is_integer():
        raise ValueError(f"{name} is {shown(value)}; give a whole number")
    if not least <= int(number) <= most:
        limit = f"at least {least}" if int(number) < least else f"at most {most}"
        raise ValueError(f"{name} is {shown(value)}; give a whole number, {limit}")
    return int(number)


def real(value: object, name: str, least: float = -math.inf, *, strict: bool = False) -> float:
    """A finite number that is at least `least`, or above it if `strict`."""
    if not isinstance(value, float):
        value = floats(value, name)[()]
    if not isinstance(value, float):
        raise TypeError(f"{name} is {shown(value)}; give one number")
    number = float(value)
    if not math.isfinite(number) or number < least or (strict and number == least):
        limit = "" if least == -math.inf else f" {'above' if strict else 'of at least'} {least:g}"
        raise ValueError(f"{name} is {number}; give a finite number{limit}")
    return number


def is_iterable(value: object) -> bool:
    return isinstance(value, Iterable) and getattr(value, "ndim", 1) != 0


def flag(value: object, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} is {shown(value)}; give True or False")
    return bool(value)


def choice(value: object, name: str, known: Collection[str]) -> str:
    if not isinstance(value, str) or value not in known:
        raise ValueError(f"{name} is {shown(value)}; use one of: {', '.join(known)}")
    return str(value)


def has_masked(value: object) -> bool:
    """Also inside lists, where NumPy would drop the masks."""
    level: list[Any] = [value]
    for _ in range(_DEEPEST_LIST):
        kinds = set(map(type, level))
        masked = tuple(kind for kind in kinds if hasattr(kind, "filled"))
        if masked and any(np.any(getattr(x, "mask", 0)) for x in level if type(x) in masked):
            return True
        if not any(issubclass(kind, list | tuple) for kind in kinds):
            break
        level = [entry for x in level if isinstance(x, list | tuple) for entry in x]
    return False


def floats(value: object, name: str) -> Floats:
    """A float64 array, which may share memory with `value`. Nothing is truncated or dropped."""
    if type(value) is not np.ndarray and has_masked(value):
        raise ValueError(f"{name} has masked entries; fill them, as dropping them biases a mean")
    try:
        array = np.asarray(on_host(value))
        if array.dtype == object and all(_is_real(entry) for entry in array.flat):
            array = array.astype(np.float64)
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{name} is {shown(value)}; give a regular array of numbers") from error
    if array.dtype.kind == "c":
        raise TypeError(f"{name} is complex; give the real and imaginary parts as two outputs")
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} is {shown(value)}; give real numbers")
    require_memory(8 * array.size, name, "give a smaller array")
    return array.astype(np.float64, copy=False)


def _is_real(entry: object) -> bool:
    return isinstance(entry, numbers.Real) or type(entry).__name__ == "Decimal"


def refuse_gradient(value: object, name: str) -> None:
    if getattr(value, "requires_grad", False):
        raise ValueError(
            f"{name} requires a gradient, which cannot pass through here; give {name}.detach(), or "
            "draw standard inputs and apply it to them yourself"
        )


def finite_floats(value: object, name: str) -> Floats:
    """A read-only copy, with every entry finite."""
    refuse_gradient(value, name)
    array = floats(value, name)
    require_memory(24 * array.size, f"copying and checking {name}", "give a smaller array")
    array = np.array(array)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} contains {array[~np.isfinite(array)][0]}; give finite numbers")
    array.flags.writeable = False
    return array


def probability(confidence: object) -> float:
    level = real(confidence, "confidence")
    _core.tail_probability(level, SIDES["two-sided"])
    return level


def bound_pairs(bounds: Any) -> list[Pair]:
    """One (low, high) for all outputs, or one for each; empty for None."""
    if bounds is None:
        return []
    if isinstance(bounds, str) or not is_iterable(bounds):
        raise TypeError(f"bounds is {shown(bounds)}; give (low, high)")
    given = list(bounds)
    if any(end is None for end in given):
        raise ValueError(f"bounds is {shown(bounds)}; give both ends, as in (0, np.inf)")
    rows = [floats(row, "bounds") for row in given]
    if len(rows) == 2 and max(row.ndim for row in rows) > 1:  # Shaped as the outputs are.
        lows, highs = (row.ravel().tolist() for row in np.broadcast_arrays(*rows))
        pairs = list(zip(lows, highs, strict=True))
    elif len(rows) == 2 and rows[0].ndim == rows[1].ndim == 0:
        pairs = [(float(rows[0]), float(rows[1]))]
    else:
        pairs = _pairs_by_output(bounds, rows)
    for pair in pairs:
        _core.check_bounds(pair)
    return pairs


def has_infinite_end(pairs: Iterable[Pair]) -> bool:
    return any(math.isinf(end) for pair in pairs for end in pair)


def _pairs_by_output(bounds: Any, rows: list[Floats]) -> list[Pair]:
    """From (lows, highs), or from a list of (low, high). With two outputs the shapes are alike."""
    readings = []
    are_two_vectors = len(rows) == 2 and max(row.ndim for row in rows) < 2
    if are_two_vectors and len({row.size for row in rows} - {1}) < 2:
        lows, highs = np.broadcast_arrays(*map(np.atleast_1d, rows))
        readings.append(list(zip(lows.tolist(), highs.tolist(), strict=True)))
    if all(row.shape == (2,) for row in rows):
        readings.append([(float(low), float(high)) for low, high in rows])
    increasing = [pairs for pairs in readings if all(low < high for low, high in pairs)]
    possible = increasing or readings[:1]
    if not possible or not possible[0]:
        raise ValueError(
            f"bounds is {shown(bounds)}; give (low, high), each a number or one for each output"
        )
    if possible[0] == possible[-1]:
        return possible[0]
    if isinstance(bounds, tuple) != isinstance(next(iter(bounds)), tuple):
        return possible[0 if isinstance(bounds, tuple) else 1]
    raise ValueError(
        f"bounds is {shown(bounds)}, which can be read in two ways; "
        "write ([low0, low1], [high0, high1]) or [(low0, high0), (low1, high1)]"
    )


def sizes(value: object, name: str) -> list[float]:
    """One number that is not negative, or one for each output; empty for None."""
    if value is None:
        return []
    array = floats(value, name)
    if array.size == 0:
        raise ValueError(f"{name} is {shown(value)}; give a number, or one for each output")
    return [real(entry, name, 0) for entry in array.flat]


def for_each_output(given: list[Any], outputs: int, name: str) -> list[Any]:
    """Repeat a shared setting; None stands for an absent one."""
    if len(given) <= 1:
        return (given or [None]) * outputs
    if len(given) != outputs:
        raise ValueError(
            f"{name} is given for {len(given)} outputs but there are {outputs}; "
            "give one for all, or one for each"
        )
    return given


def seed_of(seed: Seed) -> int:
    """The integer that repeats a run."""
    if seed is None:
        return int.from_bytes(os.urandom(8), "little")
    if type(_indexed(seed)) is int:
        return whole(seed, "seed", 0, 2**64 - 1)
    if isinstance(seed, np.random.SeedSequence):
        return int(seed.generate_state(1, np.uint64)[0])
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**64, dtype=np.uint64))
    raise TypeError(
        f"seed is {shown(seed)}; "
        "give an int from 0 to 2**64 - 1, a SeedSequence, a Generator or None"
    )


def thread_count(threads: object) -> int:
    """The core's form: 0 for the default."""
    return 0 if threads is None else whole(threads, "threads", 1, 2**16)


def checked_levels(level: object) -> Floats:
    if level is None:
        raise TypeError("the level is missing; give one such as level=0.99")
    levels = finite_floats(level, "level")
    if levels.ndim > 1 or levels.size == 0 or not ((levels > 0) & (levels < 1)).all():
        raise ValueError(
            f"level is {shown(level)}; give numbers strictly between 0 and 1, such as 0.99"
        )
    return levels
