"""Draws from a box, its outside, and stacks of covariances, against quadrature."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

import rqmc
from chances import most_by_chance
from problems.normal import INF
from rqmc import normal_probability, truncated_normal


def halves(dim):
    return (np.eye(dim) + 1) / 2


def outside_of(dim, low, high, radius=1.0):
    """Of `halves`, whose variables are independent given one common factor."""
    t = np.linspace(-40, 40, 8001)
    each = special.ndtr(radius * low * 2**0.5 - t) + special.ndtr(t - radius * high * 2**0.5)
    with np.errstate(divide="ignore"):
        return -np.expm1(dim * np.log1p(-each.clip(0, 1))) @ stats.norm.pdf(t) / 100


@pytest.mark.parametrize(("low", "high"), [(-4, 4), (-7, 7), (-INF, 6), (-5, 4.5), (-0.1, 0.3)])
def test_the_outside_is_guaranteed_to_a_thousandth(low, high):
    found = normal_probability(halves(5), low, high, outside=True, confidence=0.999, seed=1)
    assert outside_of(5, low, high) in found.interval
    assert found.interval.width <= 2e-3 * found.estimate
    assert found.interval.guarantee == "anytime"


def test_the_outside_with_df_and_in_logarithms():
    radius = stats.chi(10, scale=10**-0.5)
    truth = integrate.quad(lambda r: outside_of(3, -6, 6, r) * radius.pdf(r), 0, 4)[0]
    assert (
        truth
        in normal_probability(
            halves(3), -6, 6, df=10, outside=True, confidence=0.999, seed=1
        ).interval
    )
    far = normal_probability(halves(3), -60, 60, outside=True, log=True, seed=1)
    assert far.estimate == pytest.approx(math.log(6) + special.log_ndtr(-60), abs=1e-3)
    edges = normal_probability([1, 1], [[-INF, -INF], [1, 1]], [[INF, INF], [1, 2]], outside=True)
    assert edges.estimate.tolist() == [0, 1]


@pytest.mark.parametrize("method", ["gaffke", "student"])
def test_the_outside_is_covered_at_a_budget(method):
    high = np.full((200, 4), 3)
    found = normal_probability(
        halves(4), -2.5, high, outside=True, budget=2048, method=method, seed=1
    )
    truth = outside_of(4, -2.5, 3)
    assert ((truth < found.interval.low) | (found.interval.high < truth)).sum() <= most_by_chance(
        200
    )
    assert found.evaluations <= 200 * 2048


def test_all_pairs_of_means_give_tukeys_p_value():
    pairs = np.array([np.eye(4)[i] - np.eye(4)[j] for i in range(4) for j in range(i)])
    found = normal_probability(
        pairs @ pairs.T, -5, 5, df=20, outside=True, rtol=0.01, confidence=0.999, seed=1
    )
    assert stats.studentized_range.sf(5, 4, 20) in found.interval


def test_a_stack_of_covariances_broadcasts_with_the_limits():
    correlations = np.array([-0.9, 0, 0.3, 0.8])
    stack = np.where(np.eye(2), 1, correlations[:, None, None])
    found = normal_probability(stack, high=[[[0, 0]], [[0, INF]]], confidence=0.9999, seed=1)
    assert [0.25 + np.arcsin(correlations) / 2 / math.pi, [0.5] * 4] in found.interval
    stack[2, 1, 1] = -1
    with pytest.raises(ValueError, match=r"for box 2, cov\[1, 1\] is -1"):
        normal_probability(stack, high=0)


@pytest.mark.parametrize(("low", "high"), [(6, INF), (-1, 0.5), (30, 30.01)])
def test_draws_have_the_marginal_that_quadrature_gives(low, high):
    draws = truncated_normal(halves(4), low, high, size=20_000, seed=1)
    assert ((low <= draws) & (draws <= high)).all()
    t, x = np.linspace(-10, 50, 3001)[:, None], np.linspace(low, min(high, low + 5), 1001)
    others = 3 * np.log(special.ndtr(t - low * 2**0.5) - special.ndtr(t - high * 2**0.5) + 1e-300)
    logs = special.logsumexp(others - t**2 / 2 - (x * 2**0.5 - t) ** 2 / 2, axis=0)
    sums = integrate.cumulative_trapezoid(np.exp(logs - logs.max()), x, initial=0)
    for column in draws.T:
        assert stats.kstest(column, lambda y: np.interp(y, x, sums / sums[-1])).pvalue > 1e-5


@pytest.mark.parametrize("df", [None, 1, 6])
def test_draws_agree_with_plain_rejection_with_free_constant_and_dependent_variables(df):
    root = np.array([[1, 0, 0], [0.5, 2, 0], [1, -1, 1], [0, 0, 0], [1.5, 2, 0]])
    mean, low, high = np.arange(5.0), [0.5, -INF, -INF, 0, 4.5], [INF, 3, INF, 9, INF]
    draws = truncated_normal(root @ root.T, low, high, mean=mean, df=df, size=20_000, seed=1)
    random = np.random.default_rng(1)
    radii = np.sqrt(random.chisquare(df, (200_000, 1)) / df) if df else 1
    plain = mean + random.normal(size=(200_000, 3)) @ root.T / radii
    plain = plain[((low <= plain) & (plain <= high)).all(axis=1)]
    for mix in [*np.eye(5), np.array([1, -1, 2, 0, 0])]:
        assert stats.ks_2samp(draws @ mix, plain @ mix).pvalue > 1e-5


def test_draws_do_not_depend_on_the_threads_or_the_size():
    many = truncated_normal(halves(20), 2, size=50_000, seed=1, threads=3)
    assert (truncated_normal(halves(20), 2, size=9000, seed=1, threads=1) == many[:9000]).all()
    assert len(np.unique(many[:, 0])) == 50_000


@pytest.mark.parametrize(
    ("cov", "low", "high", "words"),
    [
        ([[1, 0, 1], [0, 1, 1], [1, 1, 2]], [0, 0, -INF], [INF, INF, -1], "share of 0 of the"),
        (halves(2), 1, 1, "probability 0"),
        (halves(2), np.zeros((3, 2)), 1, "one at a time"),
    ],
)
def test_draws_that_cannot_be_made_are_refused(cov, low, high, words):
    with pytest.raises(ValueError, match=words):
        rqmc.truncated_normal(cov, low, high, size=10, seed=1)


def test_an_ill_conditioned_covariance_has_a_tight_bound():
    cov = 0.03 * np.array([[1, -0.3], [-0.3, 1]]) + 1e5 * np.array([[1, -1], [-1, 1]])
    box = {"mean": [-1.9, -0.1], "low": 0, "seed": 1}
    # The sum is all but independent of the difference, which is uniform on (-sum, sum).
    total, spread = stats.norm(-2, 0.042**0.5), stats.norm(0, 4e5**0.5).pdf(0)
    mass, moment = (
        integrate.quad(lambda s, k=k: 2 * s**k * total.pdf(s) * spread, 0, 1, epsabs=0)[0]
        for k in (1, 2)
    )
    found = rqmc.normal_probability(cov, log=True, **box).interval
    assert found.low - 1e-4 < np.log(mass) < found.high + 1e-4 < found.low + 0.01
    sums = rqmc.truncated_normal(cov, size=10_000, **box).sum(axis=1)
    assert abs(sums.mean() - moment / mass) < 4 * sums.std() / 100
