"""What release 0.1.0 did and stored still holds. Never record these fixtures again."""

import json
import pickle
import shutil

import numpy as np
import pytest

import released_calls
from places import DATA

FOLDER = DATA / "0.1.0"


def recorded(name):
    return json.loads((FOLDER / f"{name}.json").read_text())


def still_holds(now, then):
    """Numbers agree to 1e-9, and a mapping may have gained keys."""
    if isinstance(then, dict):
        return all(still_holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(still_holds, now, then))
    return now == (pytest.approx(then, rel=1e-9, abs=1e-15) if isinstance(then, float) else then)


@pytest.mark.parametrize(("name", "numbers"), recorded("numbers").items(), ids=recorded("numbers"))
def test_seeded_calls_keep_their_numbers(name, numbers):
    assert still_holds(np.ravel(released_calls.CALLS[name]()).tolist(), numbers)


def test_public_names_keep_their_arguments_and_defaults():
    current, none = released_calls.signatures(), repr(released_calls.inspect.Parameter.empty)
    for name, before in recorded("signatures").items():
        now = {each[0]: (place, *each[1:]) for place, each in enumerate(current[name] or ())}
        for place, (parameter, kind, default) in enumerate(before or ()):
            new_place, new_kind, new_default = now.pop(parameter)
            assert new_kind == kind, (name, parameter)
            assert default in (new_default, none), (name, parameter)
            assert new_place == place or kind != "POSITIONAL_OR_KEYWORD", (name, parameter)
        assert not [new for new, (*_, default) in now.items() if default == none], name


def test_pickles_open_whole():
    opened, seen = pickle.loads((FOLDER / "objects.pickle").read_bytes()), recorded("pickled")
    assert list(opened) == list(seen)
    for name, entry in opened.items():
        assert type(entry).__name__ == name
        assert still_holds(released_calls.contents_of(entry), seen[name]), name


@pytest.mark.filterwarnings("ignore:f is not quite:rqmc.RQMCWarning")  # Under another Python.
@pytest.mark.filterwarnings("ignore:the run reached its cap:rqmc.RQMCWarning")
@pytest.mark.parametrize("measure", released_calls.MEASURES)
@pytest.mark.parametrize("strategy", released_calls.STRATEGIES)
def test_part_done_checkpoints_resume(tmp_path, monkeypatch, strategy, measure):
    name, rows, cos = f"{strategy}-{measure}", [], np.cos
    path = shutil.copy(FOLDER / f"{name}.checkpoint", tmp_path)
    # The rows are counted from outside, since the checkpoint knows f by its code.
    monkeypatch.setattr(np, "cos", lambda x: rows.append(len(x)) or cos(x))
    resumed = released_calls.checkpointed(strategy, measure, checkpoint=path)
    assert still_holds(released_calls.numbers_of(resumed).tolist(), recorded("finished")[name])
    assert 64 < sum(rows) <= resumed.evaluations * 2 / 3 + 64
