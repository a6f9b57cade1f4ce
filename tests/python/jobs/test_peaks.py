"""adapt=True without bounds, on peaks and poles that are not among those of the benchmark."""

import math
import warnings

import numpy as np
import pytest
from scipy import special, stats

import rqmc
from chances import most_by_chance
from rqmc import _core

NORMAL = {"measure": rqmc.Normal()}


def peak(x, width=0.02):
    """Its integral is 1."""
    return np.exp(stats.norm.logpdf(x, 0.5, width).sum(axis=1))


def log_bump(z, centre, width):
    return -(((z[:, : len(centre)] - centre) / width) ** 2).sum(axis=1) / 2


def log_mass(centre, width):
    total = math.hypot(1, width)
    return sum(math.log(width / total) - (x / total) ** 2 / 2 for x in centre)


A, B = ([1, 1, 0.5], 0.1), ([-1, -1, 0], 0.05)
PEAKS = {
    "3 inputs of 20": (lambda z: log_bump(z, *B), 20, log_mass(*B)),
    "far from the prior": (
        lambda z: log_bump(z, [6, -5], 0.1) - 900,
        2,
        log_mass([6, -5], 0.1) - 900,
    ),
    "two of unequal width": (
        lambda z: np.logaddexp(log_bump(z, *A), log_bump(z, *B) + 1),
        3,
        np.logaddexp(log_mass(*A), log_mass(*B) + 1),
    ),
    "in a corner": (lambda z: -50 * special.ndtr(z).sum(axis=1), 5, -5 * math.log(50)),
    "a pole": (lambda z: -0.7 * special.log_ndtr(z[:, 0]), 1, -math.log(0.3)),
    "a wide lognormal": (lambda z: z.sum(axis=1), 9, 4.5),
}


@pytest.mark.parametrize("name", PEAKS)
def test_peaks_are_covered_to_a_fraction_of_a_per_cent(name):
    (f, dim, truth), errors, missed, warned = PEAKS[name], [], 0, 0
    for seed in range(50):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = rqmc.integrate(f, dim, log=True, adapt=True, seed=seed, **NORMAL)
        errors.append(abs(result.estimate - truth))
        missed, warned = missed + (truth not in result.interval), warned + bool(caught)
    assert np.quantile(errors, 0.9) < 0.002
    assert missed <= most_by_chance(50)
    assert warned <= most_by_chance(50, 0.02)


@pytest.mark.parametrize(
    ("f", "dim", "options", "mean"),
    [
        (peak, 4, {}, 1),
        (peak, 4, {"rtol": 1e-3}, 1),
        (peak, 4, {"budget": 3000}, 1),
        (lambda x: peak(x, 1e-4), 1, {}, 1),
        (lambda x: peak(x, 0.002), 4, {}, 1),
        (lambda x: x[:, 0] ** -0.5, 1, {"rtol": 1e-3}, 2),
        (lambda x: (1 - x[:, 1]) ** -0.5, 3, {}, 2),
        (lambda x: -peak(x - 7, 0.1), 2, {"measure": rqmc.Box(-np.inf, np.inf)}, -1),
        (lambda x: {"f": peak(x), "c": x[:, 0]}, 4, {"controls": {"c": 0.5}}, 1),
    ],
)
def test_a_proposal_takes_over_with_a_sane_gain(f, dim, options, mean):
    result = rqmc.integrate(f, dim, adapt=True, confidence=0.999, seed=1, **options)
    assert mean in result.interval
    assert result.interval.width < (0.1 if "budget" in options else 0.01) * abs(mean)
    assert "where to sample" in result.adaptation.learned
    assert 1 < result.adaptation.gain < 100 * abs(mean) / result.interval.width


def test_an_evidence_comes_with_its_signed_posterior_means():
    def f(z):
        return np.exp(log_bump(z, *B))[:, None] * np.c_[np.ones(len(z)), z]

    result = rqmc.integrate(f, 3, adapt=True, confidence=0.999, seed=1, **NORMAL)
    assert math.exp(log_mass(*B)) in result[0]
    for k, centre in enumerate(B[0], 1):
        assert centre / (1 + B[1] ** 2) in result.ratio(k, 0)
        assert result.ratio(k, 0).width < 1e-3


@pytest.mark.parametrize("dim", [1, 2, 8])
@pytest.mark.parametrize("options", [{}, {"budget": 2000}, {"rtol": 1e-3}])
def test_easy_integrands_get_what_the_first_learner_gave(monkeypatch, dim, options):
    def runs():
        easy = [
            lambda z: np.exp(0.8 * z.mean(axis=1) * math.sqrt(dim)),
            lambda z: np.maximum(z.mean(axis=1) * math.sqrt(dim) - 1, 0),
            lambda z: np.sin(z[:, 0]) + 2 * (z[:, -1] > 0.3),
        ]
        return [
            rqmc.integrate(f, dim, adapt=True, seed=seed, **options, **NORMAL)
            for f in easy
            for seed in range(3)
        ]

    now = runs()
    monkeypatch.setattr(_core, "latest_learner", 1)
    assert now == runs()


def test_a_mode_that_the_proposal_drops_draws_the_warning(monkeypatch):
    learn, maps = _core.learn, []

    def with_the_first_map(*arguments):
        learned, plan = learn(*arguments)
        maps.append(learned)
        return maps[0], plan

    monkeypatch.setattr(_core, "learn", with_the_first_map)
    options = {"log": True, "adapt": True, "seed": 1, **NORMAL}
    rqmc.integrate(lambda z: log_bump(z, [3, 3], 0.1), 2, **options)
    with pytest.warns(rqmc.RQMCWarning, match=r"is 0\.\d+ times the pilot's own.*region-missed"):
        rqmc.integrate(lambda z: log_bump(abs(z), [3, 3], 0.1) - 1e4 * (z[:, 1] < 0), 2, **options)


@pytest.mark.parametrize(
    ("f", "dim", "options", "words"),
    [
        (lambda x: 1 / x[:, 0], 1, {}, "check that the mean exists"),
        pytest.param(
            *(lambda x: x[:, 0], 1, {"measure": stats.cauchy()}, "check that the mean exists"),
            marks=pytest.mark.skipif(
                stats.cauchy.isf(1e-30) < 1e29, reason="this SciPy cuts Cauchy's tails off"
            ),
        ),
        (lambda x: (1 - x[:, 0]) ** -0.9, 1, {}, "cannot tell the inputs apart"),
        (lambda x: peak(x + 0.1, 1e-4), 4, {}, "did not reach|every value is 0"),
        (peak, 4, {"budget": 200}, "barely been seen"),
    ],
)
def test_what_a_proposal_cannot_do_draws_a_warning(f, dim, options, words):
    with pytest.warns(rqmc.RQMCWarning, match=words):
        rqmc.integrate(f, dim, adapt=True, seed=1, **options)


def test_f_may_fail_where_only_the_pilot_looks():
    def f(z):
        return log_bump(z, *A) + 0 * np.log(6 - abs(z).max(axis=1))

    result = rqmc.integrate(f, 3, log=True, adapt=True, seed=1, **NORMAL)
    assert result.estimate == pytest.approx(log_mass(*A), abs=1e-3)


@pytest.mark.parametrize(("f", "dim"), [(peak, 4), (lambda x: x[:, 0] ** -0.8, 1)])
def test_the_warnings_of_a_plain_run_advise_it(f, dim):
    with pytest.warns(rqmc.RQMCWarning, match="adapt=True"):
        rqmc.integrate(f, dim, adapt=False, seed=1)


@pytest.mark.filterwarnings("ignore::rqmc.RQMCWarning")
@pytest.mark.parametrize("method", ["gaffke", "hall"])
def test_with_bounds_a_peak_is_reported_sanely(method):
    for seed in range(20):
        result = rqmc.integrate(peak, 4, bounds=(0, 2e5), method=method, adapt=True, seed=seed)
        assert result.adaptation.gain < 100
        assert " 0 " not in result.adaptation.learned
