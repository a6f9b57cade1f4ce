"""Call a Python integrand on batches of points, and check what it returns."""

import contextlib
import functools
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Floats, Pair, floats, for_each_output, has_masked, require_memory, shown
from .._base.errors import ContradictionError, name_point
from .._base.foreign import on_host
from .._base.outputs import ONE_NUMBER, Outputs, entry_names
from .._base.values.by_name import Labels
from .._base.values.labels import refuse_if_shuffled
from .._base.values.missing import missing_as_nan
from .._base.values.precision import FULL, precision_of, snap_to_bounds
from .hints import (
    expected_layout,
    explain_layout,
    explain_library,
    refuse_if_meant_for_coordinates,
    shape_error,
)
from .outage import Health

_PLAIN_TYPES = (np.dtype(float), np.dtype(bool))
BYTES_AN_OUTPUT = 8000  # For the extremes of its values, their merging and its interval.
_PROBE_BYTES = 12000  # Besides, for the copies of its values at extreme inputs.
_LARGEST_KEPT_BLOCK = 31 * 2**20  # glibc ignores one of 32 MiB or more.
LOOKED_AT = 64  # Values of each output, to tell how many distinct ones f takes.

AfterBatch = Callable[[int, Outputs | None], None]  # Is told its rows, and the outputs if known.


class Lengths(NamedTuple):
    """Under ``batch=``, how what is left of a request is cut. By default it is not."""

    full: int = 0
    short: int = 0  # All into this length, or else
    in_powers: bool = False  # into falling powers of two.


def cuts_in_powers(count: int, full: int) -> list[int]:
    """Where to cut rows into full batches, and then into falling powers of two."""
    rest = [1 << k for k in reversed(range(full.bit_length())) if count % full >> k & 1]
    return list(itertools.accumulate([full] * (count // full) + rest))[:-1]


class Expected(NamedTuple):
    """What a call says of f before it has run."""

    bounds: Sequence[Pair] = ()
    # Where options are given by name, these are all the outputs, in their order.
    output_names: tuple[str, ...] = ()
    lengths: Lengths = Lengths()
    is_pointwise: bool = False  # Then the layout is ours, and needs no check.
    may_fail: bool = False  # Then a point at which f raises has the value NaN,
    columns: int = 1  # in this many columns.
    wants_quantity: bool = False  # Then True and False are refused.
    after_batch: AfterBatch | None = None
    health: Health = Health()


def _numbers(value: Any) -> Any:
    if not has_masked(value):
        with contextlib.suppress(ValueError, TypeError):  # `floats` says what is wrong.
            if (array := np.asarray(value)).dtype.kind == "c":
                return array.astype(complex)
    return floats(value, "the value of f")


def _array_of(returned: Any, count: int, wanted: tuple[str, ...]) -> tuple[Any, Any]:
    """f's values with a row for each point, and their names if it gave a dict or a DataFrame."""
    keys = list(returned if isinstance(returned, Mapping) else getattr(returned, "columns", ()))
    is_named = bool(keys) or isinstance(returned, Mapping)
    named = {str(key): returned[key] for key in keys}
    for rows in named.values() if isinstance(returned, Mapping) else [returned]:
        refuse_if_shuffled(rows)
    wanted = () if isinstance(wanted, Labels) and not is_named else wanted
    arrays = {name: np.atleast_1d(_numbers(value)) for name, value in named.items()}
    if len(arrays) != len(keys) or any(len(x) != count or not x.size for x in arrays.values()):
        raise _naming_error(keys, arrays, count)
    names = tuple(entry for name, x in arrays.items() for entry in entry_names(name, x.shape[1:]))
    if wanted and wanted != names:
        _check_wanted(wanted, names, arrays)
    if not is_named:
        return _numbers(returned), None
    if not names or len(set(names)) != len(names):
        raise _naming_error(keys, arrays, count)
    rows = np.concatenate([x.reshape(count, -1).T for x in arrays.values()])
    if not wanted or wanted == names:
        return rows.T, names
    places = {name: place for place, name in enumerate(names)}
    return rows[[places[name] for name in wanted]].T, wanted


def _naming_error(keys: list[Any], arrays: dict[str, Any], count: int) -> ValueError:
    return ValueError(
        f"f returned {shown(keys)} of shapes {shown([x.shape for x in arrays.values()])} for "
        f"{count} points; give each output its own name, and one number for each point, or an array"
    )


def _check_wanted(wanted: tuple[str, ...], names: tuple[str, ...], arrays: dict[str, Any]) -> None:
    have, want = set(names), set(wanted)
    missing = next((name for name in wanted if name not in have), None)
    if missing in arrays:
        shape = arrays[missing].shape[1:]
        raise ValueError(
            f"the output {missing!r} is an array of shape {shape}; give its option that shape too, "
            f"as in np.full({shape}, value), or give one value for all outputs"
        )
    if missing is not None:
        known = f"its outputs are {shown(list(names))}" if names else "it returns no dict"
        raise ValueError(f"an option names the output {missing!r}, which f lacks; {known}")
    if unnamed := [name for name in names if name not in want]:
        raise ValueError(f"an option leaves out the outputs {shown(unnamed)}; give it for each")


@functools.cache
def _keep_temporaries_mapped() -> None:
    """Once in each process, make and free a large array, which is never touched.

    glibc returns freed memory to the system once it exceeds twice the largest block freed so far.
    Without this, f's temporary arrays would go back after every call, and be faulted in again.
    """
    with contextlib.suppress(MemoryError):
        np.empty(_LARGEST_KEPT_BLOCK, np.uint8)


class BatchCall:
    """Calls a Python integrand for the core, and returns its values as (outputs, m)."""

    def __init__(self, f: Callable[[Floats], Any], is_first: bool, expected: Expected) -> None:
        _keep_temporaries_mapped()
        self._expected = expected
        self.precision = FULL
        self._f = f
        self._is_first = is_first
        self._follows_batch_length = not is_first
        self.outputs: Outputs | None = None
        self.first_values: Floats | None = None
        self.first_error, self.rows = "", 0
        self.health = expected.health
        self._may_be_one_number = not expected.output_names and len(expected.bounds) < 2

    def __call__(self, x: Floats) -> Floats:
        if cuts := self._cuts(*x.shape):
            # The values are copied, since f may return the same buffer each time.
            parts = (x[start:end].copy("F") for start, end in itertools.pairwise([0, *cuts, None]))
            values = np.concatenate([self._values(part).copy() for part in parts], axis=1)
        else:
            values = self._values(x)
        self._is_first = False
        if after_batch := self._expected.after_batch:
            after_batch(len(x), self.outputs)
        elif self.first_values is None:  # Only a checkpoint reads them, and it has no listener.
            self.first_values = values[:, :LOOKED_AT].copy()
        return values

    def _cuts(self, count: int, dim: int) -> Sequence[int]:
        full, short, in_powers = self._expected.lengths
        if not full:
            # No wrong layout fits two batches of different lengths, though one may happen to fit.
            return [count - max(1, count // 3)] if self._is_first and count > 1 else []
        if self._expected.is_pointwise:
            return []
        # A square batch is the one that a wrong layout fits.
        is_square = self._is_first and count == dim > 1
        if short and (count != full or is_square):
            return range(step := math.gcd(short, count), count, step)
        cuts = cuts_in_powers(count, full) if in_powers else []
        return cuts or ([count // 2] if is_square else [])

    def returned_for(self, x: Any) -> Any:
        """Call f once, and add what may help to any error that will end the run."""
        count, dim = x.shape
        self.rows += count
        try:
            return self._f(x)
        except Exception as error:
            if self._expected.may_fail or isinstance(error, ContradictionError):
                raise
            explain_library(error)
            if not self._expected.is_pointwise:
                if self._is_first and isinstance(error, IndexError | TypeError | ValueError):
                    explain_layout(error, self._f, count, dim)
                if count == 1:
                    name_point(error, x[0].tolist())
            raise

    def _values(self, x: Floats) -> Floats:
        count, dim = x.shape
        if self.health.good_point is None and not self._expected.may_fail:
            self.health = Health(x[:1].copy())  # A failure here ends the run.
        try:
            returned = self.returned_for(x.copy("F") if self._expected.may_fail else x)
        except Exception as error:
            if self._expected.may_fail and not isinstance(error, ContradictionError):
                return self._after_failure(error, x)
            raise
        values = self.read(returned, count, dim)
        if self._expected.may_fail:
            self._note_health(x, np.isnan(values).any(axis=0))
        return values

    def _note_health(self, x: Floats, has_failed: Any) -> None:
        if has_failed.all():
            error = ValueError("f returned NaN at every point of several calls in a row")
            self.health = self.health.after_failure(self._works_at, error)
        elif (point := self.health.good_point) is None or self.health.failed_calls:
            self.health = Health(x[[has_failed.argmin()]] if point is None else point)

    def _works_at(self, point: Floats) -> bool:
        try:
            values, _ = _array_of(missing_as_nan(on_host(self._f(point))), 1, ())
        except Exception:
            return False
        return not np.isnan(values).any()

    def read(self, returned: Any, count: int, dim: int) -> Floats:
        """What f returned for so many points, as (outputs, m)."""
        if type(returned) is not np.ndarray:
            self.precision = min(self.precision, precision_of(returned))
            returned = on_host(returned)
        if self._expected.wants_quantity and "bool" in str(getattr(returned, "dtype", "")).lower():
            raise TypeError(
                "f returned True and False, which do not show how near the event is; return the "
                "quantity that is compared, such as strength - load with below=0. For a flag, use "
                "integrate(f, bounds=(0, 1), adapt=True)"
            )
        if self._expected.may_fail:
            returned = missing_as_nan(returned)
        # Most functions return this, and it needs no more thought.
        is_plain = type(returned) is np.ndarray and returned.dtype in _PLAIN_TYPES
        is_lone = is_plain and self._expected.may_fail and returned.shape == (count,) == (1,)
        if is_lone and math.isnan(returned[0]):  # It stands for all of the point's outputs.
            return self._failed_point()
        if is_plain and returned.shape == (count,) and self._may_be_one_number:
            self.outputs = ONE_NUMBER
            self._follows_batch_length |= count > 1
            return returned[None]  # type: ignore[no-any-return]
        return self._checked(returned, count, dim)

    def _checked(self, returned: Any, count: int, dim: int) -> Floats:
        values, names = _array_of(returned, count, self._expected.output_names)
        known = self.outputs and self.outputs.names
        if names and known and names != known and set(names) == set(known):
            values, names = values[:, list(map(names.index, known))], known
        is_bare_number = self._expected.lengths.full and not values.ndim
        may_squeeze = self._follows_batch_length or is_bare_number
        if count == 1 and may_squeeze and values.shape[:1] != (1,):
            values = values[None]  # Many functions squeeze a batch of one.
        if values.shape[:1] != (count,) or values.size == 0:
            raise shape_error(values.shape, count, dim)
        outputs = Outputs(values.shape[1:], values.dtype.kind == "c", names)
        if self.outputs is None:
            size = (BYTES_AN_OUTPUT + _PROBE_BYTES) * outputs.columns
            require_memory(size, f"{outputs.columns:,} outputs", "ask for fewer at a time")
            if outputs.shape == (dim,) and not (names or self._expected.is_pointwise):
                refuse_if_meant_for_coordinates(self._f, dim)
        elif self.outputs != outputs:
            raise ValueError(
                f"f returned {self.outputs} and then {outputs}, but {expected_layout(count, dim)}"
            )
        self.outputs, self._may_be_one_number = outputs, outputs == ONE_NUMBER
        is_free = self._expected.wants_quantity  # A system has one pair of bounds for all outputs.
        if self._expected.may_fail and outputs.columns != self._expected.columns and not is_free:
            raise ValueError(
                f"f returned {outputs}; to bound failures, give bounds for each output"
            )
        if outputs.is_complex:
            # NumPy makes NaN into NaN + 0j, and that 0 is no value of f.
            values[np.isnan(values)] = complex(math.nan, math.nan)
            values = np.ascontiguousarray(values.reshape(count, -1)).view(float)
        self._follows_batch_length |= count > 1
        by_output: Floats = values.reshape(count, -1).T
        self.precision = min(self.precision, precision := precision_of(returned))
        if precision != FULL:
            pairs = for_each_output(list(self._expected.bounds), len(by_output), "bounds")
            for output, pair in zip(by_output, pairs, strict=True):
                snap_to_bounds(output, precision, pair)
        return by_output

    def _after_failure(self, error: Exception, x: Floats) -> Floats:
        """Each row is tried alone, so that whether it fails does not depend on other rows."""
        self.health = self.health.after_failure(self._works_at, error)
        if len(x) > 1:
            self._follows_batch_length = True
            rows = [self._values(row[None]).copy() for row in x]
            return np.hstack(np.broadcast_arrays(*rows))  # The first may precede any outputs.
        self.first_error = self.first_error or f"{type(error).__name__}: {str(error)[:300]}"
        return self._failed_point()

    def _failed_point(self) -> Floats:
        columns = self.outputs.columns if self.outputs else self._expected.columns
        return np.full((columns, 1), np.nan)
