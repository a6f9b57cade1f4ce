"""Fit a multivariate probit model: four correlated yes-or-no answers from each of 500 people."""

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

import rqmc

PEOPLE, ANSWERS = 500, 4


def covariance(correlation: float) -> NDArray[np.float64]:
    return np.asarray(correlation + (1 - correlation) * np.eye(ANSWERS))


# An answer is yes when slope * x plus a normal error is above 0.
rng = np.random.default_rng(1)
x = rng.normal(size=(PEOPLE, ANSWERS))
said_yes = 0.8 * x + rng.multivariate_normal(np.zeros(ANSWERS), covariance(0.5), PEOPLE) > 0
low, high = np.where(said_yes, 0, -np.inf), np.where(said_yes, np.inf, 0)


def negative_log_likelihood(parameters: NDArray[np.float64]) -> float:
    slope, correlation = parameters
    # A fixed order, budget and seed make this smooth, so the optimiser can take differences.
    found = rqmc.normal_probability(
        covariance(correlation),
        low,
        high,
        mean=slope * x,
        log=True,
        reorder=False,
        method="student",
        budget=1024,
        seed=1,
    )
    return -float(found.estimate.sum())


fit = optimize.minimize(negative_log_likelihood, [0, 0.1], bounds=[(-3, 3), (-0.3, 0.95)])
print(f"slope {fit.x[0]:.2f} (true 0.8), correlation {fit.x[1]:.2f} (true 0.5): {fit.message}")
