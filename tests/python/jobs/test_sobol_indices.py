import numpy as np
import pytest
from scipy import stats

import rqmc
from functions import Counted

CUBE = rqmc.Box(-np.pi, np.pi)
FIRST, TOTAL = [0.3139052, 0.4424111, 0], [0.5575889, 0.4424111, 0.2436837]


def ishigami(x):
    return np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2


@pytest.mark.parametrize("offset", [0, 1e6])
def test_ishigamis_indices_are_covered(offset):
    runs = [
        rqmc.sobol_indices(lambda x: ishigami(x) + offset, 3, measure=CUBE, budget=5120, seed=seed)
        for seed in range(1200)  # With 400, chance alone would put one of six under 93%.
    ]
    for order, truth in (("first_order", FIRST), ("total_order", TOTAL)):
        low, high = np.transpose([list(getattr(run, order)) for run in runs], (1, 0, 2))
        assert (np.mean((low <= truth) & (truth <= high), axis=0) >= 0.93).all()
        assert (high - low).mean() < 0.15


def test_a_tolerance_an_ignored_input_and_a_checkpoint(tmp_path):
    inputs = rqmc.Marginals([stats.norm(0, 1), stats.uniform(0, 12**0.5), stats.expon()])
    options = {"measure": inputs, "atol": 5e-3, "seed": 1, "checkpoint": tmp_path / "run"}
    found = rqmc.sobol_indices(f := Counted(lambda x: x[:, 0] + 2 * x[:, 1]), 3, **options)
    assert (found.converged, found.evaluations) == (True, f.points - 16)  # The check for noise.
    assert [0.2, 0.8, 0] in found.first_order
    assert found.total_order.width.max() <= 1e-2
    assert found == rqmc.sobol_indices(f, 3, **options)
    with pytest.raises(ValueError, match="another job"):
        rqmc.sobol_indices(f, 3, **options | {"measure": rqmc.Normal()})


def test_a_compiled_integrand_within_its_budget():
    found = rqmc.sobol_indices(
        rqmc.integrands.SumUeU(4), 4, budget=10_000, seed=1, simultaneous=True
    )
    assert 9000 <= found.evaluations <= 10_000
    assert [0.25] * 4 in found.total_order


@pytest.mark.parametrize(
    ("f", "options", "words"),
    [
        (ishigami, {"measure": rqmc.BrownianMotion([1, 2, 3])}, "dependent"),
        (ishigami, {"measure": rqmc.Normal(cov=np.eye(3) + 1)}, "dependent"),
        (lambda x: 0 * x[:, 0], {}, "no variance"),
        (lambda x: 1e-160 * x[:, 0], {}, "scale f up"),
        (lambda x: 1e200 * x[:, 0], {}, "scale it"),
        (ishigami, {"n": 1, "replicates": 2}, "at least 16 points"),
        (ishigami, {"budget": 20}, "at least 80"),
        (lambda x: x, {}, "one output at a time"),
        (lambda x: x[0], {}, "reduce with axis=1"),
    ],
)
def test_what_has_no_indices_is_refused(f, options, words):
    with pytest.raises(ValueError, match=words):
        rqmc.sobol_indices(f, 3, **options)


def test_a_rare_event_draws_a_warning():
    with pytest.warns(rqmc.RQMCWarning, match="points carry the variance"):
        rqmc.sobol_indices(lambda x: x[:, 0] + 2 * x[:, 1] > 2.95, 2, seed=1)
