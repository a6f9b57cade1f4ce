import pickle
import runpy
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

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
