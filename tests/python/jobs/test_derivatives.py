"""Derivatives against closed forms, and the calls that have none."""

import numpy as np
import pytest
from scipy import stats

import rqmc
from problems.derivatives import PROBLEMS

SURE = {"confidence": 0.9999, "seed": 1}
PHI = stats.norm.pdf


def assert_close(interval, truth, share):
    assert truth in interval
    assert np.all(interval.width <= 2 * share * np.abs(truth))


def normal(mean=0.0, deviation=1.0):
    return [stats.norm(mean, deviation)]


@pytest.mark.filterwarnings("ignore::rqmc.RQMCWarning")
@pytest.mark.parametrize(
    ("name", "method", "widest"),
    [
        ("digital", None, {"spot": 1e-4}),
        ("digital", "difference", {"spot": 0.05}),
        ("barrier", None, {"spot": 0.008}),
        ("Heston call", None, {"spot": 0.003}),
        ("failure, by the load", None, {"load_deviation": 0.003}),
        ("failure, by the design", None, {"size": 0.03}),
    ],
)
def test_intervals_cover_and_are_narrow(name, method, widest):
    problem, seeds = PROBLEMS[name], 20
    runs = [
        rqmc.derivatives(problem.f, method=method, seed=k, **problem.options) for k in range(seeds)
    ]
    for key, truth in problem.truths().items():
        # At 95%, seven misses come once in 30,000 tries.
        assert sum(truth not in run[key] for run in runs) < 7
        assert np.median([run[key].width / 2 for run in runs]) < widest.get(key, 1) * abs(truth)


def test_a_pilot_takes_differences_for_a_smooth_vega_and_the_score_for_a_jump():
    asian, digital = (PROBLEMS[name] for name in ("Asian call", "digital"))
    found = rqmc.derivatives(asian.f, seed=1, **asian.options)
    assert (found.methods["vol"], found["vol"].guarantee) == ("difference", "heuristic")
    assert found["vol"].width / 2 < 0.01 * 23.03
    found = rqmc.derivatives(digital.f, seed=1, **digital.options)
    assert (found.methods["vol"], found["vol"].guarantee) == ("score", "asymptotic")
    assert "score   asymptotic" in str(found)


@pytest.mark.filterwarnings("ignore:all .* replicates:rqmc.RQMCWarning")
@pytest.mark.parametrize("method", ["score", "difference", {"mean": "score"}])
def test_parameters_at_0_of_f_of_the_measure_and_of_both(method):
    def f(x, rate, level):
        return np.exp(-rate) * (x[:, 0] > 0.5 + level)

    at, pairs = {"mean": 0, "rate": 0, "level": 0}, [("mean", "level"), ("rate", "mean")]
    found = rqmc.derivatives(
        f,
        measure=lambda mean, rate: normal(mean + rate),
        at=at,
        second=["mean", "rate", "level", *pairs],
        method={"mean": method, "rate": method} if isinstance(method, str) else method,
        budget=2**19,
        **SURE,
    )
    chance, slope, bend = stats.norm.sf(0.5), PHI(0.5), 0.5 * PHI(0.5)
    truths = {"mean": slope, "rate": slope - chance, "level": -slope}
    truths |= {("mean", "mean"): bend, ("level", "level"): bend, ("level", "mean"): -bend}
    truths |= {("rate", "rate"): bend - 2 * slope + chance, ("mean", "rate"): bend - slope}
    for key, truth in truths.items():
        assert truth in found[key]
        assert found[key].width < (0.25 if isinstance(key, tuple) else 0.05)
    if method == "score":
        assert found.methods["rate"] == "score and difference"


def histogram(edge):
    return [stats.rv_histogram(([3, 1], [0, edge, 1]), density=False)()]


@pytest.mark.parametrize(
    ("measure", "truth", "reason"),
    [
        (lambda a: [stats.uniform(0, a)], 0.5, "moves the support"),
        (lambda a: [stats.expon(a)], 1, "moves the support"),
        (lambda a: rqmc.Box(0, [a]), 0.5, "moves the support"),  # With the volume, a^2 / 2.
        (lambda a: rqmc.Empirical(a * np.arange(11.0) ** 2), 35, "no density"),
        (lambda a: rqmc.Normal([a, 0], np.ones((2, 2))), 1, "no density"),
        (lambda a: {"fixed": a, "other": stats.norm()}, 1, "moves the support"),
    ],
)
@pytest.mark.filterwarnings("ignore::rqmc.RQMCWarning")  # Some derivatives are constant.
def test_differences_serve_where_the_score_would_be_wrong(measure, truth, reason):
    call = {"f": lambda x: x[:, 0], "measure": measure, "at": {"a": 0.5}, **SURE}
    found = rqmc.derivatives(**call)
    assert found.methods == {"a": "difference"}
    assert_close(found["a"], truth, 0.05)
    with pytest.raises(ValueError, match=f"cannot take 'a', since .*{reason}"):
        rqmc.derivatives(**call, method="score")


def test_a_jump_inside_the_density_and_a_discrete_input():
    found = rqmc.derivatives(lambda x: x[:, 0], measure=histogram, at={"edge": 0.3}, **SURE)
    assert_close(found["edge"], 0.5, 0.05)
    found = rqmc.derivatives(
        lambda x: x[:, 0] ** 2, measure=lambda mean: [stats.poisson(mean)], at={"mean": 3}, **SURE
    )
    assert_close(found["mean"], 7, 0.05)


def test_differences_follow_a_covariance_whose_components_change_places():
    found = rqmc.derivatives(
        lambda x: x[:, 0] * x[:, 1],
        measure=lambda rho: rqmc.Normal(0, [[1, rho], [rho, 1]]),
        at={"rho": 0},
        method="difference",
        **SURE,
    )
    assert_close(found["rho"], 1, 0.01)


@pytest.mark.parametrize(("centre", "scale"), [(300, 0.01), (0, 1e5), (1e-12, 1), (1e-9, 1e-9)])
@pytest.mark.filterwarnings("ignore:all .* replicates:rqmc.RQMCWarning")
def test_the_step_suits_any_scale(centre, scale):
    def in_window(x, level=centre):
        return abs(x[:, 0] - level - scale) < scale / 2

    truth = (PHI(1.5) - PHI(0.5)) / scale
    found = rqmc.derivatives(in_window, measure=normal(centre, scale), at={"level": centre}, **SURE)
    assert_close(found["level"], truth, 0.25)
    found = rqmc.derivatives(
        in_window, measure=lambda mean: normal(mean, scale), at={"mean": centre}, **SURE
    )
    assert_close(found["mean"], -truth, 0.01)


@pytest.mark.parametrize("jump", [1, 1e-2, 1e-4])
def test_a_small_jump_beside_a_smooth_part_is_not_missed(jump):
    def f(u, a):
        return np.exp(a * u[:, 0]) + jump * (u[:, 1] < a / 4)

    assert_close(rqmc.derivatives(f, 2, at={"a": 1}, **SURE)["a"], 1 + jump / 4, 0.05)


def test_a_step_that_meets_no_jump_gives_no_narrow_interval():
    def f(u, a):
        return (u[:, 0] < 0.3) + 1.0 * (abs(u[:, 1] - 0.41) < 1e-7 * np.tanh(a))

    with pytest.warns(rqmc.RQMCWarning, match="derivative by a"):
        found = rqmc.derivatives(f, 2, at={"a": 1}, seed=1)
    assert 2e-7 / np.cosh(1) ** 2 in found["a"]


def test_a_rare_loss_is_repaired_in_the_derivative_too():
    found = rqmc.derivatives(
        lambda x: np.cos(x[:, 0]) + 1e5 * (x[:, 1] > 4.5),
        measure=lambda mean: rqmc.Normal([0, mean]),
        at={"mean": 0},
        **SURE,
    )
    assert_close(found["mean"], 1e5 * PHI(4.5), 0.3)


@pytest.mark.parametrize(("word", "threshold"), [("above", 6), ("below", 4), ("above", 0.3)])
def test_rare_common_and_even_probabilities(word, threshold):
    found = rqmc.derivatives(
        lambda x, gap: x.sum(axis=1) / 2 - gap,
        measure=lambda mean: rqmc.Normal(np.full(4, mean / 2)),
        at={"mean": 1, "gap": 1},
        **{word: threshold},
        **SURE,
    )
    sign = 1 if word == "above" else -1
    chance, slope = stats.norm.sf(sign * threshold), sign * PHI(threshold)
    assert_close(found.value, chance, 0.1)
    assert_close(found["mean"], slope, 0.1)
    assert_close(found["gap"], -slope, 0.3)
    assert found.elasticities["mean"] == pytest.approx(slope / chance, rel=0.1)
    assert "elasticity" in str(found)


def test_named_outputs_and_their_table():
    def f(load, size):
        return {"stress": load**2 / (6 * size), "energy": load**2 * size}

    found = rqmc.derivatives(
        f, measure=lambda mean: {"load": stats.norm(mean)}, at={"mean": 3, "size": 2}, **SURE
    )
    assert_close(found["mean"], [0.5, 12], 0.02)
    assert_close(found["size"]["energy"], 10, 0.01)
    assert found.to_frame().loc["size", "stress"].estimate == found["size"].estimate[0]
    with pytest.raises(KeyError, match=r"no derivative by .*only by"):
        found["size", "size"]


def test_short_floats_add_their_rounding():
    def f(u, a):
        return (1000 + a * u[:, 0] ** 2).astype(np.float32)

    with pytest.warns(rqmc.RQMCWarning):
        assert_close(rqmc.derivatives(f, 1, at={"a": 0.5}, **SURE)["a"], 1 / 3, 0.05)


def test_a_tolerance_is_met_with_the_bias_included():
    def f(x, level):
        return x.sum(axis=1) > level

    found = rqmc.derivatives(f, 2, measure=rqmc.Normal(), at={"level": 1}, rtol=0.003, **SURE)
    assert found.converged
    assert_close(found["level"], -stats.norm(0, 2**0.5).pdf(1), 0.00301)


def test_large_steps_may_fail():
    def f(x, gap):
        if not 0.99 < gap < 1.01:
            raise RuntimeError("no convergence")
        return np.sin(gap * x[:, 0])

    truth = np.sin(1) + np.cos(1) - 1
    assert_close(rqmc.derivatives(f, 1, at={"gap": 1}, **SURE)["gap"], truth, 1e-3)


@pytest.mark.parametrize(
    ("f", "options", "words"),
    [
        (lambda x: x, {"at": {"spot": 1}}, "neither f nor the measure takes the parameter 'spot'"),
        (lambda x, a: x, {"at": [1]}, "give a dict from each parameter"),
        (lambda x, a: x, {"at": {"a": True}}, "discrete parameter"),
        (lambda x, a: x, {"at": {"a": np.nan}}, r"at\['a'\] is nan"),
        (lambda x, a: x, {"second": ["b"]}, "a name in second is 'b'"),
        (lambda x, a: x, {"second": [("a", "a", "a")]}, "pairs of names"),
        (lambda x, a: x, {"method": "score"}, "only f takes 'a'"),
        (lambda x, a: x, {"method": "pathwise"}, "use one of: score, difference"),
        (lambda x, a: x, {"below": 0, "above": 1}, "give one of them"),
        (lambda x, a: x[:, 0] * len(range(a)), {}, r"f failed at a=[0-9.]+, .*discrete"),
        (lambda x, a: x[:, 0] * int(a), {}, "a jump or a kink at a=3.0"),
        (lambda x, a: x[:, 0] * max(a, 3), {}, "a jump or a kink at a=3.0"),
        (
            lambda x, a: x[:, 0] + (np.nan if a > 3 else a),
            {},
            r"f returned nan.*f failed at a=3\.0",
        ),
        (lambda x: x, {"measure": lambda a: [stats.binom(a, 0.5)]}, "the measure failed at a="),
        (lambda x: x, {"measure": lambda a: rqmc.Normal(0, a - 3)}, "the measure failed at a=2"),
    ],
)
def test_calls_that_have_no_derivative(f, options, words):
    with pytest.raises((TypeError, ValueError), match=f"(?s){words}"):
        rqmc.derivatives(f, 1, **{"at": {"a": 3}} | options, seed=1)


def test_too_small_a_budget_names_one_that_will_do():
    at = dict.fromkeys("abcdefgh", 1.0)

    def f(u, **weights):
        return np.exp(u[:, 0] * sum(weights.values()) / 8)

    with pytest.raises(ValueError, match=r"budget is 1,024.*give at least"):
        rqmc.derivatives(f, 1, at=at, budget=1024)
    assert_close(rqmc.derivatives(f, 1, at=at, budget=2**14, **SURE)["c"], 1 / 8, 0.1)


def test_a_checkpoint_refuses_other_parameters(tmp_path):
    call = {"f": lambda x: np.cos(x[:, 0]), "seed": 1, "checkpoint": tmp_path / "run"}
    rqmc.derivatives(**call, measure=normal, at={"mean": 1})
    with pytest.raises(ValueError, match="another job"):
        rqmc.derivatives(**call, measure=normal, at={"deviation": 1})
    with pytest.raises(ValueError, match="another"):
        rqmc.derivatives(**call, measure=lambda mean: normal(2 * mean - 1), at={"mean": 1})


@pytest.mark.filterwarnings("ignore::rqmc.RQMCWarning")
@pytest.mark.parametrize(
    ("f", "truth", "widest"),
    [
        (lambda z, c: z[:, 0] > 3.5 * c, -3.5 * PHI(3.5), 0.1),
        (lambda z, c: np.maximum(z[:, 0] - 3.5 * c, 0), -3.5 * stats.norm.sf(3.5), 0.1),
        (
            lambda z, c: np.maximum(z[:, 0] - c, 0) + 5 * (z[:, 0] > c + 2.5),
            -stats.norm.sf(1) - 5 * PHI(3.5),
            1,
        ),
        (lambda z, c: (c - 1) * (1 + z[:, 0]), 1, 0.01),
    ],
)
def test_jumps_that_few_points_meet(f, truth, widest):
    runs = [rqmc.derivatives(f, measure=normal(), at={"c": 1}, seed=k)["c"] for k in range(30)]
    assert sum(truth not in run for run in runs) < 8  # At 95%, that comes once in 10,000 tries.
    assert np.median([run.width / 2 for run in runs]) < widest * abs(truth)


def test_an_event_whose_scatter_is_small_beside_its_parameter():
    found = rqmc.derivatives(
        lambda x, c: c - x[:, 0], measure=normal(25, 0.01), at={"c": 25.03}, below=0, **SURE
    )
    assert_close(found["c"], -100 * PHI(3), 0.5)
