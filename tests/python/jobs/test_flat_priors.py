"""Bare log densities and flat priors, at any location and scale."""

import math
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from scipy import stats

import rqmc
from chances import most_by_chance
from functions import Counted
from problems.posteriordb import POSITIVE, flat, regression

LINE, HALF_LINE = rqmc.Box(-np.inf, np.inf), rqmc.Box(0, np.inf)
LOG_ROOT = math.log(2 * math.pi) / 2
SURE = {"confidence": 0.9999, "seed": 1}


def normal(centre, deviation):
    return lambda x: -(((x - centre) / deviation) ** 2).sum(axis=1) / 2


def ridge(x):
    return -(((x[:, 0] + 2000 * x[:, 1]) / 0.1) ** 2 + ((x[:, 1] - 40) / 5) ** 2) / 2


# The log density, its dimension and measure, and the logarithm of its integral.
DENSITIES = {
    "wide": (normal(0, 100), 10, LINE, 10 * (LOG_ROOT + math.log(100))),
    "far": (normal(1e6, 1e-3), 3, LINE, 3 * (LOG_ROOT + math.log(1e-3))),
    "unlike": (normal([1e9, 1e-6, 3], [1, 1e-9, 1e5]), 3, LINE, 3 * LOG_ROOT + math.log(1e-4)),
    "ridge": (ridge, 2, LINE, 2 * LOG_ROOT + math.log(0.5)),
    "kinks": (lambda x: -abs(x / 100 - 3).sum(axis=1), 4, LINE, 4 * math.log(200)),
    "rates": (lambda x: -x.sum(axis=1) / 1e-7, 3, HALF_LINE, 3 * math.log(1e-7)),
    "negative": (normal(-1e6, 0.01), 2, rqmc.Box(-np.inf, 5), 2 * (LOG_ROOT + math.log(0.01))),
    "float32": (
        lambda x: normal(300, 100)(x.astype("f4")),
        4,
        LINE,
        4 * (LOG_ROOT + math.log(100)),
    ),
}


@pytest.mark.parametrize("name", DENSITIES)
def test_a_bare_density_has_one_mode_and_the_right_integral(name):
    f, dim, measure, truth = DENSITIES[name]
    fit = rqmc.posterior(f, dim, measure=measure, **SURE)
    plain = rqmc.integrate(f, dim, measure=measure, log=True, **SURE)
    assert len(fit.modes) == 1
    for found in (fit.log_evidence, plain.interval):
        assert truth in found
        assert found.width < 0.05


@pytest.mark.filterwarnings("ignore:overflow:RuntimeWarning")
@pytest.mark.parametrize("scale", [1e-160, 1e160])
def test_the_errors_follow_any_scale(scale):
    fit = rqmc.posterior(normal(3 * scale, scale), 2, measure=LINE, budget=8192, **SURE)
    assert [3 * scale] * 2 in fit.mean
    assert ((fit.mean.width > 1e-5 * scale) & (fit.mean.width < 0.1 * scale)).all()
    assert fit.to_frame()["std"].to_numpy() / scale == pytest.approx(1, abs=0.02)
    assert fit.modes[0].point / scale == pytest.approx(3, abs=0.1)


def test_a_regression_covers_the_means_of_least_squares():
    random = np.random.default_rng(1)
    heights = random.normal(67, 4, 300)
    model = regression(
        [1, heights], 1300 * heights - 6e4 + random.normal(0, 2e4, 300), flat(POSITIVE)
    )
    fits = [rqmc.posterior(model[0], measure=model.prior, budget=8192, seed=k) for k in range(40)]
    assert sum(
        not x.mean.low[1] < model.exact_means[1] < x.mean.high[1] for x in fits
    ) <= most_by_chance(40)
    assert min(fit.effective_size for fit in fits) > 1000


@pytest.mark.parametrize(
    ("f", "words"),
    [
        (lambda a, b, c: -(a**2) - c, "along b;"),
        (lambda a, b, c: -(a**2) - b**2 - np.log(c), "along c;"),
        (lambda a, b, c: -(a**2) - np.log1p(b**2) / 2 - c, "along b;"),
        (lambda a, b, c: -np.logaddexp(0, -a) - b**2 - c, "along a;"),
        (lambda a, b, c: -((a + 2 * b) ** 2) - c, r"direction \((-2, 1|1, -0.5)\) in \(a, b\)"),
    ],
)
def test_an_improper_posterior_is_refused_with_its_direction(f, words):
    with pytest.raises(ValueError, match=f"improper.*{words}"):
        rqmc.posterior(f, measure={"a": LINE, "b": LINE, "c": HALF_LINE}, seed=1)


@pytest.mark.filterwarnings("ignore::rqmc.RQMCWarning")
def test_a_ridge_that_tapers_is_not_taken_for_improper():
    def f(x):
        return -((x[:, 0] * (1 + x[:, 1] ** 2)) ** 2)

    assert 1.5 * math.log(math.pi) in rqmc.posterior(f, 2, measure=LINE, **SURE).log_evidence


def far_peak(x):
    return normal(5e4, 30)(x)


def test_workers_and_checkpoints_keep_the_frame(tmp_path):
    call = {"sampler": 3, "measure": LINE, "budget": 8192, "seed": 1}
    whole = rqmc.posterior(far_peak, **call)
    with ProcessPoolExecutor(1) as pool:
        assert rqmc.posterior(far_peak, executor=pool, **call) == whole
    for rows in (200, 1500, 6000):
        path = tmp_path / str(rows)

        def interrupt(done, _, rows=rows):
            if done > rows:
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            rqmc.posterior(Counted(far_peak), checkpoint=path, progress=interrupt, **call)
        assert rqmc.posterior(f := Counted(far_peak), checkpoint=path, **call) == whole
        assert f.points < whole.evaluations - rows + 150


@pytest.mark.parametrize("low", [-np.inf, 0])
@pytest.mark.parametrize("centre", [2e30, 2e60])
def test_a_posterior_so_far_away_that_it_looks_constant(low, centre):
    def log_density(x):
        return stats.norm.logpdf(x[:, 0], centre, centre / 100)

    fit = rqmc.posterior(log_density, 1, measure=rqmc.Box(low, np.inf), budget=8192, seed=1)
    assert abs(fit.log_evidence.estimate) < 0.01


@pytest.mark.parametrize("low", [-1e16, -1e20])
def test_an_end_too_far_away_for_doubles_is_refused(low):
    with pytest.raises(
        ValueError, match=r"from the end -1e\+\d+ of input 0; make that end infinite"
    ):
        rqmc.posterior(lambda x: -(x * x).sum(axis=1), 2, measure=rqmc.Box(low, np.inf), seed=1)
