"""Many workers and a slow f. Nothing here is timed: barriers and events show what runs at once."""

import itertools
import math
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import rqmc
from functions import product


@pytest.mark.parametrize("options", [{"budget": 4096}, {"atol": 1e-3}])
@pytest.mark.parametrize("calling", [{"vectorized": False}, {"batch": 8}])
def test_sixty_four_workers_all_work_at_once(options, calling):
    all_here, calls = threading.Barrier(64, timeout=30), itertools.count()
    checks = 3 * ("batch" in calling)  # The calls that check f's rows come first, in turn.

    def f(x):
        if 0 <= next(calls) - checks < 64:
            all_here.wait()
        return x.prod(axis=-1)

    with ThreadPoolExecutor(64) as pool:
        result = rqmc.integrate(f, 2, seed=1, executor=pool, **options, **calling)
    assert result == rqmc.integrate(product, 2, seed=1, **options)


def test_one_slow_task_does_not_hold_up_the_others():
    calls, rest_done = itertools.count(1), threading.Event()

    def f(point):
        if (call := next(calls)) == 1:
            assert rest_done.wait(30)
        elif call == 2048:
            rest_done.set()
        return math.prod(point)

    with ThreadPoolExecutor(3) as pool:
        result = rqmc.integrate(f, 2, n=128, replicates=16, seed=1, vectorized=False, executor=pool)
    assert result == rqmc.integrate(product, 2, n=128, replicates=16, seed=1)


class Simulator:
    def __init__(self, crash_at=None):
        # A checkpoint cannot see into a counter, so the crash is no part of f.
        self.calls, self.finished, self.crash_at = (
            itertools.count(1),
            [],
            itertools.repeat(crash_at),
        )

    def __call__(self, point):
        if next(self.crash_at) == (call := next(self.calls)):
            raise OSError("the disk is full")
        time.sleep(0.005)
        self.finished.append(call)
        return math.prod(point)


@pytest.mark.filterwarnings("ignore:f is not quite")
@pytest.mark.parametrize("workers", [0, 8])
@pytest.mark.parametrize("options", [{"budget": 256}, {"atol": 0.03, "bounds": (0, 1)}])
def test_no_finished_evaluation_is_lost(tmp_path, workers, options):
    call = {"seed": 1, "vectorized": False, "checkpoint": tmp_path / "run", **options}
    with ThreadPoolExecutor(workers or 1) as pool:
        call["executor"] = pool if workers else None
        with pytest.raises(OSError, match="disk is full"):
            rqmc.integrate(first := Simulator(crash_at=100), 2, **call)
        result = rqmc.integrate(second := Simulator(), 2, **call)
    assert result == rqmc.integrate(product, 2, seed=1, **options)
    # The first point and a few extreme ones recognise f.
    assert 1 <= len(first.finished) + len(second.finished) - result.evaluations <= 5


@pytest.mark.filterwarnings("ignore:f is not quite")
def test_work_past_a_gap_is_saved_with_its_values(tmp_path):
    def run(f, **more):
        return rqmc.quantile(f, 2, 0.9, n=64, replicates=16, seed=1, vectorized=False, **more)

    class Late:
        def __init__(self, crashes):
            self.calls, self.rest_done, self.crashes = (
                itertools.count(1),
                threading.Event(),
                itertools.repeat(crashes),
            )

        def __call__(self, point):
            if (call := next(self.calls)) == 1 and next(self.crashes):
                self.rest_done.wait(30)
                raise OSError("late")
            if call == 1024:
                self.rest_done.set()
            return math.prod(point)

    with ThreadPoolExecutor(3) as pool, pytest.raises(OSError, match="late"):
        run(Late(crashes=True), executor=pool, checkpoint=tmp_path / "run")
    again = Late(crashes=False)
    assert run(again, checkpoint=tmp_path / "run") == run(math.prod)
    assert next(again.calls) <= 5  # After the lost point, and three that recognise f.


def test_a_nan_is_reported_at_once():
    calls = itertools.count(1)

    def f(point):
        time.sleep(0.005)
        return math.nan if next(calls) == 10 else point[0]

    with pytest.raises(ValueError, match="nan at the point"):
        rqmc.integrate(f, 2, budget=2048, vectorized=False)
    assert next(calls) < 64


def test_idle_workers_bring_advice():
    def f(x):
        time.sleep(0.0025 * len(x))
        return product(x)

    with ThreadPoolExecutor(32) as pool:
        usual = rqmc.integrate(f, 2, budget=4096, seed=1, executor=pool)
        shared = rqmc.integrate(f, 2, budget=4096, seed=1, executor=pool, batch=8)
    assert "workers stood idle; batch=" in str(usual)
    assert "idle" not in str(shared)
