"""Find the address of a compiled integrand, and notice the errors that it cannot raise."""

import contextlib
import ctypes
import sys
import threading
from collections.abc import Iterator
from typing import Any

from .. import _core

_OF_POINT, _OF_TILE = "double (int, double *)", "int (int, int, double *, double *)"


def _is_low_level(f: object) -> bool:
    return isinstance(f, tuple) and type(f).__name__ == "LowLevelCallable"


def _ctypes_function(f: Any) -> Any:
    function = f.ctypes if type(f).__name__ == "CFunc" else f  # Numba's cfunc.
    return function if isinstance(function, ctypes._CFuncPtr) else None  # type: ignore[attr-defined]  # noqa: SLF001


def is_c_function(f: object) -> bool:
    return _is_low_level(f) or _ctypes_function(f) is not None


def pointer_integrand(f: Any, errors: list[BaseException]) -> _core.PointerIntegrand:
    if _is_low_level(f):
        signature = f.signature
        if ctypes.sizeof(ctypes.c_long) == 4:  # As on Windows, where SciPy writes long for int.
            signature = signature.replace("long,", "int,").replace("long (", "int (")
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
    plain = signature.replace(", void *)", ")")
    if plain not in (_OF_POINT, _OF_TILE):
        raise TypeError(
            f"the compiled f has the signature {signature}; give {_OF_POINT} for one point, or "
            f"{_OF_TILE} for a tile of points, either with or without a last void *"
        )
    if address == 0:
        raise ValueError("the compiled f is a null pointer; give a function")
    return _core.PointerIntegrand(
        address, None if plain == signature else data, plain == _OF_TILE, errors
    )


class _SwallowedErrors:
    """ctypes, cffi, Cython and Numba cannot raise through C. They report the error to Python's hook
    for that, and return a made-up number. The thread that reports it tells whose error it is.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._watchers = 0
        self._outer_hook = sys.unraisablehook

    def _hook(self, report: Any) -> None:
        errors = _core.running_errors()
        # The garbage collector may run anyone's finalizer in the middle of f.
        is_finalizer = getattr(report.object, "__name__", "") == "__del__"
        if errors is None or is_finalizer or "deallocator" in str(report.err_msg):
            self._outer_hook(report)
        elif not errors:
            errors.append(report.exc_value)

    @contextlib.contextmanager
    def raised(self) -> Iterator[list[BaseException]]:
        errors: list[BaseException] = []
        with self._lock:
            if not self._watchers:
                self._outer_hook, sys.unraisablehook = sys.unraisablehook, self._hook
            self._watchers += 1
        try:
            yield errors
        finally:
            with self._lock:
                self._watchers -= 1
                if not self._watchers:
                    sys.unraisablehook = self._outer_hook
            if errors:
                raise errors[0]


swallowed_errors = _SwallowedErrors()
