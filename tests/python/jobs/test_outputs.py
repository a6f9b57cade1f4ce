import pickle

import numpy as np
import pandas as pd
import pytest

import rqmc
from rqmc._engine.schedule import SURE_BATCH


def named(x):
    return {"square": x[:, 0] ** 2, "<b>": x[:, 1] < 0.3}


@pytest.mark.parametrize(
    ("f", "means"),
    [
        (lambda x: x[:, :2, None] ** [2, 3, 4], [[1 / 3, 1 / 4, 1 / 5]] * 2),
        (lambda x: np.exp(1j * x[:, 0]), (np.exp(1j) - 1) / 1j),
        (lambda x: np.exp(1j * x[:, :2] * [1, 2]), (np.exp([1j, 2j]) - 1) / [1j, 2j]),
        (named, [1 / 3, 0.3]),
        (lambda x: pd.DataFrame(named(x)), [1 / 3, 0.3]),
    ],
)
@pytest.mark.parametrize("options", [{}, {"atol": 1e-3}, {"bounds": (-1, 1), "adapt": True}])
def test_results_keep_the_form_of_the_outputs(tmp_path, f, means, options):
    options = {"seed": 1, "confidence": 0.999, "checkpoint": tmp_path / "run", **options}
    result = rqmc.integrate(f, rqmc.Sobol(2, "owen"), **options)
    assert result == rqmc.integrate(f, rqmc.Sobol(2, "owen"), **options)
    assert np.shape(result.estimate) == np.shape(result.standard_error) == np.shape(means)
    assert result.replicate_means.shape == (result.replicates, *np.shape(means))
    assert means in result.interval
    assert np.add(means, 0.01j if np.iscomplexobj(means) else 0.01) not in result.interval
    result.save(tmp_path / "saved")
    for copy in (rqmc.Result.load(tmp_path / "saved"), pickle.loads(pickle.dumps(result))):
        assert (copy, str(copy), str(copy.diagnostics)) == (
            result,
            str(result),
            str(result.diagnostics),
        )


def test_names_show_in_reports_as_text_and_serve_as_keys():
    result = rqmc.integrate(named, 2, seed=1, bounds={"<b>": (0, 1), "square": (0, 2)})
    assert result.names == ("<b>", "square")
    assert 1 / 3 in result["square"]
    assert result["square"] == result[-1] == result.interval["square"]
    for report in (result, result.interval, result.diagnostics, result.compare()):
        assert "\n  square " in str(report)
        assert "<td>&lt;b&gt;</td>" in report._repr_html_()
    with pytest.raises(ValueError, match="no output 'cube'; give one of"):
        result["cube"]
    tight = rqmc.integrate(named, 2, seed=1, atol={"square": 1e-6, "<b>": 0.1})
    assert tight["square"].width <= 2e-6


@pytest.mark.parametrize(
    ("f", "options", "words"),
    [
        (lambda x: {"a": x.T}, {}, "one number for each point"),
        (lambda x: {str(len(x)): x[:, 0]}, {}, "and then"),
        (named, {"bounds": {"cube": (0, 1)}}, "names the output 'cube'"),
        (lambda x: x[:, :, None] * x[:, 0], {}, "and then"),
    ],
)
def test_outputs_that_do_not_fit_are_refused(f, options, words):
    with pytest.raises(ValueError, match=words):
        rqmc.integrate(f, 2, **options)


def test_ten_thousand_outputs_take_small_batches_and_print_briefly():
    scales, rows = np.linspace(1, 2, 10_000), []
    result = rqmc.integrate(
        lambda x: rows.append(len(x)) or np.exp(x) * scales, 1, budget=4096, seed=1
    )
    assert max(rows) == 2 * SURE_BATCH  # The least that a full batch may be.
    assert result.estimate == pytest.approx(scales * (np.e - 1), rel=1e-4)
    assert len(str(result).splitlines()) < 25
    assert "(9,990 more)" in str(result)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"bounds": {"p": (0, 1)}}, r"leaves out the outputs \['cost'\]"),
        ({"atol": {"p": 0.1}}, "leaves out"),
        ({"bounds": {"p": (0, 1)}, "controls": {"cost": 0.5}}, "give it for"),
        ({"bounds": {"cost": (0, 1), "p": (0, 1)}, "controls": {0: 0.5}}, "name its outputs"),
    ],
)
def test_what_is_said_of_one_output_by_name_never_reaches_another(options, words):
    with pytest.raises(ValueError, match=words):
        rqmc.integrate(lambda u: {"p": u[:, 0], "cost": u[:, 1]}, 2, seed=1, **options)


@pytest.mark.parametrize("sizes", [{"n": 4096}, {"n": 1000}, {"n": 16}, {"atol": 0.05}])
@pytest.mark.filterwarnings("ignore::rqmc.RQMCWarning")
def test_the_memory_order_of_many_outputs_changes_no_bit(sizes):
    def run(order):
        powers = np.linspace(-0.45, 3, 37)
        return rqmc.integrate(lambda x: np.asarray(x**powers, order=order), 1, seed=1, **sizes)

    by_point, by_output = run("C"), run("F")
    assert by_point.to_dict() == by_output.to_dict()
    assert "widened" in str(by_point) or sizes != {"n": 4096}


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, 1.5])
@pytest.mark.parametrize(("row", "place"), [(0, 0), (21, 17), (-1, 36)])
def test_one_bad_value_among_many_outputs_is_named(bad, row, place):
    spoiled = []

    def f(x):
        values = np.repeat(x, 37, axis=1)
        if len(x) == 256 and not spoiled:
            values[row, place] = bad
            spoiled.append(x[row, 0])
        return values

    with pytest.raises(ValueError, match=f"returned {bad} in output {place} at") as caught:
        rqmc.integrate(f, 1, n=4096, seed=1, bounds=(0, np.ones(37)) if bad == 1.5 else None)
    assert f"[{str(spoiled[0])[:6]}" in str(caught.value)


@pytest.mark.parametrize("options", [{"method": "student"}, {"bounds": (-1, 1)}])
def test_a_comparison_shares_the_error_probability_between_the_parts_of_a_complex_mean(options):
    result = rqmc.integrate(lambda x: np.exp(1j * x.sum(axis=1)), 2, budget=1024, seed=1, **options)
    assert result.compare()[result.interval.method] == result.interval
