"""Bayesian models of standard normal inputs, with their log evidence and the first input's mean."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, special, stats

from problems import hidden

# The estimated effects of coaching in eight schools, and their standard errors (Rubin, 1981).
EFFECTS = np.array([28.0, 8, -3, 7, -1, 1, 18, 12])
ERRORS = np.array([15.0, 10, 16, 11, 9, 11, 10, 18])


class Model(NamedTuple):
    log_likelihood: Callable[[Any], Any]
    dim: int
    log_evidence: float
    first_mean: float
    first_deviation: float


def eight_schools() -> Model:
    """Non-centred, with a N(0, 5^2) mean and a half Cauchy spread. Given that, all is normal."""

    def log_likelihood(z: Any) -> Any:
        spread = 5 / np.tan(np.pi / 2 * special.ndtr(-z[:, 1:2]))
        gaps = (5 * z[:, :1] + spread * z[:, 2:] - EFFECTS) / ERRORS
        return -(gaps**2).sum(axis=1) / 2 - np.log(ERRORS * math.sqrt(2 * math.pi)).sum()

    def given(spread: float) -> Any:
        variances = ERRORS**2 + spread**2
        density = stats.multivariate_normal(cov=np.diag(variances) + 25).pdf(EFFECTS)
        precision = 1 + 25 * (1 / variances).sum()
        mean = 5 * (EFFECTS / variances).sum() / precision
        moments = np.array([1, mean, mean**2 + 1 / precision])
        return 1e14 * density * stats.halfcauchy.pdf(spread, scale=5) * moments

    mass, first, second = integrate.quad_vec(given, 0, 2000, points=[5, 20, 100])[0]
    deviation = math.sqrt(second / mass - (first / mass) ** 2)
    return Model(log_likelihood, 10, math.log(mass / 1e14), first / mass, deviation)


def linear(dim: int, rows: int) -> Model:
    """A regression with known noise, which is conjugate."""
    random = np.random.default_rng(dim)
    design = 3 * (random.normal(size=(rows, dim)) + random.normal(size=(rows, 1)))
    data = design @ random.normal(size=dim) + random.normal(size=rows)
    cov = np.linalg.inv(np.eye(dim) + design.T @ design)
    evidence = stats.multivariate_normal(cov=np.eye(rows) + design @ design.T).logpdf(data)

    def log_likelihood(z: Any) -> Any:
        return -(((z @ design.T - data) ** 2).sum(axis=1) + rows * math.log(2 * math.pi)) / 2

    return Model(log_likelihood, dim, evidence, (cov @ design.T @ data)[0], cov[0, 0] ** 0.5)


def mixture() -> Model:
    centres = np.outer([1, -0.6], np.ones(4))
    f, dim, evidence = hidden.normals(centres, 0.15, [1, 3])
    return Model(f, dim, evidence, -0.2, math.sqrt(0.15**2 + 3 / 16 * 1.6**2))


def poisson() -> Model:
    """In 15 coefficients, with a vague prior. Its mean is not known."""
    return Model(*hidden.regression(True, 15, 300, 10), math.nan, math.nan)


MODELS = {
    "eight schools": eight_schools,
    "a mixture in 4": mixture,
    "linear in 8": lambda: linear(8, 40),
    "Poisson in 15": poisson,
}
