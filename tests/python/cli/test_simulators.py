"""From a design with named inputs to intervals from the files that simulators write."""

import csv
import gzip
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import rqmc
from rqmc._cli.tables import sources

INPUTS = "--input load=lognorm:0.3:0:120 --input count=poisson:4"
MEASURE = [stats.lognorm(0.3, 0, 120), stats.poisson(4)]


def test_named_inputs_go_through_a_design_to_the_intervals_of_one_call(run):
    run(f"points {INPUTS} --budget 4096 --seed 3 -o design.csv.gz")
    line = "interval design.csv.gz --column load --replicate-column replicate --json"
    found = json.loads(run(f"{line} --column count")[1])
    expected = rqmc.integrate(lambda x: x, measure=MEASURE, n=256, replicates=16, seed=3)
    assert found["names"] == ["load", "count"]
    assert found["low"] == pytest.approx(expected.interval.low, rel=1e-12)
    for method in ("student", "gaffke"):
        found = json.loads(run(f"{line} --quantile 0.5,0.9 --method {method}")[1])
        risk = rqmc.quantile(
            lambda x: x[:, 0],
            2,
            [0.5, 0.9],
            measure=MEASURE,
            n=256,
            replicates=16,
            seed=3,
            method=method,
        )
        assert found["high"] == list(risk.to_dict()["interval"]["high"])
        assert found["tail_mean"]["low"] == pytest.approx(risk.tail_mean.low)
    assert "tail mean" in run(line.replace("--json", "--quantile 0.9"))[1]


def test_a_guaranteed_design_has_the_split_of_a_run_with_bounds(run):
    run("points --dim 1 --budget 2000 --guaranteed -o design.npy")
    result = rqmc.integrate(lambda x: x[:, 0], 1, bounds=(0, 1), budget=2000)
    # A design has no check of f's rows to pay for.
    assert np.load("design.npy").shape == (result.replicates + 16 // result.n, result.n, 1)


def test_integrate_takes_inputs_and_a_function_of_one_point(run):
    Path("model.py").write_text("def f(load, count):\n    return load / (count + 1) < 30 / count\n")
    line = f"integrate model.py:f {INPUTS} --budget 999 --bounds 0 1 --seed 1 --json"
    found = json.loads(run(f"{line} --no-vectorized --failures bound")[1])
    assert found["failures"] == pytest.approx(999 * np.exp(-4), abs=12)


def test_inputs_go_to_the_parameters_of_their_names(run):
    Path("model.py").write_text("def f(load, strength):\n    return strength - load\n")
    line = "integrate model.py:f --no-vectorized --n 64 --seed 1 --json --input strength=norm:5"
    assert json.loads(run(f"{line} --input load=norm:2")[1])["estimate"] == pytest.approx(3, 0.02)
    assert "--input strength would go to f's parameter load" in run(f"{line} --input lode=norm")[2]


@pytest.mark.parametrize("more", ["", "--workers 2 --checkpoint run"])
@pytest.mark.parametrize("parameters", ["load, gap=5", "load, other=1, gap=5", "*, gap, load"])
def test_an_input_may_name_a_parameter_with_a_default(run, parameters, more):
    Path("model.py").write_text(f"def f({parameters}):\n    return load - gap\n")
    line = "integrate model.py:f --no-vectorized --n 64 --seed 1 --json --input load=norm:100"
    found = json.loads(run(f"{line} --input gap=norm:20 {more}")[1])
    assert found["estimate"] == pytest.approx(80, abs=0.1)


def test_one_input_goes_to_its_parameter_too(run):
    Path("model.py").write_text("def f(load=100, gap=5):\n    return load - gap\n")
    line = "integrate model.py:f --n 64 --seed 1 --json --input gap=norm:20"
    assert json.loads(run(f"{line} --no-vectorized")[1])["estimate"] == pytest.approx(80, abs=0.1)
    assert json.loads(run(line)[1])["estimate"] == pytest.approx(80, abs=0.1)


def test_the_other_jobs_give_the_numbers_of_their_calls(run):
    def margin(count, load, gap):
        return gap - load * count / 1e6

    Path("model.py").write_text("def f(count, load, gap):\n    return gap - load * count / 1e6\n")
    inputs = {"load": MEASURE[0], "count": MEASURE[1], "gap": stats.expon()}
    line = f"model.py:f {INPUTS} --input gap=expon --budget 8192 --seed 1"
    event = rqmc.probability(margin, measure=inputs, below=-1e-4, budget=8192, seed=1)
    assert run(f"probability {line} --below -1e-4") == (0, f"{event}\n", "")
    options = {"groups": {"demand": ["load", "count"]}, "second_order": True}
    indices = rqmc.sobol_indices(margin, measure=inputs, budget=8192, seed=1, **options)
    printed = run(
        f"sobol-indices {line} --group demand=load,count --second-order --json --workers 2"
    )
    assert json.loads(printed[1]) == indices.to_dict()
    assert "--below --above is required" in run(f"probability {line}")[2]
    assert "\n  pair " in run("sobol-indices MC2 --dim 3 --group pair=0,2 --sampler lattice")[1]


def test_a_name_stays_text(run):
    out = run('points --n 1 --input =1+1=norm --input a,"b"=norm')[1]
    assert next(csv.reader(out.splitlines())) == ["replicate", "'=1+1", 'a,"b"']


@pytest.mark.parametrize(
    ("line", "text"),
    [
        ("--n 4 --input a=lognorm", "lognorm:s:loc:scale"),
        ("--n 4 --input a=norm:0:-1", "norm:loc:scale"),
        ("--n 4 --input a=normal", "no distribution"),
        ("--n 4 --input norm:0:1", "needs a name"),
        ("--n 4 --input a=norm --input A=norm", "another name"),
        ("--n 4 --input a=norm --dim 2", "leave --dim out"),
        ("--n 4 --dim 2 --guaranteed", "--budget alone"),
    ],
)
def test_a_bad_design_is_refused(run, line, text):
    status, out, error = run(f"points {line}")
    assert (bool(status), out) == (True, "")
    assert text in error


VALUES = np.random.default_rng(1).random((8, 4, 2))
TABLE = np.column_stack([np.arange(8).repeat(4), VALUES.reshape(-1, 2)])


@pytest.mark.parametrize(
    ("array", "options", "means"),
    [
        (VALUES[:, 0, 0], "", VALUES[:, 0, 0]),
        (np.asfortranarray(VALUES[..., 0]), "", VALUES[..., 0].mean(axis=1)),
        (VALUES.astype(">f8"), "", VALUES.mean(axis=1)),
        (VALUES < 0.5, "--column 2", (VALUES[..., 1] < 0.5).mean(axis=1)),
        (VALUES[:, 0], "--column 1 --column 2", VALUES[:, 0]),
        (TABLE[::-1], "--replicate-column 1", VALUES.mean(axis=1)),
    ],
)
@pytest.mark.parametrize("opener", [open, gzip.open])
def test_arrays_are_read_by_their_shape(run, array, options, means, opener):
    with opener("values", "wb") as file:
        np.save(file, array)
    found = json.loads(run(f"interval values --json {options}")[1])
    assert found["high"] == pytest.approx(rqmc.interval(means).high)


def test_several_columns_come_through_a_pipe():
    done = subprocess.run(
        [sys.executable, "-m", "rqmc", "interval", "--column", "b", "--column", "a", "--json"],
        input=b"a,b\n1.5,10.5\n2.5,20.5\n3.5,30.5\n",
        capture_output=True,
    )
    assert json.loads(done.stdout)["estimate"] == [20.5, 2.5]


def test_files_that_cannot_be_read_say_why(run, monkeypatch):
    np.save("nan.npy", np.where(VALUES[2, 3, 1] == VALUES, np.nan, VALUES))
    np.save("objects.npy", np.array([{}, {}]))
    Path("short.npy").write_bytes(Path("nan.npy").read_bytes()[:-8])
    Path("large.gz").write_bytes(gzip.compress(b"0.5\n" * 2**19))
    Path("short.gz").write_bytes(gzip.compress(b"0.5\n1.5\n2.5\n")[:-9])
    monkeypatch.setattr(sources, "SIZE_LIMIT", 2**20)
    for name, text in {
        "nan.npy": "column 2, has nan at the index [2, 3]",
        "objects.npy": "give real numbers",
        "short.npy": "damaged",
        "large.gz": "unpacked, is larger than the limit",
        "short.gz": "cut short",
    }.items():
        assert text in run(f"interval {name}")[2]


def test_a_damaged_workbook_says_so(run):
    pytest.importorskip("python_calamine", exc_type=ImportError)  # Wine cannot load it.
    with zipfile.ZipFile("book.xlsx", "w") as book:
        book.writestr("xl/workbook.xml", "")
    assert "no readable workbook" in run("interval book.xlsx")[2]
