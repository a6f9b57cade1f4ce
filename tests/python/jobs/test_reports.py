import dataclasses
import json
import math
import pickle

import numpy as np
import pytest
from scipy import stats

import rqmc
from functions import product, two_outputs
from places import DATA
from rqmc._intervals.methods import METHODS


@pytest.fixture(scope="module")
def result():
    with pytest.warns(rqmc.RQMCWarning, match="ignores sigma"):
        return rqmc.integrate(product, 2, bounds=(0, 1), sigma=0.3, budget=4096, seed=2**64 - 1)


@pytest.mark.parametrize(
    ("numbers", "printed"),
    [
        ((0.123456, 0.12111, 0.12581), "0.1235 0.1211 0.1259"),
        (
            (1e9 + 0.0004, 1e9 - 0.00111, 1e9 + 0.00191),
            "1000000000.0004 999999999.9988 1000000000.0020",
        ),
        ((1.234e-300, 1.111e-300, 1.357e-300), "1.23e-300 1.11e-300 1.36e-300"),
        ((-20.0, -31.4, math.inf), "-20 -32 inf"),
    ],
)
def test_digits_follow_the_width_and_round_outward(numbers, printed):
    estimate, low, high = numbers
    text = str(rqmc.Interval(low, high, estimate, 0.999, "student", "asymptotic"))
    assert text.splitlines()[2].split() == printed.split()
    assert text.startswith("99.9% interval")


def test_every_form_states_the_guarantee(result):
    for text in (str(result), result.to_markdown(), result._repr_html_()):
        assert "probability at least 95%" in " ".join(text.split())
        assert str(result.seed) in text


def test_text_from_a_loaded_file_stays_text(result):
    hostile = dataclasses.replace(result, sampler="<script>x</script> | [a](b)\n# c")
    assert "<script>" not in hostile._repr_html_()
    assert r"\<script\>x\</script\> \| \[a\](b) \# c" in hostile.to_markdown()


@pytest.mark.parametrize(
    "options", [{}, {"side": "lower"}, {"bounds": (0, [1, 2]), "atol": 0.02, "simultaneous": True}]
)
def test_results_survive_json_and_pickle(tmp_path, options):
    original = rqmc.integrate(two_outputs, 2, seed=1, **options)
    original.save(tmp_path / "result.json")
    json.loads((tmp_path / "result.json").read_text(), parse_constant=pytest.fail)
    for copy in (rqmc.Result.load(tmp_path / "result.json"), pickle.loads(pickle.dumps(original))):
        assert copy == original
        assert (str(copy), str(copy.compare()), str(copy.diagnostics)) == (
            str(original),
            str(original.compare()),
            str(original.diagnostics),
        )


def test_a_result_of_format_1_opens_whole():
    path = DATA / "result-1.json"
    loaded, stored = rqmc.Result.load(path), json.loads(path.read_text())
    assert loaded.to_dict() == stored | {"standard_error": pytest.approx(stored["standard_error"])}
    repeated = rqmc.integrate(
        two_outputs, 2, n=loaded.n, replicates=loaded.replicates, seed=loaded.seed
    )
    assert repeated.replicate_means == pytest.approx(loaded.replicate_means, rel=1e-14)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"version": 2}, "upgrade"),
        ({"format": "other"}, "not written by"),
        ({"replicate_means": [1, 2]}, "do not fit"),
        ({"interval": {}}, "lacks"),
    ],
)
def test_other_files_are_refused(tmp_path, result, change, words):
    (tmp_path / "file").write_text(json.dumps(result.to_dict() | change))
    with pytest.raises(ValueError, match=words):
        rqmc.Result.load(tmp_path / "file")


def test_results_are_frozen(result):
    with pytest.raises(AttributeError):
        result.n = 1
    with pytest.raises(ValueError, match="read-only"):
        result.replicate_means[0] = 1


def test_compare_has_all_that_apply_and_the_caution(result):
    comparison = result.compare()
    assert list(comparison) == list(METHODS)
    assert comparison["betting"] == result.interval
    for text in (
        str(comparison),
        comparison.to_markdown(),
        comparison._repr_html_(),
        json.dumps(comparison.to_dict()),
    ):
        assert "narrowest" in text
    ordered = rqmc.compare(np.sort(result.replicate_means), bounds=(0, 1))
    assert {"gaffke", "student"} < set(ordered)
    assert not {"betting", "bennett"} & set(ordered)
    assert "sorted" in str(ordered)


def test_after_stopping_only_the_runs_own_interval_keeps_its_guarantee():
    comparison = rqmc.integrate(product, 2, bounds=(0, 1), atol=0.01, seed=1).compare()
    assert {found.guarantee for name, found in comparison.items() if name != "betting"} == {
        "heuristic"
    }
    assert comparison["betting"].guarantee == "anytime"


def test_diagnostics_match_scipy_and_halls_formulas():
    values = np.random.default_rng(1).lognormal(size=20).round(1)
    found, skewness, kurtosis = rqmc.diagnose(values), stats.skew(values), stats.kurtosis(values)
    assert (found.skewness, found.kurtosis) == pytest.approx((skewness, kurtosis))
    assert found.ties == 20 - len(set(values))
    expected = stats.norm.pdf(1.96) / 20 * (-2.84 * kurtosis + 4.25 * skewness**2)
    assert found.coverage_errors["bootstrap-t"] == pytest.approx(expected, rel=1e-3)
    assert [int(line.split()[-1]) for line in found.histogram.splitlines()] == list(
        np.histogram(values, 6)[0]
    )


def test_the_gain_over_monte_carlo():
    def gain(f, sampler):
        return rqmc.integrate(f, sampler, n=64, replicates=4000, seed=1).diagnostics.variance_gain

    assert gain(rqmc.integrands.StepThird(), 1) == pytest.approx(64, rel=0.05)
    assert gain(product, rqmc.IID(2)) == pytest.approx(1, rel=0.1)
    assert gain(lambda x: 1e9 + 1e-3 * x[:, 0], rqmc.IID(1)) is None


def test_advice_appears_only_where_there_is_something_to_do():
    rng = np.random.default_rng(1)
    assert rqmc.diagnose(rng.normal(size=30)).advice == ()
    skewed = np.r_[rng.normal(size=19), 30]
    assert "skewed" in rqmc.diagnose(skewed).advice[0]
    assert rqmc.diagnose(skewed, "betting").advice == ()
    assert "too few" in rqmc.diagnose([1, 2, 4, 3]).advice[0]
    assert "appears 2 times" in rqmc.diagnose(np.tile(rng.normal(size=16), 2)).advice[0]
    assert rqmc.integrate(product, 2, seed=1).diagnostics.advice == ()
