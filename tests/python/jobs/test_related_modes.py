"""Modes and regions that are images of one another, or that rounding or a jump hides."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

import rqmc
from chances import most_by_chance
from problems import hidden

pytestmark = pytest.mark.filterwarnings("ignore::rqmc.RQMCWarning")
SEEDS = range(8)
MOST_LOST = most_by_chance(len(SEEDS), 0.02)


def lost(f, truth, **call):
    fits = (rqmc.posterior(f, budget=2**15, seed=seed, **call) for seed in SEEDS)
    return sum(abs(fit.log_evidence.estimate - truth) > 0.1 for fit in fits)


def test_an_angle_on_the_seam_of_its_prior():
    def f(x):
        return 400 * (np.cos(x[:, 3] - 0.02) - 1) - 50 * ((np.delete(x, 3, 1) - 1) ** 2).sum(axis=1)

    prior = (
        [stats.uniform(-5, 10)] * 3 + [stats.uniform(0, 2 * np.pi)] + [stats.uniform(-5, 10)] * 6
    )
    truth = math.log(special.i0e(400)) + 9 * math.log(math.sqrt(2 * math.pi) / 100)
    assert lost(f, truth, measure=prior) <= MOST_LOST


@pytest.mark.parametrize("order", [[3, 4, 5, 0, 1, 2, 6, 7], [1, 0, 3, 2, 5, 4, 6, 7]])
def test_components_that_can_exchange_their_labels(order):
    centre = np.array([1.3, 0.2, 0.9, 1.6, 0.4, 1.2, 0.7, 1.1])
    both = hidden.normals([centre, centre[order]], 0.02)

    def f(z):  # No slope leads from one to the other, as in a likelihood of many data.
        squares = ((z - centre) ** 2).sum(axis=1)
        near_other = ((z - centre[order]) ** 2).sum(axis=1) < 0.15**2
        return np.where(near_other | (squares < 1), both.f(z), hidden.normals([centre], 0.02).f(z))

    assert lost(f, both.answer, sampler=8, measure=rqmc.Normal()) <= MOST_LOST


def test_a_spike_on_a_slab_in_single_precision():
    f, dim, truth = hidden.normals(np.full((2, 5), 0.5), [0.1, 0.003])
    assert lost(lambda z: f(z).astype("f4"), truth, sampler=dim, measure=rqmc.Normal()) <= MOST_LOST


def events(f, dim, budget, seeds):
    call = {"below": 0, "measure": rqmc.Normal(), "budget": budget}
    return [rqmc.probability(f, dim, seed=seed, **call) for seed in range(seeds)]


def test_four_regions_at_a_small_budget():
    truth = 2 / np.pi * integrate.quad(special.k0, 12.5, 80)[0]
    runs = events(lambda z: 12.5 - abs(z[:, 0] * z[:, 1]), 2, 500, 60)
    assert sum(truth not in run.interval for run in runs) <= most_by_chance(60)


def test_a_jump_across_many_inputs():
    sloped, stepped = hidden.axes_in(20).T[:2]

    def margin(z):
        return np.minimum(4.4 - z @ sloped, np.where(z @ stepped > 4.4, -1, 100))

    runs = events(margin, 20, 2**14, len(SEEDS))
    assert sum(abs(run.estimate / stats.norm.sf(4.4) - 2) > 0.2 for run in runs) <= MOST_LOST


def test_uneven_weights_are_described_and_show_in_every_interval():
    def neck(z):  # Neal's funnel, which no mixture fits.
        spread = 3 * z[:, 0]
        return (z[:, 1:] ** 2).sum(axis=1) * (1 - np.exp(-spread)) / 2 - 7 * spread

    call = {"measure": rqmc.Normal(), "budget": 4096}
    fits = [rqmc.posterior(neck, 15, seed=seed, **call) for seed in range(20)]
    texts = " ".join(str(warning) for fit in fits for warning in fit.warnings)
    assert "Pareto's k" in texts
    assert "singularity" not in texts
    assert sum(not x.mean.low[0] < 0 < x.mean.high[0] for x in fits) <= most_by_chance(20)
