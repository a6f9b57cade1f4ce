"""Quantiles with a pilot, a tolerance, weights or several outputs."""

import numpy as np
import pytest
from scipy import stats

import rqmc
from chances import most_by_chance
from rqmc import _core

NORMAL = {"measure": rqmc.Normal()}


def along(z):
    return z.sum(axis=1) / np.sqrt(z.shape[1])


def normal_answers(level):
    quantile = stats.norm.ppf(level)
    return quantile, stats.norm.pdf(quantile) / (1 - np.asarray(level))


@pytest.mark.parametrize(
    ("level", "options", "widest"),
    [
        (1 - 1e-7, {"adapt": True, "budget": 8000}, 0.02),
        (1e-5, {"adapt": True, "budget": 8000}, 0.03),
        (0.9999, {"adapt": True, "rtol": 1e-3}, 0.0075),
        (0.999, {"adapt": True, "method": "gaffke", "budget": 2**14}, 0.4),
        (0.95, {"atol": 0.02}, 0.04),
        (
            1 - 1e-5,
            {"measure": rqmc.Importance(rqmc.Normal(2.4), rqmc.Normal()), "budget": 4096},
            0.1,
        ),
    ],
)
def test_the_quantile_and_its_tail_mean_are_covered(level, options, widest):
    quantile, tail_mean = normal_answers(level)
    runs = [rqmc.quantile(along, 3, level, seed=seed, **NORMAL | options) for seed in range(150)]
    assert sum(quantile not in run.interval for run in runs) <= most_by_chance(150)
    assert sum(tail_mean not in run.tail_mean for run in runs) <= most_by_chance(150)
    assert np.median([run.interval.width for run in runs]) < widest
    assert all(run.converged for run in runs)


def test_a_far_quantile_of_marginals():
    law = stats.gamma(6)
    risk = rqmc.quantile(
        lambda x: x.sum(axis=1), 3, 1 - 1e-9, measure=stats.gamma(2), adapt=True, seed=1
    )
    assert risk.estimate == pytest.approx(law.isf(1e-9), rel=2e-3)
    assert risk.tail_mean.estimate == pytest.approx(
        6e9 * stats.gamma(7).sf(law.isf(1e-9)), rel=2e-3
    )
    counts = rqmc.quantile(
        lambda x: x.sum(axis=1), 3, 1 - 1e-6, measure=stats.poisson(3), adapt=True, seed=1
    )
    assert list(counts.interval) == [stats.poisson(9).isf(1e-6)] * 2


@pytest.mark.parametrize("options", [{}, {"adapt": True}, {"atol": {"b": 0.1, "a": 0.05}}])
def test_several_outputs_follow_the_levels(options):
    def f(z):
        return {"b": 2 * z[:, 0], "a": along(z)}

    levels, options = [0.01, 0.5, 0.99], {"confidence": 0.999, "seed": 1, **NORMAL, **options}
    risk = rqmc.quantile(f, 4, levels, **options)
    assert np.outer(stats.norm.ppf(levels), [2, 1]) in risk.interval
    assert np.outer(normal_answers(levels)[1], [2, 1]) in risk.tail_mean
    assert (risk.interval.width < [0.2, 0.1]).all()
    assert risk.names == ("b", "a")
    assert "0.99   a       tail mean" in str(risk)
    assert stats.norm.ppf(0.9) in rqmc.quantile(f, 4, 0.9, **options).interval["a"]


def test_weights_of_one_give_the_plain_estimate():
    same = rqmc.Importance(rqmc.Normal(), rqmc.Normal())
    plain, weighted = (
        rqmc.quantile(along, 3, [0.1, 0.9], measure=measure, budget=4096, seed=1)
        for measure in (rqmc.Normal(), same)
    )
    assert weighted.estimate == pytest.approx(plain.estimate, rel=1e-12)
    assert weighted.tail_mean.estimate == pytest.approx(plain.tail_mean.estimate, rel=1e-9)
    assert weighted.interval.width == pytest.approx(plain.interval.width, rel=0.2)


def test_a_tail_without_a_mean_leaves_the_tail_mean_open():
    risk = rqmc.quantile(lambda x: x[:, 0], 1, 1 - 1e-6, measure=stats.cauchy(), adapt=True, seed=1)
    assert risk.estimate == pytest.approx(stats.cauchy.isf(1e-6), rel=0.01)
    assert risk.tail_mean.high == np.inf


def test_a_tail_that_the_proposal_drops_draws_the_warning(monkeypatch):
    learn, maps = _core.learn_quantiles, []

    def with_the_first_map(*arguments):
        learned, plan = learn(*arguments)
        maps.append(learned)
        return maps[0], plan

    monkeypatch.setattr(_core, "learn_quantiles", with_the_first_map)
    rqmc.quantile(along, 2, 1 - 1e-8, adapt=True, seed=1, **NORMAL)
    with pytest.warns(rqmc.RQMCWarning, match="times the pilot's own"):
        rqmc.quantile(lambda z: abs(along(z)), 2, 1 - 2e-8, adapt=True, seed=1, **NORMAL)


def test_a_tolerance_that_is_not_met_draws_a_warning():
    with pytest.warns(rqmc.RQMCWarning, match="reached its cap"):
        risk = rqmc.quantile(along, 2, 0.5, rtol=0.01, budget=2**13, seed=1, **NORMAL)
    assert (risk.converged, 0 in risk.interval) == (False, True)


@pytest.mark.parametrize(
    ("f", "options", "words"),
    [
        (along, {"adapt": True, "budget": 10**13}, "GB of memory"),
        (along, {"adapt": True, "budget": 10}, "raise it"),
        (along, {"measure": rqmc.Box(0, np.inf)}, "not a probability distribution"),
        (lambda x: x[:, :1] * np.arange(300), {}, "at most 256"),
        (lambda x: 1j * x[:, 0], {}, "no order"),
        (lambda x: x, {"atol": [1, 1, 1]}, "given for 3 outputs"),
    ],
)
def test_what_cannot_work_is_refused(f, options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        rqmc.quantile(f, 2, 0.9, **options)
