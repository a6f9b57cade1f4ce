"""How the library behaves in its process: signals, memory, forks, threads, terminals."""

import io
import platform
import signal
import subprocess
import sys

import pytest

import rqmc
from functions import product
from places import needs_posix


@pytest.mark.parametrize(
    "call",
    [
        "rqmc.integrate(rqmc.integrands.RidgeSmooth(64), 64, budget=2**35)",
        "rqmc.integrate(lambda x: x[:, 0], 64, budget=2**35)",
        "rqmc.interval(np.random.default_rng(1).random(10**6), 'percentile', resamples=10**7)",
        "rqmc.interval(np.random.default_rng(1).random((999, 9999)), 'gaffke', bounds=(0, 1))",
    ],
)
def test_ctrl_c_ends_a_long_call(call):
    code = f"""
import signal, threading, numpy as np, rqmc
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer(0.5, signal.raise_signal, (signal.SIGINT,)).start()
{call}"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=30)
    assert done.returncode == (0xC000013A if sys.platform == "win32" else -signal.SIGINT)
    assert done.stderr.strip().endswith("KeyboardInterrupt")


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory_does_not_grow_with_the_points(python):
    code = """
import rqmc
def peak(): return int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
before = peak()
rqmc.integrate(rqmc.integrands.XExp(), rqmc.Sobol(1, "shift"), budget=2**30, seed=1)
rqmc.integrate(lambda x: x[:, 0] ** 2, 4, budget=2**25, seed=1)
long_runs = peak() - before
rqmc.integrate(rqmc.integrands.XExp(), 1, n=1, replicates=2**22, bounds=(0, 1), seed=1)
print(long_runs / 1024, (peak() - before) * 1024 / 8 / 2**22)"""
    megabytes, words_a_replicate = map(float, python(code).split())
    assert megabytes < 20
    assert words_a_replicate < 8


@needs_posix("fork")
def test_a_process_that_used_threads_can_fork(python):
    code = """
import os, rqmc
def run(): return rqmc.integrate(rqmc.integrands.MC2(8), 8, budget=2**21, seed=1, threads=2)
expected = run()
if (child := os.fork()) == 0:
    os._exit(int(run() != expected))
print(os.waitpid(child, 0)[1], run() == expected)"""
    assert python(code) == "0 True"


def test_python_threads_may_all_make_the_first_call(python):
    code = """
import threading, rqmc
from concurrent.futures import ThreadPoolExecutor
gate = threading.Barrier(6)
def run(k):
    gate.wait()
    f = rqmc.integrands.RidgeKink(8)
    return rqmc.integrate(f if k % 2 else lambda x: f(x), 8, budget=2**18, method="catoni", seed=1)
print(len(set(ThreadPoolExecutor(6).map(run, range(6)))))"""
    assert python(code) == "1"


def test_the_environment_caps_threads_and_instructions(python):
    code = "import rqmc; info = rqmc.build_info(); print(info.isa, info.threads)"
    assert python(code, RQMC_ISA="baseline", OMP_NUM_THREADS="1") == "baseline 1"
    refused = (
        "import rqmc, pytest; pytest.raises(ValueError, rqmc.build_info).match('sse9.*avx2'); "
        "print('refused')"
    )
    assert python(refused, RQMC_ISA="sse9") == "refused"


@pytest.mark.skipif(sys.platform != "linux", reason="sets the affinity")
def test_the_default_follows_the_affinity(python):
    code = (
        "import os, rqmc; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]); "
        "print(rqmc.build_info().threads)"
    )
    assert python(code) == "1"


@pytest.mark.skipif(sys.platform != "linux", reason="reads the affinity")
def test_the_process_is_not_pinned_by_openmp(python):
    code = """
import os
before = os.sched_getaffinity(0)
import rqmc
rqmc.Sobol(8).points(2**20, threads=2)
print(os.sched_getaffinity(0) == before)"""
    assert python(code, OMP_PROC_BIND="true", OMP_PLACES="cores") == "True"


def test_importing_and_integrating_leave_scipy_and_tqdm_unloaded(python):
    code = (
        "import sys, rqmc; rqmc.integrate(abs, 1, bounds=(0, 1)); "
        "print({'scipy', 'tqdm'} & set(sys.modules))"
    )
    assert python(code) == "set()"


def test_a_callback_sees_the_work_grow_to_its_total():
    calls = []
    found = rqmc.integrate(product, 2, seed=1, budget=2**18, progress=lambda *x: calls.append(x))
    assert len(calls) > 3
    assert calls[:-1] == sorted(calls[:-1])
    assert calls[-2:] == [(found.evaluations, 2**18), (found.evaluations, found.evaluations)]


@pytest.mark.parametrize(
    ("terminal", "progress", "quiet_seconds", "shown"),
    [
        (True, None, 0, True),
        (True, None, 1000, False),
        (False, None, 0, False),
        (True, False, 0, False),
        (False, True, 1000, True),
    ],
)
def test_the_bar_appears_when_it_should(monkeypatch, terminal, progress, quiet_seconds, shown):
    stream = type("Stream", (io.StringIO,), {"isatty": lambda self: terminal})()
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr("rqmc._engine.progress._QUIET_SECONDS", quiet_seconds)
    rqmc.integrate(product, 2, seed=1, progress=progress)
    assert ("100%" in stream.getvalue()) if shown else not stream.getvalue()


@pytest.mark.skipif(sys.platform != "linux", reason="it needs a limit on the address space")
def test_what_cannot_fit_in_memory_is_refused_and_a_quantile_returns_what_it_has(python):
    code = """
import resource, warnings, numpy as np, rqmc
from scipy import stats
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 10**9,) * 2)
laws = dict.fromkeys(map(str, range(20_000)), stats.norm())
for call in [
    lambda: rqmc.probability(lambda x: x[:, 0], 20_000, below=1e-6),
    lambda: rqmc.sobol_indices(lambda x: x[:, 0], 5000, second_order=True, budget=10**6),
    lambda: rqmc.sobol_indices(lambda x: x[:, :1] * np.ones(10**5), 100, second_order=True),
    lambda: rqmc.Marginals(laws, correlation={("0", "1"): 0.5}),
    lambda: rqmc.Marginals(laws, df=4),
]:
    try:
        call()
    except ValueError as error:
        print("GB of memory" in str(error))
warnings.simplefilter("ignore")
found = rqmc.quantile(lambda x: x * np.arange(1, 257), 1, 0.9, rtol=1e-9, threads=1)
print(found.warnings[0].code, found.estimate[0].round(2))
"""
    assert python(code).split() == [*["True"] * 5, "tolerance-unmet", "0.9"]


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="it is about glibc's allocator")
def test_the_temporary_arrays_of_f_are_not_faulted_in_for_every_batch(python, monkeypatch):
    monkeypatch.delenv("MALLOC_TRIM_THRESHOLD_", raising=False)  # An earlier Dask cluster sets it.
    code = """
import multiprocessing, resource, numpy as np, rqmc, functions
from concurrent.futures import ProcessPoolExecutor
def faults(who, **options):
    before = resource.getrusage(who).ru_minflt
    rqmc.integrate(functions.with_temporaries, 20, budget=2**21, seed=1, **options)
    if options: options["executor"].shutdown()
    return resource.getrusage(who).ru_minflt - before
pool = ProcessPoolExecutor(1, multiprocessing.get_context("fork"))
print(faults(resource.RUSAGE_CHILDREN, executor=pool), faults(resource.RUSAGE_SELF))"""
    # One array for each batch would come to 82,000 pages of 4 kB in all.
    assert max(map(int, python(code).split())) < 20_000
