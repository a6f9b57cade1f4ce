"""What all samplers share: points, in the array that is asked for."""

import contextlib
import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .. import _core
from .._base.checks import (
    Seed,
    floor_power_of_two,
    is_power_of_two,
    require_memory,
    seed_of,
    shown,
    thread_count,
    whole,
)
from .._base.storage.frozen import Frozen
from .._base.warning import warn
from .devices.device import device_of
from .devices.points import DevicePoints

# A sampler's label leaves these out, and its long tables.
_USUAL_ARGUMENTS = {
    "scramble": "lms",
    "interlace": 1,
    "tent": True,
    "shift": True,
    "modulus": _core.built_in_modulus,
}
_SINGLE_BITS = np.uint64(2**64 - 2**29)  # Those of a double that a float32 has too.


@dataclass(frozen=True)
class PointSet:
    core: _core.Sampler
    label: str
    favours_powers_of_two: bool

    @property
    def only_n(self) -> int | None:
        """The size that a replicate must have, if a part of the set is no use."""
        return self.core.max_points if self.core.needs_all_points else None

    def accept_n(self, n: int) -> None:
        """Refuse, or warn of, replicates of this size."""
        self.core.check_replicate_size(n)
        self.warn_if_unbalanced(n)

    def warn_if_unbalanced(self, n: int) -> None:
        if self.only_n is not None:
            if n != self.only_n:
                warn(
                    "sampler",
                    f"n = {n} is only part of this lattice, which is uniform only with all "
                    f"{self.only_n} points",
                )
        elif self.favours_powers_of_two and not is_power_of_two(n):
            below = floor_power_of_two(n)
            warn(
                "sampler",
                f"n = {n} is not a power of two, so the points are less uniform; "
                f"use {below} or {2 * below}",
            )


class Sampler(Frozen):
    """The base of all samplers, which are immutable and picklable. Not for subclassing.

    A coordinate is a pure function of (sampler, seed, replicate, index, coordinate), with the
    same bits on every CPU. Randomized coordinates lie strictly inside (0, 1).
    """

    dim: int
    _point_set: PointSet
    _favours_powers_of_two = True

    @property
    def max_points(self) -> int:
        """The maximum number of points in one replicate."""
        return self._point_set.core.max_points

    def points(
        self,
        n: int,
        *,
        replicates: int | None = None,
        start: int = 0,
        seed: Seed = None,
        out: NDArray[Any] | None = None,
        threads: int | None = None,
        dtype: DTypeLike | None = None,
        like: Any = None,
    ) -> Any:
        """Points ``start`` to ``start + n - 1``. Asking for more leaves the earlier ones unchanged.

        Parameters
        ----------
        n, start
            How many points, and the index of the first.
        replicates
            The number of independent randomizations.
        seed, threads
            As in `integrate`.
        out
            A writable, C-contiguous array to fill.
        dtype
            float64, or float32, for which each coordinate is rounded down. Unlike a cast, that
            keeps it below 1 and in the same stratum.
        like
            In place of `out` and `dtype`: an array of PyTorch, JAX or CuPy, whose library, device
            and type of float the points take. It works under ``jax.jit``, with a fixed seed.

        Returns
        -------
        array
            Of shape (n, dim), or (replicates, n, dim) if `replicates` is given.

        Examples
        --------
        >>> rqmc.Sobol(3).points(64, replicates=8, seed=1).shape
        (8, 64, 3)
        """
        n, start = whole(n, "n", 0), whole(start, "start", 0)
        count = 1 if replicates is None else whole(replicates, "replicates", 0)
        self._point_set.core.check_span(count, start, n)
        shape = (n, self.dim) if replicates is None else (count, n, self.dim)
        if like is not None and not (out is None and dtype is None):
            raise ValueError("like gives the kind of array; leave out and dtype out")
        is_fresh = seed is None or type(seed).__name__ == "Generator"
        if start and self._point_set.core.is_randomized and is_fresh:
            warn(
                "sampler",
                f"start is {start}, but each call without a fixed seed scrambles afresh, so these "
                "points do not continue any others; give every call the same int as seed",
            )
        if start == 0 and n > 0:
            self._point_set.warn_if_unbalanced(n)
        device, core = None if like is None else device_of(like), self._point_set.core
        if device and not device.place and is_fresh and core.is_randomized:
            raise ValueError(
                "jax.jit would repeat these points at every call; give a seed if that is meant, or "
                "make them outside the compiled function and pass them in"
            )
        if device and device.makes_points and core.linear_rule and n * count:
            points = DevicePoints(core, device).span(count, start, n, seed_of(seed))
            return points[0] if replicates is None else points
        kind = _float_type(max(device.precision, "float32") if device else dtype)
        if out is None:
            size = kind.itemsize * math.prod(shape)
            require_memory(size, f"points of shape {shape}", "take them in parts with start=")
            out = np.empty(shape, kind)
        else:
            _check_out(out, shape, kind)
        rows = np.asarray(out).reshape(count, n, self.dim)
        fill = core.fill if kind == np.float64 else self._fill_single
        fill(rows, 0, start, seed_of(seed), thread_count(threads))
        return device.from_host(out) if device else out

    def engine(self, seed: Seed = None) -> Any:
        """One randomization, as a ``scipy.stats.qmc.QMCEngine``.

        Parameters
        ----------
        seed
            As in `integrate`.

        Returns
        -------
        scipy.stats.qmc.QMCEngine
            With `random`, `reset` and `fast_forward`. It gives the points of ``points(seed=seed)``.

        Examples
        --------
        >>> engine = rqmc.Sobol(2).engine(seed=1).fast_forward(4)
        >>> bool((engine.random(4) == rqmc.Sobol(2).points(8, seed=1)[4:]).all())
        True
        """
        from .scipy_engine import Engine

        return Engine(self, seed)

    def _fill_single(self, out: NDArray[Any], _: int, start: int, seed: int, threads: int) -> None:
        """A part at a time, so that the doubles take little memory."""
        count, n, dim = out.shape
        rows = min(floor_power_of_two(2**20 // dim), max(n, 1))
        together = max(2**20 // (rows * dim), 1)
        for first, at in itertools.product(range(0, count, together), range(0, n, rows)):
            part = out[first : first + together, at : at + rows]
            doubles = np.empty(part.shape)
            self._point_set.core.fill(doubles, first, start + at, seed, threads)
            doubles.view(np.uint64)[:] &= _SINGLE_BITS
            part[:] = doubles

    def _define(self, arguments: dict[str, Any], core: _core.Sampler, **derived: Any) -> None:
        usual = _USUAL_ARGUMENTS
        unusual = [f"{k}={v!r}" for k, v in arguments.items() if usual.get(k, v) != v]
        label = f"{type(self).__name__}({', '.join([str(core.dim), *unusual])})"
        point_set = PointSet(core, label, self._favours_powers_of_two)
        self._freeze(arguments, _point_set=point_set, **derived)


def _float_type(dtype: Any) -> np.dtype[Any]:
    with contextlib.suppress(TypeError):
        if (kind := np.dtype(dtype)) in (np.float64, np.float32):
            return kind  # type: ignore[no-any-return]
    raise ValueError(f"dtype is {shown(dtype)}; give np.float64 or np.float32")


def _check_out(out: Any, shape: tuple[int, ...], kind: np.dtype[Any]) -> None:
    wanted = f"give a writable, C-contiguous {kind} array of shape {shape}"
    if not isinstance(out, np.ndarray) or hasattr(out, "mask"):
        raise TypeError(f"out is a {type(out).__name__}; {wanted}")
    if out.dtype != kind or out.shape != shape:
        raise ValueError(f"out has dtype {out.dtype} and shape {out.shape}; {wanted}")
    if not out.flags.carray:
        raise ValueError(f"out is read-only, strided or misaligned; {wanted}")


def point_set_of(sampler: Sampler) -> PointSet:
    return sampler._point_set  # noqa: SLF001
