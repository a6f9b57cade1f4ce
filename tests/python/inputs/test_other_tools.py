"""SciPy's engines, single precision, and tables of pandas."""

import pickle

import numpy as np
import pytest
from scipy import integrate, special, stats
from scipy.stats import qmc, sampling

import rqmc
from named_samplers import named_samplers


def test_an_engine_walks_through_one_randomization():
    engine, points = rqmc.Sobol(3).engine(7), rqmc.Sobol(3).points(64, seed=7)
    assert isinstance(engine, qmc.QMCEngine)
    assert np.array_equal(np.vstack([engine.random(16), engine.random(5)]), points[:21])
    assert np.array_equal(pickle.loads(pickle.dumps(engine)).random(3), points[21:24])
    assert np.array_equal(engine.reset().fast_forward(40).random(24), points[40:])
    unseeded = rqmc.Halton(2).engine()
    assert np.array_equal(unseeded.random(7), unseeded.reset().random(7))


@pytest.mark.skipif(not hasattr(integrate, "qmc_quad"), reason="from SciPy 1.11")
def test_qmc_quad_gets_independent_replicates():
    def run(seed):
        engine = rqmc.Sobol(2, "owen").engine(seed)
        return integrate.qmc_quad(lambda x: x[0] * x[1], [0, 0], [1, 2], qrng=engine)

    found = run(1)
    assert 0 < abs(found.integral - 1) < 4 * found.standard_error < 1e-3
    assert run(1) == found != run(2)


def test_scipys_samplers_take_an_engine():
    normal = qmc.MultivariateNormalQMC([1, 2], [[2, 1], [1, 1]], engine=rqmc.Sobol(2).engine(1))
    assert np.cov(normal.random(4096).T) == pytest.approx(np.array([[2, 1], [1, 1]]), abs=0.01)
    inverse = sampling.NumericalInverseHermite(stats.norm())
    drawn = inverse.qrvs(1024, qmc_engine=rqmc.Sobol(1).engine(1))
    assert stats.kstest(drawn, "norm").statistic < 1e-3
    assert sorted(rqmc.Sobol(1).engine(1).integers(0, u_bounds=8, n=8).ravel()) == list(range(8))


def test_scipy_is_imported_only_for_an_engine(python):
    code = "import rqmc, sys; a = 'scipy' in sys.modules; rqmc.Sobol(1).engine()"
    assert python(f"{code}; print(a, 'scipy' in sys.modules)") == "False True"


def test_single_precision_stays_below_one_and_in_the_same_strata():
    rounded_up = 0
    for seed in range(8):
        double = rqmc.Sobol(64).points(2**16, seed=seed)
        single = rqmc.Sobol(64).points(2**16, seed=seed, dtype=np.float32)
        assert single.dtype == np.float32
        assert 0 < single.min() <= single.max() < 1
        assert np.array_equal(np.floor(single * 2**24), np.floor(double * 2**24))
        rounded_up += double.astype(np.float32).max() == 1
    assert rounded_up


@pytest.mark.parametrize("name", named_samplers(1))
def test_single_precision_takes_every_option(name):
    sampler, out = named_samplers(5)[name], np.empty((3, 7, 5), np.float32)
    options = {"replicates": 3, "start": 9, "seed": 1}
    assert sampler.points(7, out=out, dtype="float32", **options) is out
    assert out == pytest.approx(sampler.points(7, **options), rel=2e-7)


def test_other_types_are_refused():
    with pytest.raises(ValueError, match="dtype is"):
        rqmc.Sobol(1).points(4, dtype=np.float16)
    with pytest.raises(ValueError, match="C-contiguous float32"):
        rqmc.Sobol(1).points(4, dtype=np.float32, out=np.empty((4, 1)))


def test_an_infinity_from_single_precision_is_explained():
    def score(u):
        return special.ndtri(u.astype(np.float32)).max(axis=1)

    with pytest.raises(ValueError, match=r"in float32, coordinate \d+ rounds to exactly 1"):
        rqmc.integrate(score, 64, budget=2**22, seed=1)


@pytest.mark.parametrize("seed", [None, np.random.default_rng(1)])
def test_a_later_start_without_a_fixed_seed_draws_a_warning(seed):
    with pytest.warns(rqmc.RQMCWarning, match="scrambles afresh"):
        rqmc.Sobol(2).points(4, start=4, seed=seed)
    assert rqmc.Sobol(1, None).points(1, start=1, seed=seed) == 0.5


def with_histogram(u):
    return {"total": u.sum(axis=1), "grid": (u[:, :, None] < [0.1, 0.3, 0.7]) * u[:, :1, None] ** 2}


GRID = np.array([np.array([0.1, 0.3, 0.7]) ** 3 / 3, np.array([0.1, 0.3, 0.7]) / 3])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {
            "bounds": {"grid": (np.zeros((2, 3)), 1), "total": (0, 2)},
            "atol": {"total": 0.01, "grid": 0.02},
        },
        {"controls": {"total": 1}},
    ],
)
def test_a_dict_of_outputs_may_hold_arrays(options):
    found = rqmc.integrate(
        with_histogram, rqmc.Sobol(2, "owen"), seed=1, simultaneous=True, **options
    )
    for result in (found, pickle.loads(pickle.dumps(found))):
        assert GRID in result["grid"]
        assert result.estimate["grid"] == pytest.approx(GRID, abs=0.02)
        assert result["grid[1, 2]"].estimate == result.estimate["grid"][1, 2]
    assert GRID.sum() in found.derive(lambda mean: mean["grid"].sum())


def test_arrays_come_from_one_point_too_and_their_options_need_their_shape():
    found = rqmc.integrate(
        lambda u: {"a": u[0] ** 2, "b": u**3}, 2, vectorized=False, budget=512, seed=1
    )
    assert found.names == ("a", "b[0]", "b[1]")
    with pytest.raises(ValueError, match=r"'grid' is an array of shape \(2, 3\); give its option"):
        rqmc.integrate(with_histogram, 2, atol={"total": 0.1, "grid": 0.1})


def test_every_result_has_a_frame():
    def pair(u):
        return {"low": u.min(axis=1), "high": u.max(axis=1)}

    means = rqmc.integrate(pair, 2, seed=1)
    assert means.to_frame().loc["high"].to_dict() == {
        name: getattr(means["high"], name) for name in ("estimate", "low", "high")
    }
    risk = rqmc.quantile(pair, 2, [0.25, 0.81], seed=1).to_frame()
    assert risk.loc[(0.81, "high"), "estimate"] == pytest.approx(0.9, abs=0.002)
    assert (risk.tail_mean_low > risk.high).all()
    event = rqmc.probability(lambda z: z[:, 0], 1, above=3, measure=rqmc.Normal(), seed=1)
    assert event.to_frame().reliability_index.tolist() == pytest.approx([3], abs=0.01)
    boxes = rqmc.normal_probability(1, high=np.arange(6).reshape(2, 3, 1)).to_frame()
    assert boxes.estimate.loc[1, 0] == pytest.approx(stats.norm.cdf(3))
    ladder = rqmc.multilevel(lambda u, level: u[:, 0] ** (2 + level), 1, levels=2, seed=1)
    assert ladder.to_frame().estimate.tolist() == [ladder.estimate]
