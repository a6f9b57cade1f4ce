import functools
import math
import pickle

import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rqmc
from places import DATA
from problems.normal import INF, PROBLEMS, common_factor, equicorrelated, mixed
from rqmc import normal_probability

PAIR = np.array([[1, 0.5], [0.5, 1]])
TRIPLE = (np.eye(3) + 1) / 2
WITH_SUM = np.array([[1, 0, 1], [0, 1, 1], [1, 1, 2.0]])
SMALL = [name for name in PROBLEMS if not name.endswith(("-50", "-100", "-250"))]


@functools.cache
def named(name):
    return PROBLEMS[name]()


def repeated(problem, times, **options):
    lows = np.tile(problem.low, (times, 1))
    return normal_probability(
        problem.cov, lows, problem.high, df=problem.df, log=True, seed=1, **options
    )


def misses(found, truth):
    return np.mean((found.interval.low > truth) | (found.interval.high < truth))


@pytest.mark.parametrize("name", [*SMALL, "botev-50", "mixed-50"])
def test_the_default_is_guaranteed_to_a_thousandth_at_any_rarity(name):
    found = repeated(named(name), 1, confidence=0.999)
    assert named(name).log_chance in found.interval
    assert found.interval.width < 2e-3
    assert (found.converged, found.interval.guarantee) == (True, "anytime")


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.parametrize("options", [{"rtol": 0.03}, {"budget": 1024}], ids=["betting", "gaffke"])
def test_guaranteed_intervals_cover(name, options):
    found = repeated(named(name), 300, **options)
    assert misses(found, named(name).log_chance) <= 0.05
    assert found.interval.width.max() < 0.3


def test_the_problems_reach_from_likely_to_the_least_doubles():
    logs = [named(name).log_chance for name in SMALL]
    assert max(logs) > math.log(0.949)
    assert any(-700 < log < math.log(1e-290) for log in logs)


@pytest.mark.parametrize("name", SMALL)
def test_students_interval_covers(name):
    problem = named(name)
    assert misses(repeated(problem, 400, budget=2048, method="student"), problem.log_chance) < 0.09
    assert misses(repeated(problem, 100, rtol=3e-3, method="student"), problem.log_chance) <= 0.05


@pytest.mark.parametrize("dim", [2, 5, 10])
@pytest.mark.parametrize("options", [{"budget": 512}, {"rtol": 1e-3}])
def test_students_interval_covers_when_hardly_a_point_falls_outside(dim, options):
    problem = equicorrelated(dim, 0.95, -INF, 6)
    found = repeated(problem, 100, method="student", **options)
    assert misses(found, problem.log_chance) <= 0.05
    assert found.interval.width.max() < 1e-8


def test_students_interval_covers_when_one_side_hides_a_rare_one():
    problem = common_factor(np.full(7, 0.99), -INF, [5, 0, 9, 9, 9, 9, 9], None)
    cov = problem.cov.copy()
    cov[1], cov[:, 1], cov[1, 1] = 0, 0, 1
    truth = common_factor(np.full(6, 0.99), -INF, [5, 9, 9, 9, 9, 9]).log_chance - math.log(2)
    found = repeated(problem._replace(cov=cov), 100, method="student", budget=512, reorder=False)
    assert misses(found, truth) <= 0.05


def test_a_lattice_gives_many_digits_in_few_dimensions():
    for name, allowed in (("genz-3", 1e-9), ("mixed-5", 3e-7)):
        found = repeated(named(name), 8, budget=2**15, method="student")
        assert np.abs(found.estimate - named(name).log_chance).max() < allowed


def test_a_loose_bound_stops_and_advises_students_interval():
    problem = named("ar-250")
    with pytest.warns(rqmc.RQMCWarning, match='within a few seconds.*method="student"'):
        found = repeated(problem, 1)
    assert not found.converged
    assert problem.log_chance in found.interval
    advised = repeated(problem, 1, method="student", rtol=0.03)
    assert problem.log_chance in advised.interval
    assert advised.evaluations < found.evaluations / 10


@pytest.mark.parametrize("df", [None, 0.001, 0.7, 1, 2.5, 30, 1e6, 1e15, INF])
def test_one_dimension_is_exact(df):
    law = stats.norm(1, 2) if df in (None, INF) else stats.t(df, 1, 2)
    lows, highs = np.array([[-INF, 7, -3, 20], [0, INF, 4, 21]])
    found = normal_probability(4, lows[:, None], highs[:, None], mean=1, df=df)
    assert found.evaluations == 0
    assert found.estimate == pytest.approx(law.sf(lows) - law.sf(highs), rel=1e-9, abs=0)
    assert np.all(found.interval.width < 1e-9 * found.estimate)


def test_a_diagonal_covariance_is_exact():
    found = normal_probability([1, 4, 9], [40, 0, -3], [INF, 1e-12, 3], log=True)
    exact = stats.norm.logsf(40) + np.log(stats.norm.pdf(0) * 5e-13 * math.erf(0.5**0.5))
    assert (found.evaluations, exact in found.interval) == (0, True)
    assert found.interval.width < 1e-11
    # Student's variables are then uncorrelated, but not independent.
    problem = common_factor(np.zeros(3), [1, -2, -INF], [4, 2, -3], df=3)
    found = repeated(problem, 1)
    assert found.evaluations == 0
    assert found.estimate == pytest.approx(problem.log_chance, abs=1e-9)


@pytest.mark.parametrize("df", [0.05, 1, 1.9, 2, 1e6, 1e11, 1e15])
def test_an_orthant_does_not_depend_on_df(df):
    assert 1 / 4 in normal_probability(TRIPLE, 0, df=df, seed=1).interval


def test_huge_limits():
    assert 1 / 3 in normal_probability(PAIR, 0, 1e300, seed=1).interval
    assert normal_probability(PAIR, -1e300, 1e300, df=2).estimate == pytest.approx(1, abs=1e-12)
    assert tuple(normal_probability(PAIR, 1e300).interval) == (0, 0)
    assert normal_probability(PAIR, high=-1e300, log=True).estimate == -INF
    assert 1 / (np.pi * 1e300) in normal_probability(1, 1e300, df=1).interval
    # Two Cauchy variables at a correlation of 1/2 pass a far limit half as often as one does.
    assert 0.5 / (np.pi * 1e300) in normal_probability(PAIR, 1e300, df=1, seed=1).interval


def test_a_far_tail_against_mpmath():
    with mpmath.workdps(30):
        far, root = mpmath.mpf(1000), mpmath.sqrt(0.75)
        at_corner = mpmath.npdf(far) * mpmath.ncdf(-far / 2 / root)
        integral = mpmath.quad(
            lambda t: mpmath.npdf(far + t) * mpmath.ncdf((t - far) / 2 / root) / at_corner,
            mpmath.linspace(0, 0.1, 21),
        )
        exact = float(mpmath.log(at_corner * integral))
    assert exact in normal_probability(PAIR, 1000, log=True, seed=1).interval
    with pytest.warns(rqmc.RQMCWarning, match="give log=True"):
        assert tuple(normal_probability(PAIR, 1000).interval) == (0, 5e-324)


@pytest.mark.parametrize("reorder", [True, False])
def test_a_narrow_side(reorder):
    high = 1 + 1e-12
    exact = (high - 1) * stats.norm.pdf(1) * stats.norm.cdf(0.5 / 0.75**0.5)
    assert exact in normal_probability(PAIR, [0, 1], [INF, high], reorder=reorder, seed=1).interval


def test_empty_boxes_and_constants():
    lows = [[1, 0], [INF, 0], [-INF, -INF]]
    assert list(normal_probability(PAIR, lows, [[1, 5], [INF, 5], [INF, INF]]).estimate) == [
        0,
        0,
        1,
    ]
    with_constant = np.pad(PAIR, (0, 1))
    found = normal_probability(with_constant, 0, mean=[[0, 0, 0], [0, 0, -1e-9]], seed=1)
    assert [1 / 3, 0] in found.interval
    assert found.interval.high[1] == 0
    assert normal_probability(np.ones((2, 2)), [0, 2], [1, 3]).interval.high == 0
    with pytest.warns(rqmc.RQMCWarning, match="contradict"):
        found = normal_probability(WITH_SUM, [0, 0, 2.001], [1, 1, 4], budget=4096, rtol=0.1)
    assert found.estimate == 0


def test_singular_covariances():
    same = normal_probability(np.ones((3, 3)), [0, -1, 0.5], [2, 1, 3])
    assert stats.norm.cdf(1) - stats.norm.cdf(0.5) in same.interval
    assert same.evaluations == 0
    for cov in (WITH_SUM, WITH_SUM.astype("f4") * np.float32(0.3)):
        assert (
            1 / 8 in normal_probability(cov, [0, -INF, -INF], [INF, INF, 0], df=3, seed=1).interval
        )


def test_a_thousand_dimensions():
    found = normal_probability((np.eye(1000) + 1) / 2, 0, budget=2048, method="student", seed=1)
    assert found.estimate == pytest.approx(1 / 1001, rel=0.1)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"low": [0, np.nan]}, r"low\[1\] is nan"),
        ({"high": [[1, 1], [np.nan, 1]]}, r"high\[0\] of box 1 is nan"),
        ({"low": [0, 2], "high": 1}, r"low\[1\] is 2 but high is 1"),
        ({"mean": [0, INF]}, r"mean\[1\] is inf"),
        ({"cov": [[1, np.nan], [0, 1]]}, r"cov\[0, 1\] is nan"),
        ({"cov": [[1, 0], [0, -1]]}, r"cov\[1, 1\] is -1"),
        ({"cov": [[1, 0.2], [0.3, 1]]}, r"cov\[1, 0\] is 0.3 but cov\[0, 1\] is 0.2"),
        ({"cov": [[1, 2], [2, 1]]}, r"cov\[1, 0\] is 2 but the variances allow at most 1"),
        ({"cov": [[0, 0.1], [0.1, 1]]}, r"cov\[1, 0\] is 0.1"),
        ({"cov": np.eye(3) * 1.6 - 0.6}, r"not positive semidefinite: cov\[2, \d\]"),
        ({"cov": np.ones((2, 3))}, "square matrix"),
        ({"cov": np.ones(2001)}, "at most 2,000"),
        ({"low": [0, 0, 0]}, "broadcast"),
        ({"low": np.zeros((0, 2))}, "broadcast"),
        ({"df": 0}, "df is 0"),
        ({"method": "gaffke"}, "use betting"),
        ({"method": "catoni"}, "use one of"),
        ({"rtol": [0.1, 0.2]}, "one tolerance"),
    ],
)
def test_bad_input_names_the_entry(given, words):
    with pytest.raises(ValueError, match=words):
        normal_probability(**{"cov": PAIR} | given)


def test_labels_are_matched():
    names = list("abc")
    problem = mixed(3, -INF, [0, 1, 2])
    cov = pd.DataFrame(problem.cov, names, names).loc[list("cab"), list("bca")]
    high = pd.Series([2, 0, 1], list("cab"))
    for limit in (high, pd.DataFrame([high, high], ["first", "second"])):
        mean = pd.Series([0, 5, 0], list("bac"))
        found = normal_probability(cov, high=limit + mean.reindex(high.index), mean=mean, seed=1)
        assert math.exp(problem.log_chance) in found.interval


def test_boxes_broadcast_and_each_has_its_own_randomization():
    means, options = np.zeros((40, 25, 1)), {"budget": 64, "seed": 1}
    found = normal_probability(TRIPLE, np.zeros(3), mean=means, threads=3, **options)
    assert found.estimate.shape == (40, 25)
    assert found.evaluations == 64_000
    errors = found.estimate.ravel() - 1 / 4
    assert abs(errors.mean()) < 4 * errors.std() / 1000**0.5
    assert found == normal_probability(TRIPLE, 0, mean=means, threads=1, **options)
    assert found.estimate[0, 0] == normal_probability(TRIPLE, 0, **options).estimate


@pytest.mark.parametrize("df", [None, 1.5, 6])
@pytest.mark.parametrize("dim", [3, 8])
def test_a_fixed_order_is_smooth_in_the_limits_and_the_covariance(dim, df):
    def log_chance(t, **options):
        # On the way the limits change their order, and the last side is mirrored.
        problem = mixed(dim, -INF, 0.3 + t * np.cos(np.arange(dim)))
        problem.low[-1], problem.high[-1] = t - 1, t + 1
        cov = problem.cov + t * (1 - np.eye(dim)) / 20
        return repeated(problem._replace(cov=cov, df=df), 1, budget=256, **options).estimate[0]

    def roughness(step, **options):
        return np.abs(np.diff([log_chance(step * k, **options) for k in range(-20, 20)], 3)).max()

    assert roughness(1e-6, reorder=False) < 1e-12
    assert roughness(1e-3, reorder=False) < 1e-6 < roughness(1e-3)


def test_sides_tolerances_and_progress():
    upper = normal_probability(PAIR, 0, side="upper", seed=1).interval
    assert upper.low == 0 < 1 / 3 < upper.high < 1.002 / 3
    lower = normal_probability(PAIR, 0, side="lower", log=True, atol=0.01, seed=1).interval
    assert -0.011 < lower.low + math.log(3) < 0 == lower.high
    assert 1e-7 < normal_probability(PAIR, 3, atol=1e-6, seed=1).interval.width <= 2e-6
    seen, lows = [], np.zeros((5, 2))
    each = normal_probability(PAIR, lows, budget=256, seed=1, progress=lambda *x: seen.append(x))
    together = normal_probability(PAIR, lows, budget=256, seed=1, simultaneous=True)
    assert np.all(together.interval.width > each.interval.width)
    assert "all boxes together" in " ".join(str(together).split())
    assert seen[-1] == (5, 5)


def test_results_are_saved_whole(tmp_path):
    found = normal_probability(PAIR, [[0, 0], [INF, 0]], log=True, seed=1)
    found.save(tmp_path / "saved")
    assert rqmc.Result.load(tmp_path / "saved") == pickle.loads(pickle.dumps(found)) == found
    stored = rqmc.Result.load(DATA / "normal-probability-1.json")
    assert stored.estimate.tolist() == pytest.approx([math.log(1 / 3), -INF], abs=2e-3)
