"""An f that is not a function of its point alone."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import rqmc

GENERATOR, TWISTER = np.random.default_rng(1), np.random.RandomState(1)


def with_generator(x):
    time.sleep(0.03)
    return x[:, 0] + GENERATOR.normal(size=len(x))


def with_twister(x):
    time.sleep(0.03)
    return x[:, 0] + TWISTER.normal(size=len(x))


def seeded_by_an_input(x):
    time.sleep(0.03)
    TWISTER.seed(int(x[0, 1] * 2**32))
    return x[:, 0] + TWISTER.normal(size=len(x))


def wait_for(barrier):
    barrier.wait(120)


@pytest.fixture(scope="module")
def pool():
    context = multiprocessing.get_context("spawn")
    # Neither worker begins until both are there, however slowly one of them starts.
    with ProcessPoolExecutor(2, context, wait_for, (context.Barrier(2),)) as executor:
        list(executor.map(abs, range(2)))
        yield executor


@pytest.mark.parametrize("f", [with_generator, with_twister])
def test_workers_with_copies_of_a_generator_draw_a_warning(pool, f):
    with pytest.warns(rqmc.RQMCWarning, match="each worker has a copy"):
        rqmc.integrate(f, 2, budget=1024, batch=16, executor=pool, seed=1)


def test_a_generator_that_is_seeded_from_the_point_draws_none(pool):
    found = rqmc.integrate(seeded_by_an_input, 2, budget=512, batch=16, executor=pool, seed=1)
    assert 0.5 in found.interval


@pytest.mark.parametrize("generator", [lambda: GENERATOR, lambda: np.random.default_rng(0)])
@pytest.mark.filterwarnings("ignore:all 16 replicates")
def test_sobol_indices_notice_noise_with_16_evaluations(generator):
    rows = []

    def f(x):
        rows.append(len(x))
        return x[:, 0] + 0.3 * generator().normal(size=len(x))

    with pytest.warns(rqmc.RQMCWarning, match="noise is counted"):
        found = rqmc.sobol_indices(f, 2, budget=4096, seed=1)
    assert sum(rows) <= found.evaluations + 16


@pytest.mark.parametrize(
    "f",
    [
        lambda x: (x / x.sum(1, keepdims=True)).sum(1),
        lambda x: 1e9 * (x / x.sum(1, keepdims=True)).sum(1),
        lambda x: (np.sin(x) ** 2 + np.cos(x) ** 2 - 1).sum(1),
    ],
)
def test_an_output_that_varies_only_by_rounding_is_a_constant(f):
    with pytest.raises(ValueError, match="constant"):
        rqmc.sobol_indices(f, 3, seed=1)


def test_looking_for_generators_does_not_break_another_threads_tuples(python):
    code = """
import sys, threading
from rqmc._engine.generators import GeneratorWatch
sys.setswitchinterval(1e-5)
looking = threading.Thread(target=lambda: [GeneratorWatch() for _ in range(30)])
looking.start()
while looking.is_alive():
    tuple(k for k in range(3000))
print("whole")"""
    assert python(code) == "whole"
