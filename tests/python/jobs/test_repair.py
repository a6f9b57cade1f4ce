"""A call with no option repairs what a plain run gets wrong, or else widens its interval."""

import math
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import signal, stats

import rqmc

Z = {"measure": rqmc.Normal()}


def most_misses(runs):
    """A 95% interval has more once in 10,000 tries."""
    return stats.binom.isf(1e-4, runs, 0.05)


def quietly(call, runs):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rqmc.RQMCWarning)
        return [call(seed) for seed in range(runs)]


def misses(intervals, truth):
    return sum(not each.low <= truth <= each.high for each in intervals)


def rare_loss(z):
    return 100 + 10 * z[:, 0] + 1e5 * (z[:, 1] > 4.265)


def far_call(z):
    return np.maximum(z.sum(axis=1) / 2 - 4.5, 0)


def log_peak(z):
    return -0.5 * (((z - 1) / 0.02) ** 2).sum(axis=1)


RARE_LOSS = 100 + 1e5 * stats.norm.sf(4.265)
FAR_CALL = stats.norm.pdf(4.5) - 4.5 * stats.norm.sf(4.5)
LOG_PEAK = 4 * (stats.norm.logpdf(1, scale=math.hypot(1, 0.02)) + math.log(0.02 * math.tau**0.5))
HARD = {
    "a rare loss": (rare_loss, 2, Z, RARE_LOSS, 0.05),
    "a rare gain": (lambda z: -rare_loss(z), 2, Z, -RARE_LOSS, 0.05),
    "at a tolerance": (rare_loss, 2, Z | {"atol": 0.05}, RARE_LOSS, 0.1),
    "at a tolerance with a cap": (
        rare_loss,
        2,
        Z | {"atol": 0.05, "budget": 2**14},
        RARE_LOSS,
        0.2,
    ),
    "at a small budget": (rare_loss, 2, Z | {"budget": 8192}, RARE_LOSS, 0.5),
    "a far call": (far_call, 4, Z, FAR_CALL, 0.02 * FAR_CALL),
    "a pole": (lambda x: x[:, 0] ** -0.8, 1, {}, 5, 0.01),
    "logarithms": (log_peak, 4, Z | {"log": True}, LOG_PEAK, 0.02),
    "a control": (
        lambda z: np.c_[rare_loss(z), z[:, 0]],
        2,
        Z | {"controls": {1: 0}},
        RARE_LOSS,
        0.05,
    ),
}


@pytest.mark.parametrize("name", HARD)
def test_a_hard_mean_is_repaired_within_its_budget(name):
    f, dim, options, truth, widest = HARD[name]
    rows = []

    def run(seed):
        rows.append(0)

        def counted(x):
            rows[-1] += len(x)
            return f(x)

        return rqmc.integrate(counted, dim, seed=seed, **options)

    results = quietly(run, 12)
    assert misses([each.interval for each in results], truth) <= most_misses(12)
    assert np.median([each.interval.width for each in results]) < widest
    assert rows == [each.evaluations for each in results]
    assert max(rows) <= options.get("budget", 2**30 if "atol" in options else 2**17)
    assert "doubtful tail" in " ".join(str(results[0]).split())


@pytest.mark.parametrize("budget", [1600, 2048, 2500])
def test_a_repair_with_a_control_survives_a_small_budget(budget):
    f, dim, options, truth, _ = HARD["a control"]
    results = quietly(lambda s: rqmc.integrate(f, dim, budget=budget, seed=s, **options), 8)
    assert misses([each.interval for each in results], truth) <= most_misses(8)


def test_a_loss_that_cannot_be_found_again_is_not_dropped():
    def f(x):
        return x[:, 0] + 1e3 * (x[:, 1] * 1e9 % 1 < 1e-4)

    results = quietly(lambda seed: rqmc.integrate(f, 2, seed=seed), 40)
    assert misses([each.interval for each in results], 0.6) <= most_misses(40)


def test_one_hard_output_is_repaired_beside_an_easy_one():
    found = rqmc.integrate(lambda z: {"easy": z[:, 0] ** 2, "far": far_call(z)}, 4, seed=1, **Z)
    assert found.estimate == pytest.approx([1, FAR_CALL], rel=0.02)
    assert (found.interval.width < 0.05 * found.estimate).all()


@pytest.mark.parametrize("f", [lambda x: x[:, 0] ** 2, lambda x: np.exp(x.sum(1)), np.cos])
def test_an_easy_mean_keeps_its_plain_points(f):
    for found in quietly(lambda seed: rqmc.integrate(f, 2, budget=4096, seed=seed), 30):
        assert found.adaptation is None
        assert np.isfinite(found.interval.width).all()
        assert 4096 * 15 / 16 <= found.n * found.replicates < found.evaluations <= 4096


def test_the_ordinary_tail_of_a_long_sum_is_not_repaired():
    def run(seed):
        return rqmc.integrate(lambda z: z.clip(-1, 2).sum(1), 100, budget=2**14, seed=seed, **Z)

    assert sum(found.adaptation is not None for found in quietly(run, 20)) <= 1


@pytest.mark.parametrize("options", [{"adapt": False}, {"method": "student"}, {"n": 4096}])
def test_a_caller_who_chooses_gets_no_repair(options):
    [found] = quietly(lambda seed: rqmc.integrate(far_call, 4, seed=seed, **Z, **options), 1)
    assert (found.n, found.adaptation) == (4096, None)


@pytest.mark.parametrize("how", ["nan", "raise"])
def test_f_may_fail_at_the_probes_points(how):
    def f(z):
        if how == "raise" and (np.abs(z) > 5.5).any():
            raise ValueError("out of range")
        return np.where(np.abs(z[:, 0]) > 5.5, np.nan, np.cos(z[:, 0]))

    assert math.exp(-0.5) in rqmc.integrate(f, 1, seed=1, **Z).interval


@pytest.mark.parametrize("stop", [20_000, 33_000, 40_000, 55_000])
def test_a_repair_is_the_same_on_an_executor_and_after_a_resume(tmp_path, stop):
    call = {"budget": 2**16, "seed": 1, **Z}
    whole = rqmc.integrate(rare_loss, 2, **call)
    with ThreadPoolExecutor(2) as pool:
        assert rqmc.integrate(rare_loss, 2, executor=pool, **call) == whole

    def interrupt(done, _):
        if done > stop:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        rqmc.integrate(rare_loss, 2, checkpoint=tmp_path / "run", progress=interrupt, **call)
    resumed = rqmc.integrate(rare_loss, 2, checkpoint=tmp_path / "run", **call)
    assert (resumed, resumed.evaluations) == (whole, whole.evaluations)


@pytest.mark.parametrize(
    ("first", "then"),
    [
        ({}, {"n": 4096, "budget": 2**17}),
        ({}, {"method": "hall"}),
        ({"n": 4096, "replicates": 8}, {}),
    ],
)
def test_a_checkpoint_is_shared_with_calls_that_are_never_repaired(tmp_path, first, then):
    def run(**options):
        return rqmc.integrate(rqmc.integrands.RidgeSmooth(2), 2, seed=1, **options)

    run(checkpoint=tmp_path / "run", **first)
    assert run(checkpoint=tmp_path / "run", **then) == run(**then)  # Unused work would warn.


@pytest.mark.parametrize("adapt", [None, False, True])
@pytest.mark.parametrize(
    ("f", "truth"),
    [
        (lambda x: 1 / x[:, 0], math.inf),
        (lambda x: (1 - x[:, 0]) ** -0.9, 10),
        (lambda x: np.exp(-1e4 - x[:, 0]), 5e-324),
    ],
)
def test_what_cannot_be_repaired_is_widened(f, truth, adapt):
    with pytest.warns(rqmc.RQMCWarning):
        found = rqmc.integrate(f, 1, adapt=adapt, seed=1).interval
    assert found.low <= truth <= found.high


@pytest.mark.parametrize("threshold", [0.3, 1, 2.2])
def test_a_step_is_covered_even_when_all_replicates_agree(threshold):
    results = quietly(lambda s: rqmc.integrate(lambda z: z[:, 0] > threshold, 1, seed=s, **Z), 60)
    intervals = [each.interval for each in results]
    assert misses(intervals, stats.norm.sf(threshold)) <= most_misses(60)
    assert max(each.width for each in intervals) < 3e-4


def test_a_payoff_with_steps_is_not_taken_for_a_long_tail():
    def change(z):  # As between the payoffs of a note at two spots.
        steps = [(0.3, 0.05, 3), (-1, 0.02, 14), (1.5, 0.0003, 25)]
        return sum(
            size * (1 + z[:, 0] / 500) * (np.abs(z[:, k:].sum(1) / 3 - at) < reach)
            for k, (at, reach, size) in enumerate(steps)
        )

    usual, plain = (
        np.median(
            quietly(
                lambda s, m=m: rqmc.integrate(change, 9, seed=s, method=m, **Z).interval.width, 9
            )
        )
        for m in (None, "student")
    )
    assert usual < 1.5 * plain


def test_a_doubted_probability_takes_its_upper_end_from_ordinary_points():
    def run(seed):
        return rqmc.probability(lambda z: z.max(1), 20, above=4.5, budget=1000, seed=seed, **Z)

    intervals = [each.interval for each in quietly(run, 20)]
    assert misses(intervals, 1 - stats.norm.cdf(4.5) ** 20) <= most_misses(20)
    assert np.median([each.high for each in intervals]) < 0.05


def test_a_far_quantile_gets_a_pilot_and_a_tail_mean_a_probe():
    far = rqmc.quantile(lambda z: z.sum(1) / 2, 4, 1 - 1e-6, seed=1, **Z)
    assert far.estimate == pytest.approx(stats.norm.isf(1e-6), rel=1e-3)
    assert far.interval.width < 0.01
    with pytest.warns(rqmc.RQMCWarning, match="not-reached"):
        risk = rqmc.quantile(lambda z: z[:, 0] + 1e5 * (z[:, 1] > 5), 2, 0.99, seed=1, **Z)
    assert risk.interval.width < 0.1
    assert risk.tail_mean.high == math.inf


def in_half_precision(x):
    """Its values are near 0.3, and rounding moves them all down by up to 2e-4."""
    return (np.floor((0.26 + x[:, 0] / 10) * 4096) / 4096).astype(np.float16)


@pytest.mark.parametrize("kind", [np.float16, float])
def test_every_job_allows_for_rounding(kind):
    def f(x, level=0):
        return in_half_precision(x).astype(kind) * (level == 0)

    cube = rqmc.IID(1).points(2**16, seed=1)
    calls = [
        (lambda: rqmc.integrate(f, 1, seed=1).interval, 0.31),
        (lambda: rqmc.quantile(f, 1, 0.7, seed=1).interval, 0.33),
        (lambda: rqmc.probability(f, 1, above=0.355, seed=1).interval, 0.05),
        (lambda: rqmc.analyze(f, 1, seed=1).mean, 0.31),
        (lambda: rqmc.multilevel(f, 1, levels=1, seed=1).interval, 0.31),
    ]
    for call, truth in calls:
        with pytest.warns(rqmc.RQMCWarning, match="rounding"):
            assert truth in call()
    with pytest.warns(rqmc.RQMCWarning, match="rounding"):
        assert 0.3 in rqmc.interval(f(0.4 + (cube - 0.5) / 3))


def ar_process(random, count):
    return signal.lfilter([1], [1, -0.95], random.normal(size=count + 200))[200:]


@pytest.mark.parametrize(
    ("draw", "truth", "options"),
    [
        (lambda random: random.beta(0.1, 5, 30), 0.1 / 5.1, {"bounds": (0, 1)}),
        (lambda random: 1 + random.pareto(1.2, 100), 6, {}),
        (lambda random: 1 + random.pareto(1.2, 1000), 6, {}),
        (lambda random: ar_process(random, 200), 0, {}),
        (lambda random: ar_process(random, 2000), 0, {}),
    ],
)
def test_the_default_interval_of_given_values_covers(draw, truth, options):
    def run(method):
        return lambda seed: rqmc.interval(draw(np.random.default_rng(seed)), method, **options)

    assert misses(quietly(run(None), 400), truth) <= most_misses(400)
    assert misses(quietly(run("student"), 400), truth) > most_misses(400)


def test_ordinary_values_keep_students_interval_even_if_sorted():
    values = np.random.default_rng(1).normal(size=300)
    for given in (values, np.sort(values)):
        assert rqmc.interval(given) == rqmc.interval(given, "student")


def centred(z, level=0):
    return z[:, 0] - z.mean()


@pytest.mark.parametrize(
    "f", [centred, lambda z, level=0: z[:, 0] + np.random.default_rng(0).random(len(z)) / 9]
)
@pytest.mark.parametrize(
    ("job", "options"),
    [
        (rqmc.integrate, {}),
        (rqmc.integrate, {"bounds": (-2, 2)}),
        (rqmc.integrate, {"atol": 0.1, "method": "hall"}),
        (rqmc.quantile, {"level": 0.9}),
        (rqmc.probability, {"above": 0.4}),
        (rqmc.sobol_indices, {}),
        (rqmc.analyze, {}),
        (rqmc.posterior, {}),
        (rqmc.multilevel, {"levels": 2}),
    ],
)
def test_every_job_refuses_an_f_that_mixes_rows(job, options, f):
    with pytest.raises(ValueError, match="depends on other rows"):
        job(f, 2, seed=1, **options)
