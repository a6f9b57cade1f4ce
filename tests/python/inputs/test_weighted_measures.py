import math
import pickle

import numpy as np
import pytest
from scipy import stats

import rqmc

INF = math.inf


def keister(x):
    square = (x * x).sum(axis=1)
    return np.cos(np.sqrt(square)) * np.exp(-square)


def planck(x):
    return x[:, 0] ** 3 * np.exp(-x[:, 0]) / -np.expm1(-x[:, 0])


@pytest.mark.parametrize(
    ("f", "low", "high", "exact", "error"),
    [
        (keister, [-INF] * 3, INF, math.pi**1.5 * math.exp(-0.25) / 2, 3e-3),
        (planck, [0], INF, math.pi**4 / 15, 1e-6),
        (lambda x: 1 / (1 + x[:, 0] ** 2), [-INF], INF, math.pi, 1e-6),
        (lambda x: np.exp(x[:, 0]) * x[:, 1], [-INF, 1], [2, 4], 7.5 * math.exp(2), 1e-3),
    ],
)
def test_infinite_boxes(f, low, high, exact, error):
    result = rqmc.integrate(f, measure=rqmc.Box(low, high), seed=1)
    assert result.estimate == pytest.approx(exact, rel=error)


def test_bounds_on_an_infinite_box_are_of_f_times_its_weight():
    def run(high):  # f times the weight is (1 + x)^2 / (1 + x^2), which reaches 2.
        box = rqmc.Box([0], INF)
        return rqmc.integrate(
            lambda x: 1 / (1 + x[:, 0] ** 2), measure=box, bounds=(0, high), seed=1
        )

    assert math.pi / 2 in run(2.001).interval
    with pytest.raises(ValueError, match="f times its weight is 1"):
        run(1)


def test_a_shifted_normal_finds_a_rare_sum_with_or_without_a_guarantee():
    def exceeds(x):
        return x.sum(axis=1) > 5 * math.sqrt(10)

    exact, shifted = (
        stats.norm.sf(5),
        rqmc.Importance(rqmc.Normal(5 / math.sqrt(10)), rqmc.Normal()),
    )
    for options in ({}, {"bounds": (0, math.exp(-12.5)), "adapt": True}):
        found = rqmc.integrate(exceeds, 10, measure=shifted, budget=2**16, seed=1, **options)
        assert exact in found.interval
        assert found.interval.width / 2 < 0.03 * exact


COPULA = rqmc.Marginals([stats.lognorm(0.3), stats.lognorm(0.4)], [[1, 0.5], [0.5, 1]])
MOTIONS = rqmc.BrownianMotion([2], cov=[[1, 0.5], [0.5, 1]])


@pytest.mark.parametrize(
    ("proposal", "target", "exact"),
    [
        (stats.t(5), rqmc.Normal([1, 2], [[1, 0.5], [0.5, 1]]), 2.5),
        (rqmc.Box(-INF, INF), stats.multivariate_normal([1, 0.5], 0.5), 0.5),
        (rqmc.Box(0, 3), rqmc.Box(0, [1, 2]), 1),
        (rqmc.Box(0, [1, 2]), None, 1),
        ([stats.poisson(4), rqmc.Normal(1, 2)], [stats.poisson(3), stats.norm(2)], 6),
        (stats.expon(), COPULA, math.exp((0.09 + 0.16 + 0.12) / 2)),
        (rqmc.Normal(0, 4), MOTIONS, 1),
        (rqmc.Normal(0, 4), rqmc.BrownianMotion([0.5, 2], "bridge"), 0.5),
    ],
)
def test_importance_gives_the_mean_under_the_target(proposal, target, exact):
    measure = rqmc.Importance(proposal, target)
    result = rqmc.integrate(lambda x: x[:, 0] * x[:, 1], 2, measure=measure, seed=1)
    assert result.estimate == pytest.approx(exact, rel=0.02)
    assert pickle.loads(pickle.dumps(measure)) == measure


def test_weights_beyond_the_range_of_a_double_serve_logarithms():
    measure = rqmc.Importance(rqmc.Normal(0, 1.01e6))
    result = rqmc.integrate(
        lambda x: -(x * x).sum(axis=1) / 2e6, 200, measure=measure, log=True, budget=2**12, seed=1
    )
    assert result.estimate == pytest.approx(100 * math.log(2e6 * math.pi), abs=0.01)


def test_f_need_not_be_defined_outside_the_target():
    measure = rqmc.Importance(stats.t(3, 1), stats.expon())
    with np.errstate(invalid="ignore"):
        result = rqmc.integrate(lambda x: np.sqrt(x[:, 0]), measure=measure, seed=1)
    assert result.estimate == pytest.approx(math.gamma(1.5), rel=1e-3)


def test_what_weights_cannot_serve_is_refused():
    with pytest.raises(ValueError, match="never goes"):
        rqmc.Importance(stats.expon(), stats.norm())
    with pytest.raises(ValueError, match="discrete in one"):
        rqmc.Importance(stats.norm(), stats.poisson(2))
    with pytest.raises(ValueError, match="singular"):
        rqmc.Importance(rqmc.Normal(0, [[1, 1], [1, 1]]))
    for measure in (rqmc.Box([0], INF), rqmc.Importance(stats.t(3), stats.norm())):
        with pytest.raises(ValueError, match=r"not a probability|limit on the weights"):
            rqmc.quantile(lambda x: x[:, 0], level=0.5, measure=measure, method="gaffke")
        with pytest.raises(ValueError, match="weighted inputs"):
            rqmc.sobol_indices(lambda x: x[:, 0], measure=measure)


def test_densities_that_rounding_spoils_are_refused():
    with pytest.raises(ValueError, match="a whole loc"):
        rqmc.Importance(stats.poisson(5, loc=0.1), stats.poisson(3, loc=0.1))

    def mean(loc):
        measure = rqmc.Importance(stats.gamma(0.1, loc, 2), stats.gamma(0.1, loc))
        return rqmc.integrate(lambda x: x[:, 0], measure=measure, seed=1).estimate

    with pytest.raises(ValueError, match="move that end to 0"):
        mean(5)
    assert mean(0) == pytest.approx(0.1, rel=1e-3)
