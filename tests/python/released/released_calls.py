"""The calls that are on record for release 0.1.0. Its pickles name this module."""

import functools

import numpy as np
from scipy import stats

import rqmc
from functions import two_outputs
from rqmc import allocation, integrands

TIMES = [0.25, 0.5, 1.0]
COVARIANCE = [[2, 1, 0], [1, 2, 1], [0, 1, 2]]
VALUES = np.sin(np.arange(1, 201) ** 2) ** 2


def smooth(x):
    return 1 / (1 + (x * x).sum(axis=1) + np.cos(x[:, 0]) ** 2)


class Exponential:
    """A marginal whose pickle does not depend on the version of SciPy."""

    def ppf(self, u):
        return -np.log1p(-u)


def numbers_of(result):
    found = result.interval
    counts = [result.n, result.replicates, result.evaluations, result.converged]
    return np.hstack([found.low, found.high, found.estimate, result.standard_error, counts])


def objects():
    """One of each public class that can be pickled."""
    result = rqmc.integrate(two_outputs, 2, bounds=(0, 1), budget=256, seed=7)
    tests = [getattr(integrands, name) for name in integrands.__all__ if name != "Integrand"]
    found = [
        rqmc.Sobol(3, "owen", 2),
        rqmc.Lattice(2, [1, 3], 8, tent=False),
        rqmc.DigitalNet([[2, 1], [2, 3]], 2),
        rqmc.Halton(2),
        rqmc.IID(2),
        rqmc.Box(0, [1, 2]),
        rqmc.Normal(1, COVARIANCE),
        rqmc.BrownianMotion(TIMES),
        rqmc.Marginals([Exponential()]),
        result,
        result.interval,
        result.compare(),
        rqmc.diagnose(VALUES),
        rqmc.coverage(VALUES, 0.5, seed=7),
        rqmc.BuildInfo("0.1.0", "avx2", True, 2),
        rqmc.RQMCWarning("doubtful"),
        allocation.split(2**16, "betting"),
        allocation.fit_rate(smooth, 3, seed=7),
        allocation.growth_limit(1),
        *(test(1) for test in tests),
    ]
    return {type(entry).__name__: entry for entry in found}


def contents_of(entry):
    """What a user can see of an object, as plain data."""
    if isinstance(entry, rqmc.Sampler):
        return [repr(entry), entry.points(4, seed=7).tolist()]
    if isinstance(entry, rqmc.Measure):
        dim = {"Box": 2, "Marginals": 1}.get(type(entry).__name__, 3)
        return entry.transform(np.full((1, dim), 0.3)).tolist()
    if isinstance(entry, integrands.Integrand):
        return [repr(entry), entry([[0.3]]).tolist()]
    return entry.to_dict() if hasattr(entry, "to_dict") else repr(entry)


STRATEGIES = {
    "long": {"n": 2048, "replicates": 4},
    "short": {"n": 64, "replicates": 128, "bounds": (0, 1)},
    "doubling": {"rtol": 1e-5, "replicates": 8},
    "anytime": {"rtol": 0.02, "bounds": (0, 1)},
}
UNIFORM = stats.Uniform(a=0, b=2) if hasattr(stats, "Uniform") else stats.uniform(0, 2)
MEASURES = {
    "cube": None,
    "box": rqmc.Box(-1, [2, 3, 4]),
    "normal": rqmc.Normal(1, COVARIANCE),
    "motion": rqmc.BrownianMotion(TIMES, "bridge"),
    "marginals": rqmc.Marginals([stats.gamma(2), stats.norm(1), UNIFORM]),
}
CHECKPOINTED = {
    f"{strategy}-{measure}": functools.partial(
        rqmc.integrate, smooth, 3, budget=2**15, measure=MEASURES[measure], **STRATEGIES[strategy]
    )
    for strategy in STRATEGIES
    for measure in MEASURES
}
DONE = 1 / 3  # Of a run, when it was interrupted.
DONE_IN_PILOT = {}
