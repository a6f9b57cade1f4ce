from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import special

import rqmc
from functions import Counted

RUNS = [{}, {"atol": 1e-4}, {"n": 3, "replicates": 999}]


def bump(x):
    return -8 * ((x - 0.3) ** 2).sum(axis=1)


@pytest.mark.parametrize("shift", [-1e4, 0, 1e4])
@pytest.mark.parametrize("options", [*RUNS, {"bounds": True}, {"bounds": True, "atol": 1e-2}])
def test_any_magnitude_gives_the_logarithm_of_the_plain_result(tmp_path, shift, options):
    points, plain = rqmc.Halton(2), {**options, "atol": None, "rtol": options.get("atol")}
    if "bounds" in options:
        plain["bounds"], options = (0, 1), {**options, "bounds": (-np.inf, shift)}
    result = rqmc.integrate(lambda x: bump(x) + shift, points, log=True, seed=1, **options)
    expected = rqmc.integrate(lambda x: np.exp(bump(x)), points, seed=1, **plain)
    close = 0.1 * options["atol"] if "atol" in options else 1e-10
    assert list(result.interval) == pytest.approx(
        np.log(list(expected.interval)) + shift, abs=close
    )
    assert result.standard_error == pytest.approx(expected.standard_error / expected.estimate, 0.05)
    assert result.interval.width <= 2 * options.get("atol", 1)
    result.save(tmp_path / "saved")
    loaded = rqmc.Result.load(tmp_path / "saved")
    assert (loaded, str(loaded)) == (result, str(result))
    assert list(loaded.compare()[result.interval.method]) == pytest.approx(
        list(result.interval), abs=1e-9
    )


def late(x):
    """Nearly all of it is at a few points, e^20000 times the rest; and half of it is 0."""
    return np.where(
        x[:, 1] < 0.5, -np.inf, np.where(x[:, 0] < 4e-4, 1e4 + x[:, 1], -1e4 + 3 * x[:, 0])
    )


@pytest.mark.filterwarnings("ignore::rqmc.RQMCWarning")
@pytest.mark.parametrize("options", [{"n": 2**14, "replicates": 4}, {"n": 8, "replicates": 5000}])
def test_the_largest_value_may_come_late_with_the_same_bits_however_the_run_is_cut(
    tmp_path, options
):
    options = {"log": True, "seed": 2, **options}
    result = rqmc.integrate(late, 2, **options)
    logs = late(rqmc.Sobol(2).points(result.n, replicates=result.replicates, seed=2).reshape(-1, 2))
    assert logs[:64].max() < 0
    assert result.estimate == pytest.approx(special.logsumexp(logs) - np.log(logs.size), abs=1e-10)
    assert result == rqmc.integrate(late, 2, executor=ThreadPoolExecutor(5), **options)
    with pytest.raises(KeyboardInterrupt):
        rqmc.integrate(Counted(late, 300), 2, checkpoint=tmp_path / "run", **options)
    assert result == rqmc.integrate(Counted(late), 2, checkpoint=tmp_path / "run", **options)


def test_a_ratio_is_of_the_means_and_derive_sees_their_logarithms():
    def f(x):
        return -1e4 + np.log(x) * [3, 4]

    result = rqmc.integrate(
        f, rqmc.Sobol(1, "owen"), log=True, seed=1, budget=1024, confidence=0.999
    )
    assert 0.8 in result.ratio(1, 0)
    assert np.log(0.8) in result.derive(lambda m: m[1] - m[0])
    assert result.ratio(1, 0).width < 0.01


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_only_minus_infinity_is_allowed(bad):
    with pytest.raises(ValueError, match="at the point"):
        rqmc.integrate(lambda x: np.where(x[:, 0] < 0.1, bad, 0), 1, log=True)
    with pytest.warns(rqmc.RQMCWarning, match="agree"):
        assert rqmc.integrate(lambda x: x[:, 0] - np.inf, 1, log=True).estimate == -np.inf


def test_values_far_below_their_bound_draw_a_warning():
    with pytest.warns(rqmc.RQMCWarning, match="give a tighter bound"):
        result = rqmc.integrate(lambda x: bump(x) - 1e4, 2, log=True, bounds=(-np.inf, 0), seed=1)
    assert -1e4 - 1 in result.interval


@pytest.mark.parametrize("side", ["lower", "upper"])
def test_a_one_sided_bound_is_within_its_tolerance(side):
    def rare(x):
        return np.where(x.sum(axis=1) < 0.5, 0, -np.inf)

    for seed in range(10):
        result = rqmc.integrate(
            rare, 4, log=True, bounds=(-np.inf, 0), atol=1, side=side, seed=seed
        )
        end = result.interval.low if side == "lower" else result.interval.high
        assert abs(end - result.estimate) <= 1
