"""A guaranteed upper bound on the chance that a cantilever beam yields under random loads."""

import numpy as np
from numpy.typing import NDArray

import rqmc

LENGTH, WIDTH, HEIGHT = 2.0, 0.06, 0.1  # Metres.
# The sideways load and the downward load in newtons, and the yield stress in pascals.
INPUTS = rqmc.Normal(mean=[2000, 4500, 2.5e8], cov=[400**2, 500**2, 1.5e7**2])


def fails(x: NDArray[np.float64]) -> NDArray[np.bool_]:
    sideways, downward, strength = x.T
    stress = 6 * LENGTH * (sideways / WIDTH + downward / HEIGHT) / (WIDTH * HEIGHT)
    return np.asarray(stress > strength)


if __name__ == "__main__":
    # Student's interval would have zero width if no failure were seen. This one still holds.
    print(
        rqmc.integrate(
            fails,
            3,
            measure=INPUTS,
            bounds=(0, 1),
            side="upper",
            confidence=0.99,
            budget=2**22,
            seed=1,
        )
    )
