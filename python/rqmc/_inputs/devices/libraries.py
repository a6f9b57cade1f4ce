"""What the array API standard has no word for, in each library."""

import contextlib
import functools
import importlib
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._base.foreign import on_host

Function = Callable[..., Any]
# PyTorch takes many seconds to compile, so it waits until eager work has taken about one.
NUMBERS_BEFORE_COMPILING = 2**36


class Library:
    """NumPy, which the others follow where they can. A place is the name of a device."""

    name, namespace, special = "numpy", "array_api_compat.numpy", "scipy.special"

    def __init__(self) -> None:
        self.module: Any = importlib.import_module(self.name)
        self.xp: Any = importlib.import_module(self.namespace)
        self.normal_quantile: Function = importlib.import_module(self.special).ndtri

    def __reduce__(self) -> tuple[Any, ...]:
        return library_named, (self.name,)

    def place_of(self, array: Any) -> str:
        return "cpu"

    def working_on(self, place: str) -> contextlib.AbstractContextManager[Any]:
        return contextlib.nullcontext()

    def has_doubles(self, place: str) -> bool:
        return True

    def put(self, array: Any, place: str) -> Any:
        with self.working_on(place):
            return self.module.asarray(array)

    def detached(self, array: Any) -> Any:
        return array

    def product(self, rows: Any, matrix: Any) -> Any:
        return rows @ matrix

    def largest(self, rows: Any, count: int) -> Any:
        """Their places in each row, in any order."""
        return self.module.argpartition(rows, -count, axis=-1)[..., -count:]

    def picked(self, rows: Any, places: Any) -> Any:
        """Along the second axis."""
        return self.xp.take_along_axis(rows, places, axis=1)

    def compiled(self, function: Function) -> Function:
        """Its first argument is a hashable plan, and its second an array."""
        return function

    def through_host(self, function: Function, array: Any) -> Any:
        """For a NumPy function that keeps the shape."""
        found = self.put(function(on_host(array)), self.place_of(array))
        return self.xp.astype(found, array.dtype)

    def is_out_of_memory(self, error: Exception) -> bool:
        return isinstance(error, MemoryError)


class _CuPy(Library):
    name, namespace, special = "cupy", "array_api_compat.cupy", "cupyx.scipy.special"

    def place_of(self, array: Any) -> str:
        return f"cuda:{array.device.id}"

    def working_on(self, place: str) -> contextlib.AbstractContextManager[Any]:
        return self.module.cuda.Device(int(place.partition(":")[2]))  # type: ignore[no-any-return]


class _Torch(Library):
    name, namespace, special = "torch", "array_api_compat.torch", "torch.special"

    def place_of(self, array: Any) -> str:
        return str(array.device)

    def has_doubles(self, place: str) -> bool:
        return not place.startswith("mps")

    def put(self, array: Any, place: str) -> Any:
        return self.module.from_numpy(array).to(place, non_blocking=place.startswith("cuda"))

    def detached(self, array: Any) -> Any:
        return array.detach()

    def largest(self, rows: Any, count: int) -> Any:
        return rows.topk(count, sorted=False).indices

    def picked(self, rows: Any, places: Any) -> Any:
        """The standard's own function takes five operations."""
        return rows.gather(1, places.expand(-1, -1, *rows.shape[2:]))

    @functools.cache  # noqa: B019
    def compiled(self, function: Function) -> Function:
        made, current = 0, function

        def call(*arguments: Any) -> Any:
            nonlocal made, current
            if current is not function:
                with contextlib.suppress(self.module._dynamo.exc.TorchDynamoException):  # noqa: SLF001
                    return current(*arguments)
                current, made = function, -(2**62)  # This machine has no working compiler.
            made += (found := function(*arguments)).numel()
            if made > NUMBERS_BEFORE_COMPILING:
                current = self.module.compile(function, dynamic=False)
            return found

        return call

    def is_out_of_memory(self, error: Exception) -> bool:
        return isinstance(error, MemoryError) or "out of memory" in str(error)


class _Jax(Library):
    name, namespace, special = "jax", "jax.numpy", "jax.scipy.special"

    def place_of(self, array: Any) -> str:
        """It is empty for an array that is being traced."""
        if isinstance(array, self.module.core.Tracer):
            return ""
        device = min(array.devices(), key=lambda each: each.id)
        return f"{device.platform}:{device.id}"

    def has_doubles(self, place: str) -> bool:
        return bool(self.module.config.jax_enable_x64)

    def put(self, array: Any, place: str) -> Any:
        platform, _, number = place.partition(":")
        devices = self.module.devices(platform) if place else []
        return self.module.device_put(array, *(x for x in devices if str(x.id) == number))

    def product(self, rows: Any, matrix: Any) -> Any:
        return self.xp.matmul(rows, matrix, precision="highest")  # A GPU's default has 11 digits.

    def largest(self, rows: Any, count: int) -> Any:
        return self.module.lax.top_k(rows, count)[1]

    @functools.cache  # noqa: B019
    def compiled(self, function: Function) -> Function:
        return self.module.jit(function, static_argnums=0)  # type: ignore[no-any-return]

    def through_host(self, function: Function, array: Any) -> Any:
        if self.place_of(array):
            return super().through_host(function, array)
        form = self.module.ShapeDtypeStruct(array.shape, array.dtype)
        return self.module.pure_callback(
            lambda x: function(np.asarray(x)).astype(x.dtype),
            form,
            array,
            vmap_method="expand_dims",
        )

    def is_out_of_memory(self, error: Exception) -> bool:
        return isinstance(error, MemoryError) or "RESOURCE_EXHAUSTED" in str(error)


@functools.cache
def library_named(name: str) -> Library:
    return next(kind for kind in (Library, _CuPy, _Torch, _Jax) if kind.name == name)()
