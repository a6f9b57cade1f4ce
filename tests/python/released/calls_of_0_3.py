"""The calls that are on record for release 0.3.0. Every f calls np.cos once, to be counted."""

import functools

import mpmath
import numpy as np
from scipy import stats

import calls_of_0_2
import rqmc
from calls_of_0_2 import CONTROL, NORMAL, SHIFTED, UNIT, integral, named, ridge, with_control
from released_calls import COVARIANCE, Exponential, smooth


def margin(z):
    return np.minimum(4 - z[:, 0] + 0.2 * np.cos(z[:, 2]), 4.3 + z[:, 1])


def failing_margin(z):
    return np.where((z[:, 0] > 4) & (z[:, 1] > 1), np.nan, margin(z))


def by_name(load, strength, factor):
    return strength - factor * load + np.cos(load)


def log_peak(z):
    return 400 * (np.cos(z - 0.4) - 1).sum(axis=1) - z[:, 0] * z[:, 1]


def pole(x):
    return np.cos(x[:, 0]) * x[:, 0] ** -0.75


def loss(z):
    return z.sum(axis=1) + np.cos(z[:, 0])


def two_losses(z):
    return {"sum": loss(z), "last": z[:, 2]}


def with_array(x):
    return {"mean": smooth(x), "each": x**2}


def model(x, level):
    return smooth(x) / 8**level


def event(f=margin, **options):
    return functools.partial(rqmc.probability, f, 3, **{"below": 0, "budget": 4096, **options})


def quantile(f, level, **options):
    return functools.partial(rqmc.quantile, f, 3, level, **{"budget": 4096, **options})


def indices(f=smooth, **options):
    return functools.partial(rqmc.sobol_indices, f, 3, budget=2**12, **options)


INPUTS = {"load": stats.gumbel_r(5, 1), "strength": stats.lognorm(0.1, scale=30), "factor": 2}
# Correctly rounded, since a checkpoint knows these numbers and math libraries differ.
ROWS = np.reshape([float(mpmath.sin(k * k)) for k in range(30)], (10, 3))
STUDENT_COPULA = rqmc.Marginals([Exponential()] * 3, np.divide(COVARIANCE, 2), df=4)

# Those of a pilot that learns, with the share of the run that was done when it was interrupted.
IN_PILOT = {
    "event-in-pilot": (event(**NORMAL), 0.2),
    "event-failures-in-pilot": (event(failing_margin, failures="bound", **NORMAL), 0.3),
    "quantile-in-pilot": (quantile(loss, 1 - 1e-4, adapt=True, **NORMAL), 0.2),
    "peak-in-pilot": (integral(log_peak, adapt=True, log=True, **NORMAL), 0.3),
    "pole-in-pilot": (functools.partial(rqmc.integrate, pole, 1, adapt=True, budget=2**13), 0.25),
    "rotation-in-pilot": (integral(calls_of_0_2.kink, adapt=True, budget=2**15, **NORMAL), 0.03),
    "surrogate-in-pilot": (integral(ridge, adapt=True, **UNIT), 0.04),
}
LEARNING = {
    "event": event(**NORMAL),
    "event-tolerance": event(rtol=0.03, budget=2**15, **NORMAL),
    "event-gaffke": event(method="gaffke", below=3, budget=2048, **NORMAL),
    "event-common": event(below=None, above=0, **NORMAL),
    "event-failures": event(failing_margin, failures="bound", **NORMAL),
    "event-names": functools.partial(
        rqmc.probability, by_name, measure=INPUTS, below=0, budget=4096
    ),
    "quantile-adapt": quantile(loss, 1 - 1e-4, adapt=True, **NORMAL),
    "quantile-adapt-outputs": quantile(two_losses, [0.5, 0.999], adapt=True, **NORMAL),
    "peak": integral(log_peak, adapt=True, log=True, **NORMAL),
    "peak-tolerance": integral(log_peak, adapt=True, log=True, rtol=0.003, budget=2**16, **NORMAL),
    "pole": functools.partial(rqmc.integrate, pole, 1, adapt=True, budget=2**13),
    "adapt-controls": integral(with_control, adapt=True, budget=2**11, **CONTROL, **UNIT),
}
NOT_LEARNING = {
    "quantile-tolerance": quantile(smooth, 0.9, rtol=0.005, budget=2**15),
    "quantile-weights": quantile(smooth, [0.1, 0.9], measure=SHIFTED, budget=2048),
    "quantile-outputs": quantile(two_losses, 0.9, **NORMAL),
    "names": functools.partial(rqmc.integrate, by_name, measure=INPUTS, budget=2**13),
    "empirical": integral(smooth, measure=rqmc.Empirical(ROWS)),
    "student-copula": integral(smooth, measure=STUDENT_COPULA),
    "one-bound": integral(smooth, bounds=(0, np.inf), side="lower", budget=2048),
    "arrays": integral(with_array),
    "long-tail": integral(lambda z: np.exp(z[:, 1]) + np.cos(z[:, 0]), **NORMAL),
    "indices-groups": indices(groups={"ends": [0, 2]}, second_order=True),
    "indices-outputs": indices(named),
    "ladder": functools.partial(rqmc.multilevel, model, 3, levels=3, cost=[1, 4, 16], budget=2**13),
}
CHECKPOINTED = LEARNING | NOT_LEARNING | {name: call for name, (call, _) in IN_PILOT.items()}
DONE = 0.75
DONE_IN_PILOT = {name: share for name, (_, share) in IN_PILOT.items()}


def numbers_of(result):
    if isinstance(result, rqmc.BoxProbability):
        found = result.interval
        return np.hstack([*found, found.estimate, result.converged, result.evaluations])
    pairs = getattr(result, "second_order", None)
    return np.hstack([*map(np.ravel, pairs or ()), calls_of_0_2.numbers_of(result)])


def contents_of(entry):
    if isinstance(entry, rqmc.Region):
        return [entry.share, entry.point.tolist()]
    if isinstance(entry, rqmc.Measure):
        return entry.transform(np.full((1, 3), 0.3)).tolist()
    return entry.to_dict()  # The words of a report may change.
