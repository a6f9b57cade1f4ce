"""Pilots on an f that is 0, or as good as 0, at every point of their first stages."""

import math

import numpy as np
import pytest
from scipy import stats

import rqmc

SURE = {"confidence": 1 - 1e-5, "seed": 1}


def in_ball(x):
    return (x * x).sum(axis=1) < 1


@pytest.mark.parametrize("dim", [16, 40])
def test_the_volume_of_a_ball(dim):
    volume = math.pi ** (dim / 2) / math.gamma(dim / 2 + 1)
    found = rqmc.integrate(in_ball, dim, measure=rqmc.Box(-1, 1), adapt=True, **SURE).interval
    assert volume in found
    assert found.width < 0.5 * volume


@pytest.mark.parametrize("centre", [0, 0.5])  # The second puts the summit on the wall.
def test_a_likelihood_that_ends_at_a_ball(centre):
    def log_likelihood(x):
        return np.where(in_ball(x), -((x - centre) ** 2).sum(axis=1) / 2, -np.inf)

    found = rqmc.posterior(log_likelihood, 16, measure=rqmc.Box(-1, 1), **SURE).log_evidence
    assert stats.ncx2.logcdf(1, 16, 16 * centre**2 + 1e-300) + 8 * math.log(2 * math.pi) in found
    assert found.width < 0.3


@pytest.mark.parametrize("budget", [2**13, 2**15, 2**18])
def test_a_call_far_out_of_the_money(budget):
    def payoff(z):
        return np.maximum(100 * np.exp(0.03 + 0.2 * z[:, 0]) - 300, 0)

    score = (0.03 - math.log(3)) / 0.2
    price = 100 * math.exp(0.05) * stats.norm.cdf(score + 0.2) - 300 * stats.norm.cdf(score)
    found = rqmc.integrate(payoff, 1, measure=rqmc.Normal(), adapt=True, budget=budget, **SURE)
    assert price in found.interval
    assert found.interval.width < 0.05 * price


@pytest.mark.parametrize("dim", [1, 2])
@pytest.mark.parametrize("stand_in", [-999, -1e10, -1e300])
def test_a_stand_in_for_the_logarithm_of_zero_does_as_well_as_that(dim, stand_in):
    def run(outside):
        def f(z):
            return np.where(z.min(axis=1) > 4.5 / dim**0.5, 0, outside)

        return rqmc.integrate(f, dim, measure=rqmc.Normal(), adapt=True, log=True, **SURE).interval

    assert dim * stats.norm.logsf(4.5 / dim**0.5) in run(stand_in)
    assert list(run(stand_in)) == pytest.approx(list(run(-np.inf)))


def test_a_posterior_goes_on_from_its_checkpoint_with_a_larger_budget(tmp_path):
    def run(budget):
        return rqmc.posterior(
            lambda z: -200 * ((z - 1) ** 2).sum(axis=1),
            5,
            measure=rqmc.Normal(),
            budget=budget,
            checkpoint=tmp_path / "run",
            **SURE,
        )

    run(4096)
    fit = run(8192)
    assert 5 * (-math.log(401) / 2 - 200 / 401) in fit.log_evidence
    assert np.full(5, 400 / 401) in fit.mean
