import math

import numpy as np
import pytest

import rqmc
from functions import product

RUNS = [
    {"budget": 1000},
    {"budget": 5000, "bounds": (0, 1)},
    {"n": 4, "replicates": 777},
    {"atol": 1e-4},
    {"atol": 3e-3, "bounds": (0, 1)},
    {"atol": 1e-9, "budget": 3000, "bounds": (0, 1)},
]
ADAPTING = [
    {"budget": 20_000, "bounds": (0, 1), "adapt": True},
    {"atol": 1e-3, "bounds": (0, 1), "adapt": True},
    {"budget": 9000, "adapt": True},
]
pytestmark = pytest.mark.filterwarnings("ignore:the run reached its cap|n = 100 is not")


@pytest.mark.parametrize("options", RUNS)
@pytest.mark.parametrize("f", [math.prod, lambda x, y, z: x * y * z])
def test_a_point_at_a_time_gives_the_bits_of_batches(f, options):
    one = rqmc.integrate(f, 3, vectorized=False, seed=1, **options)
    assert one == rqmc.integrate(product, 3, seed=1, **options)


def test_a_point_may_have_named_or_shaped_outputs_in_a_reused_buffer():
    buffer = np.empty((2, 2))
    shaped = rqmc.integrate(lambda p: np.outer(p, p, buffer), 2, budget=4096, vectorized=False)
    assert shaped.estimate == pytest.approx(np.array([[4, 3], [3, 4]]) / 12, abs=1e-3)
    named = rqmc.integrate(lambda p: {"a": p[0] ** 2, "b": p[0] < p[1]}, 2, vectorized=False)
    assert [named[name].estimate for name in "ab"] == pytest.approx([1 / 3, 1 / 2], abs=2e-3)


def test_the_other_jobs_take_a_point_at_a_time():
    def same(job, of_point, of_batch, *arguments, **options):
        usual = job(of_batch, *arguments, seed=1, **options)
        assert job(of_point, *arguments, seed=1, vectorized=False, **options) == usual
        assert job(of_batch, *arguments, seed=1, batch=32, **options) == usual

    same(rqmc.quantile, math.prod, product, 2, 0.9, budget=4096)
    same(rqmc.sobol_indices, math.prod, product, 2, budget=4096)
    same(
        rqmc.multilevel,
        lambda p, level: p[0] * p[1] / 4**level,
        lambda x, level: x[:, 0] * x[:, 1] / 4**level,
        lambda level: 2,
        atol=0.01,
    )


@pytest.mark.parametrize("batch", [None, 1, 2, 16])
@pytest.mark.parametrize(
    "f",
    [
        lambda x, y: x * y,
        lambda p: p[0] * p[1],
        lambda p: math.exp(p[0]) * p[1],
        lambda p: 1.0 if p[0] > p[1] else 0.0,
    ],
)
def test_a_function_of_one_point_is_told_of_the_option(f, batch):
    with pytest.raises((TypeError, ValueError, IndexError), match="vectorized=False"):
        rqmc.integrate(f, 2, batch=batch)


@pytest.mark.parametrize("options", [{"vectorized": False}, {"batch": 1}])
def test_an_exception_names_its_point(options):
    seen = []

    def f(point):
        seen.append(point.ravel().tolist())
        return 1 / (len(seen) - 40)

    with pytest.raises(ZeroDivisionError) as caught:
        rqmc.integrate(f, 3, **options)
    assert caught.value.__notes__ == [f"rqmc: at the point {seen[39]}"]


def test_a_missing_value_names_its_point():
    with pytest.raises(ValueError, match=r"(?s)returned None.*at the point \[0.9"):
        rqmc.integrate(lambda p: 1.0 if p[0] < 0.9 else None, 1, vectorized=False)


@pytest.mark.parametrize("options", RUNS + ADAPTING + [{"n": 100, "replicates": 7}])
@pytest.mark.parametrize("batch", [1, 4, 64, 1024])
def test_a_run_has_two_batch_lengths_or_over_several_requests_powers_of_two(batch, options):
    lengths = []

    def f(x):
        lengths.append(len(x))
        return product(x)

    result = rqmc.integrate(f, 4, batch=batch, seed=1, **options)
    are_powers = all(length.bit_count() == 1 for length in lengths)
    is_fixed = len(options.keys() & {"budget", "n", "replicates"}) == 2 and "atol" not in options
    assert len(set(lengths)) <= 2 if is_fixed else are_powers
    assert max(lengths) <= batch
    assert sum(lengths) == result.evaluations <= options.get("budget", math.inf)
    assert abs(result.estimate - 1 / 16) < result.interval.width
    if batch <= 64 and options.get("n") != 100:
        assert lengths.count(batch) * batch > 0.7 * result.evaluations


def test_rows_that_mix_are_still_found_under_a_batch():
    with pytest.raises(ValueError, match="among other rows"):
        rqmc.integrate(lambda x: x[:, 0] - x.mean(), 2, batch=256, adapt=True, seed=1)


@pytest.mark.parametrize(
    ("options", "text"),
    [({"batch": 100}, "such as 64 or 128"), ({"batch": 8, "vectorized": False}, "leave one out")],
)
def test_a_bad_batch_is_refused(options, text):
    with pytest.raises(ValueError, match=text):
        rqmc.integrate(product, 2, **options)


def test_a_function_of_one_point_may_fill_the_same_list_again():
    out, call = [0, 0], {"vectorized": False, "budget": 1024, "seed": 1}

    def f(a, b):
        out[:] = a * b, b * b
        return out

    assert rqmc.integrate(f, 2, **call) == rqmc.integrate(lambda a, b: [a * b, b * b], 2, **call)
