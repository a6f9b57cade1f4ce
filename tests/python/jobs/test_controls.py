import numpy as np
import pytest
from scipy import stats

import rqmc

OWEN, TRUTH = rqmc.Sobol(3, "owen"), (3 * np.expm1(1 / 3)) ** 3 / 3


def f(x):
    mean = x.mean(axis=1)
    return {"value": np.exp(mean) / 3, "mean": mean, "again": mean, "one": np.ones(len(x))}


ALL = {"mean": 0.5, "again": 0.5, "one": 1}


def pair(x):
    return np.column_stack(list(f(x).values())[:2])


def test_the_interval_is_that_of_a_regression_on_replicate_means():
    both = rqmc.integrate(pair, OWEN, n=64, replicates=16, seed=1).replicate_means
    fit = stats.linregress(both[:, 1] - 0.5, both[:, 0])
    result = rqmc.integrate(pair, OWEN, n=64, replicates=16, seed=1, controls={1: 0.5})
    assert result.estimate == pytest.approx(fit.intercept, rel=1e-12)
    assert result.interval.width / 2 == pytest.approx(stats.t.isf(0.025, 14) * fit.intercept_stderr)


@pytest.mark.parametrize(
    ("options", "least"),
    [
        ({"budget": 256}, 0.93),
        ({"atol": 2e-4}, 0.93),
        ({"budget": 4096, "bounds": (0, 1)}, 0.95),
        ({"atol": 2e-3, "bounds": (0, 1)}, 0.95),
    ],
)
@pytest.mark.filterwarnings("ignore:the values rejected:rqmc.RQMCWarning")
def test_controls_cover_and_gain(options, least):
    points = rqmc.IID(3)
    runs = [rqmc.integrate(f, points, controls=ALL, seed=seed, **options) for seed in range(400)]
    assert np.mean([TRUTH in run.interval for run in runs]) >= least
    plain = rqmc.integrate(lambda x: f(x)["value"], points, seed=1, **options)
    assert runs[1].interval.guarantee == plain.interval.guarantee
    if "atol" in options:
        assert runs[1].evaluations < 0.7 * plain.evaluations
    else:
        assert runs[1].evaluations <= options["budget"]
        assert runs[1].interval.width < 0.7 * plain.interval.width


@pytest.mark.parametrize("options", [{}, {"bounds": (0, 1)}, {"measure": rqmc.Box(0, 1)}])
def test_duplicate_and_constant_controls_change_nothing(tmp_path, options):
    one = rqmc.integrate(pair, OWEN, controls={1: 0.5}, budget=4096, seed=1, **options)
    more = rqmc.integrate(f, OWEN, controls=ALL, budget=4096, seed=1, **options)
    assert list(more.interval) == pytest.approx(list(one.interval), abs=1e-3 * one.interval.width)
    more.save(tmp_path / "saved")
    assert rqmc.Result.load(tmp_path / "saved").compare()[more.interval.method] == more.interval


def test_a_controls_mean_is_an_integral_over_a_box():
    result = rqmc.integrate(pair, OWEN, measure=rqmc.Box(0, 2), controls={1: 8}, seed=1)
    assert result.estimate == pytest.approx((3 * np.expm1(2 / 3)) ** 3 / 3, rel=1e-5)


@pytest.mark.parametrize("options", [{}, {"bounds": (0, 1)}, {"atol": 1e-3}])
def test_a_wrong_mean_is_refused(options):
    with pytest.raises(ValueError, match=r"control 1 has the mean .* the 0\.51 stated"):
        rqmc.integrate(pair, rqmc.Halton(3), controls={1: 0.51}, seed=1, **options)


def test_a_mean_that_is_too_near_to_refuse_widens_the_interval():
    with pytest.warns(rqmc.RQMCWarning, match=r"widened.*\[control\]"):
        found = rqmc.integrate(pair, OWEN, controls={1: 0.5001}, seed=1)
    assert TRUTH in found.interval
    assert found.interval.width < 1e-3


@pytest.mark.parametrize(
    ("control", "mean"),
    [
        (lambda z: np.exp(4 * z), np.exp(8)),
        (lambda z: np.maximum(z - 3, 0), stats.norm.pdf(3) - 3 * stats.norm.sf(3)),
        (lambda z: z > 2.5, stats.norm.sf(2.5)),
    ],
)
@pytest.mark.filterwarnings("ignore::rqmc.RQMCWarning")
def test_a_skewed_control_is_never_refused(control, mean):
    def both(z):
        return np.c_[z[:, 1] + control(z[:, 0]), control(z[:, 0])]

    for seed in range(200):
        rqmc.integrate(both, 2, measure=rqmc.Normal(), controls={1: mean}, budget=512, seed=seed)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"controls": {"other": 1}}, "no output 'other'"),
        ({"controls": {"value": 1, **ALL}}, "no output to estimate"),
        ({"controls": ALL, "log": True}, "cannot be given together"),
        ({"controls": {"mean": 3}, "bounds": (0, 1)}, "outside its bounds"),
    ],
)
def test_controls_that_cannot_work_are_refused(options, words):
    with pytest.raises(ValueError, match=words):
        rqmc.integrate(f, 3, seed=1, **options)


def test_a_corrected_estimate_stays_within_the_bounds_of_f():
    options = {"controls": {1: 0.002}, "bounds": (0, 1), "atol": 2e-3}
    for seed in range(20):
        result = rqmc.integrate(lambda x: x < [0.001, 0.002], 1, seed=seed, **options)
        assert 0 <= result.estimate <= 1


@pytest.mark.parametrize(
    ("strike", "options", "is_seen"),
    # At the strike 50, one point in 2,600 is out of the money: too few for a budget of 4,096.
    [(50, {"budget": 4096}, False), (50, {"atol": 1e-2}, True), (100, {"budget": 4096}, True)],
)
def test_a_call_that_nearly_always_follows_its_stock_warns_until_the_rest_is_seen(
    strike, options, is_seen
):
    def call(z):
        stock = 100 * np.exp(0.1 * z.sum(axis=1) - 0.02)
        return np.column_stack([np.maximum(stock - strike, 0), stock])

    d = np.log(100 / strike) / 0.2 + 0.1
    price = 100 * stats.norm.cdf(d) - strike * stats.norm.cdf(d - 0.2)
    options, doubts, covered = {"measure": rqmc.Normal(), "controls": {1: 100}, **options}, [], 0
    for seed in range(100):
        try:
            covered += price in rqmc.integrate(call, 4, seed=seed, **options).interval
        except rqmc.RQMCWarning as doubt:
            doubts.append(str(doubt))
    if is_seen:
        assert covered >= 93
        assert len(doubts) <= (0 if "atol" in options else 2)
    else:
        exact_fits = sum("follows its controls exactly" in text for text in doubts)
        unseen = sum("replicates agree" in text for text in doubts)
        assert exact_fits + unseen == len(doubts) >= 93
        # No point is out of the money in exp(-4096 / 2600) = 21% of the runs.
        assert 10 <= unseen <= 32


def test_the_pilot_has_points_of_its_own_and_the_bounds_allow_for_its_slope():
    seen, options = [], {"n": 1, "budget": 4096, "bounds": (0, 1), "seed": 1}
    result = rqmc.integrate(
        lambda x: seen.append(x.copy()) or pair(x), 3, controls={1: 0.5}, **options
    )
    assert len(np.unique(np.vstack(seen), axis=0)) == result.evaluations > result.replicates
    value, control = rqmc.integrate(pair, 3, **options).replicate_means[: result.replicates].T
    slope = np.median((value - result.replicate_means) / (control - 0.5))
    assert slope > 0.2
    low, high = (ends[0] for ends in result.to_dict()["bounds"].values())
    assert (low, high) == pytest.approx((0 - slope * (1 - 0.5), 1 - slope * (0 - 0.5)))


def test_replicates_that_are_nearly_exact_are_not_taken_for_a_rare_event():
    def smooth(u):
        return np.column_stack([np.exp(u[:, 0]), u[:, 0] ** 2])

    runs = [rqmc.integrate(smooth, 1, controls={1: 1 / 3}, seed=seed) for seed in range(100)]
    assert sum(np.e - 1 in run.interval for run in runs) >= 93
