"""An error inside a compiled integrand reaches its own caller, and no other."""

import ctypes
import importlib
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import cffi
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
