"""Stored work and workers, where computed numbers have other last digits."""

import shutil
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from scipy import stats

import rqmc
from functions import Counted, rewritten
from places import DATA


def total(x, level=0):
    return np.tanh(x).sum(axis=1) / 8**level


def round_otherwise(patch=setattr):
    exact = stats.rv_continuous.ppf
    patch(stats.rv_continuous, "ppf", lambda *x, **y: np.nextafter(exact(*x, **y), np.inf))


def without_likenesses(path):
    """As the releases up to 0.3.0 wrote it."""

    def change(header, _):
        header.update(converted_from=3, lacks_names=False)
        header["probe"]["integrand"]["thorough"] = True
        for name, likeness in header["likenesses"].items():
            header["likenesses"][name] = {"exact": likeness["exact"]}

    rewritten(path, change)


def inputs(shape=3):
    return rqmc.Marginals([stats.pareto(shape), stats.t(5)], [[1, 0.5], [0.5, 1]])


JOBS = {
    "integrate": lambda f, measure, **more: rqmc.integrate(f, measure=measure, **more),
    "probability": lambda f, measure, **more: rqmc.probability(
        f, above=1.99, measure=measure, **more
    ),
    "sobol_indices": lambda f, measure, **more: rqmc.sobol_indices(
        f, measure=[measure, stats.gamma(2)], groups={"pair": [0, 1]}, **more
    ),
}


@pytest.mark.parametrize("is_older", [False, True])
@pytest.mark.parametrize("job", JOBS)
def test_a_checkpoint_resumes_there_but_not_under_another_measure(
    tmp_path, monkeypatch, job, is_older
):
    call = {"budget": 2**13, "seed": 1, "checkpoint": tmp_path / "run"}
    first = JOBS[job](Counted(total), inputs(), **call)
    if is_older:
        without_likenesses(tmp_path / "run")
    round_otherwise(monkeypatch.setattr)
    assert JOBS[job](f := Counted(total), inputs(), **call).evaluations == first.evaluations
    assert f.points <= 4 * (64 + 8)  # The first batch, and a few extreme points.
    with pytest.raises(ValueError, match="another measure"):
        JOBS[job](Counted(total), inputs(3.0001), **call)


def test_so_do_the_levels_of_multilevel_and_an_f_that_refers_to_a_measure(tmp_path, monkeypatch):
    def run():
        inner = inputs()
        return rqmc.multilevel(
            lambda x, level: total(inner.transform(stats.norm.cdf(np.tanh(x))), level),
            measure=inputs(),
            levels=2,
            seed=1,
            checkpoint=tmp_path / "run",
        )

    first = run()
    round_otherwise(monkeypatch.setattr)
    assert run() == first


def test_numbers_that_the_user_computed_may_differ_in_their_last_digit(tmp_path):
    cov = np.exp(-abs(np.arange(40) - np.arange(40)[:, None]) / 3)
    call = {"seed": 1, "budget": 1024, "checkpoint": tmp_path / "run"}
    first = rqmc.integrate(total, measure=rqmc.Normal(1, cov), **call)
    assert rqmc.integrate(total, measure=rqmc.Normal(1, np.nextafter(cov, 2)), **call) == first
    cov[30, 31] = cov[31, 30] = cov[30, 31] * (1 + 1e-9)
    with pytest.raises(ValueError, match="another measure"):
        rqmc.integrate(total, measure=rqmc.Normal(1, cov), **call)


def test_a_change_that_the_first_points_cannot_show_is_refused_or_in_an_older_file_named(tmp_path):
    def run(chance):
        switch = stats.rv_discrete(values=([0, 1], [1 - chance, chance]))
        return rqmc.integrate(total, measure=[stats.t(5), switch], seed=1, checkpoint=path)

    path = tmp_path / "run"
    run(1e-7)
    with pytest.raises(ValueError, match="another measure"):
        run(2e-7)
    without_likenesses(path)
    with pytest.warns(rqmc.RQMCWarning, match="cannot show whether it has changed"):
        run(2e-7)


def test_a_worker_that_rounds_otherwise_is_accepted():
    with ProcessPoolExecutor(1, initializer=round_otherwise) as pool:
        shared = rqmc.integrate(total, measure=inputs(), seed=1, executor=pool)
    here = rqmc.integrate(total, measure=inputs(), seed=1)
    assert shared.estimate == pytest.approx(here.estimate, rel=1e-10)


@pytest.mark.filterwarnings("ignore:f is not quite")  # Under another Python.
def test_format_4_resumes_with_its_local_search(tmp_path):
    path = shutil.copy(DATA / "checkpoint-4.bin", tmp_path)
    found = JOBS["probability"](f := Counted(total), inputs(), budget=2000, checkpoint=path)
    assert (found.seed, f.points) == (7, 64)
