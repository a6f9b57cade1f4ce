"""A checkpoint keeps what the pilot decided, and the names of the outputs."""

import itertools
import json
import shutil

import numpy as np
import pytest

import rqmc
from functions import Counted, product, rewritten
from places import DATA
from rqmc import _core

ADAPT = {"bounds": (0, 1), "adapt": True, "seed": 1}


@pytest.mark.parametrize("options", [ADAPT, {**ADAPT, "atol": 1e-4}, {"adapt": True, "seed": 1}])
def test_another_instruction_set_repeats_only_the_first_batch(tmp_path, python, options):
    path = str(tmp_path / "run")
    first = rqmc.integrate(Counted(product), 3, checkpoint=path, **options)
    code = f"""
import functions, rqmc
f = functions.Counted(functions.product)
print(rqmc.integrate(f, 3, checkpoint={path!r}, **{options}).estimate, f.points)"""
    estimate, points = python(code, RQMC_ISA="baseline", PYTHONWARNINGS="error").split()
    assert float(estimate) == pytest.approx(first.estimate, rel=1e-12)
    assert int(points) <= 64 + 8  # The first batch, and a few extreme points.


def test_a_resume_does_not_ask_the_learner_again(tmp_path, monkeypatch):
    whole = rqmc.integrate(product, 3, **ADAPT)
    with pytest.raises(KeyboardInterrupt):
        rqmc.integrate(Counted(product, 40_000), 3, checkpoint=tmp_path / "run", **ADAPT)
    monkeypatch.setattr(_core, "learn", None)
    assert rqmc.integrate(Counted(product), 3, checkpoint=tmp_path / "run", **ADAPT) == whole


def test_format_2_resumes_whole_under_another_instruction_set(python):
    tests = DATA.parent / "python/released/test_released.py"
    words = ["-q", "-p", "no:cacheprovider", "-k", "part_done and adapt", str(tests)]
    code = f"import pytest, sys; sys.exit(pytest.main({words}))"
    assert " passed" in python(code, RQMC_ISA="baseline")


@pytest.mark.filterwarnings("ignore:f is not quite:rqmc.RQMCWarning")  # Under another Python.
def test_a_checkpoint_of_format_3_resumes(tmp_path):
    path = shutil.copy(DATA / "checkpoint-3.bin", tmp_path)
    resumed = rqmc.integrate(f := Counted(product), 3, budget=2048, checkpoint=path, **ADAPT)
    assert f.points < 1024
    assert 1 / 8 in resumed.interval


def test_stored_work_that_goes_unused_draws_a_warning_and_stays(tmp_path):
    call = {"sampler": 3, "bounds": (0, 1), "seed": 1, "atol": 1e-2, "checkpoint": tmp_path / "run"}
    before = rqmc.integrate(Counted(product), **call, n=8)
    with pytest.warns(rqmc.RQMCWarning, match=r"[\d,]+ evaluations in checkpoint .* were not used"):
        rqmc.integrate(Counted(product), **call, n=4)
    assert rqmc.integrate(f := Counted(product), **call, n=8) == before
    assert f.points <= 64 + 8


def test_a_default_run_with_a_larger_budget_has_the_bits_of_a_fresh_one(tmp_path):
    for budget in (2**10, 2**13, 2**16):
        grown = rqmc.integrate(product, 3, budget=budget, seed=1, checkpoint=tmp_path / "run")
        fresh = rqmc.integrate(product, 3, budget=budget, seed=1)
        assert (grown.replicate_means == fresh.replicate_means).all()


def far_margin(z):
    return 6 - z[:, 0] - np.abs(z[:, 1:]).sum(axis=1) / 10


def event(f, budget, **more):
    return rqmc.probability(f, 12, below=0, measure=rqmc.Normal(), budget=budget, seed=1, **more)


def test_a_pilot_that_ended_in_doubt_goes_on_under_a_larger_budget(tmp_path):
    call = {"checkpoint": tmp_path / "run"}
    with pytest.warns(rqmc.RQMCWarning, match="raise the budget"):
        first = event(Counted(far_margin), 250, **call)
    second = event(f := Counted(far_margin), 4000, **call)
    assert f.points <= second.evaluations - first.evaluations + 64 + 8
    assert second.evaluations <= 4000
    assert second.interval.width < second.estimate


def test_a_quantile_keeps_the_pilot_that_a_larger_budget_would_not_need(tmp_path):
    call = {"sampler": 3, "level": 0.999, "seed": 1, "checkpoint": tmp_path / "run"}
    first = rqmc.quantile(Counted(product), budget=2**12, **call)
    second = rqmc.quantile(f := Counted(product), budget=2**14, **call)
    assert f.points <= second.evaluations - first.evaluations + 64 + 8


def test_a_pilot_is_made_again_for_a_far_larger_budget(tmp_path):
    call = {"sampler": 3, "checkpoint": tmp_path / "run", **ADAPT}
    first = rqmc.integrate(Counted(product), budget=2**9, **call)
    second = rqmc.integrate(f := Counted(product), budget=2**15, **call)
    assert second.adaptation.evaluations > 8 * first.adaptation.evaluations
    assert f.points <= second.evaluations - first.evaluations + 64 + 8
    assert second.evaluations <= 2**15
    assert rqmc.integrate(Counted(product), budget=2**15, **call) == second


@pytest.mark.parametrize("options", [{}, ADAPT])
def test_a_smaller_budget_finishes_sooner_or_is_refused(tmp_path, options):
    call = {"sampler": 3, "seed": 1, "checkpoint": tmp_path / "run", **options}
    with pytest.raises(KeyboardInterrupt):
        rqmc.integrate(Counted(product, 20_000), budget=2**16, **call)
    before = call["checkpoint"].read_bytes()
    with pytest.raises(ValueError, match=r"needs a budget of at least|than this budget allows"):
        rqmc.integrate(Counted(product), budget=2**11, **call)
    assert call["checkpoint"].read_bytes() == before
    found = rqmc.integrate(f := Counted(product), budget=45_000, **call)
    assert f.points < found.evaluations - 15_000 <= 30_000


@pytest.mark.filterwarnings("ignore:.* were not used:rqmc.RQMCWarning")
def test_a_changed_map_is_refused_or_still_gives_a_true_interval(tmp_path):
    def f(x):
        return x.sum(axis=1) < 1

    path = tmp_path / "run"
    call = {**ADAPT, "budget": 2048, "checkpoint": path}
    rqmc.integrate(f, 2, **call)
    sound, errors = path.read_bytes(), []
    *_, (_, numbers) = json.loads(sound.split(b"\n")[1])["maps"]
    places = range(-numbers, 0, 1 + numbers // 100)
    for place, number in itertools.product(places, (np.nan, -1, 0.3, 7, 1e18)):
        path.write_bytes(sound)
        rewritten(path, lambda _, numbers, at=place, to=number: numbers.put(at, to))
        try:
            found = rqmc.integrate(f, 2, **call).interval
        except ValueError as error:
            errors.append(str(error))
        else:
            assert found.low - 0.01 < 0.5 < found.high + 0.01
    assert len(errors) > len(places)
    assert [text for text in errors if "is damaged" not in text and "not valid" not in text] == []


def without_names(header, _):
    header.update(converted_from=2, lacks_names=True, names=None)
    header["probe"]["integrand"]["thorough"] = True


def rare_events(x):
    return {"a": x[:, 0] < 0.001, "b": x[:, 1] < 0.004}


@pytest.mark.parametrize("options", [{"n": 1}, {"n": 4}, {"adapt": True}])
@pytest.mark.parametrize("has_names", [True, False])
def test_outputs_in_another_order_are_refused(tmp_path, has_names, options):
    path = tmp_path / "run"
    call = {"bounds": (0, 1), "seed": 2, "checkpoint": path, **options}
    first = rqmc.integrate(rare_events, 2, atol={"a": 1e-3, "b": 1e-3}, **call)
    if not has_names:  # As in format 2.
        rewritten(path, without_names)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=r"sets the order|other values at the first"):
        rqmc.integrate(rare_events, 2, atol={"b": 1e-3, "a": 1e-3}, **call)
    assert path.read_bytes() == before
    assert rqmc.integrate(rare_events, 2, atol={"a": 1e-3, "b": 1e-3}, **call) == first
