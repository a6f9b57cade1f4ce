import pickle
from concurrent.futures import ThreadPoolExecutor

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
    with pytest.raises(ValueError, match="another measure"):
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
        (lambda x: 1j * x[:, 0], {}, "real and imaginary parts"),
        (ishigami, {"groups": {"g": ["a"]}}, "'a', which is no input"),
        (ishigami, {"groups": {"g": [0, 3]}}, "at most 2"),
        (ishigami, {"groups": {"g": [0, 1], "h": [1]}}, "input 1 is in 'g' and 'h'"),
        (ishigami, {"groups": {"2": [0, 1]}}, "rename it"),
        (ishigami, {"groups": {"g": []}}, "no random input"),
        (ishigami, {"measure": rqmc.Box(0, np.inf), "groups": {"g": [0, 1, 2]}}, "weighted"),
        (lambda x: x[0], {}, "reduce with axis=1"),
    ],
)
def test_what_has_no_indices_is_refused(f, options, words):
    with pytest.raises(ValueError, match=words):
        rqmc.sobol_indices(f, 3, **options)


def test_a_rare_event_draws_a_warning():
    with pytest.warns(rqmc.RQMCWarning, match="variance of f has an effective sample size"):
        rqmc.sobol_indices(lambda x: x[:, 0] + 2 * x[:, 1] > 2.95, 2, seed=1)


WEIGHTS = np.array([0, 1, 4.5, 9])
PARTS = 1 / 3 / (1 + WEIGHTS) ** 2
G_VARIANCE = (1 + PARTS).prod() - 1
CLOSED_FORMS = {
    "ishigami": (
        lambda u: ishigami(np.pi * (2 * u - 1)),
        (FIRST, TOTAL, TOTAL[2] * np.fliplr(np.diag([1, 0, 1]))),
    ),
    "g": (
        lambda u: ((np.abs(4 * u - 2) + WEIGHTS) / (1 + WEIGHTS)).prod(axis=1),
        (
            PARTS / G_VARIANCE,
            PARTS / (1 + PARTS) * (1 + 1 / G_VARIANCE),
            np.outer(PARTS, PARTS) * (1 - np.eye(4)) / G_VARIANCE,
        ),
    ),
}


@pytest.mark.parametrize("name", CLOSED_FORMS)
@pytest.mark.parametrize("options", [{"n": 4}, {"n": 32, "second_order": True}])
def test_every_order_is_covered(name, options):
    f, truths = CLOSED_FORMS[name]
    runs = [
        rqmc.sobol_indices(f, len(truths[0]), replicates=16, seed=seed, **options)
        for seed in range(1000)
    ]
    for order, truth in zip(("first_order", "total_order", "second_order"), truths, strict=True):
        if getattr(runs[0], order):
            low, high = np.swapaxes([list(getattr(run, order)) for run in runs], 0, 1)
            assert np.mean((low - 1e-12 <= truth) & (truth <= high + 1e-12), axis=0).min() >= 0.93


def test_a_group_may_be_dependent_within_itself():
    inputs = {"c": stats.norm(), "load": stats.norm(), "depth": 3, "phi": stats.norm()}
    soil = rqmc.Marginals(inputs, {("c", "phi"): 0.5})

    def model(c, phi, load, depth):
        return (c + phi) * (1 + load) + depth * load  # The variances are 3, 9 and 3.

    with pytest.raises(ValueError, match="put c and phi in one of `groups`"):
        rqmc.sobol_indices(model, measure=soil)
    found = rqmc.sobol_indices(
        model,
        measure=soil,
        groups={"soil": ["c", "phi"]},
        second_order=True,
        seed=1,
        confidence=0.999,
    )
    assert found.names == ("soil", "load")
    assert 0.6 in found.first_order["load"]
    assert [0.4, 0.8] in found.total_order
    assert [[0, 0.2], [0.2, 0]] in found.second_order
    assert found.second_order.width.max() < 0.1
    assert "soil, load  0.2" in str(found) or "soil, load  0.19" in str(found)
    assert pickle.loads(pickle.dumps(found)) == found


def test_a_time_series_with_constant_outputs():
    times = np.linspace(0, 2, 200)

    def series(z):
        values = 1e3 + times * z[:, :1] + times**2 * np.sin(z[:, 1:]) / 0.65752
        values[:, -1] = np.sin(z[:, 0]) ** 2 + np.cos(z[:, 0]) ** 2  # Constant but for rounding.
        return values

    options = {"measure": rqmc.Normal(), "seed": 1, "simultaneous": True}
    found = rqmc.sobol_indices(series, 2, budget=2**14, **options)
    truth = np.column_stack([np.ones(200), times**2]) / (1 + times[:, None] ** 2)
    truth[[0, -1]] = 0
    assert truth in found.first_order
    assert found.first_order.width.max() < 0.15
    assert "Constant outputs (2)" in str(found)
    assert found.to_frame().loc[(50, 1), "total_order"] == found.total_order.estimate[50, 1]
    assert rqmc.sobol_indices(series, 2, atol=0.1, **options).converged


def test_named_outputs_keep_their_names_on_an_executor():
    def model(a, b):
        return {"sum": a + 2 * b, "both": np.column_stack([a + b, a * b])}

    with ThreadPoolExecutor(2) as pool:
        inputs = {"a": stats.norm(), "b": stats.norm()}
        found = rqmc.sobol_indices(model, measure=inputs, second_order=True, seed=1, executor=pool)
    assert found.output_names == ("sum", "both[0]", "both[1]")
    assert found.second_order.estimate[:, 0, 1] == pytest.approx([0, 0, 1], abs=0.05)
    assert found.to_frame().loc[("sum", "b"), "first_order"] == pytest.approx(0.8, abs=0.01)
