import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import rqmc
from chances import most_by_chance
from functions import product

BOUND = {"bounds": (0, 1), "failures": "bound"}
# f is x^2, and fails where x > 0.95. These are its means with 0 and with 1 there.
LEAST, MOST = 0.95**3 / 3, 0.95**3 / 3 + 0.05


def as_nan(x):
    return np.where(x[:, 0] > 0.95, np.nan, x[:, 0] ** 2)


def raising(x):
    if (x[..., 0] > 0.95).any():
        raise ArithmeticError("the solver diverged")
    return x[..., 0] ** 2


@pytest.mark.parametrize(
    "options", [{"budget": 2000}, {"budget": 2000, "adapt": True}, {"atol": 0.04, "budget": 10**6}]
)
def test_the_interval_holds_whatever_the_failed_runs_would_have_given(options):
    found = [rqmc.integrate(as_nan, 1, seed=seed, **BOUND, **options) for seed in range(200)]
    misses = sum(LEAST not in r.interval or MOST not in r.interval for r in found)
    assert misses <= most_by_chance(200, 0.015)  # A guarantee seldom uses its allowance.
    assert np.mean([r.interval.width for r in found]) < 0.085
    assert np.mean([r.failures / (r.evaluations - 16) for r in found]) == pytest.approx(
        0.05, abs=0.003
    )


@pytest.mark.parametrize("method", ["betting", "gaffke", "hoeffding"])
@pytest.mark.parametrize("side", ["two-sided", "upper"])
def test_each_end_is_that_of_the_worse_bound(method, side):
    call = {"budget": 4096, "seed": 1, "method": method, "side": side}
    low, high = (
        rqmc.integrate(lambda x, v=v: np.nan_to_num(as_nan(x), nan=v), 1, bounds=(0, 1), **call)
        for v in (0, 1)
    )
    result = rqmc.integrate(as_nan, 1, **BOUND, **call)
    assert tuple(result.interval) == (low.interval.low, high.interval.high)
    assert result.failures == round((high.estimate - low.estimate) * result.n * result.replicates)


@pytest.mark.parametrize("calling", [{}, {"batch": 16}, {"vectorized": False}])
def test_an_exception_fails_its_own_point_alone(tmp_path, calling):
    call = {"budget": 1000, "seed": 1, **BOUND}
    with ThreadPoolExecutor(3) as pool:
        result = rqmc.integrate(
            raising, 1, executor=pool, checkpoint=tmp_path / "run", **call, **calling
        )
    assert result == rqmc.integrate(as_nan, 1, **call)
    assert result == rqmc.integrate(raising, 1, checkpoint=tmp_path / "run", **call, **calling)
    assert f"{result.failures} of them failed" in str(result)
    result.save(tmp_path / "result")
    assert rqmc.Result.load(tmp_path / "result").failures == result.failures > 0
    with pytest.raises(ValueError, match="compare cannot take"):
        result.compare()


@pytest.mark.parametrize("options", [{}, {"atol": 1e-3}])
def test_without_a_failure_nothing_changes(options):
    usual = rqmc.integrate(product, 2, seed=1, bounds=(0, 1), **options)
    assert rqmc.integrate(product, 2, seed=1, **BOUND, **options) == usual


def test_named_outputs_fail_within_their_own_bounds():
    def f(point):
        return {"a": raising(point), "b": 10.0}

    bounds = {"a": (0, 1), "b": (0, 20)}
    result = rqmc.integrate(f, 1, bounds=bounds, failures="bound", vectorized=False, seed=1)
    assert list(result["a"]) == pytest.approx([LEAST, MOST], abs=0.005)
    assert list(result["b"]) == pytest.approx([9.5, 10.5], abs=0.1)
    with pytest.raises(ValueError, match="bounds for each output"):
        rqmc.integrate(f, 1, bounds=(0, 20), failures="bound", vectorized=False)


def test_a_tolerance_that_failures_forbid_is_given_up_early():
    with pytest.warns(rqmc.RQMCWarning, match="cannot remove the width"):
        result = rqmc.integrate(as_nan, 1, atol=0.01, seed=1, **BOUND)
    assert not result.converged
    assert result.evaluations < 20_000


def test_an_f_that_is_simply_broken_is_not_hidden():
    with pytest.raises(ValueError, match="first with AttributeError"):
        rqmc.integrate(lambda x: x.typo, 1, budget=100, **BOUND)
    with pytest.warns(rqmc.RQMCWarning, match="is very wide"):
        rqmc.integrate(lambda p: math.sqrt(p[0] - 0.7), 1, budget=99, vectorized=False, **BOUND)
    with pytest.raises(ValueError, match="outside the bounds"):
        rqmc.integrate(lambda x: 2 * as_nan(x), 1, **BOUND)
    with pytest.raises(ValueError, match="needs bounds"):
        rqmc.integrate(as_nan, 1, failures="bound")


def test_a_tolerance_that_failures_nearly_fill_is_met():
    assert rqmc.integrate(as_nan, 1, atol=0.03, budget=10**6, seed=1, **BOUND).converged


def test_failures_do_not_hide_another_f_from_a_checkpoint(tmp_path):
    def f(x):
        scale, start = np.loadtxt(tmp_path / "settings")
        return np.where(abs(x[:, 1] - start) < 0.05, np.nan, scale * x[:, 0])

    def run(settings):
        (tmp_path / "settings").write_text(settings)
        return rqmc.integrate(f, 2, budget=1024, seed=1, checkpoint=tmp_path / "run", **BOUND)

    first = run("1 0.5")
    assert run("1 0.5") == first
    with pytest.raises(ValueError, match="belongs to another f"):
        run("0.2 0.5")
    for settings in ("1 0.2", "1 -1"):
        with pytest.warns(rqmc.RQMCWarning, match="failures may explain"):
            mended = run(settings)
        assert mended.failures < first.failures / 4  # They are tried again.


@pytest.mark.parametrize(
    ("f", "vectorized"),
    [
        (lambda x: np.where(x[:, 0] < 0.1, np.nan, x[:, 0] + 1j * x[:, 1]), True),
        (lambda a, b: math.nan if a < 0.1 else complex(a, b), False),
        (lambda a, b: math.nan if a < 0.1 else [a, b], False),
    ],
)
def test_a_nan_fails_both_parts_of_a_complex_value_and_all_outputs_of_a_point(f, vectorized):
    options = {"bounds": [(0, 1), (0, 1)], "failures": "bound", "vectorized": vectorized}
    found = rqmc.integrate(f, 2, budget=2**14, seed=1, **options).interval
    second = [np.ravel(end).view(float)[1] for end in found]
    assert second == pytest.approx([0.45, 0.55], abs=0.01)
