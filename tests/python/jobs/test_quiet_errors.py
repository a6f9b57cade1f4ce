"""Inputs that could give a wrong number without a word, or fail without need."""

import gzip
import math
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from scipy import special, stats

import rqmc
from functions import rewritten
from rqmc._engine import fingerprint


@pytest.mark.parametrize(
    ("proposal", "target"),
    [
        (stats.uniform(-4, 8), stats.norm()),
        (rqmc.Box(-5, 5), rqmc.Normal()),
        (stats.binom(12, 0.3), stats.poisson(1)),
        ([rqmc.Normal([0]), stats.uniform(0, 20)], [stats.norm(), stats.expon()]),
    ],
)
def test_a_proposal_that_lacks_the_targets_far_tail_is_refused(proposal, target):
    with pytest.raises(ValueError, match="never goes outside"):
        rqmc.Importance(proposal, target)


def test_f_is_not_called_where_the_weight_is_0():
    measure = rqmc.Importance(stats.norm(5, 3), stats.expon())
    found = rqmc.integrate(
        lambda x: math.sqrt(x[0]) > 2, measure=measure, vectorized=False, budget=2048, seed=1
    )
    assert found.estimate == pytest.approx(math.exp(-4), rel=0.02)
    assert measure.transform([[0.001]])[0, 0] == pytest.approx(stats.norm(5, 3).ppf(0.001))


@pytest.mark.parametrize(("old", "new"), [("2 ", "8 "), ("< 4", "< 3"), ("< 4", "< 300")])
def test_a_checkpoint_sees_every_kind_of_constant(tmp_path, old, new):
    code = "lambda x: (x[:, :2 ].sum(1) < 4) | (x[:, 0] < 2.5)"
    options = {"bounds": (0, 1), "budget": 256, "seed": 1, "checkpoint": tmp_path / "run"}
    rqmc.integrate(eval(code), 8, **options)
    with pytest.raises(ValueError, match="constant"):
        rqmc.integrate(eval(code.replace(old, new)), 8, **options)


def test_a_checkpoint_sees_a_polars_table(tmp_path):
    pl = pytest.importorskip("polars")

    def run(cap):
        table = pl.DataFrame({"cap": [cap]})
        return rqmc.integrate(
            lambda x: x[:, 0] < table["cap"][0],
            1,
            bounds=(0, 1),
            seed=1,
            checkpoint=tmp_path / "run",
        )

    assert run(2.0) == run(2.0)
    with pytest.raises(ValueError, match="table"):
        run(3.0)


@pytest.mark.parametrize("text", ["1.5", "np.float64(1.5)"])
def test_a_checkpoint_from_either_numpy_fits(tmp_path, text):
    def run(stored_text=None):
        def as_older(header, _):
            header.update(converted_from=2, lacks_names=False)
            described = header["probe"]["integrand"]
            described["thorough"] = True
            described["numbers"]["the value of scale"] = fingerprint.digest(stored_text)[:16]

        if stored_text:
            rewritten(tmp_path / "run", as_older)
        return rqmc.integrate(lambda x: scale * x**2, 1, n=64, seed=1, checkpoint=tmp_path / "run")

    scale = np.float64(1.5)
    assert run() == run(text)
    with pytest.raises(ValueError, match="scale differs"):
        run(text.replace("5", "6"))


@pytest.mark.parametrize("options", [{"budget": 1024}, {"atol": 0.01, "bounds": (0, 1)}])
def test_the_parts_of_a_complex_output_share_its_error(options):
    found = rqmc.integrate(lambda x: x[:, 0] ** 2 + 1j * x[:, 1] ** 2, 2, seed=1, **options)
    parts = rqmc.integrate(lambda x: x**2, 2, simultaneous=True, seed=1, **options)
    assert [found.interval.low.real, found.interval.low.imag] == list(parts.interval.low)


@pytest.mark.parametrize("pair", [(0, 1), (1, 0)])
def test_a_ratio_that_no_double_holds_is_refused(pair):
    found = rqmc.integrate(lambda x: x - [800, 0], 2, log=True, seed=1)
    with pytest.raises(ValueError, match="derive"):
        found.ratio(*pair)


@pytest.mark.parametrize("method", ["hoeffding", "maurer-pontil"])
def test_ends_are_rounded_outward(method):
    low, high = rqmc.integrate(
        lambda x: 1e14 + (x[:, 0] < 1 / 3), 1, bounds=(1e14, 1e14 + 1), method=method, n=1, seed=1
    ).interval
    assert Fraction(low) < 10**14 + Fraction(1, 3) < Fraction(high)


@pytest.mark.parametrize("adapt", [False, True])
def test_a_rare_event_that_the_pilot_barely_sees_is_not_given_long_replicates(adapt):
    options = {"bounds": (0, 1), "rtol": 0.2, "budget": 2**21, "measure": rqmc.Normal(), "seed": 1}
    with pytest.warns(rqmc.RQMCWarning, match="cap"):
        found = rqmc.integrate(lambda z: z.sum(1) > 9.55, 4, adapt=adapt, **options)
    assert found.n == 1


def test_a_sigma_that_is_wasted_or_ignored_draws_a_warning():
    with pytest.warns(rqmc.RQMCWarning, match="give n=1"):
        rqmc.integrate(lambda x: x[:, 0], 1, sigma=0.3, method="catoni")
    with pytest.warns(rqmc.RQMCWarning, match="ignores sigma"):
        rqmc.integrate(lambda x: x[:, 0] ** 2, 1, sigma=0.3)
    with pytest.warns(rqmc.RQMCWarning, match="ignores sigma"):
        rqmc.interval([1, 2, 4], sigma=2)


def test_a_quantile_function_that_disagrees_with_its_cdf_is_refused():
    wrong = stats.norm()
    wrong.ppf = lambda u: special.ndtri(u) + 1e-4
    with pytest.raises(ValueError, match="SciPy is the cause"):
        rqmc.integrate(lambda x: x[:, 0], measure=wrong, seed=1)
    wrong.ppf = lambda u: np.where(u > 0.9, np.inf, special.ndtri(u))
    with pytest.raises(ValueError, match="SciPy is the cause"):
        rqmc.integrate(lambda x: x[:, 0], measure=wrong, seed=1)


UNDER_A_CAP = """
import resource, numpy as np, rqmc
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**27,) * 2)
try:
    print({})
except ValueError as error:
    print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize(
    ("call", "words"),
    [
        ("rqmc.Normal(0, np.eye(1500) + 1)", "factoring a 1,500 x 1,500"),
        ("rqmc.integrate(lambda x: x * np.ones(10**5), 1)", "100,000 outputs would need"),
        ("rqmc.integrate(rqmc.integrands.SumUeU(4), 4, budget=2**22, threads=32)", "95% interval"),
    ],
)
def test_a_cap_on_memory_is_kept_to(call, words):
    command = [sys.executable, "-c", UNDER_A_CAP.format(call)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)
    assert words in done.stdout, done.stderr


def command_line(*arguments):
    command = [sys.executable, "-m", "rqmc", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=60, check=False)


def test_a_file_with_too_many_rows_is_refused(tmp_path):
    (tmp_path / "rows.gz").write_bytes(gzip.compress(b"0\n1\n" * 2**20) * 70)
    assert "limit of 134,217,728 rows" in command_line("interval", tmp_path / "rows.gz").stderr


def test_a_units_row_of_dashes_and_blanks_is_skipped(tmp_path):
    (tmp_path / "units.csv").write_text("a,b,c\n-,,-\n1,2,0.5\n2,3,0.6\n3,1,0.7\n")
    assert "0.60" in command_line("interval", tmp_path / "units.csv", "--column", "c").stdout


def test_multilevel_returns_what_it_has_when_the_sampler_is_outgrown():
    with pytest.warns(rqmc.RQMCWarning, match="at level 5"):
        found = rqmc.multilevel(
            lambda x, level: (1 + x[:, 0]) / 2**level, lambda k: 1 if k < 5 else 10**8, atol=1e-3
        )
    assert (len(found.levels), found.converged) == (5, False)


def overflowing(x):
    with np.errstate(all="ignore"):
        return np.exp(x[:, 0]) / (1 + np.exp(x[:, 0])) ** 2


@pytest.mark.parametrize(
    ("f", "measure", "words"),
    [
        (np.ravel, lambda: stats.uniform(2, 0), r"uniform\(2, 0\).*from a to a \+ b"),
        (np.ravel, lambda: [stats.norm(), type(stats.norm())], "give an instance"),
        (np.ravel, lambda: rqmc.Importance(stats.gamma(0.01), stats.gamma(0.02)), "underflow"),
        (overflowing, lambda: rqmc.Box(-np.inf, np.inf), "overflow"),
    ],
)
def test_a_message_names_the_true_cause(f, measure, words):
    with pytest.raises((ValueError, TypeError), match=words):
        rqmc.integrate(f, 1, measure=measure(), seed=1)


def test_a_message_shows_a_distribution_as_it_was_written():
    with pytest.raises(ValueError, match=r"cannot take norm\(1, scale=2\)"):
        rqmc.integrate(rqmc.integrands.SingularProduct(2), 2, measure=stats.norm(1, scale=2))
