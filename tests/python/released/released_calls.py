"""The calls that are on record for release 0.1.0. Its pickles name this module."""

import functools

import numpy as np
from scipy import stats

import rqmc
from functions import product, two_outputs
from rqmc import allocation, integrands, robust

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


def run(f, sampler, **options):
    return lambda: numbers_of(rqmc.integrate(f, sampler, seed=7, **options))


def sequence():
    watched = rqmc.ConfidenceSequence((0, 1), atol=0.05)
    watched.update(VALUES)
    return list(watched.interval)


CALLS = {
    "default": run(smooth, 3),
    "bounds": run(product, 3, bounds=(0, 1)),
    "gaffke": run(product, rqmc.Sobol(3, "owen"), bounds=(0, 1), method="gaffke", budget=5000),
    "box": run(smooth, rqmc.Lattice(2), measure=rqmc.Box(-1, [2, 3]), bounds=(0, 1)),
    "normal": run(smooth, rqmc.Halton(3), measure=rqmc.Normal(1, COVARIANCE), n=1000),
    "bridge": run(smooth, 3, measure=rqmc.BrownianMotion(TIMES, "bridge"), method="bootstrap-t"),
    "pca": run(smooth, 3, measure=rqmc.BrownianMotion(TIMES), method="catoni", sigma=0.5),
    "marginals": run(smooth, 2, measure=rqmc.Marginals([stats.gamma(2), stats.norm(1)])),
    "outputs": run(two_outputs, rqmc.IID(2), bounds=(0, [1, 2]), side="upper", simultaneous=True),
    "compiled": run(integrands.RidgeKink(8), rqmc.Sobol(8, interlace=2), budget=2**18),
    "doubling": run(smooth, 3, rtol=1e-5),
    "doubling outputs": run(two_outputs, 2, atol=[1e-3, 1e-4], side="lower", replicates=20),
    "anytime": run(integrands.RidgeJump(4), 4, atol=1e-3, bounds=(0, 1)),
    "anytime outputs": run(two_outputs, 2, rtol=2e-3, bounds=(0, 1), measure=rqmc.Box(0.1, 0.9)),
    "points": lambda: rqmc.Sobol(3).points(4, replicates=2, seed=7),
    "compare": lambda: [
        list(found)
        for name, found in rqmc.compare(VALUES, bounds=(0, 1), sigma=0.4, seed=7).items()
        if name != "hall"
    ],
    "sequence": sequence,
    "coverage": lambda: rqmc.coverage(VALUES, 0.5, seed=7).mean_width,
    "robust": lambda: [getattr(robust, name)(VALUES) for name in robust.__all__],
    "rate": lambda: allocation.fit_rate(smooth, 3, bounds=(0, 1), seed=7).variances,
    "splits": lambda: [
        allocation.split(budget, method, confidence)
        for method in ("student", "betting", "gaffke", "maurer-pontil", "hoeffding", "lee-valiant")
        for budget in (100, 5000, 2**16, 10**6, 2**30)
        for confidence in (0.9, 0.999)
    ],
}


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
    return [entry.to_dict(), str(entry)] if hasattr(entry, "to_dict") else repr(entry)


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
SAVED, LEARNING, DONE_IN_PILOT = {}, (), {}
