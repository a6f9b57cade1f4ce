"""What holds for every job under every pair of its options."""

import contextlib
import itertools
import pickle
import re
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import rqmc
from contract_jobs import JOBS, TRANSFORMS, Model, run
from places import ROOT

# The manual's table of refused pairs.
TABLE = {
    (one, other): reason
    for one, others, reason in re.findall(
        r"(?m)^\| `(\w+)` \| ((?:`\w+`(?:, )?)+) \| (.*) \|$",
        (ROOT / "docs/jobs.md").read_text().partition("## Options that cannot go together")[2],
    )
    for other in re.findall(r"\w+", others)
}
EVERYWHERE = {("pointwise", "batch"): "gives f one point"}


def cases():
    for name, job in JOBS.items():
        crossed = [option for option in TRANSFORMS if option in job.options]
        chosen = [each for size in range(3) for each in itertools.combinations(job.options, size)]
        chosen += [each for size in range(3, 8) for each in itertools.combinations(crossed, size)]
        chosen += [each for each in job.refused if len(each) > 2]
        for on in chosen:
            if sum("measure" in job.options[option] for option in on) < 2:
                yield pytest.param(name, frozenset(on), id="-".join([name, *on]))


def reasons_to_refuse(name, on):
    refused = {**dict.fromkeys(TABLE, r"cannot be given together: \w+ \w+"), **EVERYWHERE}
    return [words for each, words in (refused | JOBS[name].refused).items() if on >= set(each)]


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        yield pool


@pytest.mark.filterwarnings("ignore:the student interval ignores sigma")  # At a tolerance.
@pytest.mark.parametrize(("name", "on"), list(cases()))
def test_a_call_is_refused_with_a_reason_or_keeps_the_contract(tmp_path, processes, name, on):
    Model.rows.clear()
    if reasons := reasons_to_refuse(name, on):
        with pytest.raises(ValueError, match="|".join(reasons)):
            run(name, on, seed=1)
        assert not Model.rows
        return

    result = run(name, on, seed=1)
    # The check of Sobol' indices for noise is not counted.
    assert sum(Model.rows) == result.evaluations + 16 * (name == "sobol_indices")
    for found, truth in JOBS[name].answers(result, on):
        assert truth in found
        assert np.all(found.high - found.estimate < JOBS[name].widest * (1 + 3 * ("log" in on)))
    assert getattr(result, "converged", True)

    result.save(tmp_path / "saved")
    for copy in (rqmc.Result.load(tmp_path / "saved"), pickle.loads(pickle.dumps(result))):
        assert (type(copy), copy, str(copy)) == (type(result), result, str(result))

    with ThreadPoolExecutor(3) as threads:
        assert run(name, on, seed=1, executor=threads if len(on) == 2 else processes) == result

    def interrupt(done, _):
        if done > result.evaluations / 2:
            raise KeyboardInterrupt

    with contextlib.suppress(KeyboardInterrupt):
        run(name, on, seed=1, checkpoint=tmp_path / "run", progress=interrupt)
    Model.rows.clear()
    resumed = run(name, on, checkpoint=tmp_path / "run")
    assert (resumed, resumed.evaluations) == (result, result.evaluations)
    # The first batch of up to 64 points is evaluated again, at up to six rows a point.
    assert sum(Model.rows) <= result.evaluations / 2 + (6 if "second order" in on else 4) * 64


def test_the_manual_gives_the_reasons_that_the_errors_give():
    assert len(TABLE) == 8
    for pair, reason in TABLE.items():
        with pytest.raises(ValueError, match="cannot be given together") as caught:
            run("integrate", frozenset(pair), seed=1)
        assert reason.replace("`", "") in str(caught.value)
