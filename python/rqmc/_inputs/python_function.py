"""Call a Python integrand on batches of points, and check what it returns."""

import contextlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Floats, Pair, floats, for_each_output, shown
from .._base.outputs import Outputs
from .._base.precision import FULL, precision_of, snap_to_bounds

# What NumPy and Python say when a function written for one point is given a batch.
_LAYOUT_SYMPTOMS = (
    "values to unpack",
    "truth value of an array",
    "converted to Python scalars",
    "could not be broadcast",
    "mismatch in its core dimension",
    "not aligned",
)


class Expected(NamedTuple):
    """What a call says of f's values before there are any."""

    bounds: Sequence[Pair] = ()
    # Where options are given by name, those outputs come first, in that order.
    leading_names: tuple[str, ...] = ()


def _numbers(value: Any) -> Any:
    if not hasattr(value, "mask") or hasattr(value, "iloc"):
        with contextlib.suppress(ValueError, TypeError):  # `floats` says what is wrong.
            if (array := np.asarray(value)).dtype.kind == "c":
                return array.astype(complex)
    return floats(value, "the value of f")


def _array_of(returned: Any, count: int, leading: tuple[str, ...]) -> tuple[Any, Any]:
    """f's values with a row for each point, and their names if it gave a dict or a DataFrame."""
    is_named = isinstance(returned, Mapping) or hasattr(returned, "columns")
    named = {str(key): column for key, column in returned.items()} if is_named else {}
    if missing := [name for name in leading if name not in named]:
        known = f"its outputs are {shown(list(named))}" if named else "it returns no dict"
        raise ValueError(f"an option names the output {missing[0]!r}, which f lacks; {known}")
    if not is_named:
        return _numbers(returned), None
    names = (*leading, *(name for name in named if name not in leading))
    columns = [np.atleast_1d(_numbers(named[name])) for name in names]
    if len(named) != len(list(returned)) or {column.shape for column in columns} != {(count,)}:
        raise ValueError(
            f"f returned {shown(list(returned))} of shapes {shown([c.shape for c in columns])} for "
            f"{count} points; give each output its own name, and one number for each point"
        )
    return np.array(columns).T, names


class BatchCall:
    """Calls a Python integrand for the core, and returns its values as (outputs, m)."""

    def __init__(self, f: Callable[[Floats], Any], is_first: bool, expected: Expected) -> None:
        self._expected = expected
        self.precision = FULL
        self._f = f
        self._is_first = is_first
        self._follows_batch_length = not is_first
        self.outputs: Outputs | None = None
        self.distinct_values = 0  # In the output that has fewest, in a batch that opens a run.

    def __call__(self, x: Floats) -> Floats:
        if not self._is_first:
            return self._values(x)
        # No wrong layout fits two batches of different lengths, though one may happen to fit.
        # Their values are copied, since f may return the same buffer each time.
        cut = len(x) - max(1, len(x) // 3)
        values = np.hstack(
            [self._values(part.copy("F")).copy() for part in (x[:cut], x[cut:]) if len(part)]
        )
        self._is_first = False
        self.distinct_values = min(len(set(output)) for output in values[:, :64].tolist())
        return values

    def _values(self, x: Floats) -> Floats:
        count, dim = x.shape
        try:
            returned = self._f(x)
        except (IndexError, TypeError, ValueError) as error:
            if self._is_first:
                self._explain(error, count, dim)
            raise
        values, names = _array_of(returned, count, self._expected.leading_names)
        if count == 1 and self._follows_batch_length and values.shape[:1] != (1,):
            values = values[None]  # Many functions squeeze a batch of one.
        if values.shape[:1] != (count,) or values.size == 0:
            raise _shape_error(values.shape, count, dim)
        outputs = Outputs(values.shape[1:], values.dtype.kind == "c", names)
        if self.outputs not in (None, outputs):
            raise ValueError(
                f"f returned {self.outputs} and then {outputs}, but {_expected(count, dim)}"
            )
        self.outputs = outputs
        if outputs.is_complex:
            values = np.ascontiguousarray(values.reshape(count, -1)).view(float)
        self._follows_batch_length |= count > 1
        by_output: Floats = values.reshape(count, -1).T
        if (precision := precision_of(returned)) != FULL:
            self.precision = precision
            pairs = for_each_output(list(self._expected.bounds), len(by_output), "bounds")
            for output, pair in zip(by_output, pairs, strict=True):
                snap_to_bounds(output, precision, pair)
        return by_output

    def _explain(self, error: Exception, count: int, dim: int) -> None:
        if isinstance(error, IndexError) and "axis 0" in str(error) and count < dim:
            # x[j], meant as coordinate j, ran past a short batch. A taller one shows it.
            try:
                shape = np.shape(self._f(np.broadcast_to(0.5, (dim + 1, dim))))
            except Exception:
                return
            if shape[:1] != (dim + 1,):
                raise _shape_error(shape, dim + 1, dim) from error
        elif any(symptom in str(error) for symptom in _LAYOUT_SYMPTOMS):
            error.__notes__ = [*getattr(error, "__notes__", ()), f"rqmc: {_expected(count, dim)}"]


def _expected(count: int, dim: int) -> str:
    return (
        f"f is given a batch of points of shape (m, dim) = ({count}, {dim}) and must return the "
        "shape (m,), or (m, q) for the same q outputs every time; write x[:, j] for coordinate j, "
        "reduce with axis=1, and join outputs with np.column_stack"
    )


def _shape_error(shape: tuple[int, ...], count: int, dim: int) -> ValueError:
    return ValueError(f"f returned the shape {shape}, but {_expected(count, dim)}")
