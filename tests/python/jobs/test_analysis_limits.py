"""Inputs with jumps and rare levels, and what else the runs of an analysis cannot know."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rqmc
from chances import most_by_chance
from functions import Counted
from problems.few_runs import MODELS

SURE = {"confidence": 0.9999, "seed": 1}
DATA = np.random.default_rng(1).gamma(2, size=5000)
HISTOGRAM = stats.rv_histogram(([3, 0, 1, 7], [0, 1, 2.3, 3, 9]), density=False)


class TwoHumps:
    """N(0, 1) with a chance of 0.7, and N(20, 1)."""

    def ppf(self, u):
        is_low = u < 0.7
        own = np.where(is_low, u / 0.7, (u - 0.7) / 0.3).clip(1e-17, 1 - 1e-16)
        return stats.norm.ppf(own) + 20 * ~is_low


@pytest.mark.parametrize(
    ("law", "mean", "deviation"),
    [
        (TwoHumps(), 6, 85**0.5),
        (HISTOGRAM, HISTOGRAM.mean(), HISTOGRAM.std()),
        (stats.geom(0.001), 1000, 999000**0.5),
        (stats.poisson(1e6), 1e6, 1e3),
        (rqmc.Empirical(DATA), DATA.mean(), DATA.std()),
    ],
    ids=["mixture", "histogram", "geom", "poisson", "data"],
)
def test_a_quantile_function_may_jump(law, mean, deviation):
    study = rqmc.analyze(lambda x: x.sum(axis=1), measure=[law, stats.uniform()], **SURE)
    assert mean + 0.5 in study.mean
    assert study.mean.width < 1e-3 * deviation
    assert np.hypot(deviation, 12**-0.5) in study.std


def with_switch(x):
    return x[:, 0] + 1000 * x[:, 1]


def test_analyze_spends_runs_on_a_rare_level():
    f, measure = Counted(with_switch), [stats.uniform(), stats.bernoulli(0.002)]
    study = rqmc.analyze(f, measure=measure, budget=128, **SURE)
    assert (f.points, study.evaluations, len(study.x)) == (128, 128, 120)
    assert 2.5 in study.mean
    assert study.mean.width < 1e-3
    assert study.total_order.estimate[1] > 0.9999


def test_given_runs_without_a_rare_level_limit_nothing():
    x = np.c_[rqmc.IID(1).points(128, seed=1), np.zeros(128)]
    with pytest.warns(rqmc.RQMCWarning, match="rare values .* input 1"):
        study = rqmc.analyze_runs(
            x, with_switch(x), measure=[stats.uniform(), stats.bernoulli(0.002)]
        )
    assert tuple(study.mean) == (-np.inf, np.inf)
    assert (study.total_order.low[0], study.total_order.high[1]) == (0, 1)


def test_a_loss_that_only_extreme_inputs_show_widens_the_intervals():
    def f(z):
        return z[:, 0] + 1000 * (z[:, 1] > 3.7)

    with pytest.warns(rqmc.RQMCWarning, match="at extreme inputs"):
        study = rqmc.analyze(f, 4, measure=rqmc.Normal(), seed=1)
    assert 1000 * stats.norm.sf(3.7) in study.mean
    assert study.total_order.high[1] > 0.9


def test_the_surrogate_takes_one_point_and_none_outside_the_inputs():
    measure = {"a": stats.uniform(), "b": stats.expon()}
    study = rqmc.analyze(lambda a, b: a + 2 * b, measure=measure, budget=64, seed=1)
    for point in ({"a": 0.5, "b": 1}, [0.5, 1], pd.Series({"B": 1, "a": 0.5})):
        assert study.surrogate(point) == pytest.approx(2.5)
    assert study.surrogate([[0, 0], [1, 1]]) == pytest.approx([0, 3], abs=1e-6)
    for point in ([1.1, 1], [0.5, -0.1]):
        with pytest.raises(ValueError, match="which that input does not take"):
            study.surrogate(point)


def test_quantiles_are_values_that_the_output_can_take():
    flag = rqmc.analyze(lambda x: x.sum(axis=1) > 1.2, 2, seed=1).quantile([0.05, 0.5, 0.68, 0.95])
    assert {*flag.low, *flag.high, *flag.estimate} == {0, 1}
    floored = rqmc.analyze(lambda x: np.maximum(x.sum(axis=1) - 1, 0), 2, seed=1)
    assert tuple(floored.quantile(0.1)) == (0, 0)
    assert "A region that no point came near" in " ".join(str(floored).split())


def test_inputs_that_do_not_matter_to_a_rough_f_get_small_indices():
    def checkerboard(x):
        return np.floor(5 * x[:, 0]) % 2 * (x[:, 1] > 0.3) + x[:, 0] + x[:, 1]

    study = rqmc.analyze(checkerboard, 8, budget=512, seed=1)
    assert study.unexplained > 0.1
    assert study.total_order.high[2:].max() < min(0.2, study.total_order.high[:2].min())


def test_a_run_far_out_in_a_tail_does_not_hide_that_an_input_does_not_matter():
    random = np.random.default_rng(1)
    x = np.column_stack([random.gamma(2, 10, 500), random.choice([0, 1], 500)])
    assert np.ptp(np.sort(x[:, 0])[-2:]) > 30  # A polynomial that lacks the last run swings there.
    study = rqmc.analyze_runs(x, 1.0 * (x[:, 0] > 40))
    assert study.total_order.high[1] < 0.3
    chance = stats.gamma(2, scale=10).sf(40)
    assert 0.1 < study.std.low < np.sqrt(chance * (1 - chance)) < study.std.high


def test_the_narrowed_interval_of_an_even_design_still_covers():
    count, noise = 60, np.random.default_rng(1)
    cases = [(*MODELS["Ishigami"], 3.5), (*MODELS["Sobol's g"], 1)]
    cases += [(lambda x: x[:, 0] + noise.normal(0, 1, len(x)), [stats.uniform()], 0.5)]
    for f, inputs, truth in cases:
        studies = [rqmc.analyze(f, measure=inputs, budget=64, seed=k) for k in range(count)]
        assert sum(truth not in study.mean for study in studies) <= most_by_chance(count, 0.07)


def test_values_that_rounding_pushed_past_the_range_are_accepted():
    law = stats.uniform(0.1049, 0.9902)
    x = law.ppf(stats.qmc.LatinHypercube(2, seed=1).random(200)).round(2)
    x[x[:, 0].argmin(), 0], x[x[:, 0].argmax(), 0] = 0.1, 1.1
    assert x.min() < 0.1049 < 1.0951 < x.max()
    assert 1.2 in rqmc.analyze_runs(x, x.sum(axis=1), measure=[law, law]).mean


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(4))
def test_a_far_mode_and_a_pair_of_rare_switches_are_allowed_for(seed):
    far = stats.rv_histogram(([997, 0, 3], [0, 1, 100, 101]), density=False)
    inputs = {"a": far, "b": stats.uniform()}
    assert 1.3 in rqmc.analyze(lambda a, b: a + b, measure=inputs, budget=64, seed=seed).mean
    inputs = {"a": stats.bernoulli(0.02), "b": stats.bernoulli(0.02), "c": stats.uniform()}
    assert 4.5 in rqmc.analyze(lambda a, b, c: 1e4 * a * b + c, measure=inputs, seed=seed).mean
