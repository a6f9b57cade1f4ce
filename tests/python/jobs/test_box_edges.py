"""Normal boxes at the edge of rounding, against exact arithmetic."""

import math

import mpmath
import numpy as np
import pytest

import rqmc
from chances import most_by_chance
from problems.normal import INF
from rqmc import normal_probability

may_be_rounded = pytest.mark.filterwarnings(r"ignore:.*\[rounding\]")


def pair(correlation):
    return np.array([[1, correlation], [correlation, 1]])


@pytest.mark.parametrize("digits", [3, 4, 5, 6, 7, 9, 12])
@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("budget", [None, 1024])
def test_students_interval_covers_a_correlation_near_1(digits, dim, budget):
    cov = np.where(np.eye(dim), 1, 1 - 10.0**-digits)
    truth = 0.5 - math.acos(cov[0, 1]) / math.pi * (0.5 if dim == 2 else 0.75)
    found = normal_probability(
        cov, high=np.zeros((400, dim)), method="student", budget=budget, seed=1
    ).interval
    assert ((found.low > truth) | (found.high < truth)).sum() <= most_by_chance(400)
    assert np.median(found.width) < 0.01


@may_be_rounded
@pytest.mark.parametrize("gap", [2e-13, 1e-14])
@pytest.mark.parametrize("limit", [INF, 30])
def test_other_variables_do_not_hide_a_thin_wedge(gap, limit):
    cov = np.eye(500)
    cov[:2, :2] = pair(1 - gap)
    low, high = np.r_[0, -INF, [-INF] * 490, [-limit] * 8], np.r_[INF, 0, [INF] * 490, [limit] * 8]
    found = normal_probability(cov, low, high, confidence=0.999, budget=2**19, seed=1).interval
    truth = math.acos(cov[0, 1]) / 2 / math.pi
    assert truth / 10 < found.low < truth < found.high


@may_be_rounded
@pytest.mark.parametrize("gap", [1e-10, 1e-12, 1e-13, 3e-14, 7e-15])
@pytest.mark.parametrize("units", [(3, 7), (0.3, 1.1)])
def test_the_interval_allows_for_conditioning(gap, units):
    cov = pair(1 - gap) * np.outer(units, units)
    with mpmath.workdps(50):
        truth = 4e-26 / (2 * mpmath.pi * mpmath.sqrt(mpmath.det(mpmath.matrix(cov.tolist()))))
    found = normal_probability(cov, -1e-13, 1e-13, confidence=0.999, seed=1).interval
    assert float(truth) in found
    assert found.high < 2 * found.low


@may_be_rounded
@pytest.mark.parametrize(
    ("overlap", "has_third"),
    [(1e-9, False), (1e-12, False), (1e-14, False), (4e-16, False), (1e-12, True), (4e-16, True)],
)
def test_limits_of_rank_one_that_barely_overlap(overlap, has_third):
    root = np.array([[3, 0], [7, 0], [1, 1]])[: 2 + has_third]
    low, high = [1, -INF, 0][: len(root)], [INF, 7 / 3 + 7 * overlap, INF][: len(root)]
    with mpmath.workdps(50):
        start = mpmath.mpf(1) / 3
        truth = mpmath.ncdf(mpmath.mpf(high[1]) / 7) - mpmath.ncdf(start)
        truth *= mpmath.ncdf(start) if has_third else 1
    found = normal_probability(root @ root.T, low, high, budget=4096, confidence=0.999, seed=1)
    assert float(truth) in found.interval
    assert found.interval.high < (1e-3 if has_third else 1.01 * truth + 2e-15)


def test_rounding_that_spoils_the_tolerance_is_named():
    with pytest.warns(rqmc.RQMCWarning, match=r"rounding in the limits or in cov.*\[rounding\]"):
        assert not normal_probability(pair(1 - 1e-14), -1e-13, 1e-13, seed=1).converged


def test_a_side_too_narrow_for_a_double():
    truth = -350 * math.log(10) - math.log(2 * math.pi) / 2
    assert truth in normal_probability(1e100, 0, 1e-300, log=True).interval
    found = normal_probability(1e100 * pair(0.5), 0, [1e-300, INF], log=True, seed=1)
    assert found.estimate == pytest.approx(truth - math.log(2), abs=1e-3)


def test_a_column_of_limits_names_both_readings():
    with pytest.raises(ValueError, match=r"one box or 2.*high\.ravel\(\).*\(2, 2\)"):
        normal_probability(pair(0.5), high=[[0], [1]], seed=1)
    assert normal_probability(pair(0.5), high=[[0], [1], [2]], seed=1).estimate.shape == (3,)


def test_a_large_variance_excuses_no_negative_one():
    with pytest.raises(ValueError, match=r"cov\[1, 1\] is -0.001"):
        normal_probability(np.diag([1e10, -1e-3]), high=1)


@pytest.mark.parametrize("make", [normal_probability, lambda cov: rqmc.Normal(0, cov)])
def test_a_singular_matrix_that_was_printed_is_explained(make):
    printed = np.corrcoef(np.random.default_rng(1).normal(size=(6, 4))).round(4)
    least = np.linalg.eigvalsh(printed)[0]
    with pytest.raises(ValueError, match="singular matrix was rounded") as caught:
        make(printed)
    said = str(caught.value).partition("eigenvalue ")[2].split()[0].rstrip(".")
    assert float(said) == pytest.approx(least, rel=0.07)
    make(printed - 1.1 * least * np.eye(6))


def test_polars_tables_are_paired_by_name():
    pl = pytest.importorskip("polars")
    cov = pl.DataFrame({"b": [4.0, 0.0], "a": [0.0, 1.0]})
    found = normal_probability(cov, high=pl.DataFrame({"a": [1.0], "b": [2.0]}))
    assert found.estimate == pytest.approx([float(mpmath.ncdf(1)) ** 2])
