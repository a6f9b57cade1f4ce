import os
import random
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from rqmc._base import checks
from rqmc._cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=150,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

HERE = Path(__file__).parent
# Programs that came with the test dependencies, such as mpiexec, sit beside the interpreter.
os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
# For pytest's workers and other children. BLAS's idle threads spin, and slow the tests beside them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Child processes import the helper modules of this folder, and the benchmarks' own.
os.environ["PYTHONPATH"] = os.pathsep.join(
    filter(
        None,
        [
            *map(str, (HERE, HERE / "contract", HERE.parents[1] / "bench")),
            os.environ.get("PYTHONPATH"),
        ],
    )
)


def pytest_collection_modifyitems(items):
    """Some tests fork, which is not safe once JAX has started its threads."""
    items.sort(key=lambda item: "library" in item.fixturenames)


@pytest.fixture(autouse=True)
def repeatable_entropy(monkeypatch):
    """A call without a seed draws the same ones each time that its test is run."""
    monkeypatch.setattr(checks, "os", SimpleNamespace(urandom=random.Random(0).randbytes))


@pytest.fixture
def library(request, monkeypatch):
    """See devices.py. It makes its own points, as it would on a GPU."""
    monkeypatch.setenv("RQMC_DEVICE_POINTS", "1")
    with request.param.in_use() as chosen:
        yield chosen


@pytest.fixture
def python():
    """Run code in a new interpreter, and return what it printed."""

    def run(code, **variables):
        done = subprocess.run(
            [sys.executable, "-c", code],
            env=os.environ | variables,
            capture_output=True,
            text=True,
            timeout=120,
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    return run


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """The command line, in a folder of its own."""
    monkeypatch.chdir(tmp_path)

    def call(line):
        try:
            status = main(line.split())
        except SystemExit as leaving:
            status = leaving.code
        return (status, *capsys.readouterr())

    return call
