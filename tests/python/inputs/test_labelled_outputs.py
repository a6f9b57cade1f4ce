"""Labels of pandas and polars, and functions of any number of coordinates."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rqmc

POINTWISE = {"vectorized": False, "budget": 512, "seed": 1}


def named(x):
    return {"a": x[:, 0], "b": 10 * x[:, 1]}


@pytest.mark.parametrize("labels", [("a", "b"), (0, 1)])
@pytest.mark.parametrize("workers", [0, 2])
def test_a_series_for_each_point_is_read_by_its_labels(labels, workers):
    def f(x):
        return pd.Series(dict(zip(labels, (x[0], x[1] / 2), strict=True))).sort_values()

    with ThreadPoolExecutor(2) as pool:
        found = rqmc.integrate(f, 2, executor=pool if workers else None, **POINTWISE)
    assert [found[key].estimate for key in labels] == pytest.approx([0.5, 0.25], abs=0.01)


def polars():
    return pytest.importorskip("polars")


def test_options_as_series_go_by_name():
    highs = pd.Series({"b": 10, "a": 1})
    for bounds in [(0, highs), (highs * 0, highs[::-1]), highs.map(lambda high: (0, high))]:
        found = rqmc.integrate(named, 2, bounds=bounds, seed=1)
        assert found["a"].width == pytest.approx(found["b"].width / 10, rel=0.2)
    found = rqmc.integrate(named, 2, atol=pd.Series({"b": 1, "a": 1e-4}), n=None, seed=1)
    assert found["a"].width <= 2e-4
    found = rqmc.integrate(named, 2, sigma=highs, method="chebyshev", n=1, budget=64, seed=1)
    assert found["b"].width == pytest.approx(10 * found["a"].width)
    table = pd.DataFrame(named(rqmc.IID(2).points(50, seed=1)))
    widths = rqmc.interval(table, "hoeffding", bounds=(0, highs)).width
    assert widths[1] == pytest.approx(10 * widths[0])


def test_outputs_without_names_take_a_series_by_position():
    highs = pd.Series({"b": 1, "a": 10})
    found = rqmc.integrate(lambda x: x * [1, 10], 2, bounds=(0, highs), seed=1)
    assert found == rqmc.integrate(lambda x: x * [1, 10], 2, bounds=(0, [1, 10]), seed=1)


@pytest.mark.parametrize("job", [rqmc.integrate, rqmc.sobol_indices])
def test_shuffled_rows_are_refused_with_both_remedies(job):
    def f(x):
        table = pd.DataFrame(x)
        return pd.concat(part[0] + part[1] / 2 for _, part in table.groupby(table[1] > 0.5))

    for options in ({}, {"batch": 64}):
        with pytest.raises(ValueError, match=r"shuffled.*sort_index.*to_numpy|order given"):
            job(f, 2, budget=8192, seed=1, **options)
    job(lambda x: f(x).sort_index(), 2, budget=1024, seed=1)


@pytest.mark.parametrize("rows", [2, 4, 64, 256])
def test_a_lookup_that_meets_each_row_once_is_no_shuffle(rows):
    table = pd.Series(np.arange(rows) ** 2.0)

    def f(x):
        return table.iloc[(x[:, 0] * rows).astype(int)] + x[:, 1]

    found = rqmc.integrate(f, 2, n=rows, replicates=16, batch=rows, seed=1)
    assert found.estimate == pytest.approx(table.mean() + 0.5, abs=0.1)


def test_labels_match_in_any_letter_case_and_unicode_form():
    mean = pd.Series({"caf\u00e9": 1.0, "b": 2.0})
    other = ["B", "CAFE\u0301"]
    cov = pd.DataFrame([[4, 1], [1, 9]], other, other)
    assert rqmc.Normal(mean, cov) == rqmc.Normal([1, 2], [[9, 1], [1, 4]])
    cases = pd.Series({"a": 1, "A": 2})
    assert rqmc.Box(-cases, cases[::-1]) == rqmc.Box([-1, -2], [1, 2])
    laws = {name: stats.norm() for name in mean.index}
    assert rqmc.Marginals(laws, cov / 6 * (cov == 1) + np.eye(2)).correlation[0, 1] == 1 / 6


def test_a_polars_table_names_the_outputs():
    found = rqmc.integrate(lambda x: polars().DataFrame(named(x)), 2, seed=1)
    assert found == rqmc.integrate(named, 2, seed=1)


@pytest.mark.parametrize(
    "short",
    [
        lambda v: polars().Series(v, dtype=polars().Float32),
        lambda v: polars().DataFrame({"a": polars().Series(v, dtype=polars().Float32)}),
        lambda v: pd.Series(v, dtype="Float32"),
        lambda v: pd.DataFrame({"a": v}, dtype="Float32"),
    ],
)
@pytest.mark.filterwarnings("ignore:all 15 replicates")
def test_single_precision_is_recognised_under_any_name(short):
    with pytest.warns(rqmc.RQMCWarning, match="float32"):
        rqmc.integrate(lambda x: short(100 + x[:, 0] ** 2), 1, seed=1)


def test_a_function_of_any_number_of_coordinates_is_given_them():
    found = rqmc.integrate(lambda *x: np.exp(-sum(v * v for v in x)), 2, **POINTWISE)
    assert found.estimate == pytest.approx(0.746824**2, abs=0.003)
    passed_on = rqmc.integrate(lambda *args: args[0].sum(), 2, **POINTWISE)
    assert passed_on.estimate == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("vectorized", [True, False])
def test_one_that_was_meant_so_and_is_given_an_array_is_refused(vectorized):
    f = (lambda *x: sum(x)) if vectorized else lambda x, *rest: x + sum(rest)
    with pytest.raises(ValueError, match="any number of arguments"):
        rqmc.integrate(f, 2, budget=64, vectorized=vectorized)


@pytest.mark.parametrize("vectorized", [True, False])
@pytest.mark.parametrize("f", [lambda x, *_: x**2, lambda x, *more: (lambda y: y**2)(x, *more)])
def test_one_that_takes_only_the_array_passes(f, vectorized):
    found = rqmc.integrate(f, 2, budget=512, vectorized=vectorized, seed=1)
    assert found.estimate == pytest.approx([1 / 3] * 2, abs=0.01)


def masked(x):
    return np.ma.masked_less(x, 0.1)


MISSING = [
    (True, lambda x: masked(x[:, 0])),
    (True, lambda x: list(masked(x[:, 0]))),
    (True, lambda x: list(masked(x))),
    (True, lambda x: {"a": masked(x[:, 0])}),
    (False, lambda x: masked(x)[0]),
    (False, masked),
    (False, lambda x: [masked(x)[0]]),
    (False, lambda x: {"a": masked(x)[0]}),
]
NULLS = [
    (True, lambda x: pd.Series(x[:, 0] > 0.5, dtype="boolean").mask(x[:, 0] < 0.1)),
    (True, lambda x: pd.DataFrame({"a": x[:, 0] > 0.5}, dtype="boolean").mask(x < 0.1)),
    (True, lambda x: polars().Series([None if v < 0.1 else v > 0.5 for v in x[:, 0].tolist()])),
    (False, lambda x: pd.NA if x[0] < 0.1 else x[0]),
    (False, lambda x: {"a": None if x[0] < 0.1 else x[0]}),
]


@pytest.mark.parametrize(("vectorized", "f"), MISSING)
def test_masked_entries_are_refused(vectorized, f):
    with pytest.raises(ValueError, match="masked"):
        rqmc.integrate(f, 1, budget=256, vectorized=vectorized, seed=1)


def test_masked_entries_in_a_list_of_rows_are_refused():
    with pytest.raises(ValueError, match="masked"):
        rqmc.interval(list(masked(np.eye(3))))
    assert rqmc.interval(list(masked(np.eye(3) + 1))) == rqmc.interval(np.eye(3) + 1)


@pytest.mark.parametrize(("vectorized", "f"), MISSING + NULLS)
def test_missing_values_count_as_failures(vectorized, f):
    options = {"bounds": (0, 1), "failures": "bound", "budget": 512, "seed": 1}
    expected = rqmc.integrate(lambda x: np.where(x < 0.1, np.nan, x)[:, 0], 1, **options)
    assert rqmc.integrate(f, 1, vectorized=vectorized, **options).failures == expected.failures > 0


def test_the_numbers_of_named_outputs_are_indexed_by_name():
    found = rqmc.integrate(named, 2, seed=1)
    assert found.estimate["b"] == found.estimate[1] == found["b"].estimate
    assert found.interval.low["a"] == found["a"].low
    with pytest.raises(ValueError, match="no output 'c'"):
        found.estimate["c"]
    assert type(pickle.loads(pickle.dumps(found.estimate))) is type(-found.estimate) is np.ndarray
