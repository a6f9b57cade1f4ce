"""Record what a release does and stores, through its public names only.

Install the release, and run this file with the module of its calls and the folder to fill:

    PYTHONPATH=tests/python python tests/python/released/recording.py calls_of_0_5 tests/data/0.5.0
"""

import contextlib
import importlib
import inspect
import json
import pickle
import sys
from pathlib import Path

import rqmc
from rqmc import allocation, integrands, robust


def signatures():
    """The parameters of every public function, class and method, and the public attributes."""

    def parameters(function):
        if not callable(function):
            return None
        with contextlib.suppress(ValueError):  # A built-in has none to show.
            listed = inspect.signature(function).parameters.values()
            return [[each.name, each.kind.name, repr(each.default)] for each in listed]

    found = {}
    for module in (rqmc, allocation, integrands, robust):
        for name in module.__all__:
            owner, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = parameters(owner)
            for member in dir(owner) if inspect.isclass(owner) else ():
                if not member.startswith("_") and not hasattr(BaseException, member):
                    found[f"{path}.{member}"] = parameters(getattr(owner, member))
    return found


def share_done(calls, name):
    """Of a run, when it is interrupted."""
    return calls.DONE_IN_PILOT.get(name, calls.DONE)


def record(calls, folder):
    def write(name, data):
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in data.items())
        (folder / name).write_text("{\n" + ",\n".join(lines) + "\n}\n")

    write("signatures.json", signatures())
    made = calls.objects()
    write("pickled.json", {name: calls.contents_of(entry) for name, entry in made.items()})
    (folder / "objects.pickle").write_bytes(pickle.dumps(made, protocol=4))
    for name, call in calls.SAVED.items():
        call().save(folder / f"{name}.result")

    finished = {}
    for name, call in calls.CHECKPOINTED.items():
        whole = call(seed=7)
        finished[name] = calls.numbers_of(whole).tolist()
        part = whole.evaluations * share_done(calls, name)

        def interrupt(done, _, part=part):
            if done >= part:
                raise KeyboardInterrupt

        with contextlib.suppress(KeyboardInterrupt):
            call(seed=7, checkpoint=folder / f"{name}.checkpoint", progress=interrupt)
    write("finished.json", finished)


if __name__ == "__main__":
    record(importlib.import_module(sys.argv[1]), Path(sys.argv[2]))
