"""The examples in the README, the manual and python/examples run, and print what is shown."""

import doctest
import inspect
import re
import subprocess
import sys
from importlib.util import find_spec

import pytest

import rqmc
from places import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = {
    "asian_bridge.py": r"1 +7\.61\d+ +7\.61\d+ +7\.6[12].*exactly 7\.6176",
    "digital_asian.py": r"adapt=True +gaffke +finite-sample +0\.53.*Jain.*Monte Carlo +betting",
    "failure_probability.py": r"reliability index.*e-\d.*\n +[45]\d\.\d% .*\n +[45]\d\.\d% ",
    "logistic_evidence.py": r"evidence +-1\d\.\d+.*true ratio",
    "named_inputs.py": r"1\.7\d+ .*cohesion=.*0\.01 +quantile +1\.3.*soil +0\.\d.*soil, water",
    "probit.py": r"slope 0\.8\d.*correlation 0\.5\d.*CONVERGENCE",
    "multilevel_call.py": r"10\.4\d+ +10\.4\d+ +10\.45",
    "value_at_risk.py": r"0\.99 +quantile +\d+.*finite-sample",
    "numba_queue.py": r"0\.11\d+ +0\.12\d+.*anytime",
    "outside_simulator.sh": r"0\.70\d+ +0\.70\d+.*1,000 replicates of 8 rows",
}


def blocks(page):
    """(language, code, the output shown right after it)."""
    pattern = r"^```(python|console)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?"
    return re.findall(pattern, page.read_text(), re.MULTILINE | re.DOTALL)


def skip_without_a_shell():
    if sys.platform == "win32":
        pytest.skip("it needs POSIX's shell")


def output_of(command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    assert "warning" not in done.stderr.lower()
    return done.stdout


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name
)
def test_the_examples_of_a_page(page, tmp_path):
    for language, code, shown in blocks(page):
        if language == "python":
            if any(not find_spec(x) for x in re.findall(r"(?m)^import (torch|jax)$", code)):
                continue
            name = re.match(r"# (\w+\.py)\n", code)
            (script := tmp_path / (name[1] if name else "example.py")).write_text(code)
            printed = output_of([sys.executable, script], tmp_path)
        else:
            skip_without_a_shell()
            printed = output_of(["bash", "-ec", re.sub(r"(?m)^\$ ", "", code)], tmp_path)
        assert printed == shown or not shown


@pytest.mark.parametrize(
    "script", sorted((ROOT / "python/examples").glob("*.*")), ids=lambda path: path.name
)
def test_the_example_programs(script, tmp_path):
    if script.suffix == ".sh":
        skip_without_a_shell()
    printed = output_of([sys.executable if script.suffix == ".py" else "sh", script], tmp_path)
    assert re.search(EXAMPLES[script.name], printed, re.DOTALL), printed


PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (rqmc, rqmc.allocation, rqmc.robust)
    for name in module.__all__
    if callable(getattr(module, name))
}


def test_the_examples_in_docstrings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner, tests = doctest.DocTestRunner(), []
    for thing in (rqmc, *PUBLIC.values()):
        tests += doctest.DocTestFinder().find(thing, globs={"rqmc": rqmc})
    outcomes = [runner.run(test) for test in tests]
    assert sum(outcome.failed for outcome in outcomes) == 0
    assert sum(outcome.attempted for outcome in outcomes) > 60


def test_every_public_function_says_what_it_takes_and_gives_with_an_example():
    for name, function in PUBLIC.items():
        if inspect.isfunction(function):
            takes = ["Parameters"] if inspect.signature(function).parameters else []
            for section in (*takes, "Returns", "Examples"):
                assert f"{section}\n--" in inspect.getdoc(function), (name, section)


def test_the_reference_has_every_public_name():
    listed = re.findall(r"(?m)^::: (\S+)", (ROOT / "docs/reference.md").read_text())
    assert [name for name in PUBLIC if not {name, name.rpartition(".")[0]} & set(listed)] == []


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    links = {
        page: {
            (page.parent / link).resolve()
            for link in re.findall(r"[^\[]\]\((?!http)([^)#]+)", page.read_text())
        }
        for page in PAGES
    }
    assert [link for found in links.values() for link in found if not link.exists()] == []
    assert set(PAGES[1:]) <= links[PAGES[0]]
