import pickle

import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import rqmc
from rqmc import integrands

TIMES = np.array([0.1, 0.5, 0.6, 1.0, 2.5, 3.0, 3.1, 7.0, 8.0, 8.5, 9.0])


def factor_of(measure, dim):
    """The matrix of a linear map from standard normals."""
    origin = measure.transform(np.full(dim, 0.5))
    unit = rqmc.Normal().transform([special.ndtr(1)])  # 1, but for the quantile's own rounding.
    return (measure.transform(special.ndtr(np.eye(dim))) - origin).T / unit


@pytest.mark.parametrize("isa", ["baseline", "avx2", "avx512"])
def test_the_quantile_matches_scipy_over_the_whole_range(python, isa):
    code = """
import numpy as np, rqmc, scipy.special
tail = 2 ** np.linspace(-53, -1.001, 200_001)
near_half = 0.5 + np.concatenate([tail, -tail]) / 1.001
u = np.concatenate([tail, 1 - tail, near_half, rqmc.IID(1).points(10**6, seed=1)[:, 0]])[:, None]
print(np.abs(rqmc.Normal().transform(u) / scipy.special.ndtri(u) - 1).max())"""
    assert float(python(code, RQMC_ISA=isa)) < 1e-14


@pytest.mark.parametrize("u", [2**-53, 1e-9, 0.00062, 0.3, 0.5 + 2**-53, 1 - 2**-53])
def test_the_quantile_matches_fifty_digits(u):
    with mpmath.workdps(50):
        exact = float(mpmath.sqrt(2) * mpmath.erfinv(2 * mpmath.mpf(u) - 1))
    assert rqmc.Normal().transform([u])[0] == pytest.approx(exact, rel=1e-14, abs=0)


def test_a_box_is_an_integral_and_bounds_are_on_f():
    result = rqmc.integrate(
        lambda x: x[:, 0] * x[:, 1], 2, measure=rqmc.Box([0, 1], [2, 4]), bounds=(0, 8), seed=1
    )
    assert 15 in result.interval
    assert result.interval.width < 0.2
    assert rqmc.integrate(
        lambda x: x[:, 2] * x[:, 0], 3, measure=rqmc.Box(0, 2), seed=1
    ).estimate == pytest.approx(8, abs=1e-3)


@pytest.mark.parametrize(
    "cov",
    [
        [[4, 1], [1, 2]],
        [[1, 0, 1], [0, 1, 1], [1, 1, 2]],
        [[1e-20, 5e-11], [5e-11, 1]],
        [[0, 0, 0], [0, 2, 1], [0, 1, 2]],
        [[2, 0], [0, 0]],
    ],
)
def test_normal_has_its_covariance(cov):
    factor = factor_of(rqmc.Normal(0, cov), len(cov))
    scale = np.sqrt(np.outer(np.diag(cov), np.diag(cov)))
    assert (np.abs(factor @ factor.T - cov) <= 1e-13 * scale).all()


def test_a_singular_covariance_keeps_its_constraint():
    x, y, z = (
        rqmc.Normal([1, 2, 3], [[1, 0, 1], [0, 1, 1], [1, 1, 2]])
        .transform(rqmc.Sobol(3).points(1024, seed=1))
        .T
    )
    assert np.abs(x + y - z).max() < 1e-14
    assert [x.mean(), y.mean()] == pytest.approx([1, 2], abs=0.01)


def test_variances_may_be_a_number_or_a_vector():
    assert factor_of(rqmc.Normal(1, 4), 2) == pytest.approx(np.diag([2, 2]))
    assert factor_of(rqmc.Normal(cov=[4, 9]), 2) == pytest.approx(np.diag([2, 3]))


@pytest.mark.parametrize("construction", ["pca", "bridge", "cholesky"])
def test_brownian_motion_has_its_covariance_and_its_order(construction):
    factor = factor_of(rqmc.BrownianMotion(TIMES, construction), len(TIMES))
    cov = np.minimum.outer(TIMES, TIMES)
    assert factor @ factor.T == pytest.approx(cov, abs=1e-12)
    if construction == "pca":
        assert (factor**2).sum(axis=0) == pytest.approx(np.linalg.eigvalsh(cov)[::-1])
    elif construction == "bridge":
        assert factor[:, 0] == pytest.approx(TIMES / 3)
    else:
        assert factor == pytest.approx(np.linalg.cholesky(cov))


def test_marginals_serve_python_and_compiled_integrands():
    measure = rqmc.Marginals([stats.gamma(2), stats.poisson(3)])
    assert rqmc.integrate(
        lambda x: x.prod(axis=1), 2, measure=measure, budget=2**14, seed=1
    ).estimate == pytest.approx(6, abs=0.02)
    compiled = rqmc.integrate(integrands.MC2(2), 2, measure=measure, budget=2**14, seed=1)
    assert compiled.estimate == pytest.approx(-1, abs=0.02)


@pytest.mark.parametrize(
    "measure",
    [
        rqmc.Box(0, [1, 2]),
        rqmc.Normal(),
        rqmc.Normal(1, [[2, 1], [1, 2]]),
        rqmc.BrownianMotion([1, 2]),
        rqmc.BrownianMotion([1, 2], "bridge"),
        rqmc.Marginals([stats.expon(), stats.norm()]),
    ],
)
def test_measures_pickle_and_agree_between_kinds_of_integrand(measure):
    copy, f = pickle.loads(pickle.dumps(measure)), integrands.MC2(2)
    assert copy == measure
    compiled = rqmc.integrate(f, 2, measure=measure, budget=4096, seed=1)
    assert compiled == rqmc.integrate(lambda x: f(x), 2, measure=copy, budget=4096, seed=1)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: rqmc.Normal().transform([0.5, 1]), "points holds 1"),
        (lambda: rqmc.Box(1, 0), "low < high"),
        (lambda: rqmc.Box([0, 0], [1, 1, 1]), "2 entries"),
        (lambda: rqmc.Box(0, np.nan), "low < high"),
        (lambda: rqmc.Box(np.inf, np.inf), "low < high"),
        (lambda: rqmc.Normal(cov=[[1, 2], [2, 1]]), "positive semidefinite"),
        (lambda: rqmc.Normal(cov=[[1, 0.5], [0, 1]]), "symmetric"),
        (lambda: rqmc.Normal(cov=-1), "variance -1"),
        (lambda: rqmc.BrownianMotion([1, 1]), "increasing"),
        (lambda: rqmc.Marginals([stats.gamma(-1)]), "marginal 0"),
        (lambda: rqmc.integrate(np.sin, 3, measure=rqmc.BrownianMotion([1, 2])), "2 dimensions"),
        (lambda: rqmc.integrate(integrands.RidgeJump(2), 2, measure=rqmc.Normal()), "unit cube"),
    ],
)
def test_bad_measures_name_the_cause(call, words):
    with pytest.raises(ValueError, match=words):
        call()


def test_pandas_objects_are_paired_by_label():
    mean = pd.Series([1.0, 2.0, 3.0], ["a", "b", "c"])
    cov = pd.DataFrame([[1, 0.5, 0], [0.5, 4, 1], [0, 1, 9]], mean.index, mean.index)
    expected = rqmc.Normal(mean.to_numpy(), cov.to_numpy())
    assert rqmc.Normal(mean, cov.loc[["c", "a", "b"], ["b", "c", "a"]]) == expected
    assert rqmc.Normal(mean.reset_index(drop=True), cov) == expected
    assert rqmc.Box(-mean, mean[::-1]) == rqmc.Box([-1, -2, -3], [1, 2, 3])
    with pytest.raises(ValueError, match="give the same labels"):
        rqmc.Normal(mean.rename({"a": "z"}), cov)


@pytest.mark.parametrize("construction", ["pca", "bridge", "cholesky"])
@pytest.mark.parametrize("times", [np.linspace(0, 1, 17), np.array([0.1, 0.5, 2])])
def test_correlated_motions_have_their_covariance_with_the_most_variance_first(times, construction):
    cov = np.array([[1, 0.9, 0], [0.9, 4, -1], [0, -1, 0.5]])
    factor = factor_of(rqmc.BrownianMotion(times, construction, cov), 3 * len(times))
    assert factor @ factor.T == pytest.approx(
        np.kron(np.minimum.outer(times, times), cov), abs=1e-12
    )
    carried = (factor**2).sum(axis=0)
    # The bridge's order is by an estimate.
    slack = 2 if construction == "bridge" else 1 + 1e-6
    assert (carried[1:] <= slack * np.minimum.accumulate(carried)[:-1] + 1e-20).all()


@pytest.mark.parametrize("construction", ["pca", "bridge", "cholesky"])
def test_a_first_time_of_zero_adds_a_column_of_zeros(construction):
    points, times = rqmc.Sobol(17).points(64, seed=1), np.linspace(0, 1, 17)
    paths = rqmc.BrownianMotion(times, construction).transform(points)
    later = rqmc.BrownianMotion(times[1:], construction).transform(points[:, :16])
    assert np.array_equal(paths, np.column_stack([np.zeros(64), later]))


def test_the_closed_form_at_even_times_is_the_numerical_factor():
    times = np.arange(1, 301) / 100
    numerical = factor_of(rqmc.Normal(0, np.minimum.outer(times, times)), 300)
    assert factor_of(rqmc.BrownianMotion(times), 300) == pytest.approx(numerical, abs=1e-10)


def test_covariances_that_are_indefinite_by_rounding():
    x = np.linspace(0, 1, 201)
    prior = np.exp(-((x - x[:, None]) ** 2) / 0.18)
    seen = prior[::25]
    posterior = prior - seen.T @ np.linalg.solve(seen[:, ::25], seen)
    posterior[0, 0] = -2e-16
    for cov, error in (
        (posterior, 1e-10),
        (prior.astype(np.float32), 1e-5),
        (np.diag([1, -2e-16]), 1e-15),
    ):
        assert np.linalg.eigvalsh(cov.astype(float))[0] < 0
        factor = factor_of(rqmc.Normal(0, cov), len(cov))
        assert np.abs(factor @ factor.T - cov).max() < error
    with pytest.raises(ValueError, match="positive semidefinite"):
        rqmc.Normal(0, [[1e9, 0, 0], [0, 1, 2], [0, 2, 1]])


@pytest.mark.parametrize(
    ("measure", "dim", "means"),
    [
        (stats.gamma(2), None, [2]),
        (stats.gamma(2), 3, [2, 2, 2]),
        (stats.multivariate_normal([1, 2], [[2, 1], [1, 2]]), None, [1, 2]),
        ([stats.poisson(3), stats.expon()], None, [3, 1]),
        ([rqmc.Normal(1), stats.expon(), rqmc.Box(0, [1, 2])], None, [2, 2, 1, 2]),
        ([rqmc.BrownianMotion([1, 2]), rqmc.Normal(3)], 4, [0, 0, 3, 3]),
    ],
)
def test_lists_and_scipys_distributions_serve_as_measures(measure, dim, means):
    result = rqmc.integrate(lambda x: x, dim, measure=measure, seed=1, n=64, replicates=1024)
    assert result.estimate == pytest.approx(means, abs=2e-3)


@pytest.mark.parametrize(
    ("measure", "words"),
    [
        (None, "dimension is missing"),
        (rqmc.Normal(), "suits any"),
        (stats.wishart(2, 1), "a SciPy distribution"),
    ],
)
def test_a_missing_dimension_or_an_unknown_measure_says_so(measure, words):
    with pytest.raises(TypeError, match=words):
        rqmc.integrate(np.sin, measure=measure)


@pytest.mark.parametrize("isa", ["baseline", "avx2", "avx512"])
def test_products_and_paths_of_any_size_are_numpys(python, isa):
    code = """
import numpy as np, rqmc
worst = 0
for dim in [*range(1, 27), 49, 171, 400]:
    u, times = rqmc.IID(dim).points(141, seed=dim), np.arange(1, dim + 1) ** 1.5
    z, cov = rqmc.Normal().transform(u), np.minimum.outer(times, times)
    unit = 0.5 + 0.3 * np.eye(dim)
    for shift, measure in [(times, rqmc.Normal(times, cov))] + [
        (0, rqmc.BrownianMotion(times, how)) for how in ("bridge", "cholesky")
    ]:
        factor = (measure.transform(unit) - shift) / rqmc.Normal().transform([0.8])
        paths = measure.transform(u)
        assert np.array_equal(paths[-1], measure.transform(u[-1]))
        errors = factor.T @ factor - cov, paths - shift - z @ factor
        worst = max(worst, *(np.abs(error).max() / times[-1] for error in errors))
print(worst)"""
    assert float(python(code, RQMC_ISA=isa)) < 1e-12
