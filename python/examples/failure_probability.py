"""The chance that a cantilever beam yields under random loads, and how it would."""

import numpy as np
from numpy.typing import NDArray
from scipy import stats

import rqmc

LENGTH, WIDTH, HEIGHT = 2.0, 0.06, 0.1  # Metres.
# The sideways load and the downward load in newtons, and the yield stress in pascals.
INPUTS = [stats.norm(0, 900), stats.gumbel_r(4300, 350), stats.lognorm(0.06, scale=2.6e8)]


def margin(x: NDArray[np.float64]) -> NDArray[np.float64]:
    sideways, downward, strength = x.T
    stress = 6 * LENGTH * (abs(sideways) / WIDTH + downward / HEIGHT) / (WIDTH * HEIGHT)
    return np.asarray(strength - stress)


if __name__ == "__main__":
    # The sideways load can come from either side, so there are two regions of failure.
    print(rqmc.probability(margin, measure=INPUTS, below=0, rtol=0.02, seed=1))
