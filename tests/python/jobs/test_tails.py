import dataclasses
import warnings

import numpy as np
import pytest
from scipy import special, stats

import rqmc
from functions import product
from rqmc.integrands import RidgeFinance, RidgeJump, RidgeKink, RidgeSmooth


def peak(x):
    return (1000 / np.pi) ** 2 * np.exp(-1000 * ((x - 0.5) ** 2).sum(axis=1))


def bell(x):
    return np.exp(-(x * x).sum(axis=1))


def call(volatility):
    return lambda u: (np.exp(volatility * (special.ndtri(u[:, 0]) - volatility / 2)) - 1).clip(0)


def runs(f, dim, count=100, **options):
    """Each result from plain points alone, and the text of its warnings."""
    for seed in range(count):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", rqmc.RQMCWarning)
            result = rqmc.integrate(f, dim, seed=seed, adapt=False, **options)
        yield result, " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("f", "dim", "options", "truth"),
    [
        (peak, 4, {"measure": rqmc.Box([-1, 0, 0, 0], 1), "atol": 0.01, "budget": 2**15}, 1),
        (peak, 4, {"measure": rqmc.Box([-1, 0, 0, 0], 1)}, 1),
        (bell, 2, {"measure": rqmc.Box(-1e3, 1e3), "atol": 0.01, "budget": 2**16}, np.pi),
        (lambda x: 1 / x[:, 0], 1, {"rtol": 0.3, "budget": 2**16}, np.inf),
        (lambda x: np.abs(np.tan(np.pi * (x[:, 0] - 0.5))), 1, {}, np.inf),
        (lambda x: x[:, 0] ** (-1 / 1.2), 1, {}, 6),
        (lambda x: -(x[:, 2] ** (-1 / 1.2)), rqmc.IID(3), {"budget": 2048}, -6),
    ],
)
def test_peaks_and_heavy_tails_seldom_miss_in_silence(f, dim, options, truth):
    found = list(runs(f, dim, **options))
    assert sum(truth not in result.interval and not words for result, words in found) <= 7
    assert not any("give atol" in words for _, words in found)
    if "atol" in options or "rtol" in options:
        assert sum(result.converged for result, _ in found) <= 7


def test_a_doubtful_run_goes_on_for_a_while_and_gives_up():
    with pytest.warns(rqmc.RQMCWarning, match="variance looks infinite"):
        result = rqmc.integrate(lambda x: x[:, 0] ** -0.8, 1, rtol=0.3, adapt=False, seed=1)
    assert not result.converged
    assert 2**20 <= result.evaluations < 2**21
    assert "looks infinite" in str(result).replace("\n", " ")


def test_a_peak_that_is_found_in_time_gives_the_right_value():
    result = rqmc.integrate(bell, 2, measure=rqmc.Box(-100, 100), atol=0.01, seed=1)
    assert result.converged
    assert np.pi in result.interval


@pytest.mark.parametrize(
    ("f", "dim"),
    [
        (product, 4),
        (lambda x: (x**3).sum(axis=1) ** 2, 3),
        *((ridge(8), 8) for ridge in (RidgeJump, RidgeKink, RidgeSmooth, RidgeFinance)),
        (call(0.2), 1),
    ],
)
@pytest.mark.parametrize("budget", [256, 1024, 2**14])
def test_benign_integrands_seldom_warn(f, dim, budget):
    assert sum(bool(words) for _, words in runs(f, dim, budget=budget)) <= 2


@pytest.mark.parametrize("background", [0, 0.01])
def test_an_event_seen_fifty_times_does_not_warn(background):
    def f(x):
        return (x.max(axis=1) < (50 / 2**14) ** (1 / 3)) + background * x[:, 0] ** 2

    assert sum(bool(words) for _, words in runs(f, 3, budget=2**14)) <= 2


@pytest.mark.parametrize(
    ("f", "truth"),
    [
        (call(0.5), 2 * stats.norm.cdf(0.25) - 1),
        (lambda u: np.exp(special.ndtri(u[:, 0])), np.exp(0.5)),
    ],
)
def test_a_mild_tail_is_told_to_use_hall_which_misses_less(f, truth):
    student, hall = (
        [r for r, _ in runs(f, 1, 600, budget=4096, method=m)] for m in ("student", "hall")
    )
    assert np.mean(["hall" in "".join(result.diagnostics.advice) for result in student]) > 0.9
    misses = [
        np.mean([truth not in result.interval for result in each]) for each in (student, hall)
    ]
    assert misses[1] <= 0.075 < misses[0]


@pytest.mark.parametrize("shape", [-0.5, 0.2, 0.8])
def test_the_shape_is_that_of_a_known_law_and_is_saved(tmp_path, shape):
    law = rqmc.Marginals([stats.genpareto(shape)])
    results = [result for result, _ in runs(lambda x: x[:, 0], 1, 20, measure=law)]
    shapes, result = [each.diagnostics.tail_shape for each in results], results[0]
    assert np.mean(shapes) == pytest.approx(shape, abs=0.04)
    result.save(tmp_path / "saved")
    assert (
        rqmc.Result.load(tmp_path / "saved").diagnostics.to_dict() == result.diagnostics.to_dict()
    )


def test_the_carrying_points_count_a_rare_event():
    result = rqmc.integrate(lambda x: x[:, 0] < 2**-12, 1, bounds=(0, 1), n=2**14, replicates=8)
    assert result.diagnostics.carrying_points == pytest.approx(32, rel=0.01)


def test_advice_points_the_right_way():
    with pytest.warns(rqmc.RQMCWarning, match="underflow.*log=True"):
        rqmc.integrate(lambda x: np.exp(-1e4 - x[:, 0]), 1, seed=1)
    with pytest.warns(rqmc.RQMCWarning, match="barely been seen, so raise budget"):
        rqmc.integrate(lambda x: x[:, 0] < 1e-9, 1, bounds=(0, 1), rtol=0.1, budget=999, seed=1)
    results = [rqmc.integrate(np.cos, 1, n=1, replicates=16, seed=seed) for seed in range(3)]
    for result in results:
        unlucky = dataclasses.replace(result, _variance_gain=0.1)
        assert "Sobol' points" not in str(unlucky)
        assert "Sobol' points" in str(dataclasses.replace(unlucky, sampler="Lattice(1)"))
    assert "2.9e-07" in str(rqmc.Interval(0, 1e-3, 2.9e-7, 0.95, "betting", "finite-sample"))


def test_float32_values_warn_of_their_rounding_and_keep_their_bounds():
    def f(x):
        return np.minimum(x[:, 0], 0.1).astype(np.float32)

    assert 0.095 in rqmc.integrate(f, 1, bounds=(0, 0.1), seed=1).interval
    assert (
        rqmc.interval(f(np.random.default_rng(1).random((99, 1))), "gaffke", bounds=(0, 0.1)).high
        <= 0.1
    )
    with pytest.raises(ValueError, match="outside the bounds"):
        rqmc.integrate(f, 1, bounds=(0, 0.09999), seed=1)
    with pytest.warns(rqmc.RQMCWarning, match="float32"):
        rqmc.integrate(f, rqmc.Sobol(1, "owen"), budget=2**20, seed=1)
