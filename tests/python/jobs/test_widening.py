"""The jobs that only Python has do not return a doubted interval narrow."""

import dataclasses
import math

import numpy as np
import pytest
from scipy import special, stats

import rqmc
from chances import most_by_chance

pytestmark = pytest.mark.filterwarnings("ignore::rqmc.RQMCWarning")
NORMAL = rqmc.Normal()


def codes(result):
    return {each.code for each in result.warnings}


@pytest.mark.parametrize(("size", "converges"), [(0.05, True), (0.3, False)])
def test_differences_that_fall_as_a_power_are_allowed_for(size, converges):
    def f(x, level):
        if level == 0:
            return x[:, 0]
        return size / level**2 + 0.02 * np.sin(2e4 * np.pi * x[:, 0]) / 2 ** (level / 2)

    runs = [rqmc.multilevel(f, lambda k: 2**k, atol=0.01, seed=seed) for seed in range(40)]
    truth = 0.5 + size * math.pi**2 / 6
    assert sum(truth not in run.interval for run in runs) <= most_by_chance(40)
    assert all(run.converged == converges and run.interval.width < size for run in runs)


def thin_layer(x, level):
    """Midpoint rules, for a parabola and a layer that the first four all miss. The limit is 4/3."""

    def rule(cells):
        t = (np.arange(cells) + 0.5) / cells
        return (t * t + np.exp(-t / 0.002) / 0.002).mean()

    return (0.5 + x[:, 0]) * (rule(2**level) - (rule(2 ** (level - 1)) if level else 0))


def test_a_probe_finds_a_thin_layer_and_the_run_goes_on():
    found = rqmc.multilevel(
        thin_layer, lambda _: 1, atol=0.01, max_level=15, confidence=0.999, seed=1
    )
    assert (found.converged, 4 / 3 in found.interval) == (True, True)


def test_a_layer_that_the_budget_cannot_reach_leaves_the_interval_open():
    found = rqmc.multilevel(thin_layer, lambda _: 1, atol=0.01, budget=1100, seed=1)
    assert (found.interval.width, found.evaluations <= 1100) == (np.inf, True)
    assert "levels" in codes(found)


def test_probes_keep_to_their_limits_and_are_counted():
    meshes, seen = [4.0**-k for k in range(6)], []

    def f(x, level):
        seen.extend([level] * len(x))
        return x[:, 0] * meshes[level]

    for options, finest in (({}, 6), ({"max_level": 4}, 4), ({"cost": lambda k: 100**k}, 3)):
        seen.clear()
        found = rqmc.multilevel(f, lambda _: 1, atol=0.1, seed=1, **options)
        assert (found.converged, len(found.levels), max(seen)) == (True, 4, finest)
        assert found.evaluations == len(seen)


def ladder(difference, seed):
    def f(x, level):
        return difference(x[:, 1]) if level else x[:, 0]

    return rqmc.multilevel(f, 2, levels=2, budget=8192, seed=seed)


def test_a_level_with_a_heavy_tail_widens_that_end_alone():
    runs = [ladder(lambda u: u ** (-1 / 1.5), seed) for seed in range(40)]
    assert sum(3.5 not in run.interval for run in runs) <= most_by_chance(40)
    assert all(run.interval.low > -np.inf for run in runs)
    assert np.median([run.interval.high for run in runs]) < 10


def test_a_level_that_never_varied_allows_for_an_event():
    found = ladder(lambda u: u < 1e-7, 1)
    assert 0.5 + 3 / 8192 < found.interval.high < 0.51
    unseen = rqmc.multilevel(lambda x, _: x[:, 0] < 1e-9, 1, levels=2, budget=4096, seed=1)
    assert unseen.interval.high == np.inf


@pytest.mark.parametrize("chance", [1e-2, 1e-3])
def test_the_first_order_indices_of_a_rare_event_are_covered(chance):
    shares, limit = np.array([0.8, 0.15, 0.05]), stats.norm.isf(chance)
    both = chance - 2 * special.owens_t(limit, np.sqrt((1 - shares) / (1 + shares)))
    truth = (both - chance**2) / (chance - chance**2)
    runs = [
        rqmc.sobol_indices(lambda z: z @ shares**0.5 > limit, 3, measure=NORMAL, seed=seed)
        for seed in range(40)
    ]
    low, high = np.array([tuple(run.first_order) for run in runs]).swapaxes(0, 1)
    assert ((truth < low) | (truth > high)).sum(axis=0).max() <= most_by_chance(40)
    assert np.median(high[:, 2]) < 1e-3 / chance


def test_indices_that_are_widened_beyond_their_tolerance_have_not_converged():
    found = rqmc.sobol_indices(lambda x: x[:, 0] < 0.01, 2, atol=0.001, seed=1)
    assert (found.converged, "tolerance-unmet" in codes(found)) == (False, True)


@pytest.mark.parametrize("function", [np.linalg.norm, lambda m: m @ m], ids=["norm", "squares"])
def test_the_bias_of_a_curved_function_is_allowed_for(function):
    call = {"measure": NORMAL, "n": 16, "replicates": 16}
    runs = [rqmc.integrate(lambda z: z, rqmc.IID(12), seed=seed, **call) for seed in range(30)]
    assert sum(0 not in run.derive(function) for run in runs) <= most_by_chance(30)


def doubted(low=0.0, high=0.0, log=False):
    """Means of 1/2, 1/3 and 1/4. The first one's ends are moved out by so much."""

    def f(x):
        return np.log(x) * [1, 2, 3] if log else x ** [1, 2, 3]

    result = rqmc.integrate(f, rqmc.IID(1), n=256, replicates=16, log=log, seed=1)
    own = result.interval
    ends = {"low": own.low - [low, 0, 0], "high": own.high + np.array([high, 0, 0])}
    return dataclasses.replace(result, interval=dataclasses.replace(own, **ends))


@pytest.mark.parametrize("log", [False, True])
def test_an_infinite_end_reaches_the_functions_that_depend_on_it(log):
    plain, result = doubted(log=log), doubted(high=np.inf, log=log)
    assert tuple(result.ratio(0, 1)) == (plain.ratio(0, 1).low, np.inf)
    assert result.ratio(1, 0).low <= 0 < result.ratio(1, 0).high == plain.ratio(1, 0).high
    assert result.ratio(1, 2) == plain.ratio(1, 2)
    found, before = (each.derive(lambda m: [-m[0], m @ [0, 1, 1]]) for each in (result, plain))
    assert found.low.tolist() == [-np.inf, before.low[1]]
    assert found.high.tolist() == before.high.tolist()


def test_a_widened_end_moves_a_function_as_far():
    before, found = (each.derive(lambda m: 2 * m[0]) for each in (doubted(), doubted(high=0.1)))
    assert tuple(found) == pytest.approx((before.low, before.high + 0.2))
    assert doubted(high=np.inf).derive(lambda m: np.log(m[0])).high == np.inf
    assert doubted(high=np.inf).derive(lambda m: np.tanh(m[0])).high < 1.1
    for low in (0.7, np.inf):  # The denominator may now be 0.
        assert tuple(doubted(low=low).ratio(1, 0)) == (-np.inf, np.inf)


def test_a_ratio_on_which_all_replicates_agree_allows_for_an_unseen_difference():
    def f(x):
        return np.c_[(x[:, 0] < 0.3) & (x[:, 1] > 1e-7), x[:, 0] < 0.3]

    result = rqmc.integrate(f, 2, n=256, replicates=16, seed=1)
    for found in (result.ratio(0, 1), result.derive(lambda m: m[0] / m[1])):
        assert 0.98 < found.low < 1 - 1e-7


def test_a_doubted_posterior_has_no_narrow_interval():
    fit = rqmc.posterior(lambda z: -(z[:, 0] ** 2), 1, measure=NORMAL, budget=2048, seed=1)
    fit = dataclasses.replace(fit, log_evidence=dataclasses.replace(fit.log_evidence, high=np.inf))
    for found in (fit.mean, fit.expect(lambda z: z**2), fit.quantile([0.1, 0.5])):
        assert np.isinf([*found]).all()
        assert np.isfinite(found.estimate).all()
    assert "inf" in str(fit)


def test_analyze_allows_for_what_its_runs_have_barely_seen():
    flat = rqmc.analyze(lambda x: 1.0 * (x[:, 0] < 1e-9), 2, budget=32, seed=1)
    assert (*flat.mean, *flat.std) == (-np.inf, np.inf, 0, np.inf)
    heavy = rqmc.analyze(lambda x: 1 / x[:, 0] ** 1.5, 2, seed=1)
    assert heavy.mean.high == heavy.std.high == np.inf > -heavy.mean.low
    x = rqmc.IID(2).points(512, seed=1)
    once = rqmc.analyze_runs(x, np.arange(512) == 7, measure=rqmc.Box(0, 1))
    most = stats.beta.ppf(0.975, 2, 511)  # Clopper and Pearson's limit.
    assert most < once.mean.high < 3 * most
    assert math.sqrt(most) < once.std.high < 2 * math.sqrt(most)
