"""`posterior`, against conjugate models and quadrature."""

import math

import numpy as np
import pytest
from scipy import special, stats

import rqmc
from chances import most_by_chance
from places import DATA
from problems.posterior import eight_schools, linear, mixture

PRIOR = {"rate": stats.gamma(2), "exposure": 2, "share": stats.beta(1, 2)}
RATE, SHARE = stats.gamma(2 + 16, scale=1 / 9), stats.beta(1 + 3, 2 + 7)


def log_likelihood(rate, exposure, share):
    return 16 * np.log(rate) - 4 * exposure * rate + 3 * np.log(share) + 7 * np.log1p(-share)


@pytest.fixture(scope="module")
def fit():
    return rqmc.posterior(log_likelihood, measure=PRIOR, confidence=0.9999, seed=1)


def test_a_conjugate_model(fit):
    evidence = math.lgamma(18) - 18 * math.log(9) + special.betaln(4, 9) - special.betaln(1, 2)
    assert evidence in fit.log_evidence
    assert fit.log_evidence.width < 0.01
    assert RATE.mean() in fit.mean["rate"]
    assert np.transpose([law.ppf([0.05, 0.7]) for law in (RATE, SHARE)]) in fit.quantile(
        [0.05, 0.7]
    )
    assert fit.quantile(0.5)["share"].width < 0.01
    found = fit.expect(lambda rate, exposure, share: {"log": np.log(rate / exposure)})
    assert special.digamma(18) - math.log(18) in found["log"]
    assert fit.to_frame().loc["rate", "std"] == pytest.approx(RATE.std(), rel=0.01)
    assert "numerical error of the mean" in str(fit)


def test_draws_follow_the_posterior_and_too_many_warn(fit):
    draws = fit.draws(4000, seed=1)
    assert stats.kstest(draws[:, 0], RATE.cdf).pvalue > 1e-4
    assert stats.kstest(draws[:1000, 1], SHARE.cdf).pvalue > 1e-4
    with pytest.warns(rqmc.RQMCWarning, match="worth only about"):
        fit.draws(10**5)
    with pytest.raises(ValueError, match="h returned nan at the point rate="):
        fit.expect(lambda x: np.where(x[:, 0] > 2, np.nan, 1))


@pytest.mark.filterwarnings("ignore::rqmc.RQMCWarning")
@pytest.mark.parametrize("make", [eight_schools, mixture, lambda: linear(5, 20)])
def test_the_evidence_and_a_mean_are_covered(make):
    model, count = make(), 60
    fits = [
        rqmc.posterior(*model[:2], measure=rqmc.Normal(), budget=4096, seed=k) for k in range(count)
    ]
    assert sum(model.log_evidence not in x.log_evidence for x in fits) <= most_by_chance(count)
    misses = sum(not x.mean.low[0] <= model.first_mean <= x.mean.high[0] for x in fits)
    assert misses <= most_by_chance(count)
    assert np.median([x.mean.width[0] for x in fits]) < 0.2 * model.first_deviation


def test_a_bare_log_density_with_two_modes():
    def log_density(x):
        one, other = (stats.norm.logpdf(x, centre, 0.3).sum(axis=1) for centre in (-4, 2))
        return np.logaddexp(one, other + math.log(3))

    fit = rqmc.posterior(log_density, 2, measure=rqmc.Box(-np.inf, np.inf), rtol=0.003, seed=1)
    assert fit.converged
    assert fit.log_evidence.estimate == pytest.approx(math.log(4), abs=0.006)
    assert fit.mean.estimate == pytest.approx([0.5, 0.5], abs=0.05)
    assert [mode.share for mode in fit.modes] == pytest.approx([0.75, 0.25], abs=0.06)
    assert fit.modes[1].point == pytest.approx([-4, -4], abs=0.2)


def test_a_likelihood_that_says_little_needs_no_proposal():
    fit = rqmc.posterior(lambda x: np.log1p(x[:, 0] / 100), 1, seed=1)
    assert fit.mean.estimate == pytest.approx([(1 / 2 + 1 / 300) / 1.005], abs=1e-4)


@pytest.mark.filterwarnings("ignore::rqmc.RQMCWarning")
@pytest.mark.parametrize(
    ("f", "options", "words"),
    [
        (lambda x: x, {}, "one real output"),
        (lambda x: np.full(len(x), -np.inf), {}, "-inf at every point"),
        (None, {"budget": 1e13}, "GB of memory"),
    ],
)
def test_what_is_no_posterior_is_refused(f, options, words):
    with pytest.raises(ValueError, match=words):
        rqmc.posterior(f or (lambda x: 1 / 0), 2, seed=1, **options)


def test_the_first_format_opens():
    opened = rqmc.Result.load(DATA / "posterior-1.json")
    assert opened.expect(lambda rate, exposure, share: rate * exposure).estimate == pytest.approx(
        4, 0.02
    )
    assert opened.modes[0].share == pytest.approx(1, abs=1e-14)
