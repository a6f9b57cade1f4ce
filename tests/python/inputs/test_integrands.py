import numpy as np
import pytest
from scipy import integrate, special

import rqmc
from rqmc import integrands

RIDGES = {
    "PieceLinGauss": lambda z: (
        np.maximum(z - 1, 0) - np.exp(-0.5) / np.sqrt(2 * np.pi) + special.ndtr(-1)
    ),
    "IndSumNormal": lambda z: (z >= 1) - special.ndtr(-1),
    "SmoothGauss": lambda z: special.ndtr(1 + z) - special.ndtr(0.5**0.5),
    "RidgeJohnsonSU": lambda z: np.sinh(z - 1) + np.exp(0.5) * np.sinh(1),
    "RidgeJump": lambda z: 1.0 * (z >= 1),
    "RidgeKink": lambda z: (np.clip(z, -2, 1) + 2) / 3,
    "RidgeSmooth": lambda z: special.ndtr(z + 1),
    "RidgeFinance": lambda z: np.minimum(1, np.sqrt(np.maximum(z + 2, 0)) / 2),
}
ALL = [name for name in integrands.__all__ if name != "Integrand"]


@pytest.mark.parametrize("name", RIDGES)
@pytest.mark.parametrize("sparse", [False, True])
def test_ridges_follow_their_formulas(name, sparse):
    u = rqmc.IID(11).points(999, seed=1)
    theta = 0.5 ** np.arange(11) if sparse else np.ones(11)
    z = special.ndtri(u) @ theta / np.linalg.norm(theta)
    assert getattr(integrands, name)(11, sparse)(u) == pytest.approx(RIDGES[name](z), abs=1e-12)


def test_the_others_follow_their_formulas():
    u = rqmc.IID(5).points(99, seed=1)
    assert integrands.SumUeU(5)(u) == pytest.approx((u * np.exp(u)).sum(axis=1) - 5, abs=1e-14)
    assert integrands.MC2(5)(u) == pytest.approx(((5 - u) / 4.5).prod(axis=1) - 1, abs=1e-14)
    assert integrands.XExp()(u[:, :1]) == pytest.approx(u[:, 0] * np.exp(u[:, 0] - 1), abs=1e-15)
    assert np.array_equal(integrands.StepThird()(u[:, :1]), u[:, 0] < 1 / 3)


@pytest.mark.parametrize("name", ALL)
def test_means_agree_with_quadrature(name):
    f = getattr(integrands, name)(1)
    breaks = [0, *special.ndtr([-2, 1, 2]), 1 / 3, 1]
    pieces = zip(sorted(breaks), sorted(breaks)[1:], strict=False)
    total = sum(
        integrate.quad(lambda u: float(f([u])), a, b, epsabs=1e-10, full_output=True)[0]
        for a, b in pieces
    )
    assert total == pytest.approx(f.mean, abs=1e-8)


@pytest.mark.parametrize("name", [name for name in ALL if name not in ("StepThird", "XExp")])
def test_means_and_bounds_hold_in_more_dimensions(name):
    f = getattr(integrands, name)(6)
    assert f.mean in rqmc.integrate(f, 6, bounds=f.bounds, confidence=0.999, seed=2).interval


@pytest.mark.parametrize("nu", [0.4, 1.5, 4])
def test_the_singular_product_has_its_deviation_and_bounds(nu):
    f = integrands.SingularProduct(7, nu)
    second = rqmc.integrate(lambda x: f(x) ** 2, 7, budget=2**18, seed=1).estimate
    assert second == pytest.approx(1.25, rel=2e-3)
    corners = f(np.array([[1e-300] * 7, [1.0] * 7]))
    assert f.bounds is None if nu < 0.5 else corners.max() == pytest.approx(f.bounds[1])


def test_a_point_outside_the_cube_is_refused():
    with pytest.raises(ValueError, match=r"not defined at \[2.0, 0.5\]"):
        integrands.RidgeJump(2)([[2, 0.5]])
    with pytest.raises(ValueError, match="same dim"):
        rqmc.integrate(integrands.MC2(3), 4)


def test_a_ridge_that_is_given_rotated_scores_agrees_with_one_given_the_cube():
    f = integrands.RidgeSmooth(16)
    own, wrapped = (rqmc.integrate(g, 16, adapt=True, seed=1) for g in (f, lambda x: f(x)))
    assert "rotation" in own.adaptation.learned
    assert own.replicate_means == pytest.approx(wrapped.replicate_means, rel=1e-9)
