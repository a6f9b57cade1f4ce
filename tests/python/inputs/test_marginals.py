import pickle
import threading

import numpy as np
import pytest
from scipy import stats

import rqmc
from rqmc import integrands
from rqmc._inputs.measures.base import cube_map_of
from rqmc._inputs.measures.given import measure_of
from scipy_versions import needs_from_stats, with_accurate_scipy

RANDOM = rqmc.IID(1).points(20_000, seed=1)[:, 0]
TAIL = 0.5 ** (1 + 51 * RANDOM[:2000])
LEVELS = np.r_[RANDOM, TAIL, 1 - TAIL, np.arange(1, 1024) / 1024]


class Counting:
    def __init__(self, ppf):
        self.exact, self.count = ppf, 0

    def ppf(self, u):
        self.count += len(u)
        return self.exact(u)


CONTINUOUS = {
    "lognormal": stats.lognorm(2).ppf,
    "gumbel": stats.gumbel_r(3, 2).ppf,
    "weibull": stats.weibull_min(0.5).ppf,
    "steep gamma": stats.gamma(0.1).ppf,
    "beta": stats.beta(2, 0.3).ppf,
    "t": stats.t(1.5).ppf,
    "truncated normal": stats.truncnorm(-1, 2).ppf,
    "kink": stats.triang(0.3).ppf,
    "gap": stats.rv_histogram(([1, 0, 2], [0, 1, 2, 3])).ppf,
    "atom": lambda u: np.maximum(stats.norm.ppf(u), 0.3),
}


@pytest.mark.parametrize("name", [with_accurate_scipy(n) if n == "t" else n for n in CONTINUOUS])
def test_a_table_is_right_far_into_both_tails_and_does_the_work(name):
    distribution = Counting(CONTINUOUS[name])
    measure = rqmc.Marginals([distribution])
    found, exact = measure.transform(LEVELS[:, None])[:, 0], distribution.exact(LEVELS)
    crosses_zero = exact.min() < 0
    assert (np.abs(found - exact) <= 1e-11 * np.abs(exact) + 1e-13 * crosses_zero).all()
    distribution.count = 0
    measure.transform(rqmc.IID(1).points(10**5, seed=2))
    assert distribution.count < 100


@pytest.mark.parametrize(("version", "is_alone"), [("1.12.0", True), ("1.13.0", False)])
def test_an_old_scipy_is_never_called_from_two_threads(version, is_alone, monkeypatch):
    callers = set()

    def stairs(u):  # No table fits it.
        callers.add(threading.get_ident())
        return np.floor(u * 2**20)

    monkeypatch.setattr("scipy.__version__", version)
    measure = rqmc.Marginals([Counting(stairs)])
    rqmc.integrate(lambda x: np.sin(x[:, 0]), measure=measure, budget=2**21, threads=2, seed=1)
    assert (callers == {threading.get_ident()}) == is_alone


def test_a_fine_staircase_is_not_taken_for_a_line():
    stairs = Counting(lambda u: np.floor(u * 2**20))
    assert np.array_equal(
        rqmc.Marginals([stairs]).transform(RANDOM[:, None])[:, 0], stairs.exact(RANDOM)
    )


@pytest.mark.parametrize(
    "distribution",
    [
        stats.poisson(4),
        stats.poisson(1e4),
        stats.binom(4, 0.5),
        stats.geom(0.01),
        stats.randint(0, 2**20),
    ],
)
def test_discrete_distributions_stay_exact_even_at_their_jumps(distribution):
    jumps = distribution.cdf(distribution.ppf(RANDOM[:50]))
    levels = np.r_[RANDOM, jumps, np.nextafter(jumps, 0), np.nextafter(jumps, 1)]
    levels = levels[levels < 1]
    found = rqmc.Marginals([distribution]).transform(levels[:, None])[:, 0]
    assert np.array_equal(found, distribution.ppf(levels))


def test_a_value_depends_on_neither_its_company_nor_what_came_before():
    def fresh():
        return rqmc.Marginals([stats.triang(0.3), stats.lognorm(1), stats.poisson(3)])

    points = np.tile(
        np.r_[RANDOM[:5000], TAIL[:99], 1 - TAIL[:99], 0.3, 1 / 64, 63 / 64][:, None], 3
    )
    growing = fresh()
    one_by_one = [growing.transform(point) for point in points[::-1][:300]]
    assert np.array_equal(one_by_one, fresh().transform(points)[::-1][:300])
    alone, shared = (
        rqmc.integrate(integrands.MC2(3), measure=fresh(), budget=2**19, seed=1, threads=threads)
        for threads in (1, 4)
    )
    assert alone == shared


def test_a_copula_keeps_the_marginals_and_correlates_their_scores():
    measure = rqmc.Marginals([stats.gamma(2), stats.expon()], [[1, -0.7], [-0.7, 1]])
    x = pickle.loads(pickle.dumps(measure)).transform(rqmc.Sobol(2).points(2**14, seed=1))
    scores = stats.norm.ppf([stats.gamma(2).cdf(x[:, 0]), stats.expon.cdf(x[:, 1])])
    assert np.cov(scores) == pytest.approx(measure.correlation, abs=2e-3)
    assert measure != rqmc.Marginals(measure.scipy_distributions)
    with pytest.raises(ValueError, match="ones on its diagonal"):
        rqmc.Marginals([stats.expon()] * 2, [[2, 0], [0, 2]])
    with pytest.raises(ValueError, match="dependent"):
        rqmc.sobol_indices(lambda x: x[:, 0], measure=measure)


def test_an_error_names_the_distribution():
    with pytest.raises(TypeError, match=r"lacks its parameters; give beta\(a, b\)"):
        rqmc.Marginals([stats.beta])
    with pytest.raises(TypeError, match=r"{norm\(1, scale=2\)}"):
        rqmc.integrate(np.sum, measure={stats.norm(1, scale=2)})


@needs_from_stats("Mixture")
@pytest.mark.parametrize(
    "make",
    [
        lambda law: law,
        lambda law: 3 * law,
        lambda law: stats.truncate(law, 9),
        lambda law: stats.Mixture([law, stats.Normal()]),
    ],
)
def test_scipys_newer_normal_keeps_its_parameters_in_a_pickle(make):
    law = make(stats.Normal(mu=10, sigma=2))
    levels = np.array([[0.2], [0.7]])
    for measure in (rqmc.Marginals([law]), rqmc.Importance(law)):
        opened = pickle.loads(pickle.dumps(measure))
        assert opened.transform(levels) == pytest.approx(law.icdf(levels), rel=1e-9)


def from_scores(measure, scores):
    scores = np.asarray(scores, float)
    return cube_map_of(measure_of(measure), scores.shape[1]).core.apply(scores, are_scores=True)[0]


@pytest.mark.parametrize(
    "distribution",
    # Rice and exponnorm have no isf of their own.
    [
        stats.gumbel_r(),
        stats.lognorm(0.5),
        stats.t(3),
        stats.rice(1),
        stats.exponnorm(2),
        with_accurate_scipy(stats.maxwell()),
    ],
    ids=lambda each: each.dist.name,
)
def test_scores_keep_their_tail_chance_down_to_1e_15(distribution):
    z = np.linspace(3, 8.5, 40)
    if distribution.dist.name == "rice":  # Its sf is 1 - cdf, so nothing can do better.
        z = z[z < 6]
    x = from_scores([distribution, distribution], np.column_stack([z, -z]))
    assert distribution.sf(x[:, 0]) == pytest.approx(stats.norm.sf(z), rel=2e-4, abs=0)
    assert distribution.cdf(x[:, 1]) == pytest.approx(stats.norm.sf(z), rel=2e-4, abs=0)


def test_far_scores_of_a_discrete_distribution_are_its_exact_quantiles():
    z, counts = np.linspace(5, 9, 50), stats.poisson(3)
    x = from_scores(counts, z[:, None])[:, 0]
    assert (x % 1 == 0).all()
    assert ((counts.sf(x) <= stats.norm.sf(z)) & (stats.norm.sf(z) < counts.sf(x - 1))).all()


def test_every_kind_of_normal_input_takes_scores_as_they_are():
    copula = rqmc.Marginals([stats.norm()] * 2, np.eye(2))
    for measure in (
        rqmc.Normal(),
        [stats.norm(), rqmc.Normal()],
        rqmc.Importance(rqmc.Normal(), rqmc.Normal()),
        copula,
    ):
        assert sorted(abs(from_scores(measure, [[22, -21]])[0])) == pytest.approx([21, 22], 1e-12)


def test_a_distribution_with_only_a_cdf_is_inverted_in_few_calls():
    calls = []

    class Logistic(stats.rv_continuous):
        def _cdf(self, x):
            calls.append(len(x))
            return 1 / (1 + np.exp(-x))

    u = RANDOM[:, None]
    assert rqmc.Marginals([Logistic()(loc=3)]).transform(u) == pytest.approx(
        stats.logistic(3).ppf(u), abs=1e-9
    )
    assert len(calls) < 10_000  # SciPy's own search takes ten for each of 4,000 values or more.
    law = stats.exponnorm(1.5)
    assert law.cdf(rqmc.Marginals([law]).transform(u)) == pytest.approx(u, abs=1e-10)


@pytest.mark.parametrize("shape", [0.2, 3])
def test_a_bare_cdf_is_inverted_however_heavy_its_tail(shape):
    class Lomax(stats.rv_continuous):
        def _cdf(self, x):
            return 1 - (1 + x) ** -shape

    u = np.array([[0.1], [0.9], [0.999], [0.999999]])
    for law in (Lomax(a=0), Lomax(a=0)()):
        assert rqmc.Marginals([law]).transform(u) == pytest.approx(stats.lomax(shape).ppf(u), 1e-6)


def test_a_cdf_that_stops_short_of_1_by_rounding_has_no_absurd_quantile():
    class Short(stats.rv_continuous):
        def _cdf(self, x):
            return (1 - 1e-14) * stats.logistic.cdf(x)

    assert 30 < from_scores([Short()()], np.array([[9.0]]))[0, 0] < 1e4
