"""Labels of pandas and polars, and functions of any number of coordinates."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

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
def test_shuffled_rows_draw_one_warning_with_both_remedies(job):
    def f(x):
        table = pd.DataFrame(x)
        return pd.concat(part[0] + part[1] / 2 for _, part in table.groupby(table[1] > 0.5))

    with pytest.warns(rqmc.RQMCWarning) as caught:
        job(f, 2, budget=1024, seed=1)
    [text] = [str(each.message) for each in caught if "shuffled" in str(each.message)]
    assert "sort_index" in text
    assert "to_numpy" in text
    job(lambda x: f(x).sort_index(), 2, budget=1024, seed=1)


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
@pytest.mark.filterwarnings("ignore:all 16 replicates")
def test_single_precision_is_recognised_under_any_name(short):
    with pytest.warns(rqmc.RQMCWarning, match="float32"):
        rqmc.integrate(lambda x: short(100 + x[:, 0] ** 2), 1, seed=1)


def test_a_function_of_any_number_of_coordinates_is_given_them():
    found = rqmc.integrate(lambda *x: np.exp(-sum(v * v for v in x)), 2, **POINTWISE)
    assert found.estimate == pytest.approx(0.746824**2, abs=0.003)
    passed_on = rqmc.integrate(lambda *args: args[0].sum(), 2, **POINTWISE)
    assert passed_on.estimate == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("vectorized", [True, False])
def test_one_that_may_have_been_meant_so_draws_a_warning(vectorized):
    with pytest.warns(rqmc.RQMCWarning, match="any number of arguments"):
        rqmc.integrate(lambda x, *rest: x + sum(rest), 2, budget=64, vectorized=vectorized)


def test_the_numbers_of_named_outputs_are_indexed_by_name():
    found = rqmc.integrate(named, 2, seed=1)
    assert found.estimate["b"] == found.estimate[1] == found["b"].estimate
    assert found.interval.low["a"] == found["a"].low
    with pytest.raises(ValueError, match="no output 'c'"):
        found.estimate["c"]
    assert type(pickle.loads(pickle.dumps(found.estimate))) is type(-found.estimate) is np.ndarray
