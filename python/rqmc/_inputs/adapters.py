"""Adapt each kind of integrand to the core, and check what a Python one returns."""

import contextlib
import ctypes
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any, Literal

import numpy as np

from .. import _core
from .._base.checks import Floats, floats, shown
from .built_in import Bundle, Integrand

Kind = Literal["built-in", "pointer", "python"]

_SIGNATURES = ("double (int, double *)", "double (int, double *, void *)")
# What NumPy and Python say when a function written for one point is given a batch.
_LAYOUT_SYMPTOMS = (
    "values to unpack",
    "truth value of an array",
    "converted to Python scalars",
    "could not be broadcast",
    "mismatch in its core dimension",
    "not aligned",
)


def _is_low_level(f: object) -> bool:
    return isinstance(f, tuple) and type(f).__name__ == "LowLevelCallable"


def _ctypes_function(f: Any) -> Any:
    function = f.ctypes if type(f).__name__ == "CFunc" else f  # Numba's cfunc.
    return function if isinstance(function, ctypes._CFuncPtr) else None  # type: ignore[attr-defined]


def kind_of(f: object) -> Kind:
    if isinstance(f, Integrand | Bundle):
        return "built-in"
    if _is_low_level(f) or _ctypes_function(f) is not None:
        return "pointer"
    if isinstance(f, type) and issubclass(f, Integrand):
        raise TypeError(f"f is the class {f.__name__}; give an instance, such as {f.__name__}(dim)")
    if not callable(f):
        raise TypeError(f"f is {shown(f)}; give a function of an (m, dim) array")
    return "python"


def built_in_integrand(f: Integrand | Bundle) -> _core.Integrand:
    members = f.members if isinstance(f, Bundle) else (f,)
    return _core.test_integrands([member._term for member in members])


def pointer_integrand(f: Any) -> _core.Integrand:
    if _is_low_level(f):
        signature = f.signature
        address, data = _core.open_capsule(tuple.__getitem__(f, 0))
    else:
        function = _ctypes_function(f)
        names = {
            ctypes.c_double: "double",
            ctypes.c_int: "int",
            ctypes.c_void_p: "void *",
            ctypes.POINTER(ctypes.c_double): "double *",
        }
        result, *arguments = (
            names.get(t, getattr(t, "__name__", "void"))
            for t in (function.restype, *(function.argtypes or ()))
        )
        signature = f"{result} ({', '.join(arguments)})"
        address, data = ctypes.cast(function, ctypes.c_void_p).value or 0, 0
    if signature not in _SIGNATURES:
        raise TypeError(
            f"the compiled f has the signature {signature}; give {' or '.join(_SIGNATURES)}"
        )
    if address == 0:
        raise ValueError("the compiled f is a null pointer; give a function")
    return _core.pointer_integrand(address, data if signature == _SIGNATURES[1] else None)


class _SwallowedErrors:
    """ctypes and Numba cannot raise through C: they log the error and return a made-up number."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._watchers: list[list[BaseException]] = []
        self._outer_hook = sys.unraisablehook

    def _hook(self, report: Any) -> None:
        if (
            "ctypes callback" in str(report.err_msg)
            or "numba" in f"{report.err_msg} {report.object}"
        ):
            for errors in list(self._watchers):
                errors[:] = errors or [report.exc_value]
        else:
            self._outer_hook(report)

    @contextlib.contextmanager
    def raised(self) -> Iterator[None]:
        errors: list[BaseException] = []
        with self._lock:
            if not self._watchers:
                self._outer_hook, sys.unraisablehook = sys.unraisablehook, self._hook
            self._watchers.append(errors)
        try:
            yield
        finally:
            with self._lock:
                self._watchers = [other for other in self._watchers if other is not errors]
                if not self._watchers:
                    sys.unraisablehook = self._outer_hook
            if errors:
                raise errors[0]


swallowed_errors = _SwallowedErrors()


class BatchCall:
    """Calls a Python integrand for the core, and returns its values as (outputs, m)."""

    def __init__(self, f: Callable[[Floats], Any], opens_run: bool) -> None:
        self._f = f
        self._opens_run = opens_run
        self._follows_batch_length = not opens_run
        self.output_shape: tuple[int, ...] | None = None
        self.distinct_values = 0  # In the output that has fewest, in a batch that opens a run.

    def __call__(self, x: Floats) -> Floats:
        if not self._opens_run:
            return self._values(x)
        # No wrong layout fits two batches of different lengths, though one may happen to fit.
        # Their values are copied, since f may return the same buffer each time.
        cut = len(x) - max(1, len(x) // 3)
        values = np.hstack(
            [self._values(part.copy("F")).copy() for part in (x[:cut], x[cut:]) if len(part)]
        )
        self._opens_run = False
        self.distinct_values = min(len(set(output)) for output in values[:, :64].tolist())
        return values

    def _values(self, x: Floats) -> Floats:
        count, dim = x.shape
        try:
            returned = self._f(x)
        except (IndexError, TypeError, ValueError) as error:
            if self._opens_run:
                self._explain(error, count, dim)
            raise
        values = floats(returned, "the value of f")
        if count == 1 and self._follows_batch_length and values.shape[:1] != (1,):
            values = values[None]  # Many functions squeeze a batch of one.
        if values.ndim not in (1, 2) or len(values) != count or values.size == 0:
            raise _shape_error(values.shape, count, dim)
        if self.output_shape not in (None, values.shape[1:]):
            raise _shape_error(values.shape, count, dim)
        self.output_shape = values.shape[1:]
        self._follows_batch_length |= count > 1
        return values.reshape(count, -1).T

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
