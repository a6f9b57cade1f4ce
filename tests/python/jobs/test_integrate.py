import ctypes
import itertools
import math
import threading

import numba
import numpy as np
import pytest
import scipy

import rqmc
from functions import BY_CHANCE, fails, product, two_outputs
from rqmc import integrands

DOUBLES = ctypes.POINTER(ctypes.c_double)


@pytest.mark.filterwarnings("ignore:n = :rqmc.RQMCWarning")
@pytest.mark.parametrize(
    ("n", "replicates"), [(1, 1000), (3, 500), (64, 70), (1025, 3), (70001, 2)]
)
def test_replicate_means_are_the_means_over_the_samplers_points(n, replicates):
    result = rqmc.integrate(product, 3, n=n, replicates=replicates, seed=4)
    values = rqmc.Sobol(3).points(n, replicates=replicates, seed=4).prod(axis=2)
    assert result.replicate_means == pytest.approx(
        [math.fsum(row) / n for row in values], rel=1e-15
    )
    assert result.evaluations == n * replicates


def test_the_default_method_follows_bounds():
    sure, usual = (rqmc.integrate(product, 3, bounds=bounds, seed=1) for bounds in ((0, 1), None))
    assert (sure.interval.method, sure.interval.guarantee) == ("betting", "finite-sample")
    assert (usual.interval.method, usual.interval.guarantee, usual.replicates) == (
        "student",
        "asymptotic",
        15,
    )
    assert 1 / 8 in sure.interval
    assert usual.standard_error == pytest.approx(usual.replicate_means.std(ddof=1) / 15**0.5)


@pytest.mark.parametrize("budget", [2, 3, 31, 100, 1e3, 12345, 1e6])
@pytest.mark.parametrize("bounds", [None, (0, 1)])
def test_the_budget_is_never_exceeded_and_mostly_used(budget, bounds):
    sizes = []
    result = rqmc.integrate(
        lambda x: sizes.append(len(x)) or product(x), 2, budget=budget, bounds=bounds, seed=1
    )
    assert 0.9 * budget <= sum(sizes) == result.evaluations <= budget
    assert len(sizes) < 100


def test_any_two_sizes_fix_the_third():
    def sizes(sampler=2, **given):
        result = rqmc.integrate(product, sampler, seed=1, **given)
        return result.n, result.replicates

    assert sizes(budget=1000, n=64) == (64, 15)
    assert sizes(budget=1000, replicates=10) == (64, 10)
    assert sizes(rqmc.Halton(2), budget=1000, replicates=10) == (100, 10)
    assert sizes(n=4096) == (4096, 16)


@pytest.mark.filterwarnings(BY_CHANCE)
def test_the_recorded_seed_repeats_a_run():
    first = rqmc.integrate(product, 2)
    assert rqmc.integrate(product, 2, seed=first.seed) == first != rqmc.integrate(product, 2)


@pytest.mark.parametrize(("n", "replicates"), [(4, 50000), (2**18, 2)])
def test_threads_and_kinds_of_integrand_give_the_same_bits(n, replicates):
    f = integrands.RidgeSmooth(9)
    runs = [(f, 1), (f, 2), (f, 5), (lambda x: f(x), 2)]
    results = [
        rqmc.integrate(g, 9, n=n, replicates=replicates, seed=1, threads=threads)
        for g, threads in runs
    ]
    assert all(result == results[0] for result in results)


def test_several_outputs_each_have_their_own_bounds():
    result = rqmc.integrate(two_outputs, 2, bounds=([0.3, 0], 1), simultaneous=True, seed=1)
    assert [1 - 1 / math.e, 0.5] in result.interval
    assert result.replicate_means.shape == (result.replicates, 2)
    alone = rqmc.interval(
        result.replicate_means[:, 0], "betting", bounds=(0.3, 1), confidence=0.975
    )
    assert result.interval.low[0] == pytest.approx(alone.low, abs=1e-14)
    with pytest.raises(ValueError, match=r"in output 1 at .* outside the bounds \(0.3, 1\)"):
        rqmc.integrate(two_outputs, 2, bounds=(0.3, 1))


def test_compiled_integrands_of_every_kind_agree():
    @numba.cfunc("float64(int32, CPointer(float64))")
    def plain(dim, x):
        return x[0] * x[dim - 1]

    @numba.cfunc("float64(int32, CPointer(float64), voidptr)")
    def with_data(dim, x, data):
        return x[0] * x[dim - 1] * numba.carray(data, 1, numba.float64)[0]

    one = ctypes.c_double(1)
    low_level = scipy.LowLevelCallable(
        with_data.ctypes, ctypes.cast(ctypes.pointer(one), ctypes.c_void_p)
    )
    expected = rqmc.integrate(product, 2, budget=2**18, seed=1, measure=rqmc.Normal())
    for f in (plain, plain.ctypes, scipy.LowLevelCallable(plain.ctypes), low_level):
        assert rqmc.integrate(f, 2, budget=2**18, seed=1, measure=rqmc.Normal()) == expected


def test_a_compiled_integrand_uses_threads_and_a_python_one_does_not():
    seen, calls, is_shared = set(), itertools.count(), threading.Event()

    def noting(dim, x):
        seen.add(threading.get_ident())
        if len(seen) > 1:
            is_shared.set()
        elif next(calls) == 2**15:
            is_shared.wait(60)  # However busy the machine is, another thread gets its turn.
        return x[0]

    f = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, DOUBLES)(noting)
    rqmc.integrate(f, rqmc.IID(1), seed=1, budget=2**16, threads=2)
    assert len(seen) > 1
    seen.clear()
    rqmc.integrate(
        lambda x: seen.add(threading.get_ident()) or x[:, 0] ** 2,
        1,
        seed=1,
        budget=2**18,
        threads=2,
    )
    assert seen == {threading.get_ident()}


def test_an_error_that_a_compiled_integrand_swallows_is_raised():
    through_ctypes = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, DOUBLES)(
        lambda dim, x: 1 / (dim - 1)
    )
    through_numba = numba.cfunc("float64(int32, CPointer(float64))")(lambda dim, x: 1 / (dim - 1))
    for f in (through_ctypes, through_numba):
        with pytest.raises(ZeroDivisionError):
            rqmc.integrate(f, 1, budget=64)
    with pytest.raises(TypeError, match=r"signature double \(double\)"):
        rqmc.integrate(ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(abs), 1)


@pytest.mark.parametrize("dim", [2, 3, 4, 16, 43, 64, 100])
@pytest.mark.parametrize("budget", [2, 3, 4, 5, 16, 64, 4096])
@pytest.mark.parametrize(
    "f",
    [
        lambda x: x[0] * x[1],
        lambda x: x.sum(),
        lambda x: x.sum(axis=0),
        lambda x: x[-1] + x[x.shape[1] - 1],
        lambda x: x.T[:2],
    ],
)
def test_a_wrong_layout_is_caught_at_every_budget(f, dim, budget):
    with pytest.raises(ValueError, match=r"must return the shape \(m,\)"):
        rqmc.integrate(f, dim, budget=budget)


def test_results_of_f_are_converted_or_refused():
    expected = rqmc.integrate(lambda x: 1.0 * (x[:, 0] < 0.3), 1, seed=1)
    for convert in (np.asarray, list, np.int8, np.float32):
        assert rqmc.integrate(lambda x, c=convert: c(x[:, 0] < 0.3), 1, seed=1) == expected
    with pytest.raises(ValueError, match="masked"):
        rqmc.integrate(lambda x: np.ma.masked_less(x[:, 0], 0.5), 1)
    with pytest.raises(TypeError, match="None"):
        rqmc.integrate(lambda x: None, 1)


def test_f_may_change_or_keep_its_argument():
    kept = []

    def unruly(x):
        values = product(x)
        x[:] = len(kept)
        kept.append(x)
        return values

    assert rqmc.integrate(unruly, 3, seed=1) == rqmc.integrate(product, 3, seed=1)
    assert all((x == k).all() for k, x in enumerate(kept))


@pytest.mark.parametrize(("value", "words"), [(np.nan, "nan"), (-np.inf, "-inf"), (1.5, "1.5")])
def test_a_bad_value_is_shown_with_its_point(value, words):
    with pytest.raises(ValueError, match=rf"returned {words} at the point \[0.\d+, 0.9999\d+\]"):
        rqmc.integrate(
            lambda x: np.where((x[:, 1] > 0.9999) & (x[:, 0] > 0.01), value, 0),
            2,
            bounds=(0, 1),
            seed=1,
        )


def test_an_exception_in_f_arrives_as_it_was_raised():
    with pytest.raises(KeyError, match="from f") as caught:
        rqmc.integrate(fails, 2)
    assert caught.traceback[-1].name == "fails"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"sampler": 30000}, "at most 21201"),
        ({"n": 2**33, "replicates": 2}, "too many"),
        ({"n": 1, "replicates": 2**39}, "GB of memory"),
        ({"replicates": 1}, "at least 2"),
        ({"budget": 1}, "at least 2 replicates"),
        ({"budget": 100.5}, "whole number"),
        ({"budget": 100, "n": 64, "replicates": 2}, "exceed"),
        ({"sampler": rqmc.Sobol(2, None)}, "unrandomized"),
        ({"sampler": rqmc.Lattice(2, shift=False)}, "unrandomized"),
        ({"bounds": (1, 0)}, r"\(1, 0\).*low < high"),
        ({"confidence": 95}, "confidence is 95.*0.95"),
        ({"method": "t"}, "student, normal, .*gaffke"),
        ({"method": "betting"}, "needs bounds"),
        ({"method": "median-of-means", "replicates": 10}, "at least 24"),
        ({"threads": 0}, "threads is 0"),
    ],
)
def test_bad_arguments_are_refused_before_f_runs(arguments, words):
    with pytest.raises(ValueError, match=words):
        rqmc.integrate(fails, **{"sampler": 2, **arguments})


def test_doubtful_runs_warn_at_the_callers_line():
    with pytest.warns(rqmc.RQMCWarning, match="not a power of two") as caught:
        rqmc.integrate(product, 2, seed=1, n=100)
    assert caught[0].filename == __file__
    with pytest.warns(rqmc.RQMCWarning, match="replicates agree.*bounds"):
        rqmc.integrate(lambda x: x[:, 0] < 1e-12, 1, adapt=False, seed=1)


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_extreme_magnitudes_scale_the_result(scale):
    plain, scaled = (rqmc.integrate(lambda x, s=s: s * product(x), 2, seed=1) for s in (1, scale))
    assert [end / scale for end in scaled.interval] == pytest.approx(
        list(plain.interval), rel=1e-12
    )


def test_f_may_return_the_same_buffer_each_time():
    buffer = np.empty(2**16)
    reusing = rqmc.integrate(lambda x: np.exp(x[:, 0], out=buffer[: len(x)]), 1, seed=1)
    assert reusing == rqmc.integrate(lambda x: np.exp(x[:, 0]), 1, seed=1)


@pytest.mark.parametrize("method", ["catoni", "median-of-means"])
def test_a_robust_split_allows_for_simultaneous_intervals(method):
    assert [1 / 3] * 5 in rqmc.integrate(
        np.square, 5, method=method, simultaneous=True, seed=1
    ).interval
