import copy
import inspect
import pickle
import pickletools
import typing
from pathlib import Path

import pytest

import rqmc
from released.released_calls import contents_of, objects

PUBLIC = [
    getattr(module, name)
    for module in (rqmc, rqmc.allocation, rqmc.integrands, rqmc.robust)
    for name in module.__all__
    if callable(getattr(module, name))
]


@pytest.mark.parametrize("thing", PUBLIC, ids=lambda thing: thing.__name__)
def test_tools_find_the_source_and_the_types(thing):
    assert f" {thing.__name__}" in inspect.getsource(thing)
    assert set(typing.get_type_hints(thing)) >= set(inspect.get_annotations(thing))


def test_pickles_name_no_private_module_and_copies_are_whole():
    for name, entry in objects().items():
        stored = pickle.dumps(entry)
        words = [word for _, word, _ in pickletools.genops(stored) if isinstance(word, str)]
        # Once Dask is imported, it pickles all exceptions in its own way.
        assert isinstance(entry, Exception) or not any(w.startswith("rqmc._") for w in words), name
        for twin in (pickle.loads(stored), copy.copy(entry), copy.deepcopy(entry)):
            assert type(twin) is type(entry)
            assert contents_of(twin) == contents_of(entry)


def test_a_warning_points_at_the_callers_line():
    with pytest.warns(rqmc.RQMCWarning) as caught:
        rqmc.integrate(lambda x: 0 * x[:, 0], 1, n=3, seed=1)
    assert {Path(warning.filename) for warning in caught} == {Path(__file__)}
