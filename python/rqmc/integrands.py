"""Compiled test integrands on the unit cube, with their exact means.

Each runs on all threads in `rqmc.integrate`, and can be called on an (m, dim) array. Below,
z = sum_j theta_j Phi^-1(u_j) with theta_j = 1 / sqrt(dim), which is standard normal. A `sparse`
form has theta_j proportional to 2**-j instead, so that few coordinates matter.

The first six are from L'Ecuyer, Nakayama, Owen and Tuffin (2023), the next six from Jain,
Hickernell, Owen and Sorokin (2025), and the last from Gobet, Lerasle and Metivier (2022).
"""

import math

import numpy as np

from ._base.checks import Pair, flag, real, whole
from ._inputs.built_in import Integrand

__all__ = [
    "MC2",
    "IndSumNormal",
    "Integrand",
    "PieceLinGauss",
    "RidgeFinance",
    "RidgeJohnsonSU",
    "RidgeJump",
    "RidgeKink",
    "RidgeSmooth",
    "SingularProduct",
    "SmoothGauss",
    "StepThird",
    "SumUeU",
    "XExp",
]


def _cdf(x: float) -> float:
    return math.erfc(-x / math.sqrt(2)) / 2


def _excess(x: float) -> float:
    """The mean of max(z - x, 0)."""
    return math.exp(-x * x / 2) / math.sqrt(2 * math.pi) - x * _cdf(-x)


def _dimension(dim: int) -> int:
    return whole(dim, "dim", 1, 2**24)


def _widened(low: float, high: float, terms: int) -> Pair:
    """Bounds that rounding in a sum or a product of `terms` cannot cross."""
    slack = 1e-15 * terms * (high - low)
    return low - slack, high + slack


class _Ridge(Integrand):
    sparse: bool
    _needs_cube = True

    def __init__(self, dim: int, sparse: bool = False) -> None:
        dim, sparse = _dimension(dim), flag(sparse, "sparse")
        theta = 0.5 ** np.arange(dim) if sparse else np.ones(dim)
        self._define({"dim": dim, "sparse": sparse}, theta / math.sqrt(math.fsum(theta**2)))


class SumUeU(Integrand):
    """sum_j (u_j exp(u_j) - 1): smooth and additive."""

    def __init__(self, dim: int) -> None:
        dim = _dimension(dim)
        self._define({"dim": dim}, np.ones(dim), bounds=_widened(-dim, dim * (math.e - 1), dim))


class MC2(Integrand):
    """prod_j (dim - u_j) / (dim - 1/2) - 1: smooth and nearly additive."""

    def __init__(self, dim: int) -> None:
        dim = _dimension(dim)
        low, high = (((dim - u) / (dim - 0.5)) ** dim - 1 for u in (1, 0))
        self._define({"dim": dim}, np.ones(dim), bounds=_widened(low, high, dim))


class PieceLinGauss(_Ridge):
    """max(z - 1, 0) minus its mean: continuous, with a kink."""


class IndSumNormal(_Ridge):
    """1{z >= 1} minus its mean: discontinuous."""

    bounds = _widened(-_cdf(-1), _cdf(1), 1)


class SmoothGauss(_Ridge):
    """Phi(z + 1) minus its mean: smooth and bounded."""

    bounds = _widened(-_cdf(0.5**0.5), _cdf(-(0.5**0.5)), 1)


class RidgeJohnsonSU(_Ridge):
    """sinh(z - 1) minus its mean: skewness -5.36 and excess kurtosis 90.4."""


class RidgeJump(_Ridge):
    """1{z >= 1}."""

    mean = _cdf(-1)
    bounds = (0.0, 1.0)


class RidgeKink(_Ridge):
    """(min(max(z, -2), 1) + 2) / 3."""

    mean = (_excess(-2) - _excess(1)) / 3
    bounds = (0.0, 1.0)


class RidgeSmooth(_Ridge):
    """Phi(z + 1)."""

    mean = _cdf(0.5**0.5)
    bounds = (0.0, 1.0)


class RidgeFinance(_Ridge):
    """min(1, sqrt(max(z + 2, 0)) / 2)."""

    # The integral of Phi(2 - 4 t^2) over (0, 1), which has no closed form.
    mean = 0.6772995069448933
    bounds = (0.0, 1.0)


class _OneDimensional(Integrand):
    bounds = (0.0, 1.0)

    def __init__(self, dim: int = 1) -> None:
        self._define({"dim": whole(dim, "dim", 1, 1)}, np.ones(1))


class StepThird(_OneDimensional):
    """1{u < 1/3}. Under a scramble, the mean of n points has variance 2 / (9 n^2)."""

    mean = 1 / 3


class XExp(_OneDimensional):
    """u exp(u - 1)."""

    mean = 1 / math.e


class SingularProduct(Integrand):
    """prod_j (1 + beta_j h(u_j)), with h the power u**(nu - 1/2) at mean 0 and variance 1.

    It is unbounded for `nu` < 1/2, and smoother as `nu` grows. The beta_j fall as 1 / ln(1 + j),
    and are scaled to give the product the standard deviation `sigma`.
    """

    nu: float
    sigma: float
    mean = 1.0
    _needs_cube = True

    def __init__(self, dim: int, nu: float = 0.25, sigma: float = 0.5) -> None:
        from scipy.optimize import brentq

        dim = _dimension(dim)
        nu, sigma = real(nu, "nu", 0, strict=True), real(sigma, "sigma", 0, strict=True)
        if abs(nu - 0.5) < 1e-6 or max(nu, sigma, 1 / sigma) > 1e6:
            raise ValueError(
                f"nu is {nu} and sigma is {sigma}; "
                "give nu other than 1/2, and both of moderate size"
            )
        shape = 1 / np.log1p(np.arange(1, dim + 1))
        scale = brentq(
            lambda b: np.log1p((b * shape) ** 2).sum() - math.log1p(sigma**2), 0, sigma, xtol=1e-300
        )
        betas, bounds = scale * shape, None
        if nu > 0.5:
            unit = math.sqrt(2 * nu) / (2 * nu - 1)
            lows, highs = 1 - 2 * unit * betas, 1 + (2 * nu - 1) * unit * betas
            low = high = 1.0
            for ends in zip(lows.tolist(), highs.tolist(), strict=True):
                corners = [product * end for product in (low, high) for end in ends]
                low, high = min(corners), max(corners)
            bounds = _widened(low, high, 4 * dim) if math.isfinite(high - low) else None
        self._define({"dim": dim, "nu": nu, "sigma": sigma}, betas, nu, bounds=bounds)
