"""Every job gives f the arrays of `like` under each of its options, and the result of the CPU."""

import contextlib
import dataclasses
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from contract_jobs import JOBS, Model, run
from devices import libraries, to_numpy

CASES = [
    pytest.param(name, frozenset(on), id="-".join([name, *on]))
    for name, job in JOBS.items()
    for on in [(), *((option,) for option in job.options)]
    if on not in job.refused and "sigma" not in on
]


def is_for_jax(name, on):
    """It compiles for each shape, so it takes only the options that change a device's work."""
    return not on or (name == "integrate" and on <= {"normal", "bounds", "outputs", "tolerance"})


def model_in(library):
    @dataclasses.dataclass
    class OnDevice(Model):
        def __call__(self, x, level=0):
            assert (type(x), x.dtype, x.device) == kind
            values = super().__call__(to_numpy(x), level)
            if isinstance(values, dict):
                return {name: library.array(each) for name, each in values.items()}
            return library.array(values)

    like = library.like
    kind = type(like), like.dtype, like.device
    return OnDevice


def assert_alike(name, on, found, wanted):
    pairs = zip(JOBS[name].answers(found, on), JOBS[name].answers(wanted, on), strict=True)
    for (own, truth), (cpus, _) in pairs:
        assert truth in own
        assert own.estimate == pytest.approx(cpus.estimate, rel=1e-9, abs=1e-12)


def assert_agrees_with_the_cpu(library, name, on):
    wanted = run(name, on, seed=1)
    Model.rows.clear()
    found = run(name, on, model=model_in(library), like=library.like, seed=1)
    assert sum(Model.rows) == found.evaluations + 16 * (name == "sobol_indices")
    assert_alike(name, on, found, wanted)


@libraries("float64")
@pytest.mark.parametrize(("name", "on"), [case for case in CASES if is_for_jax(*case.values)])
def test_doubles_agree_with_the_cpu(library, name, on):
    assert_agrees_with_the_cpu(library, name, on)


@libraries("float64", names=("torch", "cupy"))
@pytest.mark.parametrize(("name", "on"), [case for case in CASES if not is_for_jax(*case.values)])
def test_doubles_agree_under_the_other_options(library, name, on):
    assert_agrees_with_the_cpu(library, name, on)


@libraries("float32")
@pytest.mark.filterwarnings("ignore:.*float32")
@pytest.mark.parametrize("name", JOBS)
def test_single_precision_is_right(library, name):
    result = run(name, frozenset(), model=model_in(library), like=library.like, seed=1)
    for found, truth in JOBS[name].answers(result, frozenset()):
        assert truth in found
        assert np.all(found.high - found.estimate < JOBS[name].widest)


@libraries("float64", names=("torch", "cupy"))
@pytest.mark.parametrize("name", JOBS)
def test_executors_and_checkpoints(library, tmp_path, name):
    call, on = {"model": model_in(library), "like": library.like, "seed": 1}, frozenset()
    whole = run(name, on, **call)
    with ThreadPoolExecutor(2) as threads:
        assert_alike(name, on, run(name, on, executor=threads, **call), whole)

    def interrupt(done, _):
        if done > whole.evaluations / 2:
            raise KeyboardInterrupt

    with contextlib.suppress(KeyboardInterrupt):
        run(name, on, checkpoint=tmp_path / "run", progress=interrupt, **call)
    Model.rows.clear()
    assert_alike(name, on, run(name, on, checkpoint=tmp_path / "run", **call), whole)
    assert sum(Model.rows) <= whole.evaluations / 2 + 4 * (64 + 8)
