"""The calls that are on record for release 0.4.0. Every f calls np.cos once, to be counted."""

import functools

import numpy as np

import calls_of_0_2
import calls_of_0_3
import rqmc
from calls_of_0_2 import CONTROL, NORMAL, UNIT, integral, named, ridge, with_control
from calls_of_0_3 import event, failing_margin, log_peak, loss, pole, quantile
from released_calls import COVARIANCE, smooth


def two_modes(z):
    near, far = 60 * (np.cos(np.stack([z - 1.2, z + 1.2], axis=1)) - 1).sum(axis=2).T
    return np.logaddexp(near, far - 0.5) - (z * z).sum(axis=1)


def two_margins(z):
    return {"load": 4 - z[:, 0] + 0.2 * np.cos(z[:, 2]), "sway": 40 + 10 * z[:, 1]}


def posterior(f=two_modes, **options):
    return functools.partial(rqmc.posterior, f, 3, **{"budget": 4096, **NORMAL, **options})


def analysis(f=smooth, **options):
    return functools.partial(rqmc.analyze, f, 3, **options)


def in_five(job, f, **options):
    """In three dimensions an event needs no local search."""
    return functools.partial(job, f, 5, budget=4096, **NORMAL, **options)


SYSTEM = {"system": "series", **NORMAL}
PEAKS = {"adapt": True, "log": True, **NORMAL}
FAR_QUANTILE = quantile(loss, 1 - 1e-4, adapt=True, **NORMAL)
POLE = functools.partial(rqmc.integrate, pole, 1, adapt=True, budget=2**13)

# Each with the share of the run that was done when it was interrupted.
IN_PILOT = {
    "rate-in-pilot": (integral(smooth, atol=2e-3, budget=2**16, **UNIT), 0.04),
    "controls-in-pilot": (integral(with_control, batch=8, budget=2048, **CONTROL, **UNIT), 0.005),
    "rotation-in-pilot": (integral(calls_of_0_2.kink, adapt=True, budget=2**15, **NORMAL), 0.03),
    "surrogate-in-pilot": (integral(ridge, adapt=True, **UNIT), 0.04),
    "peak-in-pilot": (integral(log_peak, **PEAKS), 0.16),
    "pole-in-pilot": (POLE, 0.2),
    "event-in-pilot": (event(**NORMAL), 0.1),
    "system-in-pilot": (event(two_margins, **SYSTEM), 0.1),
    "event-failures-in-pilot": (event(failing_margin, failures="bound", **NORMAL), 0.33),
    "quantile-in-pilot": (FAR_QUANTILE, 0.1),
    "posterior-in-pilot": (posterior(), 0.4),
    "peak-in-search": (integral(two_modes, **PEAKS), 0.25),
    "event-in-search": (in_five(rqmc.probability, calls_of_0_3.margin, below=0), 0.24),
    "system-in-search": (in_five(rqmc.probability, two_margins, below=0, system="series"), 0.24),
    "quantile-in-search": (in_five(rqmc.quantile, loss, level=1 - 1e-4, adapt=True), 0.24),
    "posterior-in-search": (posterior(), 0.14),
}
IN_MAIN_RUN = {
    "plain": integral(smooth),
    "bounds-tolerance": integral(named, atol={"b": 0.02, "a": 0.01}, **UNIT),
    "log-tolerance": integral(calls_of_0_2.log_smooth, log=True, atol=3e-5, budget=2**16),
    "failures": integral(calls_of_0_2.failing, failures="bound", budget=1024, **UNIT),
    "controls": integral(with_control, **CONTROL),
    "adapt-bounds": integral(ridge, adapt=True, budget=2**11, **UNIT),
    "peak": integral(two_modes, **PEAKS),
    "event": event(**NORMAL),
    "event-failures": event(failing_margin, failures="bound", **NORMAL),
    "system": event(two_margins, **SYSTEM),
    "system-parallel": event(
        two_margins, below={"sway": 25, "load": 2}, system="parallel", **NORMAL
    ),
    "quantile": quantile(smooth, [0.05, 0.9], budget=2048),
    "quantile-adapt": FAR_QUANTILE,
    "indices": calls_of_0_3.indices(measure=rqmc.Normal(1, np.diag(COVARIANCE))),
    "multilevel": functools.partial(
        rqmc.multilevel, calls_of_0_2.steps, lambda k: k + 1, atol=1e-4
    ),
    "posterior": posterior(),
    "posterior-tolerance": posterior(rtol=0.01, budget=2**14),
    "analysis": analysis(budget=512, batch=1),
}
CHECKPOINTED = IN_MAIN_RUN | {name: call for name, (call, _) in IN_PILOT.items()}
DONE = 0.75
DONE_IN_PILOT = {name: share for name, (_, share) in IN_PILOT.items()}


def numbers_of(result):
    if not isinstance(result, rqmc.Posterior | rqmc.Analysis):
        return calls_of_0_3.numbers_of(result)
    found = getattr(result, "log_evidence", result.mean)
    counts = [getattr(result, name, 0) for name in ("n", "converged", "failures", "bias")]
    counts += [getattr(result, "replicates", 1), result.evaluations]
    return np.hstack([*found, found.estimate, counts])


def contents_of(entry):
    if isinstance(entry, rqmc.Region):
        return [entry.share, entry.point.tolist(), entry.output]
    if isinstance(entry, rqmc.RQMCWarning):
        return [entry.code, str(entry)]
    return entry.to_dict()
