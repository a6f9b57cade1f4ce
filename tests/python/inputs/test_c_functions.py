"""An error inside a compiled integrand reaches its own caller, and no other."""

import ctypes
import importlib
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import cffi
import numba
import numpy as np
import pytest
from scipy import LowLevelCallable

import rqmc

SOURCE = """
cdef api double swallows(int dim, double* x) noexcept with gil:
    if x[0] < 3e-6:
        raise KeyError("from f")
    return x[0]

cdef api double signals(int dim, double* x) except? -1 with gil:
    if x[0] < 3e-6:
        raise KeyError("from f")
    return x[0]
"""


def test_cython_in_both_of_its_conventions_and_on_any_thread(tmp_path, monkeypatch):
    pytest.importorskip("Cython")
    (tmp_path / "failing.pyx").write_text(SOURCE)
    command = [sys.executable, "-m", "Cython.Build.Cythonize", "-3", "-i", "failing.pyx"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module("failing")
    for name in ("swallows", "signals"):
        for seed in range(4):
            f = LowLevelCallable.from_cython(module, name)
            with pytest.raises(KeyError, match="from f"):
                rqmc.integrate(f, 1, n=2**19, replicates=2, threads=2, seed=seed)


def test_cffi():
    @cffi.FFI().callback("double(int, double *)")
    def f(dim, x):
        return 1 / (x[0] > 0.5)

    with pytest.raises(ZeroDivisionError):
        rqmc.integrate(LowLevelCallable(f), 1, budget=64, seed=1)


def test_one_runs_error_leaves_another_alone():
    signature = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, ctypes.POINTER(ctypes.c_double))
    is_running, has_failed = threading.Event(), threading.Event()

    @signature
    def sound(dim, x):
        is_running.set()
        has_failed.wait(30)
        return x[0] ** 2

    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(rqmc.integrate, sound, 1, budget=64, seed=1)
        is_running.wait(30)
        with pytest.raises(ZeroDivisionError):
            rqmc.integrate(signature(lambda dim, x: 1 / 0), 1, budget=64, seed=1)
        has_failed.set()
        assert other.result().estimate == pytest.approx(1 / 3, abs=0.05)


DOUBLES = ctypes.POINTER(ctypes.c_double)
OF_TILE = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int, ctypes.c_int, DOUBLES, DOUBLES)


def test_a_function_of_a_tile_gives_several_outputs():
    @numba.cfunc("int32(int32, int32, CPointer(float64), CPointer(float64))")
    def by_tiles(count, dim, columns, values):
        x, out = numba.carray(columns, (dim, count)), numba.carray(values, (2, count))
        for i in range(count):
            out[0, i], out[1, i] = x[0, i] * x[2, i], x[1, i] / (1 + x[2, i])
        return 2

    def in_python(x):
        return np.column_stack([x[:, 0] * x[:, 2], x[:, 1] / (1 + x[:, 2])])

    for job in (rqmc.integrate, rqmc.sobol_indices):
        assert job(by_tiles, 3, seed=1, threads=2) == job(in_python, 3, seed=1)


@pytest.mark.parametrize(
    ("f", "words"),
    [
        (lambda *_: 0, "returned 0 for a tile of 0 points"),
        (lambda count, *_: 1 + (count > 0), "returned 1 and then 2"),
        (lambda *_: 1, "returned nan"),  # It wrote no values.
    ],
)
def test_a_function_of_a_tile_that_breaks_its_contract(f, words):
    with pytest.raises(ValueError, match=words):
        rqmc.integrate(OF_TILE(f), 2)
