"""Each interval against an independent working."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy import optimize, stats

import rqmc
from scipy_versions import with_accurate_scipy

GOLDEN = (0.6180339887498949 * np.arange(1, 201) % 1) ** 2
SMALL = np.array([0.2, 0.9, 0.4, 0.5] * 25)


def ends(values, method, **options):
    return list(rqmc.interval(values, method, **options))


@pytest.mark.parametrize("count", [2, 3, 30, 3999, 4001, 100_000])
@pytest.mark.parametrize("confidence", [with_accurate_scipy(0.1), 0.95, 1 - 1e-9])
def test_student_and_normal_match_scipy(count, confidence):
    values = np.random.default_rng(count).normal(size=count)
    for method, law in (("student", stats.t(count - 1)), ("normal", stats.norm)):
        radius = law.isf((1 - confidence) / 2) * stats.sem(values)
        assert rqmc.interval(values, method, confidence=confidence).width == pytest.approx(
            2 * radius, rel=1e-9
        )


# The first row agrees with the confseq package.
@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (GOLDEN, [0.28058347051144, 0.39269486091136]),
        ([0.5] * 100, [0.47558521979571, 0.52441478020429]),
        ([0] * 100, [0, 0.04791373333674]),
    ],
)
def test_betting_has_its_reference_values(values, expected):
    assert ends(values, "betting", bounds=(0, 1)) == pytest.approx(expected, abs=1e-11)


def running_moments(y):
    steps = np.arange(2, len(y) + 2)
    means = (0.5 + np.cumsum(y)) / steps
    variances = (0.25 + np.cumsum((y - means) ** 2)) / steps
    return np.r_[0.5, means[:-1]], np.r_[0.25, variances[:-1]]


@pytest.mark.parametrize("count", [31, 513, 200_000])
@pytest.mark.parametrize(("truncation", "hedge"), [(0.75, 0.5), (0.5, 0.2), (0.99, 0.9)])
def test_betting_solves_its_definition(count, truncation, hedge):
    values = np.random.default_rng(1).beta(2, 3, count)

    def lower(y, share):
        bets = np.sqrt(2 * np.log(40) / (count * running_moments(y)[1]))

        def excess(m):
            return np.cumsum(np.log1p(np.minimum(bets, truncation / m) * (y - m))).max() + np.log(
                0.05 * share
            )

        return optimize.brentq(excess, 1e-9, 1, xtol=1e-15)

    expected = [lower(values, hedge), 1 - lower(1 - values, 1 - hedge)]
    found = ends(values, "betting", bounds=(0, 1), truncation=truncation, hedge=hedge)
    assert found == pytest.approx(expected, abs=1e-12)


def test_empirical_bernstein_follows_its_definition():
    means, variances = running_moments(GOLDEN)
    weights = np.minimum(np.sqrt(2 * np.log(40) / (200 * variances)), 0.5)
    centres = np.cumsum(weights * GOLDEN) / np.cumsum(weights)
    radii = (
        np.log(40) + np.cumsum((GOLDEN - means) ** 2 * (-np.log(1 - weights) - weights))
    ) / np.cumsum(weights)
    assert ends(GOLDEN, "empirical-bernstein", bounds=(0, 1)) == pytest.approx(
        [max(centres - radii), min(centres + radii)]
    )


# Worked by hand for 100 values with mean 0.5 and squared deviations that add up to 6.5.
@pytest.mark.parametrize(
    ("method", "known", "radius"),
    [
        ("hoeffding", {"bounds": (0, 1)}, 0.135810),
        ("bennett", {"bounds": (0, 1), "sigma": 0.3}, 0.081486 + 0.012296),
        ("maurer-pontil", {"bounds": (0, 1)}, 0.075856 + 0.103280),
        ("chebyshev", {"sigma": 0.3}, 0.134164),
        ("median-of-means", {"sigma": 0.3}, 0.3),
        ("catoni", {"sigma": 0.3}, 0.084669),
        ("lee-valiant", {"sigma": 0.3}, 0.073432),
    ],
)
def test_closed_form_radii(method, known, radius):
    assert rqmc.interval(SMALL, method, **known).width == pytest.approx(2 * radius, abs=4e-6)


def test_one_sided_chebyshev_is_cantelli():
    assert rqmc.interval(SMALL, "chebyshev", sigma=0.3, side="upper").high == pytest.approx(
        0.5 + 0.03 * math.sqrt(19)
    )


@pytest.mark.parametrize(
    ("ones", "count"), [(0, 1), (1, 1), (1, 2), (0, 50), (3, 10), (1, 100_000), (40_000, 100_000)]
)
@pytest.mark.parametrize("confidence", [0.02, 0.95, 1 - 1e-12])
def test_gaffke_is_clopper_pearson_on_zeros_and_ones(ones, count, confidence):
    tail = (1 - confidence) / 2
    low = stats.beta.ppf(tail, ones, count - ones + 1) if ones else 0
    high = stats.beta.isf(tail, ones + 1, count - ones) if ones < count else 1
    found = ends(np.arange(count) < ones, "gaffke", bounds=(0, 1), confidence=confidence)
    assert found == pytest.approx([low, high], abs=1e-9)


@pytest.mark.parametrize("count", [1, 2, 3, 7, 25])
@pytest.mark.parametrize("power", [1, 6, 0.01])
def test_gaffke_matches_exact_fractions(count, power):
    values = np.random.default_rng(count).random(count) ** power

    def chance_above(m, end):
        points = [Fraction(w) for w in (*values, end)]
        return sum(
            max(w - Fraction(m), 0) ** count / math.prod(w - v for v in points if v != w)
            for w in points
        )

    low, high = ends(values, "gaffke", bounds=(0, 1))
    assert chance_above(low - 1e-9, 0) > Fraction(39, 40) > chance_above(low + 1e-9, 0)
    assert chance_above(high - 1e-9, 1) > Fraction(1, 40) > chance_above(high + 1e-9, 1)


@pytest.mark.parametrize("ones", [1, 3, 900, 400_000])
def test_gaffke_is_right_to_a_millionth_of_its_width_however_narrow(ones):
    values = np.arange(count := 10**6) < ones
    low = stats.beta.ppf(0.025, ones, count - ones + 1)
    high = stats.beta.isf(0.025, ones + 1, count - ones)
    found = ends(values, "gaffke", bounds=(0, 1))
    assert found == pytest.approx([low, high], abs=1e-6 * (high - low))
    tiny = ends(values * 1e-200, "gaffke", bounds=(0, 1))
    assert tiny[0] == pytest.approx(low * 1e-200, rel=1e-6, abs=0)
    assert tiny[1] == pytest.approx(1 - 0.025 ** (1 / count), rel=1e-6)


def test_gaffke_on_many_skewed_values_matches_a_fourier_inversion():
    values = np.random.default_rng(1).random(20_000) ** 30
    gaps = np.r_[values, 1] - ends(values, "gaffke", bounds=(0, 1))[1]
    # Gil-Pelaez: the chance that the sum of the gaps times exponentials is positive.
    t = (np.arange(300) + 0.5) * 0.04 / np.linalg.norm(gaps)
    waves = np.exp([-np.log(1 - 1j * each * gaps).sum() for each in t])
    assert 0.5 + (waves.imag / (np.arange(300) + 0.5)).sum() / np.pi == pytest.approx(0.025, 1e-7)


@pytest.mark.parametrize("sign", [1, -1])
def test_hall_inverts_his_cubic_on_the_skewed_side_and_is_students_on_the_other(sign):
    values = sign * np.random.default_rng(1).lognormal(size=16)
    b, t = stats.skew(values, bias=False) / 4, stats.t.isf(0.025, 15)
    near, far = ((values.mean() - end) / stats.sem(values) for end in ends(values, "hall")[::sign])
    assert near == pytest.approx(sign * t)
    assert far + b * far**2 / 3 + b**2 * far**3 / 27 + b / 6 == pytest.approx(-sign * t)


def test_bootstraps_match_an_independent_resampling():
    rng = np.random.default_rng(1)
    values = rng.exponential(size=20)
    drawn = rng.choice(values, (200_000, 20))
    statistics = (drawn.mean(axis=1) - values.mean()) / stats.sem(drawn, axis=1)
    expected = {
        "percentile": np.quantile(drawn.mean(axis=1), [0.025, 0.975]),
        "bootstrap-t": values.mean() - stats.sem(values) * np.quantile(statistics, [0.975, 0.025]),
    }
    for method, (low, high) in expected.items():
        assert ends(values, method, seed=1, resamples=200_000) == pytest.approx(
            [low, high], abs=0.01 * (high - low)
        )
        assert (
            ends(values, method, seed=1)
            == ends(values, method, seed=1)
            != ends(values, method, seed=2)
        )


def test_the_percentile_bootstrap_takes_order_statistics_25_and_975():
    values = (GOLDEN - GOLDEN.mean()) / GOLDEN.std(ddof=1)
    ordered = np.sort(rqmc._core.resample(values, 1, 1000)[0])
    assert ends(values, "percentile", seed=1) == pytest.approx(
        [ordered[24], ordered[974]], abs=1e-12
    )


def test_a_resample_with_no_deviation_gives_an_infinite_end():
    low, high = ends([0.1] * 9 + [1], "bootstrap-t", seed=1)
    assert math.isfinite(low)
    assert high == math.inf
    with pytest.warns(rqmc.RQMCWarning, match="replicates agree"):
        assert ends([0.1] * 7, "bootstrap-t") == [0.1, 0.1]
