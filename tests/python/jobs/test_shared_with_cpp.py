"""Python gives the numbers that C++ gives. `./dev test` builds the program that prints those."""

import os
import subprocess

import numpy as np
import pytest

import rqmc

# The job, the method, whether it adapts, and rtol.
RUNS = [
    *(
        f"{job} - {adapt} {rtol}"
        for job in ("outputs", "volume", "quantile")
        for adapt in ("-", "adapt")
        for rtol in (0, 0.003)
    ),
    *(
        f"{job} gaffke {adapt} 0"
        for job in ("outputs", "volume", "quantile")
        for adapt in ("-", "adapt")
    ),
    *(f"{job} betting {adapt} 0.02" for job in ("outputs", "volume") for adapt in ("-", "adapt")),
    *("event - - 0", "event - - 0.01", "event gaffke - 0", "common - - 0"),
    *("box - - 0", "box betting - 0.01"),
]


def two_outputs(z):
    return np.column_stack([1 / (1 + z[:, 0] * z[:, 0] + z[:, 1] * z[:, 1]), z[:, 0] + z[:, 2] > 1])


def bent_sum(z):
    return z[:, 0] + z[:, 1] + 0.1 * z[:, 2] * z[:, 2]


def numbers_of(job, method, adapt, rtol):
    """The evaluations, and then the ends of each interval."""
    options = {"seed": 7, "rtol": float(rtol) or None} | (
        {} if method == "-" else {"method": method}
    )
    on_normals = options | {"sampler": 3, "measure": rqmc.Normal()}
    several = (
        on_normals | {"simultaneous": True} | ({} if adapt == "-" else {"adapt": adapt == "adapt"})
    )
    if job == "volume":
        several["measure"] = rqmc.Box(0, [1, 2, 3])
    if job in ("outputs", "volume"):
        bounds = None if method == "-" else [(0, 1), (0, 2)]
        result = rqmc.integrate(two_outputs, bounds=bounds, **several)
    elif job == "quantile":
        result = rqmc.quantile(bent_sum, level=[0.1, 0.999], **several)
    elif job == "box":
        result = rqmc.normal_probability([[2, 1], [1, 1]], 1, [3, 4], **options)
    else:
        result = rqmc.probability(bent_sum, above=5 if job == "event" else -4, **on_normals)
    intervals = [result.interval, *([result.tail_mean] if job == "quantile" else [])]
    return [result.evaluations, *np.ravel([np.transpose(list(x)) for x in intervals]).tolist()]


@pytest.mark.skipif("RQMC_PRINT_RUNS" not in os.environ, reason="it needs the C++ build")
@pytest.mark.parametrize("run", RUNS)
def test_each_job_gives_the_numbers_that_cpp_gives(run):
    printed = subprocess.check_output([os.environ["RQMC_PRINT_RUNS"], *run.split()])
    assert numbers_of(*run.split()) == pytest.approx(list(map(float, printed.split())), rel=1e-7)
