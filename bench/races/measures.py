"""Marginals beside SciPy and beside `Normal`; covariances beside NumPy's matrix product."""

import functools
from collections.abc import Iterator
from typing import Any

import numba
import numpy as np
from scipy import stats

import rqmc
from apart import OnFirstUse, seconds_apart
from common import geometric_mean
from races.timing import Race, Timing, repeated

_DIM = 8
_LAWS = {
    "lognormal": lambda: stats.lognorm(0.5),
    "Gumbel": stats.gumbel_r,
    "Weibull": lambda: stats.weibull_min(1.5),
    "gamma": lambda: stats.gamma(2.5),
    "beta": lambda: stats.beta(2, 5),
    "t": lambda: stats.t(5),
    "truncated normal": lambda: stats.truncnorm(-1, 2),
    "Poisson": lambda: stats.poisson(12),
}


def _close(ours: Any, theirs: Any) -> bool:
    return np.allclose(ours[: len(theirs)], theirs, rtol=1e-10, atol=1e-10)


def _marginals(rounds: int) -> Iterator[Timing]:
    u = rqmc.Sobol(_DIM).points(2**22 // _DIM, seed=1)
    some, found = u[: 2**13], []  # SciPy is timed on fewer, as its cost is the same for each.
    for name, law in _LAWS.items():
        race = Race(
            f"{name}, set-up included",
            "SciPy ppf",
            0,
            lambda law=law: rqmc.Marginals([law()] * _DIM).transform(u),  # type: ignore[misc]
            functools.partial(law().ppf, some),
            _close,
            (u.size, some.size),
        )
        found.append(race.run(rounds))
    yield from found
    ours, theirs = (geometric_mean(t.ours for t in found), geometric_mean(t.theirs for t in found))
    yield Timing("their geometric mean", "SciPy ppf", 20, ours, theirs)

    first = OnFirstUse(lambda: numba.cfunc("float64(int32, CPointer(float64))")(lambda _, x: x[0]))
    mixed = rqmc.Marginals([law() for law in _LAWS.values()])

    def in_a_run(threads: int, measure: Any) -> Any:
        return rqmc.integrate(first(), _DIM, measure=measure, budget=2**22, seed=1, threads=threads)

    for threads in (1, 2):
        run = functools.partial(in_a_run, threads)
        yield Race(
            f"all eight in a run, {threads} thread{'s' * (threads > 1)}",
            "our Normal",
            1 / 3,
            functools.partial(run, measure=mixed),
            functools.partial(run, measure=rqmc.Normal()),
            lambda a, b: abs(np.log(a.estimate) - 0.125) + abs(b.estimate) < 1e-3,
            (2**22 * _DIM, 2**22 * _DIM),
        ).run(rounds)


def _product(dim: int, rounds: int) -> Timing:
    """Our time is that of a path, less that of its normals."""
    u = rqmc.Sobol(dim).points(max(2**17 // dim, 1024), seed=1)
    path, normal = rqmc.BrownianMotion(np.arange(1, dim + 1)), rqmc.Normal()
    z = normal.transform(u)
    factor, out = np.linalg.lstsq(z, path.transform(u))[0], np.empty(z.shape)
    if not np.allclose(factor.T @ factor, np.minimum.outer(path.times, path.times)):
        raise SystemExit("the paths have the wrong covariance")
    calls = [
        lambda: path.transform(u),
        lambda: normal.transform(u),
        lambda: np.matmul(z, factor, out),
    ]
    times = max(2000 // dim, 3)
    whole, normals, theirs = (
        seconds * 1e9 / u.size / times
        for seconds in seconds_apart([repeated(call, times) for call in calls], rounds)
    )
    return Timing(f"PCA's product, {dim:,} times", "NumPy matmul", 1 / 1.3, whole - normals, theirs)


def _set_up(rounds: int) -> Timing:
    times = np.arange(1, 2521) / 252
    calls = [
        lambda: rqmc.BrownianMotion(times).transform(np.full(len(times), 0.5)),
        lambda: np.linalg.eigh(np.minimum.outer(times, times)),
    ]
    ours, theirs = seconds_apart(calls, min(rounds, 3))
    work = "PCA on 2,520 even times, set-up"
    return Timing(work, "NumPy eigh", theirs / 0.5, 1e3 * ours, 1e3 * theirs, "ms")


def measure_timings(rounds: int) -> Iterator[Timing]:
    yield from _marginals(rounds)
    yield from (_product(dim, rounds) for dim in (64, 256, 1000))
    yield _set_up(rounds)
