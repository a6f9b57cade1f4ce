import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import special, stats

import rqmc
from functions import Counted
from places import DATA
from scipy_versions import needs_from_stats


def lognormal(u):
    return np.exp(special.ndtri(u).sum(axis=1) / 4)


def gamma(u):
    return -np.log(u).sum(axis=1)


def poisson(u):
    """The arrivals of a unit process within a time of 2."""
    return (-np.log(u).cumsum(axis=1) < 2).sum(axis=1)


LOGNORMAL, GAMMA, POISSON = stats.lognorm(0.5), stats.gamma(3), stats.poisson(2)


@pytest.mark.parametrize(
    ("f", "dim", "law", "level"),
    [
        (lognormal, 4, LOGNORMAL, 0.99),
        (gamma, 3, GAMMA, 0.05),
        (lambda u: special.gammaincinv(3, u[:, 0]), 1, GAMMA, 0.5),
        (poisson, 10, POISSON, 0.946),  # Just below a jump, at 0.9473.
    ],
)
@pytest.mark.parametrize(("method", "least"), [("student", 0.93), ("gaffke", 0.95)])
def test_quantiles_and_tail_means_are_covered(f, dim, law, level, method, least):
    runs = [rqmc.quantile(f, dim, level, budget=4096, method=method, seed=s) for s in range(400)]
    truth = law.ppf(level)
    tail_mean = truth + law.expect(lambda x: x - truth, lb=truth) / (1 - level)
    assert np.mean([truth in run.interval for run in runs]) >= least
    assert np.mean([tail_mean in run.tail_mean for run in runs]) >= 0.9
    assert np.median([run.interval.width for run in runs]) <= (
        1 if law is POISSON else 0.15 * truth
    )
    assert np.median([run.tail_mean.width for run in runs]) <= 0.2 * tail_mean


@pytest.mark.parametrize("method", ["student", "gaffke"])
@pytest.mark.parametrize("f", [gamma, poisson])
def test_several_levels_are_the_pooled_quantiles_however_the_run_is_cut(tmp_path, method, f):
    options = {"level": [0.01, 0.2, 0.9, 0.99], "method": method, "seed": 1}
    result = rqmc.quantile(f, 6, **options)
    values = f(rqmc.Sobol(6).points(result.n, replicates=result.replicates, seed=1).reshape(-1, 6))
    expected = np.quantile(values, options["level"], method="inverted_cdf")
    assert result.estimate == pytest.approx(expected, rel=1e-14)
    excesses = np.maximum(values[:, None] - expected, 0).mean(axis=0)
    assert result.tail_mean.estimate == pytest.approx(expected + excesses / (1 - result.level))
    assert np.isfinite(result.interval.width).all()
    shared = rqmc.quantile(f, 6, executor=ThreadPoolExecutor(3), **options)
    with pytest.raises(KeyboardInterrupt):
        rqmc.quantile(Counted(f, 9000), 6, checkpoint=tmp_path / "run", **options)
    assert result == shared == rqmc.quantile(Counted(f), 6, checkpoint=tmp_path / "run", **options)
    result.save(tmp_path / "saved")
    assert (
        result == rqmc.QuantileResult.load(tmp_path / "saved") == pickle.loads(pickle.dumps(result))
    )


@needs_from_stats("quantile_test")
def test_on_independent_points_gaffke_gives_the_classical_order_statistics():
    result = rqmc.quantile(gamma, rqmc.IID(3), 0.9, n=1, replicates=500, method="gaffke", seed=1)
    values = gamma(rqmc.IID(3).points(1, replicates=500, seed=1)[:, 0])
    assert list(result.interval) == pytest.approx(
        list(stats.quantile_test(values, p=0.9).confidence_interval())
    )


def test_too_few_points_in_the_tail_give_an_infinite_end_or_a_warning():
    result = rqmc.quantile(gamma, 3, 0.999, budget=1024, method="gaffke", seed=1)
    assert result.interval.high == result.tail_mean.high == np.inf
    with pytest.warns(rqmc.RQMCWarning, match="only about 7.7 values"):
        rqmc.quantile(gamma, 3, 0.999, budget=8192, adapt=False, seed=1)
    heavy = rqmc.quantile(lambda u: 1 / u[:, 0], 1, 0.9, seed=1)
    assert (10 in heavy.interval, heavy.tail_mean.high) == (True, np.inf)


def test_a_level_in_per_cent_is_refused():
    with pytest.raises(ValueError, match="level is 99"):
        rqmc.quantile(gamma, 2, 99)


@pytest.mark.parametrize("kind", ["quantile", "sobol-indices", "multilevel"])
def test_the_first_format_of_each_result_opens_whole(kind):
    path = DATA / f"{kind}-1.json"
    loaded = rqmc.Result.load(path)
    assert loaded.to_dict() == json.loads(path.read_text())
    assert "Guarantee" in loaded.to_markdown()


def test_a_level_in_the_place_of_the_dimension_is_pointed_out():
    with pytest.raises(TypeError, match=r"give level=0\.99 by name"):
        rqmc.quantile(lambda x: x[:, 0], 0.99, measure=rqmc.Normal([0]))


def test_simultaneous_must_be_a_flag():
    with pytest.raises(TypeError, match="simultaneous"):
        rqmc.quantile(lambda x: x[:, 0], 1, [0.1, 0.9], simultaneous="no")
