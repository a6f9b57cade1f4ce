"""The form of f's value at one point. The core sees it as a flat row of real columns."""

import contextlib
import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .checks import Floats, shown, whole


def flat(numbers: Any) -> Floats:
    """In the order of the columns, with a complex number as its real and imaginary parts."""
    array = np.ravel(numbers)
    return array.astype(complex).view(float) if array.dtype.kind == "c" else array.astype(float)


@functools.lru_cache(maxsize=256)
def entry_names(name: str, shape: tuple[int, ...]) -> tuple[str, ...]:
    """Each entry of a named array is an output, such as "histogram[3]"."""
    return tuple(f"{name}{list(index) or ''}" for index in np.ndindex(shape))


@dataclass(frozen=True)
class Outputs:
    shape: tuple[int, ...] = ()
    is_complex: bool = False
    names: tuple[str, ...] | None = None

    @classmethod
    def like(cls, numbers: Any, names: tuple[str, ...] | None = None) -> "Outputs":
        if isinstance(numbers, float) and names is None:
            return ONE_NUMBER
        return cls(np.shape(numbers), np.iscomplexobj(numbers), names)

    @property
    def parts(self) -> int:
        """The columns of one output."""
        return 2 if self.is_complex else 1

    @property
    def columns(self) -> int:
        return math.prod(self.shape) * self.parts

    @property
    def is_one_number(self) -> bool:
        return not self.shape and not self.is_complex

    def shaped(self, rows: Floats) -> Any:
        """From (..., columns) to (..., *shape)."""
        array = np.ascontiguousarray(rows).view(complex) if self.is_complex else rows
        return array.reshape((*rows.shape[:-1], *self.shape))

    def gathered(self, numbers: Sequence[float] | Floats) -> Any:
        """From a number for each column, one Python number or a read-only array."""
        if self.is_one_number:
            return float(numbers[0])
        array = self.shaped(np.array(numbers, dtype=float))
        array.flags.writeable = False
        return self.by_name(array) if self.shape else array.item()

    def by_name(self, array: Any) -> Any:
        """The array of a number for each output, which named outputs index by name too."""
        if not self.names:
            return array
        named = array.view(_ByName)
        named.outputs = self
        return named

    def label(self, column: int) -> str:
        index, part = divmod(column, 2) if self.is_complex else (column, None)
        place = ", ".join(map(str, np.unravel_index(index, self.shape))) if self.shape else ""
        name = self.names[index] if self.names else place
        return name if part is None else f"{name} {('real', 'imaginary')[part]}".strip()

    def which(self, column: int) -> str:
        """For the middle of a sentence."""
        return "" if self.is_one_number else f" of output {self.label(column)}"

    def places_of(self, key: object) -> Any:
        """As `index_of`, but the name of a whole array gives an array of places."""
        if not isinstance(key, str) or key in (self.names or (key,)):
            return self.index_of(key)
        own = {x: k for k, x in enumerate(self.names or ()) if x.rpartition("[")[0] == key}
        with contextlib.suppress(LookupError, ValueError):
            shape = tuple(int(k) + 1 for k in list(own)[-1][len(key) + 1 : -1].split(","))
            return np.reshape([own[name] for name in entry_names(key, shape)], shape)
        return self.index_of(key)

    def index_of(self, key: object) -> int:
        """The place among the flattened outputs of a name, an index or a tuple of indices."""
        if isinstance(key, str):
            if key not in (self.names or ()):
                known = f"one of {shown(self.names)}" if self.names else "an index (none is named)"
                raise ValueError(f"there is no output {key!r}; give {known}")
            return (self.names or ()).index(key)
        indices = key if isinstance(key, tuple) else (key,)
        if len(indices) != len(self.shape):
            raise ValueError(
                f"the output {shown(key)} does not fit f's outputs, of shape {self.shape}; "
                "give one index for each axis"
            )
        place = 0
        for index, size in zip(indices, self.shape, strict=True):
            place = place * size + whole(index, "an output's index", -size, size - 1) % size
        return place

    def __str__(self) -> str:
        kind = "complex outputs" if self.is_complex else "outputs"
        return f"the {kind} {shown(self.names)}" if self.names else f"{kind} of shape {self.shape}"


class _ByName(np.ndarray[Any, Any]):
    """Whatever is computed from it, and its pickle, is a plain array."""

    outputs = Outputs()

    def __getitem__(self, key: Any) -> Any:
        return np.asarray(self)[self.outputs.places_of(key) if isinstance(key, str) else key]

    def __array_ufunc__(self, ufunc: Any, method: Any, *given: Any, **options: Any) -> Any:
        def plain(values: Any) -> tuple[Any, ...]:
            return tuple(np.asarray(x) if isinstance(x, _ByName) else x for x in values)

        out = {"out": plain(options["out"])} if "out" in options else {}
        return getattr(ufunc, method)(*plain(given), **options | out)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return np.asarray(self).__reduce_ex__(protocol)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


ONE_NUMBER = Outputs()


def require_real(outputs: Outputs) -> None:
    if outputs.is_complex:
        raise TypeError("f returned complex numbers, which have no order; return real ones")
