"""An f that is not a function of its point alone."""

import functools
import multiprocessing
import os
import random
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import rqmc

GENERATOR, TWISTER = np.random.default_rng(1), np.random.RandomState(1)
CONSTANTS = np.random.default_rng(2)
JUMPED = np.random.Generator(np.random.PCG64(3).jumped(os.getpid()))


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


@functools.cache
def constant():
    return CONSTANTS.random()


def with_a_kept_constant(x):
    time.sleep(0.03)
    return x[:, 0] + constant() * (x[:, 1] - 0.5)


def with_a_jumped_stream(x):
    time.sleep(0.03)
    return x[:, 0] + JUMPED.normal(size=len(x)) / 1e9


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
def test_workers_with_copies_of_a_generator_are_refused(pool, f):
    with pytest.raises(ValueError, match="each worker has a copy"):
        rqmc.integrate(f, 2, budget=1024, batch=16, executor=pool, seed=1)


@pytest.mark.parametrize("f", [seeded_by_an_input, with_a_kept_constant, with_a_jumped_stream])
def test_workers_that_share_no_noise_pass(pool, f):
    found = rqmc.integrate(f, 2, n=32, replicates=16, batch=16, executor=pool, seed=1)
    assert found.estimate == pytest.approx(0.5, abs=0.2)


def seeding(module, seed=lambda _: 0, draws=lambda _: 1):
    def f(x):
        module.seed(seed(x))
        return x[0] + sum(module.random() for _ in range(draws(x)))

    return f


@pytest.mark.parametrize("module", [np.random, random])
@pytest.mark.parametrize("draws", [lambda _: 1, lambda x: 1 + 2 * int(1000 * x[1])])
@pytest.mark.parametrize("options", [{}, {"bounds": (0, 3000), "failures": "bound"}])
def test_the_same_seed_at_every_point_is_refused(module, draws, options):
    for _ in range(2):  # The second run starts from the state that f leaves.
        with pytest.raises(ValueError, match=r"random\.seed with the same seed"):
            rqmc.integrate(seeding(module, draws=draws), 2, vectorized=False, seed=1, **options)


@pytest.mark.parametrize("module", [np.random, random])
@pytest.mark.parametrize("workers", [0, 8])
def test_other_uses_of_a_seed_pass(module, workers):
    once = functools.cache(lambda: seeding(module)([0]))
    for f in (
        seeding(module, lambda x: int(x[1] * 2**32)),
        seeding(module, lambda x: int(x[1] * 2)),
        seeding(module, draws=lambda _: 0),
        lambda x: x[0] + once(),
        lambda x: x[0] + np.random.default_rng(0).random(),
        lambda x: x[0] + sum(module.random() for _ in range(700)),
    ):
        with ThreadPoolExecutor(8) as threads:
            executor = threads if workers else None
            rqmc.integrate(f, 2, vectorized=False, budget=256, executor=executor, seed=1)


@pytest.mark.parametrize("module", [np.random, random])
def test_watching_for_a_seed_changes_no_draw(module):
    drawn = []

    def f(x):
        drawn.extend(module.random() for _ in range(400))
        return x[0]

    module.seed(5)
    found = rqmc.integrate(f, 1, vectorized=False, budget=64, seed=1)
    module.seed(5)
    assert drawn == [module.random() for _ in range(400 * found.evaluations)]


@pytest.mark.parametrize("generator", [lambda: GENERATOR, lambda: np.random.default_rng(0)])
@pytest.mark.filterwarnings("ignore:all 16 replicates")
def test_sobol_indices_notice_noise_before_their_run(generator):
    rows = []

    def f(x):
        rows.append(len(x))
        return x[:, 0] + 0.3 * generator().normal(size=len(x))

    with pytest.raises(ValueError, match="noise would count"):
        rqmc.sobol_indices(f, 2, n=64, replicates=16, seed=1)
    assert sum(rows) == 16
    with pytest.raises(ValueError, match=r"noise would count|seeded inside f"):
        rqmc.sobol_indices(f, 2, budget=4096, seed=1)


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
