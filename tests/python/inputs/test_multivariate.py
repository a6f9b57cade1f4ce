"""Data, SciPy's distributions of several variables, and the Student copula."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rqmc
from rqmc._inputs.measures.given import measure_of
from scipy_versions import needs_from_stats, with_accurate_scipy

SHAPE = np.array([[2, 0.6, 0], [0.6, 1, -0.3], [0, -0.3, 1]])


def test_each_value_is_equally_likely_in_every_coordinate():
    values = [5, -1, 5, 2.5]
    drawn = rqmc.Empirical(pd.Series(values)).transform(rqmc.Sobol(2).points(16, seed=1))
    assert sorted(map(tuple, drawn)) == sorted((a, b) for a in values for b in values)


def test_rows_are_kept_whole_and_may_have_names():
    table = pd.DataFrame(np.random.default_rng(1).normal(size=(64, 3)), columns=list("abc"))
    data = pickle.loads(pickle.dumps(rqmc.Empirical(table)))
    drawn = data.transform(rqmc.Sobol(3).points(64, seed=1))
    assert sorted(map(tuple, drawn)) == sorted(map(tuple, table.to_numpy()))
    found = rqmc.integrate(lambda c, a, b: a * c > b, measure=data, n=16, bounds=(0, 1), seed=1)
    assert (table.a * table.c > table.b).mean() in found.interval
    assert data == rqmc.Empirical(table) != rqmc.Empirical(table + 1)


def test_data_may_be_a_marginal_of_a_copula():
    values = np.random.default_rng(1).exponential(size=5000)
    inputs = rqmc.Marginals([rqmc.Empirical(values), stats.norm()], [[1, 0.9], [0.9, 1]])
    drawn = inputs.transform(rqmc.Sobol(2).points(2**14, seed=1))
    assert np.isin(drawn[:, 0], values).all()
    assert drawn[:, 0].mean() == pytest.approx(values.mean(), rel=0.003)
    assert stats.spearmanr(drawn)[0] == pytest.approx(6 / np.pi * np.arcsin(0.45), abs=0.003)


@pytest.mark.parametrize("data", [[], [1, np.nan], np.ones((2, 2, 2)), {"a": [1], "b": [1, 2]}])
def test_bad_data_are_refused(data):
    with pytest.raises(ValueError, match="data"):
        rqmc.Empirical(data)


@pytest.mark.parametrize("df", [0.3, 1, 4.5, 1e6, np.inf])
@pytest.mark.parametrize("dim", [1, 3, 200])
def test_a_student_vector_has_the_law_of_its_length(df, dim):
    points = rqmc.IID(dim).points(500, seed=1)
    points[0], points[1] = 1 - 1e-3, 0.5
    x = measure_of(stats.multivariate_t(np.ones(dim), 4 * np.eye(dim), df)).transform(points)
    squares, normal = (((x - 1) / 2) ** 2).sum(axis=1), (stats.norm.ppf(points) ** 2).sum(axis=1)
    found = stats.f.sf(squares / dim, dim, df) if df < np.inf else stats.chi2.sf(squares, dim)
    usual = slice(int(dim > 3), None)  # In many dimensions that first point is past any double.
    assert found[usual] == pytest.approx(stats.chi2.sf(normal, dim)[usual], rel=1e-6)
    assert np.isfinite(x).all()


def test_a_student_vector_and_its_copula_agree_with_box_probabilities():
    scales, levels = np.sqrt(np.diag(SHAPE)), np.array([0.9, 0.95, 0.3])
    limits = scales * stats.t.ppf(levels, 3)
    exact = rqmc.normal_probability(
        SHAPE, limits, df=3, rtol=1e-4, method="student", seed=1
    ).estimate
    law = pickle.loads(pickle.dumps(measure_of(stats.multivariate_t(shape=SHAPE, df=3))))
    copula = rqmc.Marginals([stats.expon()] * 3, SHAPE / np.outer(scales, scales), df=3)
    for measure, low in ((law, limits), (pickle.loads(pickle.dumps(copula)), -np.log1p(-levels))):
        found = rqmc.integrate(lambda x, low=low: (x > low).all(axis=1), measure=measure, seed=1)
        assert found.estimate == pytest.approx(exact, rel=0.02)


def test_extremes_come_together_under_a_student_copula_without_correlation():
    inputs, far = rqmc.Marginals([stats.norm()] * 2, df=2), 5
    exact = rqmc.normal_probability([1, 1], stats.t.isf(stats.norm.sf(far), 2), df=2).estimate
    found = rqmc.probability(lambda x: x.min(axis=1), measure=inputs, above=far, seed=1)
    assert found.estimate == pytest.approx(exact, rel=0.03)
    assert inputs != rqmc.Marginals([stats.norm()] * 2, np.eye(2))


def test_a_student_vector_serves_as_a_proposal():
    proposal = stats.multivariate_t([1, 0, -1], SHAPE, 4)
    volume = rqmc.integrate(proposal.pdf, measure=rqmc.Importance(proposal), bounds=(0, 2), seed=1)
    assert volume.estimate == pytest.approx(1, abs=1e-12)
    shifted = rqmc.Importance(proposal, rqmc.Normal())
    assert 1 in rqmc.integrate(lambda x: x[:, 0] ** 2, measure=shifted, seed=1).interval


@pytest.mark.parametrize("alpha", [[2, 0.5, 7], with_accurate_scipy([0.002, 0.001, 0.003])])
def test_dirichlet_has_its_moments(alpha):
    law = stats.dirichlet(alpha)
    found = rqmc.integrate(lambda x: np.c_[x, x**2], measure=law, seed=1, simultaneous=True)
    assert np.r_[law.mean(), law.var() + law.mean() ** 2] in found.interval
    assert found.estimate[:3].sum() == pytest.approx(1, abs=1e-12)


def test_a_direction_is_uniform_on_the_sphere():
    points = np.vstack([rqmc.Sobol(3).points(4096, seed=1), [0.5] * 3])
    x = measure_of(stats.uniform_direction(3)).transform(points)
    assert np.linalg.norm(x, axis=1) == pytest.approx(1)
    assert stats.kstest(x @ [0.6, 0, 0.8], stats.uniform(-1, 2).cdf).statistic < 0.01


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: np.arange(9.0), r"for data give rqmc.Empirical\(data\)"),
        (lambda: pd.DataFrame(np.ones((4, 3))), "Empirical"),
        (lambda: [(0, 1), (2, 5), (0, 3)], r"for limits give rqmc.Box\(lows, highs\)"),
        (lambda: (0, 1), "Box"),
        (lambda: stats.gaussian_kde([1, 2, 4]), r"Empirical\(kde.dataset.T\).*kde.covariance"),
        pytest.param(
            lambda: stats.ecdf([1, 2]),
            r"Empirical\(sample\)",
            marks=needs_from_stats("ecdf"),
        ),
    ],
)
def test_what_is_nearly_a_measure_gets_the_right_call(make, words):
    with pytest.raises(TypeError, match=words):
        rqmc.integrate(np.sum, 1, measure=make())
