import numpy as np
import pytest

import rqmc
from functions import fails, product, two_outputs
from rqmc.integrands import RidgeJump, RidgeSmooth


@pytest.mark.parametrize(
    ("f", "mean"),
    [
        (RidgeSmooth(4), RidgeSmooth.mean),
        (RidgeJump(4), RidgeJump.mean),
        (lambda x: x.max(axis=1) < 0.3, 0.3**4),
    ],
)
@pytest.mark.parametrize("bounds", [(0, 1), None])
@pytest.mark.filterwarnings("ignore:the values rejected:rqmc.RQMCWarning")
def test_runs_stop_at_the_tolerance_and_cover(f, mean, bounds):
    results = [rqmc.integrate(f, 4, atol=5e-3, bounds=bounds, seed=seed) for seed in range(150)]
    assert all(result.converged and result.interval.width <= 1e-2 for result in results)
    assert {result.interval.guarantee for result in results} == {
        "anytime" if bounds else "asymptotic"
    }
    assert np.mean([mean in result.interval for result in results]) >= 0.95


@pytest.mark.parametrize(("f", "most"), [(RidgeSmooth(4), 80_000), (RidgeJump(4), 450_000)])
def test_n_is_chosen_well(f, most):
    assert (
        np.median(
            [
                rqmc.integrate(f, 4, atol=1e-3, bounds=(0, 1), seed=seed).evaluations
                for seed in range(9)
            ]
        )
        <= most
    )


@pytest.mark.parametrize("bounds", [(-2, 1), None])
def test_each_output_meets_its_own_tolerance(bounds):
    sizes = []
    result = rqmc.integrate(
        lambda x: sizes.append(len(x)) or -two_outputs(x),
        2,
        atol=[0.01, 0],
        rtol=[0, 0.002],
        bounds=bounds,
        seed=1,
    )
    assert (result.interval.width / 2 <= [0.01, -0.002 * result.interval.high[1]]).all()
    assert result.evaluations == sum(sizes)


def test_doubling_reuses_every_point_and_allows_for_its_looks():
    result = rqmc.integrate(product, 3, atol=1e-6, seed=1)
    fixed = rqmc.integrate(product, 3, n=result.n, replicates=result.replicates, seed=1)
    assert result.evaluations == fixed.evaluations + 16 + 256  # The row check, and the probe.
    assert np.array_equal(result.replicate_means, fixed.replicate_means)
    assert result.interval.width > 1.5 * fixed.interval.width


def test_a_one_sided_run_stops_when_its_bound_is_near_the_estimate():
    result = rqmc.integrate(product, 2, atol=2e-3, bounds=(0, 1), side="upper", seed=1)
    assert result.interval.low == 0
    assert 1e-3 < result.interval.high - result.estimate <= 2e-3


def test_replicates_that_all_agree_are_no_proof():
    with pytest.warns(rqmc.RQMCWarning, match="no proof of convergence"):
        result = rqmc.integrate(lambda x: x[:, 0] < 1e-7, 1, atol=1e-9, adapt=False, seed=1)
    assert not result.converged


@pytest.mark.parametrize("bounds", [(0, 1), None])
@pytest.mark.parametrize("budget", [2, 100, 50_000])
def test_at_the_cap_a_run_returns_what_it_has(bounds, budget):
    with pytest.warns(rqmc.RQMCWarning, match="cap"):
        result = rqmc.integrate(product, 3, atol=1e-9, budget=budget, bounds=bounds, seed=1)
    assert not result.converged
    assert budget / 2 < result.evaluations <= budget
    assert 1 / 8 in result.interval
    assert budget < 1000 or result.interval.width < 0.004


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "gaffke", "bounds": (0, 1)}, "not valid when the run stops"),
        ({"method": "bootstrap-t"}, "not valid when the run stops"),
        ({"atol": 0}, "above 0"),
        ({"rtol": -1}, "rtol is -1"),
        ({"n": 100}, "power of two"),
        ({"replicates": 10, "bounds": (0, 1)}, "cap the run with budget"),
    ],
)
def test_what_cannot_stop_is_refused(options, words):
    with pytest.raises(ValueError, match=words):
        rqmc.integrate(fails, 2, **{"atol": 1e-3, **options})


@pytest.mark.filterwarnings("ignore:the values rejected:rqmc.RQMCWarning")
@pytest.mark.parametrize("atol", [0, 0.05])
def test_a_sequence_covers_at_all_times(atol):
    rng, misses = np.random.default_rng(1), 0
    for _ in range(1000):
        sequence = rqmc.ConfidenceSequence((0, 1), 0.8, atol=atol)
        sequence.update(rng.random(2000) < 0.2)
        misses += 0.2 not in sequence.interval  # It never widens, so the last look decides.
    assert 30 < misses <= 200


def test_a_sequence_does_not_depend_on_how_values_arrive():
    values = np.random.default_rng(1).random(3000)
    at_once, one_by_one = rqmc.ConfidenceSequence((0, 1)), rqmc.ConfidenceSequence((0, 1))
    at_once.update(values)
    widths = [one_by_one.update(value) or one_by_one.interval.width for value in values]
    assert widths == sorted(widths, reverse=True)
    assert list(one_by_one.interval) == pytest.approx(list(at_once.interval), abs=1e-13)
    assert (at_once.count, at_once.interval.estimate) == (3000, pytest.approx(values.mean()))


def test_the_bar_shows_the_present_half_width(capsys):
    result = rqmc.integrate(lambda x: x.prod(axis=1), 2, atol=1e-4, seed=1, progress=True)
    assert f"half width {result.interval.width / 2:.3g}" in capsys.readouterr().err
