import contextlib
import ctypes
import itertools
import pickle
import subprocess
import sys
from collections import Counter
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from types import SimpleNamespace

import numpy as np
import pytest

import rqmc
from functions import (
    Heavy,
    KillsItsWorkerOnce,
    Stretched,
    fails,
    pid_of_worker,
    pretend_to_be_another_release,
    sees_batches,
)
from places import needs_posix
from rqmc.integrands import RidgeKink

RUNS = [
    {"n": 2**17, "replicates": 2},
    {"budget": 2**18, "bounds": (0, 2)},
    {"atol": 1e-5},
    {"atol": 1e-3, "bounds": (0, 2)},
]


@pytest.fixture(scope="module")
def pool():
    with ProcessPoolExecutor(2, get_context("spawn")) as executor:
        yield executor


@pytest.mark.parametrize("options", RUNS)
@pytest.mark.parametrize("f", [sees_batches, RidgeKink(3)])
def test_a_process_pool_gives_the_bits_of_a_local_run(pool, tmp_path, f, options):
    shared = rqmc.integrate(f, 3, seed=1, executor=pool, checkpoint=tmp_path / "run", **options)
    assert shared == rqmc.integrate(f, 3, seed=1, **options)
    assert shared == rqmc.integrate(f, 3, checkpoint=tmp_path / "run", **options)


def test_errors_cross_the_pool(pool):
    with pytest.raises(KeyError, match="from f"):
        rqmc.integrate(fails, 2, executor=pool)
    with pytest.raises(TypeError, match="top level of a module"):
        rqmc.integrate(lambda x: x[:, 0], 2, executor=pool)
    with pytest.raises(TypeError, match="the measure cannot be sent"):
        rqmc.integrate(np.sin, measure=SimpleNamespace(ppf=lambda u: u), executor=pool)
    pointer = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, ctypes.POINTER(ctypes.c_double))(max)
    with pytest.raises(TypeError, match="address in this process"):
        rqmc.integrate(pointer, 2, executor=pool)


def test_tasks_are_few_in_flight_single_threaded_and_return_sums():
    flying, most, returned = set(), [], []

    class Lazy(Future):
        def result(self):
            flying.remove(self)
            returned.append(outcome := self.call())
            return outcome

    class Watcher(ThreadPoolExecutor):
        def submit(self, function, problem, task):
            assert problem.threads == 1
            future = Lazy()
            future.call = lambda: function(problem, task)
            flying.add(future)
            most.append(len(flying))
            return future

    rqmc.integrate(RidgeKink(2), 2, seed=1, n=2**20, replicates=2, executor=Watcher(3))
    assert max(most) == 6 < len(most)
    assert {outcome.summary.moments.size for outcome in returned} == {2}


def loads_in(folder):
    """How often each worker unpickled f."""
    return sorted(Counter(path.name.split()[1] for path in folder.glob("load *")).values())


def test_a_worker_loads_f_once_and_is_sent_it_a_few_times(pool, tmp_path, monkeypatch):
    sent, submit = [], pool.submit
    monkeypatch.setattr(
        pool, "submit", lambda *call: sent.append(len(pickle.dumps(call))) or submit(*call)
    )
    rqmc.multilevel(Heavy(tmp_path), lambda k: k + 2, atol=1e-4, seed=1, batch=64, executor=pool)
    assert loads_in(tmp_path) in ([1], [1, 1])
    assert sum(size > 10**5 for size in sent) <= 6 < len(sent) / 4


def test_a_worker_that_missed_the_first_tasks_asks_for_f(tmp_path):
    class Newcomers(Executor):
        """Deals its tasks to five threads in turn, and says that it has one."""

        num_workers, turns = 1, itertools.cycle([ThreadPoolExecutor(1) for _ in range(5)])

        def submit(self, *call):
            return next(self.turns).submit(*pickle.loads(pickle.dumps(call)))

    call = {"sampler": 2, "budget": 2**14, "seed": 1, "batch": 64}
    assert rqmc.integrate(f := Heavy(tmp_path), executor=Newcomers(), **call) == rqmc.integrate(
        f, **call
    )
    assert 2 <= loads_in(tmp_path)[0] <= 12


def test_another_release_is_refused():
    with (
        ProcessPoolExecutor(1, get_context("spawn"), pretend_to_be_another_release) as other,
        pytest.raises(RuntimeError, match=r"worker has rqmc 9.9.9.*install the same"),
    ):
        rqmc.integrate(sees_batches, 2, executor=other)


def test_a_measure_that_differs_on_a_worker_is_refused(pool, monkeypatch):
    call = {"sampler": 2, "measure": Stretched(), "seed": 1}
    assert rqmc.integrate(np.sin, executor=pool, **call) == rqmc.integrate(np.sin, **call)
    monkeypatch.setattr(Stretched, "scale", 1.001)
    with pytest.raises(RuntimeError, match="other inputs on a worker"):
        rqmc.integrate(np.sin, executor=pool, **call)


@pytest.mark.parametrize("start", ["spawn", pytest.param("forkserver", marks=needs_posix("fork"))])
def test_an_f_that_workers_cannot_import_is_explained_and_the_pool_lives(python, start):
    assert "a module that the workers can import" in python(f"""
import concurrent.futures, multiprocessing, rqmc
def f(x):
    return x[:, 0]
with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context({start!r})) as pool:
    try:
        rqmc.integrate(f, 2, executor=pool)
    except TypeError as error:
        print(error, pool.submit(abs, -1).result())""")


def test_a_dask_cluster_that_grows_is_used(tmp_path):
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, distributed.Client(cluster) as client:
        executor, flying, most = client.get_executor(), set(), []
        submit = executor.submit

        def counted(*call):
            flying.add(future := submit(*call))
            future.add_done_callback(flying.discard)
            most.append(len(flying))
            return future

        def grow(done, total):
            if done == 1:
                cluster.scale(3)
                client.wait_for_workers(3)

        executor.submit = counted
        result = rqmc.integrate(
            pid_of_worker, 1, n=1, budget=256, vectorized=False, executor=executor, progress=grow
        )
    assert len(set(result.replicate_means.astype(int))) == 3
    assert max(most) >= 5


def test_dask_survives_a_killed_worker(tmp_path):
    distributed = pytest.importorskip("distributed")
    f = KillsItsWorkerOnce(tmp_path / "killed")
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        local_directory=str(tmp_path),
    )
    with cluster, distributed.Client(cluster) as client:
        shared = rqmc.integrate(f, 3, budget=2**19, seed=1, executor=client.get_executor())
    assert f.marker.exists()
    assert shared == rqmc.integrate(sees_batches, 3, budget=2**19, seed=1)


def test_dask_does_not_answer_a_rerun_from_memory(tmp_path):
    distributed = pytest.importorskip("distributed")

    def f(x):
        return x[:, 0] ** 2 * float((tmp_path / "input").read_text())

    cluster = distributed.LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None)
    with cluster, distributed.Client(cluster) as client:
        # Futures are kept alive, as by a traceback in a notebook.
        kept, submit, executor = [], client.submit, client.get_executor()
        client.submit = lambda *call, **options: kept.append(submit(*call, **options)) or kept[-1]
        for scale in (1, 3):
            (tmp_path / "input").write_text(str(scale))
            result = rqmc.integrate(f, 1, budget=512, seed=1, executor=executor)
            assert result.estimate == pytest.approx(scale / 3, rel=0.01)


def test_mpi4py_under_mpiexec(tmp_path):
    pytest.importorskip("mpi4py")
    (tmp_path / "script.py").write_text("""
from mpi4py.futures import MPICommExecutor
import functions, pathlib, rqmc
with MPICommExecutor() as executor:
    if executor is not None:
        result = rqmc.integrate(functions.sees_batches, 3, atol=1e-5, seed=1, executor=executor)
        call = dict(sampler=2, budget=2**13, seed=1, batch=16)
        heavy = functions.Heavy(pathlib.Path(__file__).parent)
        assert rqmc.integrate(heavy, executor=executor, **call) == rqmc.integrate(heavy, **call)
        print(result.interval.low.hex())
""")
    done = subprocess.run(
        ["mpiexec", "-n", "3", sys.executable, tmp_path / "script.py"],
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert (
        done.stdout.strip() == rqmc.integrate(sees_batches, 3, atol=1e-5, seed=1).interval.low.hex()
    ), done.stderr
    assert sum(loads_in(tmp_path)) <= 6


def test_a_context_manager_that_gives_a_pool_is_explained():
    with pytest.raises(TypeError, match=r"with nullcontext\(\) as pool"):
        rqmc.integrate(lambda x: x[:, 0], 1, executor=contextlib.nullcontext())
