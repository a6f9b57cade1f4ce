"""None of these problems is among those of the benchmark."""

import math
import warnings

import numpy as np
import pytest
from scipy import stats

import rqmc
from chances import most_by_chance
from functions import Counted
from places import DATA
from rqmc import _core

NORMAL = {"measure": rqmc.Normal()}
SF = stats.norm.sf


def along(z):
    """A standard normal."""
    return z.sum(axis=1) / math.sqrt(z.shape[1])


def two_ways(z):
    return np.maximum(z[:, 0] - 4.5, -z[:, 1] - 4.7)


EVENTS = {
    "both sides in 12": (lambda z: abs(along(z)) - 4.8, 12, 2 * SF(4.8)),
    "two ways": (two_ways, 3, SF(4.5) + SF(4.7)),
    "a steep second way": (lambda z: np.maximum(z[:, 0] - 4, 9 * (z[:, 1] - 4)), 4, 2 * SF(4)),
    "the largest of 7": (lambda z: z.max(axis=1) - 5, 7, 7 * SF(5)),
    "outside a sphere": (lambda z: (z * z).sum(axis=1) - 45, 10, stats.chi2(10).sf(45)),
    "inside a ball": (lambda z: 0.25 - ((z - 2) ** 2).sum(axis=1), 3, stats.ncx2(3, 12).cdf(0.25)),
    "a thin slab": (lambda z: 1e-5 - abs(z[:, 1] - 1), 3, 2e-5 * stats.norm.pdf(1)),
    "a common one": (lambda z: along(z) - 0.5, 4, SF(0.5)),
    "likelier than not": (lambda z: along(z) + 1, 4, SF(-1)),
}


@pytest.mark.parametrize("name", EVENTS)
def test_events_are_covered_to_a_few_per_cent(name):
    (f, dim, chance), errors, missed, warned = EVENTS[name], [], 0, 0
    for seed in range(150):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            found = rqmc.probability(f, dim, above=0, budget=10_000, seed=seed, **NORMAL)
        errors.append(found.estimate / chance - 1)
        missed, warned = missed + (chance not in found.interval), warned + bool(caught)
    assert np.sqrt(np.mean(np.square(errors))) < 0.05
    assert missed <= most_by_chance(150)
    assert warned <= most_by_chance(150, 0.03)


@pytest.mark.parametrize(
    ("measure", "f", "threshold", "chance"),
    [
        (rqmc.Normal(0, [1, 1]), lambda z: along(z) ** 3, 21.3**3, SF(21.3)),
        (stats.gumbel_r(), lambda x: x[:, 0], stats.gumbel_r().isf(1e-15), 1e-15),
        ([stats.lognorm(0.3)] * 3, lambda x: x.prod(axis=1), math.exp(2.4 * 3**0.5), SF(8)),
        ([stats.poisson(3)] * 3, lambda x: x.sum(axis=1), 30, stats.poisson(9).sf(30)),
        (rqmc.Box(0, [2, 3]), lambda x: -x.sum(axis=1), -0.01, 1e-4 / 2 / 6),
        (rqmc.Importance(rqmc.Normal([1, 1], 2), rqmc.Normal()), along, 5, SF(5)),
        (rqmc.BrownianMotion(np.arange(1, 33) / 32), lambda w: w[:, -1], 6, SF(6)),
        (rqmc.Normal(np.zeros(1000)), along, 5, SF(5)),
    ],
    ids=["1e-100", "Gumbel", "lognormal", "Poisson", "box", "weighted", "path", "1,000"],
)
def test_any_measure_reaches_far(measure, f, threshold, chance):
    found = rqmc.probability(f, measure=measure, above=threshold, confidence=0.999, seed=1)
    assert chance in found.interval
    assert found.interval.width < 0.2 * chance
    assert found.reliability_index == pytest.approx(stats.norm.isf(chance), abs=0.01)


def test_regions_have_their_shares_and_likeliest_points_in_the_inputs_units():
    inputs = rqmc.Normal([10, 20, 30], [4, 9, 1])
    found = rqmc.probability(
        lambda x: two_ways((x - [10, 20, 30]) / [2, 3, 1]), measure=inputs, above=0, seed=1
    )
    shares, points = [x.share for x in found.regions], [x.point for x in found.regions]
    assert shares == pytest.approx(SF([4.5, 4.7]) / SF([4.5, 4.7]).sum(), abs=0.03)
    assert np.array(points) == pytest.approx(np.array([[19, 20, 30], [10, 5.9, 30]]), abs=0.02)
    for words in ("reliability index", "likeliest point", "19, 20, 30", "no point came near"):
        assert words in str(found)


def test_the_likeliest_point_of_a_curved_boundary_in_many_dimensions():
    found = rqmc.probability(
        lambda z: z[:, 0] - 0.02 * (z[:, 1:] ** 2).sum(axis=1), 30, above=4, seed=1, **NORMAL
    )
    assert found.regions[0].point == pytest.approx(np.r_[4, np.zeros(29)], abs=0.02)


@pytest.mark.parametrize("rtol", [0.05, 0.002])
def test_a_tolerance_is_met_and_covers(rtol):
    runs = [
        rqmc.probability(two_ways, 3, above=0, rtol=rtol, seed=seed, **NORMAL)
        for seed in range(200)
    ]
    assert all(run.converged and run.interval.width <= 2 * rtol * run.interval.low for run in runs)
    misses = sum(SF(4.5) + SF(4.7) not in run.interval for run in runs)
    assert misses <= most_by_chance(200, 0.03)
    assert np.median([run.evaluations for run in runs]) < (8000 if rtol == 0.05 else 300_000)


def test_gaffke_covers_a_region_that_the_pilot_cannot_find():
    def f(z):  # A thin hidden slab holds nearly all of the chance.
        return np.where(abs(z[:, 1] - 0.3) < 4e-4, 1, z[:, 0] - 5)

    chance = SF(5) + 8e-4 * stats.norm.pdf(0.3)
    runs = [
        rqmc.probability(f, 2, above=0, method="gaffke", budget=2000, seed=seed, **NORMAL)
        for seed in range(200)
    ]
    assert {run.interval.guarantee for run in runs} == {"finite-sample"}
    assert sum(chance not in run.interval for run in runs) <= most_by_chance(200, 0.015)
    assert np.median([run.interval.high for run in runs]) < 15 / 2000
    assert np.median([run.interval.low for run in runs]) > SF(5) / 2


def test_a_mode_that_the_proposal_drops_draws_the_warning(monkeypatch):
    learn, maps = _core.learn_event, []

    def with_the_first_map(*arguments):
        learned, plan = learn(*arguments)
        maps.append(learned)
        return maps[0], plan

    monkeypatch.setattr(_core, "learn_event", with_the_first_map)
    rqmc.probability(lambda z: z[:, 0] - 4.5, 3, above=0, seed=1, **NORMAL)
    with pytest.warns(rqmc.RQMCWarning, match=r"is 0\.\d+ times the pilot's own.*region-missed"):
        rqmc.probability(two_ways, 3, above=0, seed=1, **NORMAL)


@pytest.mark.parametrize(
    ("f", "below", "chance", "words"),
    [
        (lambda x: x.sum(axis=1), -1, 0, "may be impossible"),
        (lambda x: np.maximum(x[:, 0], 0.5), 0.5, 0, "may be impossible"),
        (lambda x: x.sum(axis=1), 3, 1, "may be certain"),
        (lambda x: np.where(abs(x - 0.3).max(axis=1) < 1e-6, -1, 1), 0, 4e-12, "did not reach"),
    ],
)
@pytest.mark.parametrize("options", [{"budget": 4096}, {"rtol": 0.1, "budget": 10**5}])
def test_an_event_that_is_not_reached_gets_a_limit_and_one_warning(
    f, below, chance, words, options
):
    with pytest.warns(rqmc.RQMCWarning, match=words) as caught:
        found = rqmc.probability(f, 2, below=below, seed=1, **options)
    assert len(caught) == 1
    assert chance in found.interval
    assert 1 / found.evaluations < found.interval.width < 30 / found.evaluations
    assert found.converged == ("rtol" not in options)


@pytest.mark.parametrize(
    "f",
    [
        lambda z: np.maximum(along(z), 3),
        lambda z: np.where(along(z) > 5, 9, np.minimum(along(z), 3)),
        lambda z: 9.0 * (along(z) > 5),
    ],
    ids=["flat at first", "flat near the threshold", "flat throughout"],
)
def test_a_flat_f_is_searched(f):
    found = rqmc.probability(f, 5, above=5, confidence=0.999, seed=1, **NORMAL)
    assert SF(5) in found.interval
    assert found.interval.width < 0.1 * SF(5)


def test_a_noisy_f_is_covered_or_warned_of():
    noise, silent = np.random.default_rng(1), 0
    for seed in range(30):
        try:
            found = rqmc.probability(
                lambda z: along(z) + 0.3 * noise.normal(size=len(z)),
                4,
                above=4,
                budget=8000,
                seed=seed,
                **NORMAL,
            )
        except rqmc.RQMCWarning:
            continue
        silent += SF(4 / 1.09**0.5) not in found.interval
        assert found.estimate == pytest.approx(SF(4 / 1.09**0.5), rel=0.3)
    assert silent <= 4


@pytest.mark.filterwarnings("ignore::rqmc.RQMCWarning")
@pytest.mark.parametrize("budget", [64, 65, 200, 333, 1000])
def test_f_sees_exactly_the_evaluations_within_a_small_budget(budget):
    for seed in range(10):
        found = rqmc.probability(
            f := Counted(along), 3, above=4, budget=budget, seed=seed, **NORMAL
        )
        assert 0.9 * budget <= f.points == found.evaluations <= budget
    assert budget < 200 or found.estimate == pytest.approx(SF(4), rel=0.5)


@pytest.mark.parametrize("vectorized", [True, False])
@pytest.mark.parametrize("absurd", [-6.0, -8.0])
def test_f_may_fail_at_an_absurd_input(vectorized, absurd):
    def margin(z):  # The second input is a thickness, which is 0 at the absurd score.
        root = np.sqrt if vectorized else math.sqrt
        return 4.5 - z[..., 0] + 0 * root(z[..., 1] - absurd)

    for seed in range(10):
        found = rqmc.probability(
            margin, 2, below=0, vectorized=vectorized, budget=4000, seed=seed, **NORMAL
        )
        assert found.estimate == pytest.approx(SF(4.5), rel=0.05)


def test_in_the_main_run_failures_applies():
    def margin(z):  # It fails on a sixth of the event.
        return np.where((z[:, 0] > 4) & (z[:, 1] > 1), np.nan, 4 - z[:, 0])

    with pytest.raises(ValueError, match=r'returned nan at the point .* failures="bound"'):
        rqmc.probability(margin, 2, below=0, seed=1, **NORMAL)
    found = rqmc.probability(margin, 2, below=0, failures="bound", seed=1, **NORMAL)
    assert list(found.interval) == pytest.approx([SF(4) * SF(-1), SF(4)], rel=0.03)
    assert f"{found.failures:,} of them failed" in str(found)


@pytest.mark.parametrize(
    ("f", "options", "words"),
    [
        (lambda x: 1 - x[:, 0], {"below": 1e-15}, "cannot tell the inputs apart"),
        (along, {"below": 9.5, **NORMAL}, "too near 1|replicates agree"),
    ],
)
def test_what_doubles_cannot_hold_draws_a_warning(f, options, words):
    with pytest.warns(rqmc.RQMCWarning, match=words):
        rqmc.probability(f, 1, seed=1, **options)


@pytest.mark.parametrize(
    ("f", "options", "words"),
    [
        (lambda x: x[:, 0] < 0.1, {"above": 0.5}, "True and False"),
        (lambda a, b: a < b, {"above": 0.5, "vectorized": False}, "True and False"),
        (along, {}, "give one of them"),
        (along, {"below": 0, "above": 1}, "give one of them"),
        (along, {"below": np.nan}, "below is nan"),
        (lambda x: x, {"below": 0}, "one real output"),
        (along, {"below": 0, "budget": 10}, "at least 64"),
        (along, {"below": 0, "method": "catoni"}, "use one of"),
        (along, {"below": 0, "measure": rqmc.Box(0, np.inf)}, "not a probability distribution"),
        (along, {"below": 0, "measure": rqmc.Importance(rqmc.Normal())}, "not a probability dis"),
    ],
)
def test_what_cannot_work_is_refused(f, options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        rqmc.probability(f, 2, **options)


def test_a_compiled_f_gives_the_same_bits_on_any_threads():
    f = rqmc.integrands.RidgeFinance(4)
    one, three = (rqmc.probability(f, 4, above=0.9, seed=1, threads=count) for count in (1, 3))
    assert one == three


def test_a_checkpoint_serves_one_threshold(tmp_path):
    rqmc.probability(along, 2, above=4, budget=1000, seed=1, checkpoint=tmp_path / "run", **NORMAL)
    with pytest.raises(ValueError, match=r"another job \(chance above 4.0, not chance above 4.5"):
        rqmc.probability(along, 2, above=4.5, budget=1000, checkpoint=tmp_path / "run", **NORMAL)


def test_a_saved_result_of_format_1_opens():
    stored = rqmc.Result.load(DATA / "probability-1.json")
    assert SF(4.5) + SF(4.7) in stored.interval
    assert stored.regions[1].point == pytest.approx([0, -4.7, 0], abs=0.01)
    assert "f is above 0" in str(stored)
