"""The default interval is widened on the side of a long tail."""

import math

import numpy as np
import pytest

import rqmc

pytestmark = pytest.mark.filterwarnings("ignore::rqmc.RQMCWarning")
Z = {"measure": rqmc.Normal()}
SMALL = {"n": 256, "replicates": 16}


def pole(x):
    return x[:, 0] ** -0.5


PROBLEMS = {
    "x^-0.5": (pole, 2, {}),
    "x^-0.25": (lambda x: x[:, 0] ** -0.25, 4 / 3, {}),
    "exp(Z)": (lambda z: np.exp(z[:, 0]), math.exp(0.5), Z),
    "exp(2Z)": (lambda z: np.exp(2 * z[:, 0]), math.exp(2), Z),
    "a lower tail": (lambda x: -pole(x), -2, {}),
    "a box": (pole, 20, {"measure": rqmc.Box(0, 100)}),
    "logarithms": (lambda z: 2 * z[:, 0] - 900, -898, {**Z, "log": True}),
    "controls": (lambda x: {"f": pole(x), "c": x[:, 0]}, 2, {"controls": {"c": 0.5}}),
}


def misses(truth, interval_of, runs=300):
    return sum(truth not in interval_of(seed) for seed in range(runs)) / runs


@pytest.mark.parametrize("name", PROBLEMS)
def test_at_most_7_runs_in_100_miss_where_students_interval_misses_more(name):
    f, truth, options = PROBLEMS[name]

    def interval_of(seed, method=None):
        return rqmc.integrate(f, 1, seed=seed, method=method, **SMALL, **options).interval

    assert misses(truth, interval_of) <= 0.07
    assert misses(truth, lambda seed: interval_of(seed, "student")) > 0.09


def test_a_tolerance_is_judged_by_the_widened_interval():
    def interval_of(seed):
        found = rqmc.integrate(pole, 1, rtol=0.01, budget=2**18, seed=seed)
        assert not found.converged or found.interval.width <= 0.02 * found.estimate
        return found.interval

    assert misses(2, interval_of, 100) <= 0.07


def test_functions_of_the_means_are_widened_too():
    def f(x):
        return {"a": pole(x), "b": x[:, 1] ** -0.5, "c": 1 + x[:, 1]}

    runs = [rqmc.integrate(f, 2, seed=seed, **SMALL) for seed in range(200)]
    assert misses(0.5, lambda k: runs[k].derive(lambda m: 1 / m["a"]), 200) <= 0.07
    assert misses(0, lambda k: runs[k].derive(lambda m: m["a"] - m["b"]), 200) <= 0.07
    assert misses(4 / 3, lambda k: runs[k].ratio("a", "c"), 200) <= 0.07


def test_only_the_long_side_moves_and_the_report_says_so(tmp_path):
    found, named = (
        rqmc.integrate(pole, 1, seed=1, adapt=False, method=m) for m in (None, "student")
    )
    assert found.interval.low == named.interval.low
    assert found.interval.high > named.interval.high
    found.save(tmp_path / "saved.json")
    assert "upper end is widened" in str(rqmc.Result.load(tmp_path / "saved.json"))
    assert "widened" not in str(named)


@pytest.mark.parametrize(
    "f", [lambda z: z.sum(1), lambda z: np.maximum(z.sum(1), 0), lambda z: np.cos(z.sum(1))]
)
def test_light_tails_keep_students_numbers(f):
    for seed in range(20):
        call = {"seed": seed, "adapt": False, **Z}
        found, named = (rqmc.integrate(f, 3, method=m, **call) for m in (None, "student"))
        assert found.interval == named.interval
