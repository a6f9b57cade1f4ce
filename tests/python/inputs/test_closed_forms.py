"""Marginals and importance weights that the core computes without SciPy."""

import numpy as np
import pytest
from scipy import stats

import rqmc
from rqmc._inputs.measures.base import cube_map_of
from scipy_versions import with_accurate_scipy

LAWS = [
    stats.norm(3, 0.1),
    with_accurate_scipy(stats.lognorm(s=2.5, scale=7)),
    stats.uniform(-1, 4),
    stats.expon(scale=3),
    with_accurate_scipy(stats.weibull_min(0.4, 0, 2)),
    stats.gumbel_r(loc=5),
    stats.triang(0.3, 1, 2),
    stats.triang(0),
    stats.triang(1),
]


@pytest.mark.parametrize("law", LAWS)
def test_quantiles_are_scipys_without_a_call_of_it(law, monkeypatch):
    tail = 0.5 ** np.linspace(1, 52, 400)
    u, scores = np.r_[tail, 1 - tail, np.linspace(0.01, 0.99, 99)], np.linspace(-30, 30, 61)
    exact = law.ppf(u)
    far = np.where(scores < 0, law.ppf(stats.norm.cdf(scores)), law.isf(stats.norm.sf(scores)))
    monkeypatch.setattr(type(law.dist), "_ppf", None)
    measure = rqmc.Marginals([law])
    near_zero = 1e-14 if law.dist.name in ("gumbel_r", "triang", "uniform") else 0
    assert measure.transform(u[:, None])[:, 0] == pytest.approx(exact, rel=1e-12, abs=near_zero)
    found = cube_map_of(measure, 1).core.apply(scores[:, None], True)[0][:, 0]
    assert found == pytest.approx(far, rel=1e-8, abs=1e-8 * bool(near_zero))


def test_a_subclass_keeps_its_own_quantiles():
    class norm_gen(type(stats.norm)):
        def _ppf(self, u):
            return 1 + super()._ppf(u)

        def _cdf(self, x):
            return super()._cdf(x - 1)

    assert rqmc.Marginals([norm_gen(name="norm")()]).transform([0.5]) == pytest.approx(1)


FULL = [[2, 0.5, 0], [0.5, 1, -0.4], [0, -0.4, 3]]


@pytest.mark.parametrize("drawn", [None, [4, 2, 5], FULL, np.eye(3) + 2])
@pytest.mark.parametrize("wanted", [None, [1, 2, 0.5], FULL])
def test_weights_between_normals_are_the_ratio_of_their_densities(drawn, wanted):
    proposal, target = rqmc.Normal([1, 0, -2], drawn), rqmc.Normal(0.5, wanted)
    u = rqmc.IID(3).points(300, seed=1)
    x, logs = cube_map_of(rqmc.Importance(proposal, target), 3).core.apply(u)
    laws = (
        stats.multivariate_normal(
            np.broadcast_to(each.mean, 3), 1 if each.cov is None else each.cov
        )
        for each in (target, proposal)
    )
    assert np.array_equal(x, proposal.transform(u))
    assert logs == pytest.approx(next(laws).logpdf(x) - next(laws).logpdf(x), abs=1e-11)
