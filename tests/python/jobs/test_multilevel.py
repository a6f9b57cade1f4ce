import pickle
import runpy
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import rqmc
from places import ROOT

CALL = runpy.run_path(str(ROOT / "python/examples/multilevel_call.py"))
PRICE = 10.450584


def run(f=CALL["difference"], **options):
    options = {"measure": CALL["motion"], "atol": 0.02, "seed": 1, **options}
    return rqmc.multilevel(f, lambda level: 2**level, **options)


def test_the_call_is_covered_to_its_tolerance():
    runs = [run(atol=0.05, seed=seed) for seed in range(400)]
    assert all(each.converged and each.interval.width <= 0.1 for each in runs)
    assert np.mean([PRICE in each.interval for each in runs]) >= 0.9
    # The levels that were used fall short of the limit, so the bias must be allowed for.
    assert np.mean([each.estimate for each in runs]) < PRICE - 0.005


def test_the_table_of_levels_adds_up_and_the_run_repeats(tmp_path):
    rows = []
    result = run(lambda x, level: rows.append(x.size) or CALL["difference"](x, level))
    assert result.cost == sum(rows)
    assert result.estimate == pytest.approx(sum(level.mean for level in result.levels))
    assert result.levels[0].n > 16 * result.levels[-1].n
    assert result.levels[3].variance == pytest.approx(result.levels[2].variance / 4, rel=0.5)
    assert "level  n " in str(result)
    assert result == run(executor=ThreadPoolExecutor(3), checkpoint=tmp_path / "run")
    assert result == run(checkpoint=tmp_path / "run") == pickle.loads(pickle.dumps(result))


@pytest.mark.parametrize(
    "f",
    [
        lambda x, level: CALL["payoff"](x) - (CALL["payoff"](-x[:, 1::2]) if level else 0),
        lambda x, level: CALL["payoff"](x),
        lambda x, level: CALL["difference"](x, level) + 0.1,
    ],
    ids=["uncoupled", "no differences", "a bias that stays"],
)
def test_differences_that_do_not_shrink_draw_a_warning(f):
    with pytest.warns(rqmc.RQMCWarning, match="do not shrink"):
        assert not run(f, max_level=6).converged


def test_the_budget_caps_the_run():
    with pytest.warns(rqmc.RQMCWarning, match="cap"):
        assert run(atol=1e-5, budget=5000).evaluations <= 5000


@pytest.mark.parametrize("growth", [1, 2])
def test_small_differences_that_do_not_shrink_bound_nothing(growth, tmp_path):
    def f(x, level):
        return x[:, 0] * (level == 0) + 1e-5 * growth**level

    with pytest.warns(rqmc.RQMCWarning, match="do not shrink"):
        found = rqmc.multilevel(f, lambda _: 1, atol=1e-3, seed=1)
    assert (found.converged, found.interval.width) == (False, np.inf)
    found.save(tmp_path / "result")
    assert rqmc.MultilevelResult.load(tmp_path / "result") == found


def test_a_relative_tolerance_when_the_first_bias_exceeds_the_estimate():
    def f(x, level):  # The limit is 0.1, and the first four levels give 0.0375.
        return (x[:, 0] + 0.5) * (0.5 ** (level + 1) if level else -0.4)

    found = rqmc.multilevel(f, lambda _: 1, rtol=0.05, budget=2**20, seed=1)
    assert found.converged
    assert 0.1 in found.interval


def far_call(strike, **options):
    """By Euler's steps. The coarsest level pays once in 10,000 paths at a strike of 180."""

    def payoff(z):
        dt = 1 / z.shape[1]
        return np.maximum(100 * (1 + 0.2 * dt**0.5 * z).prod(axis=1) - strike, 0)

    def f(z, level):
        return payoff(z) - (payoff((z[:, ::2] + z[:, 1::2]) / 2**0.5) if level else 0)

    return run(f, measure=rqmc.Normal(), **options)


def test_levels_that_have_barely_seen_a_rare_payoff_are_sampled_further():
    d = np.log(100 / 170) / 0.2 + 0.1
    price = 100 * stats.norm.cdf(d) - 170 * stats.norm.cdf(d - 0.2)
    runs = [far_call(170, atol=0.01, seed=seed) for seed in range(40)]
    assert all(each.converged for each in runs)
    assert sum(price in each.interval for each in runs) >= 36


def test_a_payoff_that_stays_barely_seen_draws_a_warning():
    def f(x, level):
        return [x[:, 0], x[:, 0] < 3e-6, 0 * x[:, 0]][min(level, 2)]

    for budget, words in (
        (None, "effective sample size at level 1"),
        (5000, "never have been seen"),
    ):
        with pytest.warns(rqmc.RQMCWarning, match=words):
            found = rqmc.multilevel(f, lambda _: 1, atol=1e-5, budget=budget, seed=1)
        assert not found.converged


def test_levels_that_are_exact_add_no_bias():
    found = rqmc.multilevel(lambda x, k: x[:, 0] * (k == 0), lambda _: 1, atol=0.01, seed=1)
    assert (found.converged, found.bias, 0.5 in found.interval) == (True, 0, True)


@pytest.mark.parametrize(
    "change", [{"dims": lambda k: 3**k}, {"measure": lambda k: rqmc.Normal(0, 9 if k else 1)}]
)
def test_a_checkpoint_is_refused_when_a_later_level_has_other_inputs(tmp_path, change):
    def f(x, level):
        return x[:, 0] ** 2 / 4**level

    call = {"dims": lambda k: 2**k, "measure": rqmc.Normal(0, 1), "checkpoint": tmp_path / "run"}
    first, before = rqmc.multilevel(f, atol=0.01, seed=1, **call), (tmp_path / "run").read_bytes()
    with pytest.raises(ValueError, match="another sampler or measure at level 1"):
        rqmc.multilevel(f, atol=0.01, **call | change)
    assert (tmp_path / "run").read_bytes() == before
    assert rqmc.multilevel(f, atol=0.01, **call) == first


def test_means_that_clearly_shrink_slowly_are_believed():
    def f(x, level):
        return x[:, 0] * (0.01 * 0.85**level if level else 1)

    for seed in range(5):
        found = rqmc.multilevel(f, lambda _: 1, atol=0.01, confidence=0.999, seed=seed)
        assert found.converged
        assert 0.5 + 0.005 * 0.85 / 0.15 in found.interval


def fidelities(a, b, level):
    """Two, three and all terms of the exponential's series."""
    x = (a + b) / 4
    models = [0, 1 + x, 1 + x + x * x / 2, np.exp(x)]
    return models[level + 1] - models[level]


LADDER = {"measure": {"a": rqmc.Box(0, 1), "b": rqmc.Normal()}, "cost": [1, 30, 1000], "levels": 3}
FINEST = 4 * np.expm1(1 / 4) * np.exp(1 / 32)


@pytest.mark.filterwarnings("ignore:the tail of f")
@pytest.mark.parametrize("options", [{"atol": 2e-4}, {"budget": 20_000}])
def test_a_fixed_ladder_covers_its_finest_model_and_spares_it(options):
    runs = [rqmc.multilevel(fidelities, seed=seed, **LADDER, **options) for seed in range(300)]
    assert np.mean([FINEST in run.interval for run in runs]) >= 0.93
    for run in runs:
        assert (len(run.levels), run.bias, run.interval.guarantee) == (3, 0, "asymptotic")
        assert run.levels[2].n < run.levels[0].n
        assert run.interval.width <= 2 * options.get("atol", 3e-3)
        assert run.evaluations <= options.get("budget", np.inf)
    assert "bias" not in str(runs[0])


def test_two_models_suffice_and_a_wrong_ladder_is_refused():
    found = rqmc.multilevel(fidelities, rtol=1e-3, seed=1, **LADDER | {"levels": 2, "cost": None})
    assert 1 + 1 / 8 + (1 + 1 / 3) / 32 in found.interval
    with pytest.raises(TypeError, match="cost is"):
        rqmc.multilevel(fidelities, **LADDER | {"levels": 2})
    with pytest.raises(ValueError, match="levels is 0"):
        rqmc.multilevel(fidelities, **LADDER | {"levels": 0})
