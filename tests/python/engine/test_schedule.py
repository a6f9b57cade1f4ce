import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rqmc
from functions import product, two_outputs
from rqmc._engine.evaluation import evaluate
from rqmc._engine.problem import Problem
from rqmc._engine.runner import Runner
from rqmc._engine.schedule import Schedule
from rqmc._engine.task import Keep, Request, Span

SPANS = st.builds(Span, st.just(5), st.integers(1, 40), st.just(0), st.integers(1, 3000))
CLOCKS = st.lists(st.floats(1e-7, 10), min_size=1, max_size=5)
COMPILED = rqmc.integrands.MC2(64)


def problem_of(f, dim=64):
    return Problem(f, rqmc.Sobol(dim), None, [], 1, 1)


def tasks_of(f, span, clock, shares=1, done=0, held=()):
    """Each task takes the next time on the clock."""
    schedule, found = Schedule(problem_of(f)), []
    schedule.shares = shares
    for k, task in enumerate(schedule.tasks(Request(span), done, held)):
        schedule.learn(task.request.span, clock[k % len(clock)])
        found.append(task)
    return found


def batches_of(tasks):
    """The length and the first point of each call of f."""
    calls = []
    problem = problem_of(lambda x: calls.append((len(x), x[0, 0])) or x[:, 0], dim=1)
    for task in tasks:
        evaluate(problem, task._replace(is_first=False))
    return calls


@given(st.sampled_from([product, COMPILED]), SPANS, CLOCKS, st.integers(1, 20))
def test_tasks_cover_a_request_once_in_order_and_aligned(f, span, clock, shares):
    done = 0
    for task in tasks_of(f, span, clock, shares):
        first, replicates, start, points = task.request.span
        assert (first - 5, start) == divmod(done, span.points)
        assert start % 2 ** (points - 1).bit_length() == 0
        assert replicates == 1 or points == span.points
        assert task.is_first == (done == 0)
        done += replicates * points
    assert done == span.replicates * span.points


@given(SPANS, CLOCKS, st.integers(1, 20), st.data())
def test_batches_depend_on_neither_the_clock_nor_the_workers_nor_a_resume(
    span, clock, shares, data
):
    usual, tasks = (
        batches_of(tasks_of(product, span, [1e9])),
        tasks_of(product, span, clock, shares),
    )
    assert batches_of(tasks) == usual
    before = tasks[: data.draw(st.integers(0, len(tasks)))]
    done = sum(task.request.span.replicates * task.request.span.points for task in before)
    assert batches_of(before + tasks_of(product, span, [1e-3], done=done)) == usual


@given(SPANS, CLOCKS, CLOCKS, st.integers(1, 20), st.randoms())
def test_a_resume_fills_the_gaps_with_the_same_batches(span, before, after, shares, random):
    tasks = tasks_of(product, span, before, shares)
    kept = [task for task in tasks if random.random() < 0.5]
    held = [(task.request.span.position_in(span), task.request.span.size) for task in kept]
    rest = tasks_of(product, span, after, held=held)
    assert sorted(batches_of(kept + rest)) == sorted(batches_of(tasks))


@pytest.mark.parametrize("seconds_a_point", [1e-3, 1e-6])
def test_tasks_settle_near_a_fifth_of_a_second(seconds_a_point):
    schedule, times = Schedule(problem_of(COMPILED)), []
    for task in schedule.tasks(Request(Span(0, 2, 0, 2**20)), 0):
        times.append(task.request.span.points * seconds_a_point)
        schedule.learn(task.request.span, times[-1])
    assert all(0.1 < seconds <= 0.2 for seconds in times[1:])


def test_every_share_gets_work():
    assert len(tasks_of(COMPILED, Span(0, 2, 0, 1024), [1e-6], shares=12)) >= 16


@pytest.mark.parametrize(("replicates", "points"), [(3, 5000), (700, 4), (2, 3)])
def test_the_runner_keeps_the_values_and_the_extremes_that_it_is_asked_for(replicates, points):
    request = Request(Span(0, replicates, 0, points), Keep(2, 3, True))
    summary = Runner(problem_of(two_outputs, 2)).run(request)
    cube = rqmc.Sobol(2).points(8192, replicates=replicates, seed=1)[:, :points]
    values = two_outputs(cube.reshape(-1, 2))
    assert np.array_equal(summary.values, values)
    order = np.argsort(values[:, 0])[[0, 1, -3, -2, -1]]
    places = [i // points + i % points * 2.0**-32 for i in order]
    assert np.allclose(
        sorted(summary.extremes[0].tolist()), np.c_[values[order, 0], places], 1e-15, 0
    )
    assert summary.extremes_among == len(values)


@given(SPANS, st.data())
def test_long_tasks_have_the_batches_of_short_ones(span, data):
    done = span.points * data.draw(st.integers(0, span.replicates))
    long = list(Schedule(problem_of(product)).long_tasks(Request(span), done))
    assert len(long) <= 1
    assert batches_of(long) == batches_of(tasks_of(product, span, [1e-3], done=done))


@pytest.mark.parametrize(
    ("columns", "sizes"), [(3000, {"n": 4096, "replicates": 3}), (1, {"n": 1, "budget": 600_001})]
)
def test_a_checkpoint_changes_no_batch(tmp_path, columns, sizes):
    def run(**options):
        rows = []
        found = rqmc.integrate(
            lambda x: rows.append(len(x)) or np.exp(x) * np.arange(1, columns + 1),
            1,
            seed=1,
            **sizes,
            **options,
        )
        return found, rows

    assert run() == run(checkpoint=tmp_path / "run")


def test_a_long_task_reports_and_refuses_early():
    rows = []

    def slow(x):
        rows.append(len(x))
        time.sleep(0.11)
        return x

    def stop(done, _):
        if done > 64:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        rqmc.integrate(slow, 2, progress=stop)
    assert 64 < sum(rows) <= 192
    rows.clear()
    with pytest.raises(ValueError, match="one real output"):
        rqmc.probability(slow, 2, above=0.5)
    assert sum(rows) <= 64


def test_logarithms_are_held_for_one_short_task_at_a_time(monkeypatch):
    sizes, summarize = [], rqmc._core.summarize

    def watched(*, span, **rest):
        sizes.append(span.size)
        return summarize(span=span, **rest)

    monkeypatch.setattr(rqmc._core, "summarize", watched)
    monkeypatch.setattr("rqmc._engine.runner.TASK_SECONDS", 1e-4)
    rqmc.integrate(lambda x: x[:, 0], 1, log=True, budget=2**21, seed=1)
    assert max(sizes) <= 2**18
