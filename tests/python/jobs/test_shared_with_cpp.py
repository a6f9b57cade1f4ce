"""tests/cpp/test_jobs.cpp holds C++ to the same file."""

import numpy as np
import pytest

import rqmc
from places import DATA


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
    several = on_normals | {"adapt": adapt == "1", "simultaneous": True}
    if job == "outputs":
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


@pytest.mark.parametrize(
    "line", (DATA / "job-runs.txt").read_text().splitlines(), ids=lambda x: x[:24]
)
def test_each_job_gives_the_numbers_that_cpp_gives(line):
    words = line.split()
    assert numbers_of(*words[:4]) == pytest.approx(list(map(float, words[4:])), rel=1e-7)
