"""`normal_probability` takes no f, so only some of the contract applies to it."""

import itertools
import math
import pickle

import numpy as np
import pytest

import rqmc

# With equal correlations of 1/2, an orthant in d dimensions has the chance 1 / (d + 1), at any df.
COV = (np.eye(6) + 1) / 2
OPTIONS = {
    "student": {"method": "student"},
    "df": {"df": 5},
    "side": {"side": "upper"},
    "tolerance": {"atol": 2e-3},
    "budget": {"budget": 2**14},
    "boxes": {"low": np.zeros((3, 6))},
    "in order": {"reorder": False},
}
CASES = [each for size in range(3) for each in itertools.combinations(OPTIONS, size)]


@pytest.mark.parametrize("on", CASES, ids="-".join)
def test_a_box_keeps_the_contract(tmp_path, on):
    options = {"low": 0, "high": math.inf, "confidence": 0.999}
    options |= {key: value for name in on for key, value in OPTIONS[name].items()}

    def run(**more):
        return rqmc.normal_probability(COV, **options, **more)

    result = run(seed=1)
    assert np.all((result.interval.low <= 1 / 7) & (result.interval.high >= 1 / 7))
    assert np.all(result.interval.high - result.estimate < 0.005)
    assert run(seed=1, threads=1) == run(seed=1, threads=3) == result
    assert np.all(run(seed=2).estimate != result.estimate)

    result.save(tmp_path / "saved")
    for copy in (rqmc.Result.load(tmp_path / "saved"), pickle.loads(pickle.dumps(result))):
        assert (type(copy), copy, str(copy)) == (type(result), result, str(result))
