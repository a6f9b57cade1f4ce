"""What all the methods promise."""

import math

import numpy as np
import pytest

import rqmc
from functions import product
from rqmc._intervals.methods import METHODS

# Every method is given all that any of them needs.
pytestmark = pytest.mark.filterwarnings("ignore:the .* interval ignores sigma|sigma is taken for")
RNG = np.random.default_rng(0)
VALUES = RNG.beta(2, 5, 300)
GUARANTEED = [name for name, method in METHODS.items() if method.guarantee != "asymptotic"]
HARD = {
    "skewed": RNG.beta(0.1, 4, 20000),
    "two-point": np.arange(100) < 30,
    "rare": np.arange(1000) < 12,
    "rare on a spread": np.r_[np.ones(15), RNG.random(985) * 0.01],
}


def found(values, method, scale=1.0, shift=0.0, **options):
    known = {"bounds": (shift, shift + scale), "sigma": 0.2 * scale}
    return rqmc.interval(shift + scale * values, method, seed=1, **known, **options)


@pytest.mark.parametrize("method", GUARANTEED)
@pytest.mark.parametrize("pool", HARD)
@pytest.mark.parametrize("side", ["two-sided", "upper"])
def test_finite_sample_methods_cover_on_hard_distributions(method, pool, side):
    values = HARD[pool]
    known = {"bounds": (0, 1), "sigma": values.std(), "side": side}
    measured = rqmc.coverage(
        values, values.mean(), method, replicates=60, trials=600, seed=1, **known
    )
    assert measured.coverage >= 0.95


def test_student_fails_where_the_guaranteed_methods_hold():
    measured = rqmc.coverage(HARD["rare"], 0.012, replicates=60, trials=2000, seed=1)
    # It covers about when the event is seen at all.
    assert measured.coverage == pytest.approx(1 - 0.988**60, abs=0.04)
    assert measured.standard_error == pytest.approx(math.sqrt(0.25 / 2000), rel=0.01)


def test_coverage_measures_students_exact_level_and_width():
    pool = np.sort(RNG.normal(size=200_000))
    measured = rqmc.coverage(pool, 0, replicates=5, trials=8000, confidence=0.9, seed=1)
    assert measured.coverage == pytest.approx(0.9, abs=0.012)
    assert measured.mean_width == pytest.approx(2 * 2.1318 * 0.9400 / math.sqrt(5), rel=0.02)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("scale", "shift", "tolerance"),
    [
        (7, -3, 1e-12),
        (1e-300, 0, 1e-12),
        (1e300, 0, 1e-12),
        (1.7e308, -8e307, 1e-12),
        (1e-2, 1e9, 5e-5),
    ],
)
def test_intervals_move_with_a_shift_and_a_scaling(method, scale, shift, tolerance):
    plain, moved = found(VALUES, method), found(VALUES, method, scale, shift)
    back = [(x - shift) / scale for x in (*moved, moved.estimate)]
    assert back == pytest.approx([*plain, plain.estimate], abs=tolerance)


@pytest.mark.parametrize("method", METHODS)
def test_one_sided_intervals_spend_everything_on_one_end(method):
    both, lower, upper = (
        found(VALUES, method, side=side) for side in ("two-sided", "lower", "upper")
    )
    assert (lower.high, upper.low) == (1, 0)
    assert both.low <= lower.low < upper.high <= both.high
    if not METHODS[method].uses_sigma or method in ("bennett", "catoni"):
        assert list(found(VALUES, method, confidence=0.9)) == pytest.approx([lower.low, upper.high])


@pytest.mark.parametrize("method", METHODS)
def test_every_method_works_through_integrate(method):
    result = rqmc.integrate(
        product, 2, method=method, bounds=(0, 1), sigma=0.23, budget=2**12, seed=3
    )
    n, replicates = rqmc.allocation.split(2**12, method)
    assert result.n == n
    assert replicates - max(16 // n, 1) <= result.replicates <= replicates  # For the row check.
    assert result.interval == rqmc.interval(
        result.replicate_means, method, bounds=(0, 1), sigma=0.23, seed=3
    )
    assert result.estimate == pytest.approx(0.25, abs=0.02)


def test_guarantees_are_stated():
    assert rqmc.interval(VALUES, "catoni").guarantee == "heuristic"
    assert rqmc.interval(VALUES, "catoni", sigma=1).guarantee == "finite-sample"
    assert rqmc.interval(VALUES, "lee-valiant", sigma=1).guarantee == "asymptotic"
    assert rqmc.interval(VALUES, side="lower").high == math.inf


def test_bounds_by_output_and_simultaneous_intervals():
    table = np.column_stack([VALUES, 10 * VALUES[::-1]])
    together = rqmc.interval(table, "hoeffding", bounds=(0, [1, 10]), simultaneous=True)
    assert together.width == pytest.approx(np.array([2, 20]) * math.sqrt(math.log(80) / 600))
    assert together == rqmc.interval(
        table, "hoeffding", bounds=[(0, 1), (0, 10)], simultaneous=True
    )


@pytest.mark.parametrize(
    "method", ["betting", "empirical-bernstein", "median-of-means", "lee-valiant"]
)
def test_sorted_values_are_refused_where_order_matters(method):
    for values in (np.sort(VALUES), np.sort(VALUES)[::-1], np.arange(100) < 50):
        with pytest.raises(ValueError, match=r"sorted.*shuffle.*gaffke"):
            found(values, method)
    # Sorted, but ties make that likely enough.
    assert found(np.arange(300) == 299, method).low == 0


def test_gaffke_ignores_order():
    assert list(found(np.sort(VALUES), "gaffke")) == pytest.approx(
        list(found(VALUES, "gaffke")), abs=1e-12
    )


@pytest.mark.parametrize("method", ["betting", "empirical-bernstein"])
def test_drifting_values_are_refused(method):
    rng = np.random.default_rng(1)
    with pytest.raises(ValueError, match="reject every mean"):
        found(np.r_[rng.random(40) / 4, np.tile([1, 0.9], 1000)], method)


def test_a_drifting_sequence_is_refused():
    sequence = rqmc.ConfidenceSequence((0, 1))
    sequence.update(np.repeat([0, 0.8, 0.8], 300) + np.tile([0, 0.2], 450))
    with pytest.raises(ValueError, match="reject every mean"):
        print(sequence.interval)


def test_an_interval_that_is_crossed_by_chance_only_warns():
    samples = np.random.default_rng(1).random((200, 300))
    with pytest.warns(rqmc.RQMCWarning, match="rejected every mean"):
        intervals = [rqmc.interval(x, "betting", bounds=(0, 1), confidence=0.5) for x in samples]
    assert all(low < high for low, high in intervals)


def test_a_sigma_that_the_values_contradict_is_refused():
    with pytest.raises(ValueError, match=r"above sigma = 0\.01 by more than chance"):
        rqmc.interval(VALUES, "chebyshev", sigma=0.01)
    with pytest.raises(ValueError, match="above sigma"):
        rqmc.integrate(lambda x: x[:, 0], 1, method="catoni", sigma=0.25, n=1, seed=1)


def test_a_rare_large_value_does_not_refute_sigma():
    values = np.r_[np.zeros(14), 100]  # A chance of 1e-4 for each gives the deviation 1.
    with pytest.warns(rqmc.RQMCWarning, match="above sigma"):
        rqmc.interval(values, "chebyshev", sigma=1)
    for x in np.random.default_rng(0).normal(size=(200, 15)):
        rqmc.interval(x, "chebyshev", sigma=1)


@pytest.mark.parametrize(
    ("values", "method", "options", "words"),
    [
        ([], "student", {}, "empty"),
        ([1.0], "student", {}, "at least 2"),
        ([1, np.nan], "student", {}, "index 1 is nan"),
        ([0.5, 2], "gaffke", {"bounds": (0, 1)}, "index 1 is 2, outside"),
        (VALUES, "hoeffding", {}, "needs bounds"),
        (VALUES, "bennett", {"bounds": (0, 1)}, "needs sigma"),
        (VALUES[:7], "catoni", {}, "at least 8"),
        (VALUES[:50], "median-of-means", {"confidence": 0.999}, "at least 56"),
        (VALUES, "percentile", {"resamples": 10}, "resamples=40"),
        (VALUES, "student", {"side": "left"}, "two-sided, lower, upper"),
        (VALUES, "betting", {"bounds": (0, 1), "truncation": 1}, "truncation is 1"),
        (VALUES, "student", {"bounds": ([0, 0, 0], 1)}, "3 outputs"),
        (np.ma.masked_less(VALUES, 0.1), "student", {}, "masked"),
    ],
)
def test_bad_input_names_the_cause(values, method, options, words):
    with pytest.raises(ValueError, match=words):
        rqmc.interval(values, method, **options)


def test_an_unknown_option_is_refused():
    with pytest.raises(TypeError, match="no option 'hedge'"):
        rqmc.interval(VALUES, hedge=0.5)


def test_two_pairs_of_bounds_are_never_misread():
    def lows(bounds):
        return rqmc.interval(
            [[4, 12], [3, 11]], "hoeffding", bounds=bounds, side="upper"
        ).low.tolist()

    assert lows([(0, 10), (5, 20)]) == [0, 5]
    assert lows(([0, 10], [5, 20])) == [0, 10]
    with pytest.raises(ValueError, match="two ways"):
        lows([[0, 10], [5, 20]])


def test_compare_takes_a_float32_at_its_bound_as_interval_does():
    values = np.float32([0.1, 0.05, 0, 0.02] * 9)  # float32(0.1) is above 0.1.
    found = rqmc.compare(values, bounds=(0, 0.1), seed=1)
    assert found["gaffke"] == rqmc.interval(values, "gaffke", bounds=(0, 0.1))
