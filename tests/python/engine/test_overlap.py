"""A second thread makes the points of a Python f, and changes nothing that f or its caller sees."""

import hashlib
import sys
import threading

import numpy as np
import pytest
from scipy import stats

import rqmc

MOTION = rqmc.BrownianMotion(np.arange(1, 33))
needs_proc = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's /proc")


class Watched:
    def __init__(self):
        self.batches, self.callers = [], set()

    def __call__(self, x):
        self.batches.append(hashlib.md5(x[::64].tobytes()).digest() + bytes(str(x.shape), "ascii"))
        self.callers.add(threading.get_ident())
        x[:, 1:] = 0  # f may change its argument.
        return np.sin(x[:, 0])


@pytest.mark.parametrize(
    "call",
    [
        lambda f, **more: rqmc.integrate(f, measure=MOTION, budget=2**18, **more),
        lambda f, **more: rqmc.integrate(f, measure=MOTION, n=3 * 2**12, replicates=9, **more),
        lambda f, **more: rqmc.integrate(f, measure=MOTION, bounds=(-1, 1), adapt=True, **more),
        lambda f, **more: rqmc.integrate(f, 16, measure=stats.gamma(2), batch=512, **more),
        lambda f, **more: rqmc.quantile(f, level=0.6, measure=MOTION, budget=2**18, **more),
    ],
)
@pytest.mark.filterwarnings("ignore:n = 12288")
def test_the_bits_the_batches_and_the_calling_thread_are_the_same(call):
    alone, helped = Watched(), Watched()
    assert call(alone, seed=1, threads=1) == call(helped, seed=1, threads=2)
    assert alone.batches == helped.batches
    assert helped.callers == {threading.get_ident()}


@needs_proc
@needs_proc
def test_the_thread_is_started_only_where_it_may_pay_and_ends_with_the_call(python):
    """In a new process, where nothing else starts or ends a thread."""
    code = """
import os, numpy as np, rqmc
def threads(): return set(os.listdir("/proc/self/task"))
def extra_threads(**options):
    seen, before = set(), threads()
    f = lambda x: seen.update(threads()) or np.sin(x[:, 0])
    rqmc.integrate(f, measure=rqmc.BrownianMotion(np.arange(1, 33)), seed=1, **options)
    while threads() - before: os.sched_yield()  # A joined thread takes a moment to leave the list.
    return bool(seen - before)
print(extra_threads(budget=2**19, threads=2), extra_threads(budget=2**18, threads=1))
print(extra_threads(n=32, replicates=2, threads=2))"""
    assert python(code).split() == ["True", "False", "False"]


@pytest.mark.parametrize("later", [KeyError, KeyboardInterrupt, None])
def test_the_earliest_error_reaches_the_caller(later):
    def message(threads, is_nan):
        rows = 0

        def f(x):
            nonlocal rows
            rows += len(x)
            if later and rows > 2**17 + len(x):
                raise later
            return x[:, 0] * (np.nan if is_nan and rows > 2**17 else 1)

        with pytest.raises(ValueError if is_nan else later) as caught:
            rqmc.integrate(f, measure=MOTION, budget=2**19, seed=1, threads=threads)
        return str(caught.value)

    assert message(2, True) == message(1, True)
    assert not later or message(2, False) == ""


def test_f_may_keep_its_batches():
    kept = []
    rqmc.integrate(
        lambda x: kept.append(x) or np.sin(x.sum(axis=1) ** 3),
        8,
        n=2**16,
        replicates=2,
        seed=1,
        threads=2,
    )
    assert np.array_equal(
        np.vstack(kept), np.vstack(rqmc.Sobol(8).points(2**16, replicates=2, seed=1))
    )
