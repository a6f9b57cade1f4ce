"""The ten-day value at risk and expected shortfall of eight stocks, with a put on the first."""

import numpy as np
from numpy.typing import NDArray

import rqmc

HOLDINGS = np.array([300, 150, 120, 100, 100, 90, 80, 60]) * 1e3
VOLATILITIES = np.linspace(0.2, 0.45, 8) * np.sqrt(10 / 252)
RETURNS = rqmc.Normal(cov=(0.4 + 0.6 * np.eye(8)) * np.outer(VOLATILITIES, VOLATILITIES))


def loss(log_returns: NDArray[np.float64]) -> NDArray[np.float64]:
    changes = np.expm1(log_returns)
    hedge = HOLDINGS[0] * np.maximum(-0.05 - changes[:, 0], 0)
    return np.asarray(-(changes @ HOLDINGS) - hedge)


if __name__ == "__main__":
    for method in ("student", "gaffke"):
        print(
            rqmc.quantile(
                loss, 8, [0.95, 0.99], measure=RETURNS, method=method, budget=2**18, seed=7
            )
        )
