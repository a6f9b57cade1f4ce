"""Modes and peaks that no slope from the centre leads to. None of these is in the benchmark."""

import math
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from scipy import stats

import rqmc
from chances import most_by_chance
from functions import Counted
from problems import hidden

NORMAL = {"measure": rqmc.Normal()}
SF = stats.norm.sf
pytestmark = pytest.mark.filterwarnings("ignore::rqmc.RQMCWarning")  # They are counted.

EVENTS = {
    "unlike units": hidden.series(24, [4.6, 4.4, 4.5], [1, 40, 1e-3]),
    "many modes": hidden.series(16, [4.7] * 16, np.logspace(0, 2, 16)),
    "one among light ones": hidden.series(20, [4, 4] + [6] * 8, [1, 30] + [9] * 8),
    "a switch": hidden.defect(12, 2e-5, 5, 4.5),
    "corners": hidden.some_of(2, 5, 3.1, 9),
    "corners in unlike units": hidden.parallel_groups(10, [2, 2], [3, 3], [1, 0.01]),
    "a passage": hidden.passage(20, 1, 19, True),
    "a heavy loss": hidden.pareto_among_normals(6, 2.5, 0.1, 12),
}
PEAKS = {
    "a vague prior": lambda: hidden.regression(True, 12, 60, 20),
    "a spike": lambda: hidden.normals(np.full((2, 4), -0.4), [0.15, 0.002]),
    "many peaks": lambda: hidden.scattered(16, 4, 0.04, 0.03),
    "peaks of unlike widths": lambda: hidden.scattered(6, 3, 0.1, 0.015),
    "two far payoffs": lambda: hidden.payoffs(16, [4.2], True),
    "a stand-in for 0": lambda: hidden.cut_off(4, 0.01, -1e300),
}


def two_checks(z):
    return np.minimum(4.5 - z[:, 0], 3 * (4.5 - z[:, 1]))


@pytest.mark.parametrize("name", EVENTS)
def test_every_mode_of_an_event_is_found(name):
    (f, dim, chance), count = EVENTS[name], 40
    runs = [
        rqmc.probability(f, dim, below=0, budget=10_000, seed=k, **NORMAL) for k in range(count)
    ]
    assert sum(abs(run.estimate / chance - 1) > 0.08 for run in runs) <= most_by_chance(
        count, 0.005
    )
    assert sum(chance not in run.interval for run in runs) <= most_by_chance(count)
    assert sum(bool(run.warnings) for run in runs) <= most_by_chance(count)


@pytest.mark.parametrize("name", PEAKS)
def test_every_peak_is_found(name):
    (f, dim, answer), count = PEAKS[name](), 12
    options = {"log": True, "adapt": True, "budget": 2**15, **NORMAL}
    runs = [rqmc.integrate(f, dim, seed=k, **options) for k in range(count)]
    assert sum(abs(run.estimate - answer) > 0.01 for run in runs) <= most_by_chance(count, 0.01)
    assert sum(bool(run.warnings) for run in runs) <= most_by_chance(count)


def test_a_far_quantile_of_ten_heavy_tails():
    level, inputs = 1 - 1e-6, [stats.cauchy()] * 10
    if stats.cauchy.isf(1e-30) < 1e29:
        pytest.skip("this SciPy cuts Cauchy's tails off")
    for seed in range(5):
        found = rqmc.quantile(
            lambda x: x.sum(1), level=level, measure=inputs, adapt=True, seed=seed
        )
        assert found.estimate == pytest.approx(10 * stats.cauchy.ppf(level), rel=0.04)


@pytest.mark.parametrize("loss", [1e6, 1e4])
def test_a_mean_with_a_rare_switch(loss):
    inputs = [stats.bernoulli(1e-5), stats.norm(1)]
    found = rqmc.integrate(lambda x: x @ [loss, 1], measure=inputs, adapt=True, seed=1)
    assert found.estimate == pytest.approx(1 + 1e-5 * loss, rel=0.01)


def test_the_design_points_are_reported():
    found = rqmc.probability(two_checks, 20, below=0, seed=1, **NORMAL)
    points = sorted((region.point for region in found.regions), key=np.argmax)
    assert np.array(points) == pytest.approx(4.5 * np.eye(20)[:2], abs=1e-6)


def test_on_a_noisy_f_the_search_takes_little_and_does_no_harm():
    noise = np.random.default_rng(1)

    def f(z):
        return 4 - z.sum(axis=1) / 3 + 0.2 * noise.normal(size=len(z))

    found = rqmc.probability(f, 9, below=0, seed=1, **NORMAL)
    assert found.estimate == pytest.approx(SF(4 / math.sqrt(1.04)), rel=0.05)
    assert found.n * found.replicates > 2**15


@pytest.mark.parametrize("budget", [64, 100, 300, 700, 1500, 3000])
@pytest.mark.parametrize("name", ["many modes", "a switch", "corners"])
def test_the_search_stays_within_any_budget(name, budget):
    f, dim, _ = EVENTS[name]
    for seed in range(5):
        found = rqmc.probability(
            own := Counted(f), dim, below=0, budget=budget, seed=seed, **NORMAL
        )
        assert own.points == found.evaluations <= budget


def test_workers_and_a_resumed_search_give_the_same_bits(tmp_path):
    call = {"sampler": 20, "below": 0, "budget": 10_000, "seed": 1, **NORMAL}
    whole = rqmc.probability(two_checks, **call)
    with ProcessPoolExecutor(2) as pool:
        assert rqmc.probability(two_checks, executor=pool, **call) == whole
    for rows in range(1000, whole._pilot, 130):
        path = tmp_path / str(rows)
        with pytest.raises(KeyboardInterrupt):
            rqmc.probability(Counted(two_checks, rows), checkpoint=path, **call)
        assert rqmc.probability(f := Counted(two_checks), checkpoint=path, **call) == whole
        assert f.points <= whole.evaluations - rows + 64 + 512  # The first batch, and the last.


def test_an_easy_output_past_those_that_are_learned_is_told_so():
    def f(z):
        peaks = np.exp(-50 * ((z[:, :, None] - np.linspace(-0.2, 0.2, 16)) ** 2).sum(axis=1))
        return np.column_stack([peaks, 1 + z[:, 0] ** 2])

    found = rqmc.integrate(f, 4, adapt=True, seed=1, **NORMAL)
    assert [(x.code, "output 16" in str(x)) for x in found.warnings] == [("not-learned", True)]
    assert found.interval.width[16] < 4 * 2 * math.sqrt(2 / 2**16) * 2  # Twice Monte Carlo's.


JOBS = {
    "probability": lambda f, dim, **more: rqmc.probability(f, dim, above=5, **more),
    "quantile": lambda f, dim, **more: rqmc.quantile(f, dim, 1 - SF(5), adapt=True, **more),
    "integrate": lambda f, dim, **more: rqmc.integrate(
        lambda z: np.maximum(f(z) - 5, 0), dim, adapt=True, **more
    ),
}


@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize("dim", [2, 20])
def test_failures_likelier_than_the_answer_are_raised_and_absurd_ones_are_not(job, dim):
    def with_nan(limit):
        return lambda z: np.where(z[:, 1:].sum(axis=1) > limit * (dim - 1) ** 0.5, np.nan, z[:, 0])

    def diverging(z):
        if (z[:, 1] > 4.2).any():
            raise FloatingPointError("diverged")
        return z[:, 0]

    with pytest.raises(ValueError, match="returned nan at the point"):
        JOBS[job](with_nan(4.2), dim, seed=1, **NORMAL)
    with pytest.raises(FloatingPointError, match="diverged"):
        JOBS[job](diverging, dim, seed=1, budget=10_000, **NORMAL)
    harmless, plain = (JOBS[job](with_nan(x), dim, seed=1, **NORMAL) for x in (8, np.inf))
    assert harmless.estimate == pytest.approx(plain.estimate, rel=0.03)


@pytest.mark.parametrize("dim", [2, 20])
def test_bounded_failures_that_only_the_pilot_meets_are_in_the_high_end(dim):
    def f(z):
        return np.where(z[:, 1] > 4.2, np.nan, 5 - z[:, 0])

    found = rqmc.probability(f, dim, below=0, failures="bound", seed=1, **NORMAL)
    assert list(found.interval) == pytest.approx([SF(5), SF(5) + SF(4.2)], rel=0.05)


@pytest.mark.parametrize("unit", [1.5, 8])
def test_a_plane_that_fits_the_first_stages_does_not_hide_a_second_mode(unit):
    def f(z):
        one, other = 4.5 - z.reshape(len(z), 2, 50).sum(axis=2).T / 50**0.5
        return np.minimum(one, unit * other)

    runs = [rqmc.probability(f, 100, below=0, budget=10_000, seed=k, **NORMAL) for k in range(20)]
    lost = sum(abs(run.estimate / (2 * SF(4.5)) - 1) > 0.1 for run in runs)
    assert lost <= most_by_chance(len(runs), 0.005)


def test_two_sides_are_not_taken_for_one_plane_when_steps_defeat_the_search():
    def f(z):
        return np.floor(4 * (4.5 - abs(z.sum(axis=1)) / 10))

    runs = [rqmc.probability(f, 100, below=0, budget=30_000, seed=k, **NORMAL) for k in range(8)]
    # About one run in 200 is this wide. With one plane for both sides, all are.
    wide = sum(run.interval.width > 0.1 * 2 * SF(4.5) for run in runs)
    assert wide <= most_by_chance(len(runs), 0.03)
