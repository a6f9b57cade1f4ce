"""A saved result that was edited by hand is refused on loading, or it works."""

import copy
import json
import pickle
import warnings

import numpy as np
import pytest

import rqmc
from places import ROOT

DATA = ROOT / "tests/data"
NAMES = (
    "0.4.0/log-tolerance", "0.4.0/peak", "0.4.0/warned", "0.4.0/failures",
    "0.4.0/adapt-bounds-outputs", "0.3.0/arrays", "0.4.0/boxes",
    "0.4.0/system", "0.4.0/event-names", "0.3.0/ladder", "0.3.0/quantile-adapt-outputs",
    "0.3.0/indices-groups", "0.4.0/indices", "0.4.0/multilevel", "0.4.0/posterior-names",
    "0.4.0/analysis-outputs",
)  # fmt: skip
DELETED = object()


def places_in(data, above=()):
    """Of each key, and of the first entry of each list of records."""
    is_records = isinstance(data, list) and data and isinstance(data[0], dict)
    for key in data if isinstance(data, dict) else [0] if is_records else []:
        yield (*above, key)
        yield from places_in(data[key], (*above, key))


def edits_of(value):
    yield from (DELETED, None, "text", True, 0, -1, 0.5, "inf", [], {}, [value], [value, value])
    if isinstance(value, list) and value:
        yield from (value[0], value[1:], value + value[:1])
        if isinstance(value[0], list):
            yield [row[1:] for row in value]
            yield [row + row[:1] for row in value]
    if isinstance(value, dict) and "low" in value and "estimate" in value:
        rest = {key: own for key, own in value.items() if key != "names"}
        for numbers in (0.5, [0.5] * 7, [[0.5]], [], {"real": 0.5, "imag": 0.5}):
            yield rest | dict.fromkeys(("low", "high", "estimate"), numbers)


def edited(data, place, value):
    data = copy.copy(data)
    if place[1:]:
        data[place[0]] = edited(data[place[0]], place[1:], value)
    elif value is DELETED:
        del data[place[0]]
    else:
        data[place[0]] = value
    return data


def uses_of(result):
    """Each is called only if it works on the result as it was saved."""
    yield from (str, repr, hash, type(result).to_markdown, type(result).to_frame)
    yield lambda r: pickle.loads(pickle.dumps(r)) == r
    yield lambda r: json.dumps(r.to_dict(), allow_nan=False)
    for name in dir(result):
        if not name.startswith("_") and not callable(getattr(result, name)):
            yield lambda r, name=name: str(getattr(r, name))
    yield from (
        lambda r: str(r.compare()),
        lambda r: str(r.ratio(0, 1)),
        lambda r: str(r.derive(np.sum)),
        lambda r: str(r.quantile([0.3, 0.5])),
        lambda r: str(r.probability(below=1)),
        lambda r: r.surrogate(r.x[:3]) if r.to_dict()["bases"] else None,
        lambda r: r.draws(5, seed=1),
        lambda r: str(r.expect(lambda x: x[:, 0])),
    )


def failure_of(use, result):
    try:
        use(result)
    except Exception as error:
        return error
    return None


def crashes(data, path):
    path.write_text(json.dumps(data))
    original = rqmc.Result.load(path)
    uses = [use for use in uses_of(original) if not failure_of(use, original)]
    for place in places_in(data):
        value = data
        for key in place:
            value = value[key]
        for edit in edits_of(value):
            path.write_text(json.dumps(edited(data, place, edit)))
            try:
                result = rqmc.Result.load(path)
            except ValueError as error:
                assert "cannot be opened as a saved result" in str(error)  # noqa: PT017
                continue
            for error in filter(None, (failure_of(use, result) for use in uses)):
                yield f"{place} = {str(edit)[:30]}: {error!r}"
                break


@pytest.mark.parametrize("name", NAMES)
def test_every_edit_is_refused_or_harmless(name, tmp_path):
    warnings.simplefilter("ignore")
    data = json.loads((DATA / f"{name}.result").read_text())
    assert list(crashes(data, tmp_path / "edited")) == []


def test_so_is_every_edit_to_an_analysis_of_dependent_inputs(tmp_path):
    warnings.simplefilter("ignore")
    measure = rqmc.Normal([0, 0], [[1, 0.5], [0.5, 1]])
    study = rqmc.analyze(lambda x: x[:, 0] * x[:, 1], measure=measure, budget=32, seed=1)
    assert study.to_dict()["whitenings"]
    assert list(crashes(study.to_dict(), tmp_path / "edited")) == []


def test_a_posterior_of_one_named_output_is_not_taken_for_an_edit(tmp_path):
    result = rqmc.posterior(lambda x: {"log": -(x[:, 0] ** 2)}, 1, budget=2048, seed=1)
    result.save(tmp_path / "saved")
    assert rqmc.Result.load(tmp_path / "saved") == result
