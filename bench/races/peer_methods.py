"""The peers, each in the best form that we know."""

import ctypes
import sys
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

Floats = NDArray[np.float64]


def ridge_of_normals(z: Floats) -> Any:
    """The smooth ridge in 16 dimensions, for rows of normals."""
    return special.ndtr(z.sum(axis=-1) / 4 + 1)


def ridge_for_qmc_quad(u: Floats) -> Any:
    return special.ndtr(special.ndtri(u).sum(axis=0) / 4 + 1)


def numpy_betting(values: Floats) -> tuple[float, float]:
    """The 95% hedged betting interval on [0, 1]."""
    level, steps = np.log(40), np.arange(2, values.size + 2)
    means = (0.5 + np.cumsum(values)) / steps
    variances = np.r_[0.25, ((0.25 + np.cumsum((values - means) ** 2)) / steps)[:-1]]
    bets = np.sqrt(2 * level / (values.size * variances))

    def lower(y: Floats) -> float:
        def excess(m: float) -> Any:
            return np.cumsum(np.log1p(np.minimum(bets, 0.75 / m) * (y - m))).max() - level

        return float(optimize.brentq(excess, 1e-9, y.mean() + 1e-3, xtol=1e-14))

    return lower(values), 1 - lower(1 - values)


class Mkl:
    """Intel MKL's generators. Each makes `n` points, `tile` at a time, and returns the last."""

    _SOBOL, _PHILOX = 6 << 20, 16 << 20

    def __init__(self, dim: int) -> None:
        path = next(Path(sys.prefix, "lib").glob("libmkl_rt.so*"), None)
        if path is None:
            raise FileNotFoundError("MKL is not installed")
        self._mkl, self._dim = ctypes.CDLL(str(path)), dim
        self._mkl.MKL_Set_Threading_Layer(1)  # Sequential.

    def sobol(self, n: int, tile: int) -> Floats:
        """Unscrambled, and starting after the origin."""
        ends = ctypes.c_double(0), ctypes.c_double(1)
        return self._last_tile(self._SOBOL, self._mkl.vdRngUniform, n, tile, *ends)

    def philox(self, n: int, tile: int) -> Floats:
        """The raw 64 bits that we spend on each number, not yet turned into one."""
        return self._last_tile(self._PHILOX, self._mkl.viRngUniformBits64, n, tile)

    def _last_tile(self, kind: int, generate: Any, n: int, tile: int, *more: Any) -> Floats:
        room = np.empty(tile * self._dim + 8)
        out = room[-room.ctypes.data % 64 // 8 :][: tile * self._dim]
        stream = ctypes.c_void_p()
        self._mkl.vslNewStream(ctypes.byref(stream), kind, self._dim)
        arguments = 0, stream, ctypes.c_int(out.size), ctypes.c_void_p(out.ctypes.data), *more
        for _ in range(n // tile):
            if generate(*arguments):
                raise RuntimeError("MKL refused the call")
        self._mkl.vslDeleteStream(ctypes.byref(stream))
        return out.reshape(tile, self._dim)
