"""Warnings have codes, stay with their result, and advise only what can be done."""

import functools
import json
import math
import pickle
import re
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import functions
import rqmc
from places import DATA, ROOT

pytestmark = pytest.mark.filterwarnings("ignore::rqmc.RQMCWarning")


class Exponential:
    """With no upper quantiles."""

    def ppf(self, u):
        return -np.log1p(-u)


def total(x):
    return x.sum(axis=1)


def cancels(x):
    with np.errstate(divide="ignore"):
        return (1 - np.cos(x[:, 0])) ** -0.4


def mean_of(f, dim=1, **more):
    return lambda adapt, **own: rqmc.integrate(f, dim, adapt=adapt, seed=7, **more, **own)


DOUBTFUL = {
    "near-one": mean_of(lambda x: (1 - x[:, 0]) ** -0.95),
    "infinite": mean_of(lambda x: 1 / x[:, 0]),
    "cancels": mean_of(cancels),
    "constant": mean_of(lambda x: np.full(len(x), 2.0)),
    "capped": mean_of(lambda x: x[:, 0] < x[:, 1] ** 2, 2, budget=4096, atol=1e-12),
    "past-u": lambda _: rqmc.probability(total, measure=[Exponential()] * 2, above=50, seed=7),
    "impossible": lambda _: rqmc.probability(total, 2, below=-1, seed=7),
    "far-level": lambda adapt: rqmc.quantile(total, 2, 1 - 1e-6, adapt=adapt, seed=7),
    "tiny-box": lambda _: rqmc.normal_probability(1, 40, 41),
}
LINES = (DATA / "doubtful-runs.txt").read_text().splitlines()
WARNING_CALLS = [
    *(functools.partial(call, False) for name, call in DOUBTFUL.items() if name != "cancels"),
    lambda: rqmc.sobol_indices(lambda x: x.max(axis=1) < 0.05, 2, budget=2**14, seed=1),
    lambda: rqmc.multilevel(lambda x, level: x[:, 0] ** 2, lambda _: 1, atol=0.01, seed=1),
]


@pytest.mark.parametrize("line", LINES)
def test_doubtful_runs_have_the_codes_that_cpp_gives(line):
    """tests/cpp/test_warnings.cpp holds C++ to the same file."""
    name, adapt, *codes = line.split()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = DOUBTFUL[name](adapt == "1")
    assert [each.code for each in result.warnings] == codes
    assert tuple(each.message for each in caught) == result.warnings
    assert {each.filename for each in caught} == {__file__}


@pytest.mark.parametrize("call", WARNING_CALLS)
def test_a_result_prints_saves_and_pickles_its_warnings(tmp_path, call):
    result = call()
    result.save(tmp_path / "saved")
    first = result.warnings[0]
    assert str(first).endswith(f"[{first.code}]")
    for copy in (rqmc.Result.load(tmp_path / "saved"), pickle.loads(pickle.dumps(result))):
        assert copy.warnings == result.warnings
        assert copy.warnings[0].code == first.code
        for report in (str(copy), copy.to_markdown().replace("\\", ""), copy._repr_html_()):
            assert "Warning: " in report
            assert report.count(f"[{first.code}]") == 1
    assert pickle.loads(pickle.dumps(first)).code == first.code


def test_a_sound_result_and_an_older_one_have_none():
    assert rqmc.integrate(functions.product, 2, seed=1).warnings == ()
    assert {rqmc.Result.load(x).warnings for x in DATA.glob("0.3.0/*.result")} == {()}


def test_a_filter_can_match_the_code():
    warnings.filterwarnings("error", r".*\[heavy-tail\]")
    with pytest.raises(rqmc.RQMCWarning):
        DOUBTFUL["infinite"](False)


def test_json_has_the_warnings_of_a_job_and_of_a_table(run, tmp_path):
    (tmp_path / "f.py").write_text("def f(x): return 1 / x[:, 0]")
    (tmp_path / "means").write_text("2\n2\n2\n")
    for line, code in [
        ("integrate f.py:f --dim 1 --no-adapt", "heavy-tail"),
        ("interval means", "zero-width"),
    ]:
        assert [x["code"] for x in json.loads(run(f"{line} --json")[1])["warnings"]] == [code]


def test_the_manual_lists_just_the_codes_that_are_used():
    python = "".join(path.read_text() for path in (ROOT / "python/rqmc").rglob("*.py"))
    used = set(re.findall(r'(?:warn|Doubt|warn_of_first)\(\s*"([a-z-]+)",', python))
    used |= set(re.findall(r'Code \w+\{"(.*)"', (ROOT / "cpp/src/jobs/diagnosis.hpp").read_text()))
    assert (
        set(re.findall(r"(?m)^\| `([a-z-]+)` \|", (ROOT / "docs/warnings.md").read_text())) == used
    )


@pytest.mark.parametrize("adapt", [False, True])
@pytest.mark.parametrize("log", [False, True])
def test_advice_names_only_the_options_that_are_off(adapt, log):
    zero = -np.inf if log else 0.0
    result = rqmc.integrate(lambda x: np.full(len(x), zero), 2, adapt=adapt, log=log, seed=1)
    assert result.warnings
    assert ("adapt=True" in str(result), "log=True" in str(result)) == (not adapt, not log)


def test_counts_of_one_read_well():
    def spikes(x):
        return np.exp(-1e5 * ((x - 0.3) ** 2).sum(axis=1))[:, None] * [1, 2] + 1e-200 * x

    words = str(rqmc.integrate(spikes, 2, budget=1024, seed=2).warnings[0])
    assert "the effective sample size of output 0 is about 1," in words
    assert "the same goes for 1 more)" in words
    assert "no gain" not in str(rqmc.integrate(functions.product, 3, adapt=True, seed=1))


def test_every_report_that_rests_on_a_proposal_says_what_it_leaves_out():
    def says(result):
        return "no point came near" in " ".join(str(result).split())

    assert says(rqmc.integrate(lambda x: x[:, 0] ** -0.7, 1, adapt=True, seed=1))
    assert says(rqmc.quantile(total, 2, 1 - 1e-6, adapt=True, seed=1))
    assert not says(rqmc.quantile(total, 2, 0.5, adapt=True, seed=1))
    assert not says(rqmc.integrate(functions.product, 3, adapt=True, seed=1))


@pytest.mark.parametrize("workers", [0, 3])
@pytest.mark.parametrize("vectorized", [True, False])
def test_a_run_recovers_from_its_proposal_and_counts_every_row(vectorized, workers):
    rows = []

    def f(x):
        rows.append(len(x) if vectorized else 1)
        return cancels(x) if vectorized else (1 - math.cos(x[0])) ** -0.3

    with ThreadPoolExecutor(workers or 1) as pool:
        own = {"vectorized": vectorized, "executor": pool if workers else None}
        result = rqmc.integrate(f, 1, adapt=True, seed=1, **own)
    assert result.warnings[0].code == "proposal-failed"
    assert sum(rows) == result.evaluations


def test_a_bad_value_keeps_its_point_on_the_way_from_a_worker():
    inputs = {"a": rqmc.Box(0, 1), "b": rqmc.Box(0, 1)}
    with ProcessPoolExecutor(1) as pool, pytest.raises(ValueError, match=r"\[a=.*, b=") as caught:
        rqmc.integrate(functions.product, measure=inputs, bounds=(0, 0.5), executor=pool)
    error = caught.value
    assert (error.value, error.output) == (math.prod(error.point), 0)
