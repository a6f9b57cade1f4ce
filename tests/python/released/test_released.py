"""What each release stored still opens whole. Never record these fixtures again."""

import inspect
import json
import pickle
import shutil
import sys
import warnings

import numpy as np
import pytest
from scipy import stats

import calls_of_0_2
import calls_of_0_3
import calls_of_0_4
import calls_of_0_5
import recording
import released_calls
import rqmc
from places import DATA

RELEASES = {
    "0.1.0": released_calls,
    "0.2.0": calls_of_0_2,
    "0.3.0": calls_of_0_3,
    "0.4.0": calls_of_0_4,
    "0.5.0": calls_of_0_5,
}
# These files lack their pilots' points, which another instruction set does not find again.
DIVERGING = ("event-in-search", "system-in-search", "posterior-in-pilot")
# The few points of these small runs may look like a heavy tail.
pytestmark = pytest.mark.filterwarnings("ignore:the tail of f:rqmc.RQMCWarning")


def recorded(release, name):
    return json.loads((DATA / release / f"{name}.json").read_text())


def each_of(table):
    return [(release, name) for release, calls in RELEASES.items() for name in vars(calls)[table]]


def still_holds(now, then):
    """Numbers agree to 1e-9, and a mapping may have gained keys."""
    if isinstance(then, dict):
        return all(still_holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(still_holds, now, then))
    return now == (pytest.approx(then, rel=1e-9, abs=1e-15) if isinstance(then, float) else then)


# The changelog says how to get the old default of each.
CHOSEN_BY_THE_JOB = ("adapt", "method", "budget")
# Their results came with a warning of a heavy tail, which an interval now allows for.
DOUBTED = {
    "0.2.0": ("adapt-peak", "adapt-peak-in-pilot"),
    "0.3.0": ("event", "event-common", "event-in-pilot"),
}


def is_as_valid(name, now, then):
    """The intervals agree, and are about as wide. `numbers_of` gives the layout."""
    intervals, counts = 1 + ("quantile" in name), 6
    both = np.array([now, then])[:, :-counts].reshape(2, intervals, 3, -1)
    low, high, estimate = np.moveaxis(both, 2, 0)
    reach = np.maximum(high - estimate, estimate - low)
    # With 16 replicates, each limit is passed by chance less than once in 10^5 times.
    agree = abs(estimate[0] - estimate[1]) <= 3 * reach.sum(axis=0)
    return agree.all() and (reach[0, 0] < 5 * reach[1, 0]).all()


@pytest.mark.parametrize("release", RELEASES)
def test_public_names_keep_their_arguments_and_defaults(release):
    current, none = recording.signatures(), repr(inspect.Parameter.empty)
    for name, before in recorded(release, "signatures").items():
        if name.startswith("rqmc.Region."):
            continue  # It was a tuple, which the manual did not show. Its fields are arguments.
        now = {each[0]: (place, *each[1:]) for place, each in enumerate(current[name] or ())}
        for place, (parameter, kind, default) in enumerate(before or ()):
            if parameter.startswith("_"):
                continue
            new_place, new_kind, new_default = now.pop(parameter)
            assert new_kind == kind, (name, parameter)
            is_now_chosen = new_default == "None" and parameter in CHOSEN_BY_THE_JOB
            assert default in (new_default, none) or is_now_chosen, (name, parameter)
            assert new_place == place or kind != "POSITIONAL_OR_KEYWORD", (name, parameter)
        required = [new for new, (*_, default) in now.items() if default == none]
        assert all(new.startswith("_") for new in required), name


@pytest.mark.skipif(np.__version__.startswith("1."), reason="their arrays are those of NumPy 2")
@pytest.mark.parametrize("release", RELEASES)
def test_pickles_open_whole(release):
    opened = pickle.loads((DATA / release / "objects.pickle").read_bytes())
    seen = recorded(release, "pickled")
    assert list(opened) == list(seen)
    for name, entry in opened.items():
        assert type(entry).__name__ == name
        contents = seen[name]
        if hasattr(entry, "to_dict") and isinstance(contents, list):
            contents, _report = contents  # The words of a report may change.
        assert still_holds(RELEASES[release].contents_of(entry), contents), name


@pytest.mark.parametrize(
    "path", sorted(DATA.glob("*/*.result")), ids=lambda path: f"{path.parent.name}-{path.stem}"
)
def test_saved_results_open_whole(path):
    opened = rqmc.Result.load(path)
    assert still_holds(opened.to_dict(), json.loads(path.read_text()))
    assert f"seed {opened.seed}" in str(opened)


@pytest.mark.filterwarnings("ignore:f is not quite:rqmc.RQMCWarning")  # Under another Python.
@pytest.mark.filterwarnings("ignore:the run reached its cap:rqmc.RQMCWarning")
@pytest.mark.parametrize(("release", "name"), each_of("CHECKPOINTED"))
def test_part_done_checkpoints_resume(tmp_path, monkeypatch, release, name):
    if release == "0.1.0" and "marginals" in name and not hasattr(stats, "Uniform"):
        pytest.skip("it was stored with a distribution that this SciPy lacks")
    calls, rows, cos = RELEASES[release], [], np.cos
    path = shutil.copy(DATA / release / f"{name}.checkpoint", tmp_path)
    if name == "adapt-rare" and sys.version_info[:2] != (3, 11):
        # f is 0 at the first points, so only its bytecode vouches for it, and that is of 3.11.
        with pytest.raises(ValueError, match="another version of Python"):
            calls.CHECKPOINTED[name](checkpoint=path)
        return
    loses_work = release == "0.4.0" and name in DIVERGING and rqmc.build_info().isa != "avx512"
    if loses_work:
        warnings.filterwarnings("ignore", ".*were not used")
    # The rows are counted from outside, since the checkpoint knows f by its code.
    monkeypatch.setattr(np, "cos", lambda x: rows.append(len(x)) or cos(x))
    resumed = calls.CHECKPOINTED[name](checkpoint=path)
    now, then = calls.numbers_of(resumed).tolist(), recorded(release, "finished")[name]
    if name in DOUBTED.get(release, ()):
        now[:2] = np.clip(now[:2], *then[:2]).tolist()
    # Another processor rounds the rest of a proposal's pilot in another way.
    must_learn = release >= "0.3.0" and name in calls.DONE_IN_PILOT
    if name == "analysis":  # Its intervals are narrower now.
        assert then[0] - 1e-7 <= now[0] < now[1] <= then[1] + 1e-7
    else:
        assert is_as_valid(name, now, then) if must_learn else still_holds(now, then)
    done = recording.share_done(calls, name) * then[-2 if release == "0.1.0" else -1]
    # The first batch, and the rows of the check of f, are evaluated again.
    again = 64 * (1 if release == "0.1.0" else 7 if name == "indices-groups" else 5)
    assert 64 <= sum(rows) <= resumed.evaluations - done * (not loses_work) + again
