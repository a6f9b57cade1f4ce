"""An Asian call by Brownian bridge, priced to a tolerance.

The second output is the call on the geometric average, whose closed form checks the run.
"""

import math
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

import rqmc

SPOT, STRIKE, RATE, VOLATILITY = 100.0, 100.0, 0.05, 0.3
TIMES = np.arange(1, 53) / 52
DRIFT = RATE - VOLATILITY**2 / 2


def payoffs(paths: NDArray[np.float64]) -> NDArray[np.float64]:
    logs = math.log(SPOT) + DRIFT * TIMES + VOLATILITY * paths
    averages = np.column_stack([np.exp(logs).mean(axis=1), np.exp(logs.mean(axis=1))])
    return np.asarray(math.exp(-RATE) * np.maximum(averages - STRIKE, 0))


def geometric_price() -> float:
    mean = math.log(SPOT) + DRIFT * float(TIMES.mean())
    spread = VOLATILITY * math.sqrt(np.minimum.outer(TIMES, TIMES).mean())
    d, cdf = (mean - math.log(STRIKE)) / spread, NormalDist().cdf
    return math.exp(-RATE) * (math.exp(mean + spread**2 / 2) * cdf(d + spread) - STRIKE * cdf(d))


if __name__ == "__main__":
    motion = rqmc.BrownianMotion(TIMES, "bridge")
    result = rqmc.integrate(
        payoffs, TIMES.size, measure=motion, atol=0.005, simultaneous=True, seed=1
    )
    print(result)
    print(f"Output 1 is exactly {geometric_price():.4f}.")
