"""Tables with no distributions, with categories and with failed runs."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rqmc
from chances import most_by_chance

SOILS = {"clay": 0.0, "sand": 1.0, "peat": 3.0}
UNIFORM = {"a": stats.uniform(), "b": stats.uniform()}


def table_of(runs=200, seed=1):
    random = np.random.default_rng(seed)
    table = pd.DataFrame({"a": random.random(runs), "b": random.random(runs)})
    table["soil"] = random.choice(list(SOILS), runs)
    return table.assign(y=table["a"] + 4 * table["b"] ** 2 + table["soil"].map(SOILS))


def test_own_distributions_cover_the_truth_behind_them():
    parts, count = np.array([1 / 12, 64 / 45, 14 / 9]), 60
    misses = 0
    for seed in range(count):
        table = table_of(96, seed)
        study = rqmc.analyze_runs(table[["a", "b", "soil"]], table["y"])
        order = study.first_order
        own = [19 / 6 not in study.mean, parts.sum() ** 0.5 not in study.std]
        misses += np.r_[own, (order.low > parts / parts.sum()) | (order.high < parts / parts.sum())]
    assert misses.max() <= most_by_chance(count, 0.05) + 1  # For the five quantities.
    assert order.width.max() < 0.3
    assert "a, b, soil is each column's own" in str(study)


def test_categories_in_any_case_beside_given_distributions():
    table = table_of()
    table.loc[::2, "soil"] = table["soil"].str.upper() + " "
    study = rqmc.analyze_runs(table, table["y"], measure=UNIFORM | {"soil": None})
    assert 19 / 6 in study.mean
    copy = pickle.loads(pickle.dumps(study))
    assert copy.surrogate({"a": 0.5, "b": 0.5, "soil": "Peat"}) == pytest.approx(4.5)
    with pytest.raises(ValueError, match=r"'rock' .*one of .*clay"):
        copy.surrogate({"a": 0.5, "b": 0.5, "soil": "rock"})
    rows = table[["a", "b", "soil"]].to_numpy().tolist()
    assert rqmc.analyze_runs(rows, table["y"]).surrogate([0.5, 0.5, "sand"]) == pytest.approx(2.5)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (lambda t: {"c": t["a"] + t["b"] / 9}, "independent inputs: inputs a and c have"),
        (lambda t: {"c": (t["a"] - 0.5) ** 2}, "input c follows from a"),
        (lambda t: {"c": [f"case {k}" for k in t.index]}, "200 different texts"),
        (lambda t: {"soil": t["soil"].where(t.index != 4)}, r"run 5 .*give its category"),
    ],
)
def test_columns_that_are_no_inputs_are_refused(more, words):
    table = table_of()
    with pytest.raises(ValueError, match=words):
        rqmc.analyze_runs(table[["a", "b"]].assign(**more(table)), table["y"])


def failing(a, b):
    return np.where(a > 0.7, -1, 10 + a + b)


def assert_of_successes(study):
    assert 0.3 in study.failure.mean
    assert study.failure.total_order["a"].low > study.failure.total_order["b"].high
    assert 10.85 in study.mean
    assert (1.49 / 12) ** 0.5 in study.std
    assert 10.85 in study.quantile(0.5)
    assert study.mean.width < 0.2
    assert "mean of those that succeed" in str(study)


@pytest.mark.parametrize("mark", [-1, np.nan, 9999])
@pytest.mark.parametrize("measure", [UNIFORM, None])
def test_failed_runs_are_refused_until_they_are_named(tmp_path, mark, measure):
    x = table_of(500)[["a", "b"]]
    y = np.where(x["a"] > 0.7, mark, failing(**x))
    with pytest.raises(ValueError, match=f"give failed=(np.)?{mark}"):
        rqmc.analyze_runs(x, y, measure=measure)
    study = rqmc.analyze_runs(x, y, measure=measure, failed=mark, confidence=0.999)
    assert_of_successes(study)
    study.save(tmp_path / "saved")
    assert str(rqmc.Result.load(tmp_path / "saved")) == str(study)


def test_a_second_code_is_refused_and_a_real_value_can_be_kept():
    x = table_of(500)[["a", "b"]]
    y = np.where(x["b"] < 0.02, -999, failing(**x))
    with pytest.raises(ValueError, match="the value -999"):
        rqmc.analyze_runs(x, y, measure=UNIFORM, failed=-1)
    assert len(rqmc.analyze_runs(x, y, measure=UNIFORM, failed=[-1, -999]).y) == (y > 0).sum()
    kept = rqmc.analyze_runs(x, failing(**x), measure=UNIFORM, failed=[])
    assert (kept.failure, 0.7 * 10.85 - 0.3 in kept.mean) == (None, True)


@pytest.mark.parametrize("seed", range(4))  # The first run fails in some.
@pytest.mark.parametrize("vectorized", [False, True])
def test_analyze_goes_on_from_an_exception_when_asked(tmp_path, seed, vectorized):
    def f(a, b):
        if np.any(a > 0.7):
            raise RuntimeError("no convergence")
        return 10 + a + b

    call = {"measure": UNIFORM, "vectorized": vectorized, "seed": seed, "confidence": 0.999}
    with pytest.raises(RuntimeError):
        rqmc.analyze(f, budget=256, checkpoint=tmp_path / "runs", **call)
    assert_of_successes(
        rqmc.analyze(f, budget=256, failed=np.nan, checkpoint=tmp_path / "runs", **call)
    )


def analyzed(run, line):
    status, out, said = run(f"analyze {line} --json")
    return json.loads(out) if not status else said


@pytest.mark.parametrize(("cell", "option"), [("", "nan"), ("CRASH", "crash"), ("-1", "-1")])
def test_failed_runs_and_no_distributions_on_the_command_line(run, cell, option):
    table = table_of()
    expected = rqmc.analyze_runs(
        table[["a", "soil"]], table["y"].where(table["a"] < 0.8), failed=np.nan
    )
    table.assign(y=table["y"].astype(str).where(table["a"] < 0.8, cell)).to_csv("runs.csv")
    line = "runs.csv --input a --input soil --column y"
    assert "--failed" in analyzed(run, line)
    assert analyzed(run, f"{line} --failed {option}")["mean"] == expected.mean.to_dict()


SAVINGS = {
    "setting": lambda text: f"seed,7,,,\n{text}",
    "title": lambda text: f"y,,,,\n{text}",
    "units": lambda text: text.replace("\n", "\n,m,m,,kN\n", 1),
    "semicolons": lambda text: text.replace(",", ";").replace(".", ",").upper(),
    "tabs": lambda text: text.replace(",", "\t").replace("\n", "\r\n\r\n"),
}


@pytest.mark.parametrize("saving", [*SAVINGS, "workbook", "year"])
def test_a_table_as_people_save_it(run, saving):
    table, line = table_of(40), "--input a=uniform --input b=uniform --input soil --column"
    Path("plain").write_text(text := table.to_csv())
    if saving == "workbook":
        pytest.importorskip("openpyxl")
        table.to_excel("saved.xlsx", startrow=2, startcol=1)
        Path("saved.xlsx").rename("saved")
    else:
        Path("saved").write_text(SAVINGS.get(saving, lambda x: x.replace(",y", ",2040"))(text))
    found = analyzed(run, f"saved {line} {2040 if saving == 'year' else 'y'}")
    assert found["mean"] == pytest.approx(analyzed(run, f"plain {line} y")["mean"])


@pytest.mark.parametrize("statistic", ["min", "mean", "std", "sum", "median"])
@pytest.mark.parametrize("label", ["Kennzahl", "", "41"])
def test_a_summary_row_is_refused_whatever_its_label(run, statistic, label):
    table = table_of(40)[["a", "b", "y"]].round(4)
    table.loc[label] = table.agg(statistic).round(4)
    table.to_csv("runs.csv")
    assert "line 42: " in analyzed(run, "runs.csv --input a --input b --column y")
    with pytest.raises(ValueError, match=r"run 41 .*sum up"):
        rqmc.analyze_runs(table[["a", "b"]], table["y"])


def test_analyze_reads_every_name_that_points_writes(run):
    names = ["-x", "=y", "a,b;c", "#1", '"q"', "2030", "é|"]
    inputs = " ".join(f"--input={name}=uniform" for name in names)
    run(f"points --n 64 --replicates 1 --seed 1 {inputs} -o runs.csv")
    assert analyzed(run, f"runs.csv {inputs} --column=-x")["mean"]["estimate"] == pytest.approx(0.5)


def test_a_long_tailed_column_leaves_room_for_the_variance_that_it_lacks():
    law, count, misses = stats.lognorm(1), 40, 0
    for seed in range(count):
        random = np.random.default_rng(seed)
        x = {"a": law.rvs(100, random_state=random), "b": random.normal(0, law.std(), 100)}
        misses += 0.5 not in rqmc.analyze_runs(x, x["a"] + x["b"]).total_order["a"]
    assert misses <= most_by_chance(count, 0.05)


def test_an_input_that_no_pair_of_neighbours_shows_may_still_matter():
    random = np.random.default_rng(1)
    x = {"rain": random.gamma(2, 10, 500), "soil": random.choice(["clay", "sand"], 500)}
    assert rqmc.analyze_runs(x, 1.0 * (x["rain"] > 40)).total_order["soil"].high > 0.01


def test_columns_that_depend_without_a_correlation_are_refused():
    random = np.random.default_rng(0)
    kind = random.choice(list("abc"), 500)
    size = (kind == "b") + random.normal(0, 0.5, 500)
    with pytest.raises(ValueError, match="kind and size depend on each other"):
        rqmc.analyze_runs({"kind": kind, "size": size}, size)
    star = np.where(np.eye(3).repeat(20, axis=0), np.tile(np.linspace(0, 1, 20), 3)[:, None], 0.5)
    with pytest.raises(ValueError, match="one-at-a-time"):
        rqmc.analyze_runs(star, star.prod(axis=1))


def test_failures_are_marked_by_a_value():
    table = table_of()
    with pytest.raises(TypeError, match=r"failed=np\.nan"):
        rqmc.analyze_runs(table[["a", "b"]], table["y"], failed=table["a"] > 0.9)
    with pytest.raises(ValueError, match="failed=-999") as caught:
        rqmc.analyze(lambda a, b: np.where(a > 0.8, -999, a + b), measure=UNIFORM, seed=1)
    assert len(caught.value.finished_runs.y) >= 256


def test_a_surrogate_reaches_the_round_ends_of_own_columns():
    table = table_of()
    study = rqmc.analyze_runs(table[["a", "b", "soil"]], table["y"])
    assert study.surrogate({"a": [0, 1], "b": 0.5, "soil": "sand"}) == pytest.approx([2, 3])


@pytest.mark.parametrize("label", ["Total", "Count"])
def test_a_summary_row_at_the_top_is_refused(run, label):
    table = table_of(40)[["a", "b", "y"]]
    summary = table.sum() if label == "Total" else table.count()
    pd.concat([summary.to_frame(label).T, table]).to_csv("runs.csv")
    assert "line 2: " in analyzed(run, "runs.csv --input a --input b --column y")


def test_failed_runs_whose_labels_look_like_comments_are_kept(run):
    table = table_of(64)[["a", "b", "y"]].astype(object).rename(index="#{}".format)
    table.loc[table["a"] > 0.8, "y"] = "FAIL"
    table.to_csv("runs.csv", index_label="run")
    assert "'FAIL' is not" in analyzed(run, "runs.csv --input a --input b --column y")


def test_stray_quotes_do_not_swallow_a_run(run):
    table = table_of(64)[["a", "b", "y"]].assign(note="ok")
    table.loc[4:5, "note"] = "ditto"
    Path("runs.csv").write_text(table.to_csv().replace("ditto", '"'), newline="")
    assert "line 6: a quote" in analyzed(run, "runs.csv --input a --input b --column y")


@pytest.mark.parametrize("cell", ["#N/A", "=1+1"])
def test_a_row_of_a_workbook_that_has_lost_its_values_is_refused(run, cell):
    pytest.importorskip("openpyxl")
    table = table_of(64)[["a", "b", "y"]].astype(object)
    table.loc[5] = cell
    table.to_excel("runs.xlsx", index=False)
    assert "line 7: " in analyzed(run, "runs.xlsx --input a --input b --column y")
