"""A European call by Milstein's scheme on ever finer time steps. Its exact price is 10.450584."""

import numpy as np
from numpy.typing import NDArray

import rqmc

Floats = NDArray[np.float64]
SPOT, STRIKE, RATE, VOLATILITY = 100.0, 100.0, 0.05, 0.2


def payoff(paths: Floats) -> Floats:
    steps, dt = paths.copy("F"), 1 / paths.shape[1]
    steps[:, 1:] -= paths[:, :-1]
    growth = 1 + RATE * dt + VOLATILITY * steps + VOLATILITY**2 / 2 * (steps**2 - dt)
    return np.asarray(np.exp(-RATE) * np.maximum(SPOT * growth.prod(axis=1) - STRIKE, 0))


def difference(paths: Floats, level: int) -> Floats:
    # The coarse path is every second point of the fine one, which couples the two.
    return payoff(paths) - payoff(paths[:, 1::2]) if level else payoff(paths)


def motion(level: int) -> rqmc.Measure:
    return rqmc.BrownianMotion(np.arange(1, 2**level + 1) / 2**level, "bridge")


def price(atol: float, seed: int) -> rqmc.MultilevelResult:
    return rqmc.multilevel(difference, lambda level: 2**level, measure=motion, atol=atol, seed=seed)


if __name__ == "__main__":
    print(price(0.005, seed=7))
