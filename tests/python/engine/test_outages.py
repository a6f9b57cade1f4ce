"""An f that is down for a while, or that has changed, never leaves its mark on a result."""

import contextlib
import os

import numpy as np
import pytest

import rqmc

Z = {"measure": rqmc.Normal(), "seed": 1}
BOUND = {"failures": "bound", "budget": 2048}


def margin(z):
    return 3 - z[:, 0] - 0.1 * z[:, 1] ** 2


def peaks(z):
    return np.logaddexp(-50 * ((z - 1.5) ** 2).sum(1), -50 * ((z + 1.5) ** 2).sum(1))


JOBS = {
    "posterior": (peaks, lambda f, **x: rqmc.posterior(f, 3, budget=4096, **Z, **x)),
    "adapt": (
        peaks,
        lambda f, **x: rqmc.integrate(f, 3, budget=4096, log=True, adapt=True, **Z, **x),
    ),
    "repair": (
        lambda z: margin(z).clip(max=0),
        lambda f, **x: rqmc.integrate(f, 2, budget=4096, **Z, **x),
    ),
    "probability": (margin, lambda f, **x: rqmc.probability(f, 2, below=0, budget=2048, **Z, **x)),
    "bounded probability": (
        margin,
        lambda f, **x: rqmc.probability(f, 2, below=0, **BOUND, **Z, **x),
    ),
    "bounded mean": (
        lambda z: np.cos(z[:, 0]),
        lambda f, **x: rqmc.integrate(f, 2, bounds=(-1, 1), **BOUND, **Z, **x),
    ),
    "quantile": (margin, lambda f, **x: rqmc.quantile(f, 2, 1e-4, budget=2048, **Z, **x)),
    "indices": (margin, lambda f, **x: rqmc.sobol_indices(f, 2, budget=4096, **Z, **x)),
}


class Server:
    """It reads its state from outside, so a checkpoint takes it for the same f."""

    def __init__(self, f):
        self.f, self.rows, self.refused = f, 0, 0

    def __call__(self, z):
        if self.rows >= int(os.environ.get("DOWN_AFTER", "1000000")):
            self.refused += 1
            if os.environ.get("DOWN_WITH") == "nan":
                return np.full(len(z), np.nan)
            raise OSError("licence server down")
        self.rows += len(z)
        return self.f(z)


@pytest.mark.filterwarnings("ignore::rqmc.RQMCWarning")
@pytest.mark.parametrize("calling", [{"batch": 64}, {"batch": 1}])
@pytest.mark.parametrize("share", [0.15, 0.3, 0.52, 0.8])
@pytest.mark.parametrize("name", JOBS)
def test_a_run_stops_at_an_outage_and_resumes_unharmed(tmp_path, monkeypatch, name, share, calling):
    f, run = JOBS[name]
    whole = run(Server(f), **calling)
    with monkeypatch.context() as patch:
        patch.setenv("DOWN_AFTER", str(int(share * whole.evaluations)))
        with pytest.raises(OSError, match="licence"):
            run(first := Server(f), checkpoint=tmp_path / "run", **calling)
    assert first.refused <= 14
    assert run(Server(f), checkpoint=tmp_path / "run", **calling) == whole


@pytest.mark.filterwarnings("ignore::rqmc.RQMCWarning")
@pytest.mark.parametrize("share", [0.15, 0.3])
@pytest.mark.parametrize("name", ["posterior", "probability", "bounded mean"])
def test_stored_failures_are_tried_again(tmp_path, monkeypatch, name, share):
    f, run = JOBS[name]
    whole = run(Server(f), batch=64)
    with monkeypatch.context() as patch:
        patch.setenv("DOWN_AFTER", str(int(share * whole.evaluations)))
        patch.setenv("DOWN_WITH", "nan")
        with contextlib.suppress(ValueError):  # Unless it bounds its failures.
            run(Server(f), checkpoint=tmp_path / "run", batch=64)
    assert run(Server(f), checkpoint=tmp_path / "run", batch=64) == whole


def test_a_run_also_stops_when_f_begins_to_return_nan(monkeypatch):
    monkeypatch.setenv("DOWN_AFTER", "500")
    monkeypatch.setenv("DOWN_WITH", "nan")
    f, run = JOBS["bounded mean"]
    with pytest.raises(ValueError, match="NaN at every point of several calls"):
        run(server := Server(f), batch=16)
    assert server.refused <= 14


def test_an_f_that_fails_at_random_is_no_outage():
    random = np.random.default_rng(1)

    def flaky(point):
        if random.random() < 0.3:
            raise OSError("timed out")
        return point[0]

    found = rqmc.integrate(flaky, 1, bounds=(0, 1), vectorized=False, seed=1, **BOUND)
    assert 0.5 in found.interval
    assert found.failures > 500


CAPPED = {
    "mean": lambda f, **x: rqmc.integrate(f, 1, **x),
    "bounded mean": lambda f, **x: rqmc.integrate(f, 1, bounds=(0, 300), **x),
    "adapt": lambda f, **x: rqmc.integrate(f, 1, adapt=True, **x),
    "logarithms": lambda f, **x: rqmc.integrate(lambda z: np.log(f(z)), 1, log=True, **x),
    "quantile": lambda f, **x: rqmc.quantile(f, 1, 0.99, **x),
    "levels": lambda f, **x: rqmc.multilevel(lambda z, k: f(z) / 8**k, 1, levels=2, **x),
    "analysis": lambda f, **x: rqmc.analyze(f, 1, budget=2048, **x),
}


@pytest.mark.filterwarnings("ignore::rqmc.RQMCWarning")
@pytest.mark.parametrize("name", CAPPED)
def test_a_cap_that_changes_in_a_file_is_refused(tmp_path, name):
    def payoff(z):
        return np.minimum(100 * np.exp(0.2 * z[:, 0]), float((tmp_path / "cap").read_text()))

    for seed in range(5):
        call = {"measure": rqmc.Normal(), "seed": seed, "checkpoint": tmp_path / str(seed)}
        (tmp_path / "cap").write_text("250")
        first = CAPPED[name](payoff, **call)
        assert CAPPED[name](payoff, **call).evaluations == first.evaluations
        before = call["checkpoint"].read_bytes()
        (tmp_path / "cap").write_text("180")
        with pytest.raises(ValueError, match="another f"):
            CAPPED[name](payoff, **call)
        assert call["checkpoint"].read_bytes() == before


def test_a_changed_value_is_refused_even_if_no_point_shows_it(tmp_path):
    def run(cap, code="np.minimum(x[:, 0], cap)"):
        f = eval(f"lambda x: {code}", {"np": np, "cap": cap})
        return rqmc.integrate(f, rqmc.IID(1), budget=1024, checkpoint=tmp_path / "run")

    first = run(2)
    for code in ("np.minimum(x[:, 0], cap)", "np.minimum(np.abs(x[:, 0]), cap)"):
        with pytest.raises(ValueError, match="cap differs"):
            run(3, code)
    with pytest.warns(rqmc.RQMCWarning, match="code differs"):
        assert run(2, "np.minimum(np.abs(x[:, 0]), cap)") == first
