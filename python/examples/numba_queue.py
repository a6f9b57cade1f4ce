"""A compiled integrand on all threads: the chance that the 20th customer of a queue waits long.

Needs Numba. A loop such as Lindley's recursion is slow to write with NumPy arrays.
"""

import math
from typing import Any

import numba

import rqmc

CUSTOMERS = 20


def waits_long(dim: int, u: Any) -> float:
    wait = 0.0
    for k in range(0, dim, 2):
        service, gap = -0.8 * math.log(u[k]), -math.log(u[k + 1])
        wait = max(wait + service - gap, 0.0)
    return 1.0 if wait > 5 else 0.0


if __name__ == "__main__":
    compiled = numba.cfunc("float64(int32, CPointer(float64))")(waits_long)
    print(rqmc.integrate(compiled, 2 * (CUSTOMERS - 1), bounds=(0, 1), atol=1e-3, seed=1))
