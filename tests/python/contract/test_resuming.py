"""Every job with a checkpoint keeps its evaluations, whatever happens between two calls."""

import contextlib
import os
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import pytest

from contract_jobs import JOBS, Model, run

CASES = [
    pytest.param(name, frozenset(on), id="-".join([name, *on]))
    for name, job in JOBS.items()
    for on in [(), *((option,) for option in job.options), *job.also_resumed]
    if on not in job.refused and not {"normal", "box", "named", "data", "pointwise"} & set(on)
]


def repeated_rows(on):
    """The first batch of up to 64 points, at up to six rows a point, and a few extreme points."""
    return (6 if "second order" in on else 4) * (64 + 8)


def rows_of(name, on, **options):
    Model.rows.clear()
    return run(name, on, **options), sum(Model.rows)


def assert_right(name, on, result):
    for found, truth in JOBS[name].answers(result, on):
        assert truth in found


@pytest.mark.filterwarnings("ignore:the student interval ignores sigma")
@pytest.mark.filterwarnings(
    "ignore:the effective sample size"
)  # Of failures that the pilot missed.
@pytest.mark.parametrize(("name", "on"), CASES)
def test_more_effort_reuses_every_evaluation(tmp_path, name, on):
    call = {"seed": 1, "checkpoint": tmp_path / "run"}
    before = run(name, on, **call)
    for effort in (1.5, 4):
        after, rows = rows_of(name, on, effort=effort, **call)
        assert after.evaluations >= before.evaluations
        assert rows <= after.evaluations - before.evaluations + repeated_rows(on)
        assert_right(name, on, before := after)
    assert getattr(after, "converged", True)
    assert after.evaluations > run(name, on, seed=1, effort=4).evaluations / 3
    again, rows = rows_of(name, on, effort=4, **call)
    assert (again, again.evaluations) == (after, after.evaluations)
    assert rows <= repeated_rows(on)


@pytest.fixture(scope="module")
def other_processor():
    """A process that has the plainest instruction set."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RQMC_ISA", "baseline")
        with ProcessPoolExecutor(
            1, get_context("spawn"), warnings.simplefilter, ("error",)
        ) as pool:
            assert pool.submit(os.getenv, "RQMC_ISA").result() == "baseline"
            patch.undo()
            yield pool


@pytest.mark.parametrize(("name", "on"), [x for x in CASES if "sigma" not in x.values[1]])
def test_another_processor_goes_on_from_any_point(tmp_path, other_processor, name, on):
    whole = run(name, on, seed=1)
    for share in (0.1, 0.3, 0.6):
        call, reached = {"seed": 1, "checkpoint": tmp_path / str(share)}, []

        def interrupt(done, _, last=share * whole.evaluations, reached=reached):
            if done > last:
                reached.append(done)
                raise KeyboardInterrupt

        with contextlib.suppress(KeyboardInterrupt):
            run(name, on, progress=interrupt, **call)
        resumed, rows = other_processor.submit(rows_of, name, on, **call).result()
        assert rows <= resumed.evaluations - reached[0] + repeated_rows(on)
        assert_right(name, on, resumed)


@pytest.mark.filterwarnings("ignore:the student interval ignores sigma")
@pytest.mark.parametrize(("name", "on"), CASES)
def test_an_outage_stops_the_run_and_leaves_no_mark(tmp_path, monkeypatch, name, on):
    whole = run(name, on, seed=1)
    for share in (0.25, 0.6):
        call = {"seed": 1, "checkpoint": tmp_path / str(share)}
        Model.rows.clear()
        with monkeypatch.context() as patch:
            patch.setenv("DOWN_AFTER", str(int(share * whole.evaluations)))
            with pytest.raises(OSError, match="licence server"):
                run(name, on, **call)
        done = sum(Model.rows)
        resumed, rows = rows_of(name, on, **call)
        assert resumed == whole
        # A task that was under way is lost, which is at most as much again as was done.
        assert rows <= whole.evaluations - done / 4 + repeated_rows(on)
