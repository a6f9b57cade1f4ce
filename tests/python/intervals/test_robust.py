import math

import numpy as np
import pytest
from scipy import optimize, stats

import rqmc
from functions import product
from rqmc import robust

VALUES = np.random.default_rng(1).pareto(1.5, 60)
ESTIMATORS = [getattr(robust, name) for name in robust.__all__]


def test_order_statistics_match_numpy_and_scipy():
    assert robust.median(VALUES) == pytest.approx(np.median(VALUES))
    assert robust.median_of_means(VALUES, 6) == pytest.approx(
        np.median(VALUES.reshape(6, 10).mean(axis=1))
    )
    assert robust.trimmed_mean(VALUES, 0.1) == pytest.approx(stats.trim_mean(VALUES, 0.1))
    assert robust.trimmed_mean(VALUES) == pytest.approx(np.sort(VALUES)[3:-3].mean())


def test_huber_and_catoni_solve_their_equations():
    level = math.log(40)
    x = math.sqrt(2 * level / 60) / 2 * (VALUES - robust.huber(VALUES, sigma=2))
    assert np.clip(x, -1, 1).sum() == pytest.approx(0, abs=1e-12)
    assert x.max() > 1
    rate = math.sqrt(2 * level / (60 * 4 * (1 + 2 * level / (60 - 2 * level))))
    x = rate * (VALUES - robust.catoni(VALUES, sigma=2))
    assert (np.sign(x) * np.log(1 + abs(x) + x * x / 2)).sum() == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(("confidence", "groups"), [(0.95, 3), (1 - math.exp(-10), 10)])
def test_lee_valiant_follows_its_definition(confidence, groups):
    first = np.median(VALUES.reshape(groups, -1).mean(axis=1))
    gaps = VALUES - first
    alpha = optimize.brentq(
        lambda a: np.minimum(a * gaps**2, 1).sum() + math.log1p(-confidence) / 3, 0, 1e6, xtol=1e-18
    )
    expected = first + (gaps * (1 - np.minimum(alpha * gaps**2, 1))).mean()
    assert robust.lee_valiant(VALUES, confidence=confidence) == pytest.approx(expected)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_ties_and_constants_give_a_sensible_estimate(estimator):
    assert (
        estimator(np.full(60, 0.1), **({} if estimator is robust.median else {"confidence": 0.999}))
        == 0.1
    )
    one_hit = np.arange(60) == 7
    assert (
        0
        <= estimator(one_hit, **({} if estimator is robust.median else {"confidence": 0.999}))
        <= 1 / 60
    )


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_estimators_move_with_their_values_in_each_output(estimator):
    first, second = estimator(np.column_stack([VALUES, -1e300 * VALUES]))
    assert second / -1e300 == pytest.approx(first) == estimator(VALUES)


def test_catoni_and_lee_valiant_beat_the_mean_on_pareto_values():
    samples = 1 + np.random.default_rng(2).pareto(2.5, (112, 12000))
    sigma = math.sqrt(2.5 / (1.5**2 * 0.5))
    estimates = [
        samples.mean(axis=0),
        robust.catoni(samples, confidence=0.999, sigma=sigma),
        robust.lee_valiant(samples, confidence=0.999),
    ]
    mean, catoni, lee_valiant = (np.quantile(np.abs(x - 2.5 / 1.5), 0.999) for x in estimates)
    assert max(catoni, lee_valiant) < 0.8 * mean


def test_a_robust_method_makes_integrate_robust():
    result = rqmc.integrate(product, 3, method="median-of-means", seed=1)
    assert (
        result.estimate
        == robust.median_of_means(result.replicate_means)
        != result.replicate_means.mean()
    )
