import ctypes
import enum
import random
import shutil
import signal
import subprocess
import sys
import time

import numba
import numpy as np
import pytest
from scipy import LowLevelCallable, stats

import rqmc
from functions import BY_CHANCE, Counted, product, sees_batches, two_outputs
from places import DATA, needs_posix
from scipy_versions import needs_from_stats

RUNS = [
    {"n": 2**16, "replicates": 3},
    {"n": 4, "replicates": 50_000},
    {"atol": 3e-7},
    {"atol": 2e-4, "bounds": (0, 2)},
]


@pytest.mark.parametrize("options", RUNS)
@pytest.mark.parametrize("error", [KeyboardInterrupt, OSError])
@pytest.mark.filterwarnings(BY_CHANCE)
def test_a_broken_run_resumes_to_the_same_bits(tmp_path, options, error):
    path, spent = tmp_path / "run", 0
    for _ in range(2):
        with pytest.raises(error):
            rqmc.integrate(f := Counted(sees_batches, 40_000, error), 3, checkpoint=path, **options)
        spent += f.points
    resumed = rqmc.integrate(f := Counted(sees_batches), 3, checkpoint=path, **options)
    assert resumed == rqmc.integrate(sees_batches, 3, seed=resumed.seed, **options)
    assert f.points < resumed.evaluations - 10_000
    assert [entry.name for entry in tmp_path.iterdir()] == ["run"]


@pytest.mark.parametrize("options", ["n=2**20, replicates=4", "atol=3e-5, bounds=(0, 2)"])
@pytest.mark.filterwarnings("ignore:f is not quite:rqmc.RQMCWarning")
@pytest.mark.filterwarnings(BY_CHANCE)
def test_a_child_killed_at_random_moments_ends_with_the_same_bits(tmp_path, options):
    path, moments = tmp_path / "run", random.Random(1)
    code = f"""
import functions, rqmc, rqmc._engine.checkpoint
rqmc._engine.checkpoint._SAVE_SECONDS = 0.01
def tell(done, _): done > 2**13 and print(flush=True)
rqmc.integrate(functions.slow, 3, checkpoint={str(path)!r}, progress=tell, {options})
input()"""
    for _ in range(5):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen([sys.executable, "-c", code], **pipes) as child:
            child.stdout.readline()  # It has saved some work, and never ends by itself.
            time.sleep(moments.uniform(0.1, 0.6))
            child.kill()
        assert child.returncode == (1 if sys.platform == "win32" else -signal.SIGKILL)
    arguments = eval(f"dict({options})")
    resumed = rqmc.integrate(f := Counted(sees_batches), 3, checkpoint=path, **arguments)
    assert f.points < resumed.evaluations
    assert resumed == rqmc.integrate(sees_batches, 3, seed=resumed.seed, **arguments)


def test_a_larger_budget_reuses_what_was_done(tmp_path):
    rqmc.integrate(Counted(product), 3, n=256, budget=2**14, seed=1, checkpoint=tmp_path / "run")
    larger = rqmc.integrate(
        f := Counted(product), 3, n=256, budget=2**15, checkpoint=tmp_path / "run"
    )
    assert larger == rqmc.integrate(product, 3, n=256, budget=2**15, seed=1)
    assert f.points == 2**14 + 64 + 2  # The first batch and two extreme points recognise f.


def below(limit):
    return lambda x: x[:, 0] < limit


@pytest.mark.parametrize(
    "change",
    [
        {"f": product},
        {"f": below(2e-4)},
        {"f": lambda x: x[:, 1] < 1e-4},
        {"sampler": rqmc.Sobol(2, "owen")},
        {"seed": 2},
        {"n": 8},
        {"bounds": (0, 2)},
        {"measure": rqmc.Box(0, 1)},
        {"atol": 0.1},
    ],
)
def test_another_problem_is_refused_and_the_file_left(tmp_path, change):
    call = {
        "f": below(1e-4),
        "sampler": 2,
        "n": 4,
        "seed": 1,
        "bounds": (0, 1),
        "checkpoint": tmp_path / "run",
    }
    first, before = rqmc.integrate(**call), (tmp_path / "run").read_bytes()
    with pytest.raises(ValueError, match=r"belongs to .*another"):
        rqmc.integrate(**call | change)
    assert (tmp_path / "run").read_bytes() == before
    assert rqmc.integrate(**call | {"f": below(1e-4)}) == first


@pytest.mark.parametrize(
    "damage",
    [
        lambda b: b"",
        lambda b: b[:-1],
        lambda b: b[:40],
        lambda b: b[:-50] + bytes([b[-50] ^ 1]) + b[-49:],
        lambda b: b"my notes",
    ],
)
def test_a_damaged_file_is_refused_and_left(tmp_path, damage):
    path = tmp_path / "run"
    rqmc.integrate(product, 2, seed=1, checkpoint=path)
    path.write_bytes(damaged := damage(path.read_bytes()))
    with pytest.raises(ValueError, match="damaged"):
        rqmc.integrate(product, 2, checkpoint=path)
    assert path.read_bytes() == damaged


def test_an_unwritable_checkpoint_is_refused_before_any_work(tmp_path):
    with pytest.raises(ValueError, match="cannot be written"):
        rqmc.integrate(Counted(product, -1), 2, checkpoint=tmp_path / "absent" / "run")


@pytest.mark.filterwarnings("ignore:f is not quite:rqmc.RQMCWarning")  # Under another Python.
def test_a_checkpoint_of_format_1_resumes(tmp_path):
    path = shutil.copy(DATA / "checkpoint-1.bin", tmp_path)
    call = {"n": 2048, "replicates": 4, "bounds": (0, 9), "measure": rqmc.Box(0, [1, 2])}
    resumed = rqmc.integrate(f := Counted(two_outputs), 2, checkpoint=path, **call)
    assert f.points == 4 * 2048 - 3072 + 64  # The file holds 3,072, and f is recognised by 64.
    assert resumed.replicate_means == pytest.approx(
        rqmc.integrate(two_outputs, 2, seed=7, **call).replicate_means, rel=1e-14
    )


class Exceeds:
    def __init__(self, level):
        self.level = level

    def __call__(self, x):
        return x.sum(axis=1) * 1000 > self.level


def in_a_dict(level):
    settings = {"level": level}
    return lambda x: x.sum(axis=1) * 1000 > settings["level"]


def compiled(level):
    return numba.cfunc("float64(int32, CPointer(float64))")(
        lambda _, x: (x[0] + x[1]) * 1000 > level
    )


@pytest.mark.parametrize("make", [Exceeds, in_a_dict, compiled])
def test_another_rare_event_is_refused_wherever_its_number_is_kept(tmp_path, make):
    call = {"sampler": 2, "seed": 1, "bounds": (0, 1), "checkpoint": tmp_path / "run"}
    assert rqmc.integrate(make(1980), **call) == rqmc.integrate(make(1980), **call)
    with pytest.raises(ValueError, match="level differs"):
        rqmc.integrate(make(1990), **call)


def test_huge_values_and_rare_marginals_are_told_apart(tmp_path):
    rqmc.integrate(lambda x: 1e200 * product(x), 2, seed=1, checkpoint=tmp_path / "run")
    with pytest.raises(ValueError, match="other values"):
        rqmc.integrate(lambda x: 5e200 * product(x), 2, checkpoint=tmp_path / "run")
    assert rqmc.Marginals([stats.bernoulli(1e-3)]) != rqmc.Marginals([stats.bernoulli(1.01e-3)])


RARE = "LEVEL = 1e-4\nKIND = 'a'\nAGG = np.max\ndef f(x):\n    return "


@pytest.mark.parametrize(
    ("body", "old", "new"),
    [
        ("[row[0] < LEVEL for row in x]", "1e-4", "4e-4"),
        ("(lambda y: y < 2e-4)(x[:, 0])", "2e-4", "3e-4"),
        ("np.max(x, axis=1) < LEVEL", "np.max(", "np.mean("),
        ("AGG(x, axis=1) < LEVEL", "np.max", "np.mean"),
        ("x[:, int(KIND == 'b')] < LEVEL", "'a'", "'b'"),
        ("x[:, 0] < float('2e-4')", "2e-4", "3e-4"),
        ("x[:, 1] + np.array([row[0] < LEVEL for row in x])", "1e-4", "4e-4"),
    ],
)
def test_a_change_anywhere_in_the_code_is_noticed(tmp_path, body, old, new):
    def run(source):
        exec(source, names := {"np": np, "__name__": "model"})
        return rqmc.integrate(names["f"], 2, bounds=(0, 2), budget=999, checkpoint=tmp_path / "run")

    assert run(RARE + body) == run(RARE + body)
    with pytest.raises((ValueError, rqmc.RQMCWarning), match="differs"):
        run((RARE + body).replace(old, new))


@pytest.mark.parametrize(
    "source",
    [
        "class P:\n level = 1e-4\ndef f(x): return x[:, 0] < P.level",
        "class P:\n level = 1e-4\n def __call__(s, x): return x[:, 0] < s.level\nf = P()",
        "class P:\n def g(s): return 1e-4\n def f(s, x): return x[:, 0] < s.g()\nf = P().f",
        "class P:\n g = property(lambda s: 1e-4)\np = P()\ndef f(x): return x[:, 0] < p.g",
        "class P:\n __slots__ = ['g']\np = P()\np.g = 1e-4\ndef f(x): return x[:, 0] < p.g",
        "LEVEL = 1e-4\ng = np.vectorize(lambda u: u < LEVEL)\ndef f(x): return g(x[:, 0])",
    ],
)
def test_a_change_in_a_class_or_a_vectorized_function_is_noticed(tmp_path, source):
    def run(source):
        exec(source, names := {"np": np, "__name__": "model"})
        return rqmc.integrate(names["f"], 2, bounds=(0, 1), seed=1, checkpoint=tmp_path / "run")

    assert run(source) == run(source)
    with pytest.raises(ValueError, match="differs"):
        run(source.replace("1e-4", "4e-4"))


def test_what_f_never_reaches_may_change(tmp_path):
    source = """
class Kind(enum.Enum):
    LOW = lambda: 0, 0.9
class Study:
    def fails(self, x): return x[:, 0] > self.limit()
    def limit(self): return Kind.LOW.value[1]
    def run(self): return rqmc.integrate(self.fails, 2, n=16, budget=BUDGET, **options)"""
    options, kept = {"bounds": (0, 1), "seed": 1, "checkpoint": tmp_path / "run"}, []
    for budget in (1024, 2048):
        names = {"__name__": "model", "enum": enum, "rqmc": rqmc, "options": options}
        exec(source, names := names | {"BUDGET": budget})
        assert names["Study"]().run().evaluations == budget
        kept.append(names)  # So that the next lambda has another address.


@pytest.mark.parametrize("wrap", [lambda pointer: pointer, LowLevelCallable])
def test_a_c_function_resumes_and_warns_if_it_has_shown_nothing(tmp_path, wrap):
    kind = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, ctypes.POINTER(ctypes.c_double))

    def run(level):
        f, path = wrap(kind(lambda _, x: x[0] < level)), tmp_path / str(level)
        return rqmc.integrate(f, 1, bounds=(0, 1), budget=256, seed=1, checkpoint=path)

    assert run(0.5) == run(0.5)
    first = run(1e-9)
    with pytest.warns(rqmc.RQMCWarning, match="cannot tell it from another"):
        assert run(1e-9) == first


@needs_from_stats("Binomial")
def test_discrete_marginals_are_told_apart():
    def coin(chance):
        return rqmc.Marginals([stats.Binomial(n=1, p=chance)])

    assert coin(0.42) == coin(0.42) != coin(0.4201)


def test_a_second_run_on_one_path_is_refused(tmp_path, python):
    path = str(tmp_path / "run")
    other = f"""
import pytest, rqmc
pytest.raises(ValueError, rqmc.integrate, abs, 1, checkpoint={path!r}).match("in use")
print("refused")"""

    def meddle(done, total):
        if done == total:
            with pytest.raises(ValueError, match="in use by another run"):
                rqmc.integrate(product, 2, checkpoint=path)
            assert python(other) == "refused"

    first = rqmc.integrate(product, 2, seed=1, checkpoint=path, progress=meddle)
    assert rqmc.integrate(product, 2, checkpoint=path) == first


@needs_posix("removal of a folder that has an open file")
def test_a_checkpoint_that_cannot_be_written_does_not_cost_the_result(tmp_path):
    (folder := tmp_path / "gone").mkdir()
    with pytest.warns(rqmc.RQMCWarning, match="gone/run' could not be written"):
        result = rqmc.integrate(
            product,
            2,
            seed=1,
            checkpoint=folder / "run",
            progress=lambda *_: shutil.rmtree(folder, True),
        )
    assert result == rqmc.integrate(product, 2, seed=1)
