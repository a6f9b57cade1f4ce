"""One adapter for each kind of integrand, so that the engine treats them all alike."""

import contextlib
import types
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from .. import _core
from .._base.checks import Floats, shown
from .._base.outputs import ONE_NUMBER, Outputs
from .._base.values.precision import FULL
from .built_in import Bundle, Integrand, compiled_form, needs_cube
from .c_function import is_c_function, pointer_integrand, swallowed_errors
from .outage import Health
from .python_function import BatchCall, Expected


class Adapter:
    """Serves one task. After it, its attributes say what f returned."""

    calls_python = False
    is_an_address = False  # Then it cannot be sent to another process.
    is_known_to_be_fast = False

    def __init__(self, f: Any) -> None:
        self.f = f
        self.outputs: Outputs | None = ONE_NUMBER
        self.first_error, self.rows = "", 0  # Only a Python f counts its rows.
        self.first_values: Floats | None = None  # A few, as (outputs, m), if they were seen.
        self.precision, self.health = FULL, Health()

    def check(self, dim: int, measure_off_cube: object) -> None:
        """Refuse an f that cannot work, before any work starts."""

    def compiled(
        self, is_first: bool, expected: Expected
    ) -> contextlib.AbstractContextManager[_core.Integrand]:
        raise NotImplementedError

    @contextlib.contextmanager
    def calling(self, is_first: bool, expected: Expected) -> Iterator[BatchCall]:
        """For a Python f."""
        call = BatchCall(self.f, is_first, expected)
        try:
            yield call
        finally:
            self.rows = call.rows
        self.outputs, self.first_values = call.outputs, call.first_values
        self.precision, self.first_error = call.precision, call.first_error
        self.health = call.health


class _BuiltIn(Adapter):
    is_known_to_be_fast = True

    def check(self, dim: int, measure_off_cube: object) -> None:
        f = self.f
        if isinstance(f, Integrand) and f.dim != dim:
            raise ValueError(f"f is {f!r} but the sampler has dim = {dim}; give them the same dim")
        if isinstance(f, Integrand) and needs_cube(f) and measure_off_cube is not None:
            raise ValueError(
                f"{f!r} is defined on the unit cube only, so it cannot take {measure_off_cube!r}; "
                "leave measure out"
            )

    @contextlib.contextmanager
    def compiled(self, is_first: bool, expected: Expected) -> Iterator[_core.Integrand]:
        self.outputs = Outputs((len(self.f.members),) if isinstance(self.f, Bundle) else ())
        yield compiled_form(self.f)


class _CFunction(Adapter):
    is_an_address = True

    def check(self, dim: int, measure_off_cube: object) -> None:
        with swallowed_errors.raised() as errors:
            pointer_integrand(self.f, errors)

    @contextlib.contextmanager
    def compiled(self, is_first: bool, expected: Expected) -> Iterator[_core.Integrand]:
        with swallowed_errors.raised() as errors:
            compiled = pointer_integrand(self.f, errors)
            self.outputs = Outputs((compiled.outputs,)) if compiled.outputs > 1 else ONE_NUMBER
            yield compiled


class _PythonFunction(Adapter):
    calls_python = True

    @contextlib.contextmanager
    def compiled(self, is_first: bool, expected: Expected) -> Iterator[_core.Integrand]:
        with self.calling(is_first, expected) as call:
            yield _core.callback_integrand(call)


def adapter_for(f: object) -> Adapter:
    if isinstance(f, types.FunctionType):
        return _PythonFunction(f)
    if isinstance(f, Integrand | Bundle):
        return _BuiltIn(f)
    if is_c_function(f):
        return _CFunction(f)
    if isinstance(f, type) and issubclass(f, Integrand):
        raise TypeError(f"f is the class {f.__name__}; give an instance, such as {f.__name__}(dim)")
    if not callable(f):
        raise TypeError(f"f is {shown(f)}; give a function of an (m, dim) array")
    return _PythonFunction(f)


class Wrapper:
    """A job's own integrand, made from the user's `f`."""

    f: Any
    takes_device_arrays: ClassVar[bool] = False  # Whether it can be called with one, too.


def users_own(f: Any) -> Any:
    return users_own(f.f) if isinstance(f, Wrapper) else f


def wrapped_measure(f: Any) -> Any:
    """That of a job whose own integrand applies it."""
    return getattr(f, "measure", None) if isinstance(f, Wrapper) else None


class Evaluator:
    """Calls any kind of integrand on the rows of an array, and gives new values as (outputs, m)."""

    def __init__(self, f: Any, output_names: tuple[str, ...] = ()) -> None:
        self._adapter = adapter_for(f)
        self._call = BatchCall(f, False, Expected(output_names=output_names))

    @property
    def outputs(self) -> Outputs:
        return self._call.outputs or self._adapter.outputs or ONE_NUMBER

    def __call__(self, points: Floats) -> Floats:
        if self._adapter.calls_python:
            return np.array(self._call(points), float)
        self._adapter.check(points.shape[1], None)
        with self._adapter.compiled(False, Expected()) as compiled:
            return compiled.evaluate(points, self.outputs.columns)
