"""Points and measures in PyTorch, JAX and CuPy are the core's own."""

import numpy as np
import pytest
from scipy import special, stats

import rqmc
from devices import libraries, to_numpy
from rqmc._inputs.devices import libraries as library_module
from rqmc._inputs.devices.device import device_of
from rqmc._inputs.devices.points import DevicePoints
from rqmc._inputs.devices.quantiles import Block

SAMPLERS = [
    rqmc.Sobol(5),
    rqmc.Sobol(3, "shift"),
    rqmc.Lattice(3, tent=False),
    rqmc.Lattice(3, tent=True),
    rqmc.Sobol(3, "owen"),
    rqmc.Halton(3),
]
CLOSED_FORMS = [
    stats.norm(1, 2),
    stats.lognorm(0.3, scale=2),
    stats.uniform(1, 2),
    stats.expon(1, 2),
    stats.gumbel_r(1, 2),
    stats.weibull_min(1.5, scale=2),
    stats.triang(0.3, 1, 2),
    stats.triang(0.6),
]
MEASURES = [
    rqmc.Box([0, -1, 2], [1, 3, 5]),
    rqmc.Normal([1, 2], [[2, 1], [1, 3]]),
    rqmc.Normal([1, 2], [2, 3]),
    rqmc.BrownianMotion([0.25, 0.5, 1]),
    rqmc.BrownianMotion([0, 0.5, 1], cov=[[1, 0.5], [0.5, 1]]),
    rqmc.Marginals(CLOSED_FORMS),
    rqmc.Marginals([stats.gamma(2), stats.norm()]),
]


@libraries("float64", "float32")
@pytest.mark.parametrize("sampler", SAMPLERS, ids=repr)
def test_points_have_the_cores_bits(library, sampler):
    for n, options in [
        (256, {"replicates": 3}),
        (32, {"replicates": 2048}),
        (5, {"start": 2**19 + 3}),
    ]:
        found = sampler.points(n, seed=3, like=library.like, **options)
        assert library.owns(found)
        wanted = sampler.points(n, seed=3, dtype=library.precision, **options)
        assert np.array_equal(to_numpy(found), wanted)


@libraries("float16", "bfloat16", names=("jax", "torch"))
@pytest.mark.parametrize("sampler", [rqmc.Sobol(2), rqmc.Sobol(2, "owen")], ids=repr)
def test_short_floats_stay_inside_the_cube(library, sampler):
    found = sampler.points(2**13, seed=1, like=library.like)
    assert library.owns(found)
    assert 0 < to_numpy(found).min() < to_numpy(found).max() < 1
    assert np.allclose(to_numpy(found), sampler.points(2**13, seed=1), atol=2**-7)


@libraries("float64", "float32")
@pytest.mark.parametrize(
    ("measure", "dim"), list(zip(MEASURES, [3, 2, 2, 3, 6, 8, 2], strict=True))
)
def test_a_measure_gives_the_cores_inputs(library, measure, dim):
    cube = rqmc.Sobol(dim).points(64, seed=1, dtype=library.precision)
    found = measure.transform(library.array(cube))
    assert library.owns(found)
    tolerance = 1e-11 if library.precision == "float64" else 1e-5
    assert np.allclose(to_numpy(found), measure.transform(cube), tolerance, tolerance)


@libraries("float32")
def test_single_precision_keeps_both_tails_of_a_normal(library):
    class Corners:
        linear_rule, dim = "lattice", 2

        def linear_tables(self, span, seed, levels):
            return np.array([[[2**24, 2**64 - 2**24 - 1]]], np.uint64)

    points = DevicePoints(Corners(), device_of(library.like), [Block("norm", 2)])
    far = -special.ndtri(2.0**-40)
    assert to_numpy(points.block((0, 1, 0, 1), 0)).ravel() == pytest.approx([-far, far], rel=1e-5)


@libraries("float32", names=["jax"])
def test_points_inside_a_loss_in_jax(library):
    import jax

    def loss(scale, measure):
        z = measure.transform(rqmc.Sobol(1).points(4096, seed=1, like=scale))
        return library.xp.mean((scale * z) ** 2)

    for measure, square in [(rqmc.Normal(), 1), (rqmc.Marginals([stats.gamma(2)]), 6)]:
        slope = jax.jit(jax.grad(loss), static_argnums=1)(library.array(1.5), measure)
        assert slope == pytest.approx(3 * square, rel=0.01)
    slope = jax.grad(lambda u: rqmc.Normal().transform(u).sum())(library.array([0.9]))
    assert slope[0] == pytest.approx(1 / stats.norm.pdf(special.ndtri(0.9)), rel=1e-4)
    with pytest.raises(ValueError, match="would repeat these points"):
        jax.jit(lambda like: rqmc.Sobol(1).points(4, like=like))(library.like)
    with pytest.raises(TypeError, match="JAX cannot trace through rqmc"):
        jax.grad(lambda a: rqmc.integrate(lambda x: a * x[:, 0], 1).estimate)(2.0)


@libraries("float64", names=["torch"])
def test_gradients_pass_through_a_measure_in_torch_or_are_refused(library):
    u = library.array([[0.9]]).requires_grad_()
    rqmc.Normal(0, 4).transform(u).sum().backward()
    assert u.grad.item() == pytest.approx(2 / stats.norm.pdf(special.ndtri(0.9)))
    with pytest.raises(ValueError, match="points requires a gradient"):
        rqmc.Marginals([stats.gamma(2)]).transform(u)
    with pytest.raises(ValueError, match="mean requires a gradient"):
        rqmc.Normal(u[0])


@libraries("float64", names=["torch"])
def test_torch_can_compile_the_making_of_points_as_one_graph(library, monkeypatch):
    torch, graphs = library.xp, []

    def backend(graph, _):
        graphs.append(graph)
        return graph.forward

    whole = torch.compile
    monkeypatch.setattr(library_module, "NUMBERS_BEFORE_COMPILING", 0)
    monkeypatch.setattr(torch, "compile", lambda f, **more: whole(f, backend=backend, **more))
    library_module.library_named.cache_clear()
    for _ in range(2):
        found = rqmc.Sobol(4).points(64, seed=1, like=library.like)
    library_module.library_named.cache_clear()
    assert len(graphs) == 1
    assert np.array_equal(to_numpy(found), rqmc.Sobol(4).points(64, seed=1))


@libraries("float32")
def test_an_interval_takes_their_arrays(library):
    values = np.random.default_rng(1).uniform(0, 0.1, 20).astype(np.float32)
    values[0] = 0.1  # As a float32 it is above the bound.
    given = library.array(values)
    given = given.requires_grad_() if library.name == "torch" else given
    assert rqmc.interval(given, bounds=(0, 0.1)) == rqmc.interval(values, bounds=(0, 0.1))


def test_like_must_be_an_array_of_floats():
    with pytest.raises(TypeError, match="like is 'cuda'; give an array of PyTorch"):
        rqmc.Sobol(2).points(4, like="cuda")
    with pytest.raises(TypeError, match="like has the type int64"):
        rqmc.integrate(np.sum, 2, like=np.zeros(1, np.int64))
    with pytest.raises(ValueError, match="leave out and dtype out"):
        rqmc.Sobol(2).points(4, like=np.zeros(1), dtype=np.float32)


def test_no_library_is_imported_unasked(python):
    code = """
import sys, rqmc
rqmc.integrate(lambda x: x[:, 0], 2)
print([name for name in ("torch", "jax", "cupy", "array_api_compat") if name in sys.modules])
"""
    assert python(code) == "[]"
