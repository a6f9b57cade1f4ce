"""`probability` for an f with an output for each failure mode."""

import json
import math
import pickle

import numpy as np
import pytest
from scipy import stats

import rqmc

NORMAL = {"measure": rqmc.Normal(), "seed": 1}
SF = stats.norm.sf


def checks(z):
    return {
        "stress": 2e7 * (4.3 - z[:, 0]),
        "<b>sag</b>": 1e-3 * (4.5 - z[:, 1]),
        "crack": 9 - z[:, 2],
    }


def test_a_series_system_names_its_modes_in_any_units(tmp_path):
    found = rqmc.probability(checks, 30, below=0, system="series", **NORMAL)
    chances = SF([4.3, 4.5, 9])
    assert found.estimate == pytest.approx(chances.sum(), rel=0.01)
    assert list(found.mode_shares.values()) == pytest.approx(chances / chances.sum(), abs=0.06)
    found.save(tmp_path / "saved")
    for each in (found, rqmc.Result.load(tmp_path / "saved"), pickle.loads(pickle.dumps(found))):
        assert [region.output for region in each.regions] == ["stress", "<b>sag</b>"]
        assert list(each.mode_shares) == ["stress", "<b>sag</b>", "crack"]
        assert "any output is below 0" in str(each)
        assert "failure modes: stress" in str(each)
        assert "<b>sag" not in each._repr_html_()
    region = pickle.loads(pickle.dumps(found.regions[0]))
    assert (region.share, region.output) == (found.regions[0].share, "stress")


def test_a_parallel_system_has_a_threshold_for_each_output():
    def members(z):
        return z[:, :3] * [1, 1e4, 1e-4]

    found = rqmc.probability(members, 8, above=[2, 2.5e4, 3e-4], system="parallel", **NORMAL)
    assert found.estimate == pytest.approx(SF([2, 2.5, 3]).prod(), rel=0.03)
    assert found.regions[0].point[:3] == pytest.approx([2, 2.5, 3], abs=0.2)
    assert sum(found.mode_shares.values()) == pytest.approx(1)


def test_thresholds_may_come_by_name_and_there_may_be_many_modes():
    by_name = {"crack": 5, "stress": -2e7, "<b>sag</b>": -1}
    found = rqmc.probability(checks, 3, below=by_name, system="series", **NORMAL)
    assert found.estimate == pytest.approx(SF(4) + SF(5.3), rel=0.01)
    many = rqmc.probability(
        lambda z: z * np.arange(1, 41), 40, above=4.5 * np.arange(1, 41), system="series", **NORMAL
    )
    assert many.estimate == pytest.approx(40 * SF(4.5), rel=0.02)


@pytest.mark.parametrize("vectorized", [True, False])
def test_a_failed_run_counts_only_where_the_other_outputs_leave_the_event_open(vectorized):
    def f(z):  # The second check cannot be made once the first has failed, nor at a large load.
        if not vectorized and z[2] > 3.8:
            raise ArithmeticError
        is_lost = (z[..., 0] > 3.5) | (z[..., 2] > 3.8)
        return np.stack([3.5 - z[..., 0], np.where(is_lost, math.nan, 3.6 - z[..., 1])], axis=-1)

    options = {"failures": "bound", "vectorized": vectorized, "budget": 10_000, **NORMAL}
    found = rqmc.probability(f, 3, below=0, system="series", **options)
    sure = SF(3.5) + SF(3.6)
    assert list(found.interval) == pytest.approx([sure, sure + SF(3.8)], rel=0.08)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"below": 0}, 'or system="series"'),
        ({"below": 0, "system": "any"}, "series, parallel"),
        ({"below": [0, 1], "system": "series"}, "2 thresholds but f returned 3"),
        ({"below": [0, 1, np.nan], "system": "series"}, "below"),
        ({"below": [], "system": "series"}, "below is empty"),
        ({"below": {"stress": 0}, "system": "series"}, "leaves out"),
    ],
)
def test_what_does_not_fit_is_refused(options, words):
    with pytest.raises(ValueError, match=words):
        rqmc.probability(checks, 3, **options, **NORMAL)


def test_the_command_line_takes_a_system(run, tmp_path):
    (tmp_path / "f.py").write_text("def f(x): return {'a': x[:, 0], 'b': 1e3 * x[:, 1]}")
    _, out, _ = run("probability f.py:f --dim 2 --below 1e-5,0.03 --system series --json --seed 1")
    assert json.loads(out)["estimate"] == pytest.approx(4e-5, rel=0.01)
