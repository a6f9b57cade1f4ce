"""A run on a device checks and reduces f's values as the core's loop does."""

import numpy as np
import pytest
from scipy import stats

import rqmc
from devices import libraries, to_numpy
from rqmc._engine import device_run
from rqmc._inputs.devices import points

PLAIN = {"n": 256, "replicates": 16, "seed": 1}


@pytest.fixture
def launched(monkeypatch):
    """The rows of each batch that a device made for itself."""
    rows, launch = [], device_run.DeviceRun._launch

    def counting(self, span):
        launch(self, span)
        rows.append(span.size)

    monkeypatch.setattr(device_run.DeviceRun, "_launch", counting)
    return rows


def product(x):
    return x[:, 0] * x[:, -1] + x[:, 0]


@libraries("float64")
@pytest.mark.parametrize(
    "options",
    [
        {"sampler": 3},
        {"sampler": rqmc.Lattice(3), "measure": rqmc.Box(-1, 2), "budget": 5000},
        {"sampler": 3, "bounds": (0, 2), "budget": 5000},
        {"measure": rqmc.BrownianMotion([0.5, 1, 2]), "atol": 1e-3},
        {"measure": [stats.gumbel_r(), rqmc.Normal([1, 2]), stats.expon()], **PLAIN},
    ],
    ids=["default", "lattice", "short replicates", "tolerance", "marginals"],
)
def test_doubles_give_the_result_of_the_cpu(library, launched, options):
    options = {"seed": 1} | options
    found = rqmc.integrate(product, like=library.like, **options)
    wanted = rqmc.integrate(product, **options)
    assert found.evaluations == wanted.evaluations
    assert sum(launched) > 0.9 * found.evaluations
    assert len(set(launched)) <= 8
    assert tuple(found.interval) == pytest.approx(tuple(wanted.interval), rel=1e-9, abs=1e-12)
    assert found.diagnostics.variance_gain == pytest.approx(wanted.diagnostics.variance_gain, 1e-4)


@libraries("float64")
def test_the_extremes_of_large_batches_are_those_of_the_cpu(library):
    options = {"measure": rqmc.Normal(), "n": 2**15, "replicates": 4, "seed": 1}
    found = rqmc.quantile(product, 2, 0.9995, like=library.like, **options)
    wanted = rqmc.quantile(product, 2, 0.9995, **options)
    assert tuple(found.interval) == pytest.approx(tuple(wanted.interval), rel=1e-9)


@libraries("float32")
@pytest.mark.parametrize("scale", [1, 1e-25, 1e25])
def test_single_precision_adds_its_rounding_at_any_scale(library, scale):
    # The error of these points is far below that of rounding them down.
    with pytest.warns(rqmc.RQMCWarning, match="rounding"):
        found = rqmc.integrate(lambda x: scale * x[:, 0], 1, budget=2**20, like=library.like)
    assert scale / 2 in found.interval
    assert found.interval.width < 1e-6 * scale
    assert np.isfinite(found.diagnostics.variance_gain)


@libraries("float32")
@pytest.mark.filterwarnings("ignore:.*rounding")
def test_single_precision_does_not_move_a_distant_measure(library):
    measure = rqmc.Normal(1000.1, 0.01)
    found = rqmc.integrate(lambda x: x[:, 0] - 1000, 1, measure=measure, like=library.like)
    assert abs(found.estimate - 0.1) < 1e-5  # The nearest float32 is 2.4e-5 away.


@libraries("float32")
@pytest.mark.filterwarnings("ignore:.*rounding")
@pytest.mark.parametrize("options", [{}, {"bounds": (0, 1)}, {"bounds": (0, 1), "adapt": True}])
def test_the_rounding_of_inputs_is_allowed_for_or_refused(library, options):
    call = {"like": library.like, "seed": 1, **options}
    found = rqmc.integrate(lambda x: x[:, 0] > 300, measure=[stats.norm(300, 0.01)], **call)
    assert 0.5 in found.interval
    assert found.interval.width < 0.01
    with pytest.raises(ValueError, match="float32, which cannot tell the values of input 0 apart"):
        rqmc.integrate(lambda x: x[:, 0] > 1e7, measure=[stats.norm(1e7)], **call)


@libraries("bfloat16", names=("jax", "torch"))
@pytest.mark.filterwarnings("ignore:.*rounding")
def test_a_probability_allows_for_rounded_inputs(library):
    found = rqmc.probability(lambda x: x[:, 0], measure=[stats.norm()], above=3, like=library.like)
    assert stats.norm.sf(3) in found.interval


@pytest.mark.filterwarnings("ignore:.*rounding")
@libraries("float32", "bfloat16", names=("jax", "torch"))
def test_named_inputs_and_outputs(library):
    def f(load, length, fixed):
        assert library.owns(load)
        return {"sum": load + length + fixed, "is long": length > 0.3}

    measure = {"load": stats.norm(1), "fixed": 2, "length": stats.uniform()}
    found = rqmc.integrate(f, measure=measure, like=library.like, **PLAIN, confidence=0.999)
    assert [3.5, 0.7] in found.interval
    assert np.all(found.interval.width < 0.1)


@libraries("float64")
def test_options_by_name_set_the_order_of_outputs(library):
    def f(x):
        return {"a": x[:, 0], "b": 2 + x}

    bounds = {"b": ([2, 2], [3, 3]), "a": (0, 1)}
    found = rqmc.integrate(f, 2, bounds=bounds, like=library.like, **PLAIN)
    assert found.estimate == pytest.approx([2.5, 2.5, 0.5], abs=1e-3)


@libraries("float64", "float32")
@pytest.mark.parametrize(
    ("bad", "bounds", "words"),
    [(np.nan, None, "nan"), (-np.inf, None, "inf"), (1.5, (0, 1), r"1\.5")],
)
def test_one_bad_value_is_refused_with_its_point(library, bad, bounds, words):
    def f(x):
        return library.xp.where(x[:, 0] < 2**-12, bad, x[:, 1])

    with pytest.raises(ValueError, match=rf"(?i){words}.*\[[0-9.e-]+, 0\.\d+"):
        rqmc.integrate(f, 2, bounds=bounds, like=library.like, n=2**12, replicates=16, seed=1)


@libraries("float64")
def test_batches_shrink_when_memory_runs_out(library, launched):
    def hungry(x):
        if len(x) > 600:
            raise MemoryError
        return product(x)

    found = rqmc.integrate(hungry, 2, like=library.like, **PLAIN)
    assert set(launched) == {512}
    assert found.estimate == pytest.approx(rqmc.integrate(product, 2, **PLAIN).estimate, rel=1e-12)
    with pytest.raises(MemoryError):
        rqmc.integrate(hungry, 2, like=library.like, batch=1024, **PLAIN)


@libraries("float64")
def test_the_host_waits_once_for_many_batches(library, launched, monkeypatch):
    reads, read = [], device_run.on_host
    monkeypatch.setattr(device_run, "on_host", lambda x: reads.append(1) or read(x))
    monkeypatch.setattr(points, "_FULL_CPU_BATCH", 128)
    monkeypatch.setattr(points, "_FULL_BATCH", 128)
    rqmc.integrate(product, 2, like=library.like, **PLAIN)
    assert (len(launched), len(reads)) == (64, 4)


@pytest.mark.filterwarnings("ignore:.*rounding")
@libraries("float32", names=["torch"])
def test_a_module_with_and_without_like(library, tmp_path):
    torch = library.xp
    torch.manual_seed(1)
    model = torch.nn.Linear(3, 1, device=library.like.device)
    truth = to_numpy(model(library.array([0.5] * 3)))
    call = {"seed": 1, "checkpoint": tmp_path / "run", "confidence": 0.999}
    assert truth in rqmc.integrate(model, 3, like=model.weight, **call).interval
    assert truth in rqmc.integrate(lambda x: model(library.array(x)), 3, seed=1).interval
    with pytest.raises(TypeError) as caught:
        rqmc.integrate(model, 3)
    assert "like=next(model.parameters())" in str(getattr(caught.value, "__notes__", caught.value))

    class Product(torch.nn.Module):
        def forward(self, a, b):
            return a * b

    measure = {"b": stats.uniform(), "a": stats.norm(1)}
    assert 0.5 in rqmc.integrate(Product(), measure=measure, like=library.like, seed=1).interval
    with torch.no_grad():
        model.weight[0, 0] += 1e-6  # Too little to show in its values.
    with pytest.raises(ValueError, match="weight"):
        rqmc.integrate(model, 3, like=model.weight, **call)


@libraries("float32", "bfloat16", names=("jax", "torch"))
@pytest.mark.filterwarnings("ignore:.*rounding")
def test_short_floats_resume_from_a_checkpoint(library, tmp_path):
    call = {"measure": rqmc.BrownianMotion([1, 2, 3]), "checkpoint": tmp_path / "run", **PLAIN}
    first, again = (rqmc.integrate(product, like=library.like, **call) for _ in range(2))
    assert first == again


@libraries("float64", names=["jax"])
def test_a_worker_without_doubles_is_refused(library):
    import jax

    like = library.like
    with jax.enable_x64(False), pytest.raises(ValueError, match="jax_enable_x64"):
        rqmc.integrate(product, 2, like=like)
