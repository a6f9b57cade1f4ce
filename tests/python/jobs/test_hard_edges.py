"""Hard problems at the edge of what a learned proposal can do."""

import contextlib
import warnings

import numpy as np
import pytest
from scipy import stats

import rqmc
from functions import Counted

Z = rqmc.Normal()


def test_a_narrow_peak_is_found_beside_a_wide_one():
    def f(x):
        return stats.norm.pdf(x, 0.3, 0.04).prod(1) + stats.norm.pdf(x, 0.7, 0.02).prod(1)

    found = [rqmc.integrate(f, 6, adapt=True, seed=seed).estimate for seed in range(6)]
    assert found == pytest.approx([2] * 6, rel=0.01)


@pytest.mark.parametrize("chance", [1e-13, 1e-15])
def test_a_level_next_to_1_keeps_its_digits(chance):
    level = 1 - chance
    found = rqmc.quantile(lambda z: z[:, 0], 2, level, measure=Z, adapt=True, seed=1)
    assert found.estimate in found.interval
    assert found.estimate == pytest.approx(stats.norm.isf(1 - level), abs=found.interval.width)
    assert found.interval.width < 0.01


def test_the_high_end_takes_in_a_rare_failure():
    def f(z):
        return np.where(z[:, 1] > 3.5, np.nan, 5 - z[:, 0])

    options = {"measure": Z, "below": 0, "budget": 10_000, "failures": "bound"}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rqmc.RQMCWarning)
        highs = [rqmc.probability(f, 3, seed=seed, **options).interval.high for seed in range(8)]
    assert highs == pytest.approx([stats.norm.sf(3.5)] * 8, rel=0.5)


@pytest.mark.parametrize(("shift", "level"), [(2, 0.3), (-1.5, 0.5)])
def test_a_proposal_that_misses_the_quantile_draws_a_warning(shift, level):
    measure = rqmc.Importance(rqmc.Normal(shift), Z)
    with pytest.warns(rqmc.RQMCWarning, match="beyond the level"):
        rqmc.quantile(lambda z: z.sum(1), 4, level, measure=measure, n=512, replicates=16, seed=0)


def test_a_run_goes_on_without_a_proposal_under_which_f_overflows():
    def f(x):
        with np.errstate(divide="ignore"):
            return (1 - np.cos(x[:, 0])) ** -0.3

    with pytest.warns(rqmc.RQMCWarning) as caught:
        found = rqmc.integrate(f, 1, adapt=True, seed=1)
    assert any(each.message.code == "proposal-failed" for each in caught)
    assert found.estimate == pytest.approx(3.09, rel=0.05)


@pytest.mark.parametrize("stop", [1283, 1800, 2310])
def test_a_resume_after_the_first_batch_of_a_stage_was_interrupted(tmp_path, stop):
    def run(f, **more):
        return rqmc.probability(f, 4, measure=Z, below=0, budget=10_000, seed=1, **more)

    def margin(z):
        return 5 - z.sum(-1) / 2

    with contextlib.suppress(KeyboardInterrupt):
        run(Counted(margin, stop), checkpoint=tmp_path / "run")
    assert run(Counted(margin), checkpoint=tmp_path / "run") == run(margin)


def test_an_event_of_a_few_per_cent_is_not_taken_for_a_hard_one():
    found = rqmc.integrate(lambda x: x.sum(1) < 1, 4, adapt=True, atol=0.01, seed=1)
    assert "where to sample" not in found.adaptation.learned


@pytest.mark.parametrize(("dim", "budget"), [(4, 200), (10, 2000)])
def test_many_ways_to_fail_on_a_small_budget_are_covered_or_draw_a_warning(dim, budget):
    silent = 0
    for seed in range(40):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            found = rqmc.probability(
                lambda z: z.max(1), dim, measure=Z, above=4.5, budget=budget, seed=seed
            )
        silent += not caught and dim * stats.norm.sf(4.5) not in found.interval
    assert silent <= 3
