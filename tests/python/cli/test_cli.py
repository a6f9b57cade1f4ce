import json
import subprocess
import sys

import numpy as np
import pytest

import rqmc


def test_integrate_is_the_package_call(run):
    _, out, _ = run(
        "integrate ridge-jump --dim 4 --budget 2^12 --bounds -1e-3 1 --sampler lattice --side "
        "upper --seed 7 --json"
    )
    expected = rqmc.integrate(
        rqmc.integrands.RidgeJump(4),
        rqmc.Lattice(4),
        budget=4096,
        bounds=(-1e-3, 1),
        side="upper",
        seed=7,
    )
    assert json.loads(out) == expected.to_dict()


def test_a_function_from_a_file_with_workers_and_a_checkpoint(tmp_path):
    (tmp_path / "model.py").write_text(
        "print('loading')\ndef square(x):\n    return x[:, 0] ** 2\n"
    )
    line = (
        "integrate model.py:square --dim 1 --measure normal --atol 1e-3 --seed 1 --workers 2 "
        "--checkpoint run --json"
    )
    done = subprocess.run(
        [sys.executable, "-m", "rqmc", *line.split()], cwd=tmp_path, capture_output=True, check=True
    )
    expected = rqmc.integrate(lambda x: x[:, 0] ** 2, 1, measure=rqmc.Normal(), atol=1e-3, seed=1)
    assert json.loads(done.stdout) == expected.to_dict()
    assert (tmp_path / "run").exists()


@pytest.mark.parametrize(("n", "replicates"), [(8, 5000), (2**15, 2)])
def test_points_keep_every_digit_and_report_the_seed(run, n, replicates):
    _, _, err = run(
        f"points --dim 3 --n {n} --replicates {replicates} --scramble owen -o design.npy"
    )
    seed = int(err.split()[-1])
    expected = rqmc.Sobol(3, "owen").points(n, replicates=replicates, seed=seed)
    assert np.array_equal(np.load("design.npy"), expected)
    run(
        f"points --dim 3 --n {n} --replicates {replicates} --scramble owen --seed {seed} -o "
        "design.csv"
    )
    table = np.loadtxt("design.csv", delimiter=",", skiprows=1)
    assert np.array_equal(table[:, 1:], expected.reshape(-1, 3))
    assert np.array_equal(table[:, 0], np.arange(replicates).repeat(n))


def test_points_and_interval_close_the_loop(run):
    run("points --dim 2 --n 16 --replicates 100 --seed 3 -o design.csv")
    _, out, _ = run(
        "interval --bounds 0 1 design.csv --column X2 --replicate-column replicate --json"
    )
    expected = rqmc.integrate(
        lambda x: x[:, 1], 2, n=16, replicates=100, seed=3, bounds=(0, 1), method="gaffke"
    ).interval
    assert [json.loads(out)[end] for end in ("low", "high")] == pytest.approx(
        list(expected), abs=1e-13
    )


def test_standard_input_and_a_closed_pipe():
    command = f"{sys.executable} -m rqmc"
    done = subprocess.run(
        f"{command} interval", shell=True, input="cost\n1\n3\n2\n", capture_output=True, text=True
    )
    assert "3 replicates." in done.stdout
    assert not done.stderr  # A header is nothing to remark on.
    endless = [sys.executable, "-m", "rqmc", "points", "--dim", "9", "--n", "2^30", "--seed", "1"]
    with subprocess.Popen(
        endless, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as child:
        assert child.stdout.readline().startswith("replicate,x1,")
        child.stdout.close()
        assert child.stderr.read().endswith("seed 1\n")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("", "required"),
        ("integrate nothing --dim 2", "RidgeJump"),
        ("integrate MC2", "--dim"),
        ("integrate MC2 --dim 2 --budget lots", "whole number"),
        ("integrate MC2 --dim 2 --confidence 95", "0.95"),
        ("integrate MC2 --dim 2 --sampler iid --scramble owen", "does not apply"),
        ("integrate MC2 --dim 2 --measure gamma", "normal"),
        ("integrate absent.py:f --dim 2", "No such file"),
        ("integrate model.py:g --dim 2", "defines no 'g'"),
        ("integrate model.py:f --dim 2", "model.py, line 2: ZeroDivisionError"),
        ("sobol-indices MC2 --dim 2 --modulus 8", "does not apply"),
        ("points --dim 2", "--n"),
        ("points --dim 2 --n 4 -o absent/design.csv", "absent/design.csv: No such file"),
        ("interval absent.csv", "error: absent.csv: "),
        ("interval model.py --bounds 1", "two numbers"),
    ],
)
def test_errors_are_one_line(run, tmp_path, line, words):
    (tmp_path / "model.py").write_text("def f(x):\n    return 1 / 0\n")
    status, out, err = run(line)
    assert (status != 0, out, err.count("\n")) == (True, "", 1)
    assert words in err


@pytest.mark.parametrize("command", ["", "integrate", "points", "interval"])
def test_help_has_examples(run, command):
    status, out, _ = run(f"{command} --help")
    assert status == 0
    assert f"examples:\n  rqmc {command}" in out
