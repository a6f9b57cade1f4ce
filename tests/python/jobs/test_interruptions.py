"""What an error leaves to the user, and what a later call reuses."""

import itertools
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from scipy import stats

import rqmc
from contract.contract_jobs import JOBS
from contract.contract_jobs import run as run_job
from rqmc._jobs.run import attempt

INPUTS = {"a": stats.norm(), "fixed": 2, "b": stats.expon()}


class Simulator:
    """It raises in the call that has the given run."""

    def __init__(self, fails_at=np.inf, error=OSError):
        self.rows, self.fails_at, self.error = 0, fails_at, error

    def __call__(self, a, fixed, b):
        self.rows += np.size(a)
        if self.rows >= self.fails_at:
            raise self.error("down")
        return {"sum": a + b, "product": fixed * a * b}


def finished_runs(f, *given, error=OSError, **options):
    with pytest.raises(error) as caught:
        rqmc.analyze(f, *given, **options)
    return pickle.loads(pickle.dumps(caught.value)).finished_runs


@pytest.mark.parametrize("error", [OSError, KeyboardInterrupt])
@pytest.mark.parametrize(
    ("calling", "count"), [({"vectorized": False}, 249), ({"batch": 4}, 248), ({}, 240)]
)
def test_an_error_has_every_finished_call(calling, count, error):
    runs = finished_runs(Simulator(250, error), error=error, measure=INPUTS, budget=300, **calling)
    whole = rqmc.analyze(Simulator(), measure=INPUTS, budget=count + 8, seed=runs.seed)
    study = rqmc.analyze_runs(runs.x, runs.y, measure=INPUTS)
    assert (study.x.tolist(), study.y.tolist()) == (whole.x.tolist(), whole.y.tolist())
    assert study.output_names == ("sum", "product")


def test_an_error_in_the_first_call_has_no_runs():
    runs = finished_runs(Simulator(1), measure=INPUTS, seed=5)
    assert (runs.x.shape, len(runs.y), runs.seed) == ((0, 2), 0, 5)


def test_an_error_in_the_fit_has_all_runs():
    runs = finished_runs(lambda x: np.float32(0 * x), 2, error=rqmc.RQMCWarning, budget=40)
    assert (runs.y.shape, runs.y.dtype) == ((40, 2), np.float32)


def nan_in_a_strip(x):
    return np.nan if x[0] < 1 / 256 else x[0] + x[1]


@pytest.mark.parametrize(
    "pool", [lambda: ThreadPoolExecutor(3), lambda: ProcessPoolExecutor(2, get_context("spawn"))]
)
def test_runs_from_workers_stay_with_their_inputs(pool):
    call = {"error": ValueError, "budget": 256, "vectorized": False, "seed": 1}
    with pool() as executor:
        runs = finished_runs(nan_in_a_strip, 2, executor=executor, **call)
    assert len(runs.x) >= len(finished_runs(nan_in_a_strip, 2, **call).x) > 0
    assert runs.y.tolist() == runs.x.sum(axis=1).tolist()


def test_no_call_on_a_thread_is_lost():
    serial, returned = itertools.count(), []

    def f(x):
        if next(serial) == 100:
            raise OSError
        returned.append(x[0])
        return x[0]

    with ThreadPoolExecutor(4) as pool:
        runs = finished_runs(f, 2, budget=256, vectorized=False, executor=pool)
    assert sorted(runs.y) == sorted(returned)


@pytest.mark.parametrize(("error", "status"), [("OSError", 1), ("KeyboardInterrupt", 130)])
def test_the_command_line_saves_them(run, tmp_path, monkeypatch, error, status):
    monkeypatch.setattr(attempt, "_LONG_SECONDS", -1)
    (tmp_path / "f.py").write_text(
        f"left = [0] * 50\ndef f(x, y):\n    if not left: raise {error}\n"
        "    return x + y + left.pop()"
    )
    inputs = "--input y=uniform --input x=norm"
    for _ in range(2):
        ended, _, said = run(f"analyze f.py:f {inputs} --no-vectorized --seed 7")
    tables = [path for path in tmp_path.glob("finished-runs-*.csv") if path.name in said]
    assert (ended, len(tables), len(list(tmp_path.glob("*.csv")))) == (status, 1, 2)
    assert "seed 7; give --checkpoint FILE" in said
    assert "error.finished_runs" not in said
    assert "from 50 runs" in run(f"analyze {tables[0].name} {inputs} --column output_y")[1]


def interrupt(done, _):
    if done:
        raise KeyboardInterrupt


@pytest.mark.parametrize("name", JOBS)
def test_a_late_error_gives_the_seed_and_names_the_checkpoint(name, monkeypatch, tmp_path):
    def notes(**more):
        with pytest.raises(KeyboardInterrupt) as caught:
            run_job(name, set(), seed=77, progress=interrupt, **more)
        return " ".join(getattr(caught.value, "__notes__", ()))

    assert "checkpoint=" not in notes()
    monkeypatch.setattr(attempt, "_LONG_SECONDS", -1)
    assert "seed 77; give checkpoint=" in notes()
    assert "seed 77; repeat it with checkpoint=" in notes(checkpoint=tmp_path / "run")


def test_a_job_without_checkpoints_gives_only_the_seed(monkeypatch):
    monkeypatch.setattr(attempt, "_LONG_SECONDS", -1)
    with pytest.raises(KeyboardInterrupt) as caught:
        rqmc.normal_probability(np.eye(4) + 1, low=0, seed=77, progress=interrupt)
    assert caught.value.__notes__ == ["rqmc: the run had seed 77"]


@pytest.mark.parametrize(
    "calling", [{}, {"vectorized": False}, *({"batch": rows} for rows in (1, 8, 16, 64, 256))]
)
def test_a_larger_budget_repeats_only_a_few_runs(tmp_path, calling):
    call = {"measure": INPUTS, "seed": 1, **calling}
    for budget, more in ((128, 128), (200, 72), (333, 133)):
        study = rqmc.analyze(f := Simulator(), budget=budget, checkpoint=tmp_path / "run", **call)
        assert more <= f.rows <= more + 16
    assert study == rqmc.analyze(Simulator(), budget=333, **call)


def test_a_result_does_not_contain_the_path_of_its_checkpoint(tmp_path):
    call = {"seed": 1, "checkpoint": tmp_path / "client's run"}
    rqmc.integrate(lambda x: x[:, 0] ** 2, 1, **call)
    with pytest.warns(rqmc.RQMCWarning, match="client's run"):
        result = rqmc.integrate(lambda x: np.square(x[:, 0]), 1, **call)
    assert "the checkpoint" in str(result.warnings[0])
    assert "client" not in str(result.to_dict())


def test_an_outage_on_resuming_still_has_the_attribute(tmp_path):
    call = {"measure": INPUTS, "budget": 64, "checkpoint": tmp_path / "runs", "vectorized": False}
    assert len(finished_runs(Simulator(20), **call).x) == 19
    assert len(finished_runs(Simulator(1), **call).x) == 0
