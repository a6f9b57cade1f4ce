"""The quick mode of each study and benchmark that needs no peer. Nothing here is timed."""

import re
import subprocess
import sys

import pytest

from places import ROOT

MEMORY = r".*probability +0\.\d" if sys.platform == "linux" else ""  # Only Linux measures it.


def quick(script, *arguments):
    return subprocess.check_output(
        [sys.executable, ROOT / "bench" / script, "--quick", *arguments], text=True
    )


def numbers_after(label, text):
    return [
        float(number) for number in re.search(rf"{label} +(.*)", text)[1].replace("%", "").split()
    ]


def test_the_coverage_study_finds_the_percentile_bootstrap_failing(tmp_path):
    rows = "integrand,dim,sampler,log2_n,variance\nSumUeU,4,Lat-RSB,6,1e-6\n"
    (tmp_path / "pool-moments.csv").write_text(rows)
    text = quick("studies/paper_coverage.py", "--data", tmp_path)
    assert numbers_after("percentile", text)[0] >= 25
    assert numbers_after("\n  student", text)[0] <= 10
    assert numbers_after("lattices", text)[0] == 1


def test_the_widths_study_finds_the_papers_best_n(tmp_path):
    rows = [
        f"{name},{dim},1024,0.03"
        for name in ("jump", "kink", "smooth", "finance")
        for dim in (1, 2, 4, 16)
    ]
    (tmp_path / "published-widths.csv").write_text(
        "\n".join(["integrand,dim,budget,betting", *rows])
    )
    text = quick("studies/paper_widths.py", "--data", tmp_path)
    assert re.search(r"step-third +1024 +8 +8 +4 +4\n", text)
    assert numbers_after("gaffke +1024", text)[1] < numbers_after("betting +1024", text)[1]


def test_the_robust_study_finds_rqmc_ahead_on_the_smooth_product():
    text = quick("studies/paper_robust.py")
    plain, scrambled = (
        numbers_after(f"smooth, nu = 1.5 +{points} +95%", text)
        for points in ("Monte Carlo", "Sobol' LMS")
    )
    assert len(plain) == 7
    assert all(ours < theirs for ours, theirs in zip(scrambled, plain, strict=True))


def test_the_learning_study_finds_narrower_intervals_at_a_larger_budget():
    text = quick("studies/adapt.py")
    small, larger = numbers_after("geometric mean", text)[:2]
    assert larger < small < 0.6
    assert larger < 0.5
    assert re.search("Asian call.*compiled jump", text, re.DOTALL)


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("studies/stopping.py", r"rare event +anytime +\d+"),
        ("studies/hard.py", r"concave face.*banana.*ten exponentials" + MEMORY),
        ("studies/few_runs.py", r"Widths.*Ishigami.*Coverage by design"),
        ("studies/draws.py", r"eight schools.*own covariances"),
        ("studies/hidden.py", r"a rare defect.*Cauchy.*unseen problems.*cubic margins"),
        ("studies/derivatives.py", r"digital +spot +score.*size +difference.*Overall"),
        ("races/normal.py", r"a point and dimension.*20 boxes.*genz-3 .* True"),
        ("races/workers.py", r"batch=4 +\d+"),
        ("races/scaling.py", r"\n  1000 +\d.*import rqmc adds"),
    ],
)
def test_the_benchmarks_print_their_tables(script, words):
    assert re.search(words, quick(script), re.DOTALL)


def test_the_benchmark_of_devices_counts_few_operations():
    pytest.importorskip("torch")
    text = quick("races/device.py")
    assert re.search("Asian.*SobolEngine.*network.*filling an array", text, re.DOTALL)
    assert numbers_after("torch.float64", text)[0] <= 40


def test_the_census_finds_few_misses():
    missed, gross, _ = numbers_after("all of integrate", quick("studies/census.py"))
    # Of 64 runs, with the targets of 9% and 4%, each limit is passed once in 10,000 tries.
    assert missed < 25
    assert gross < 16
