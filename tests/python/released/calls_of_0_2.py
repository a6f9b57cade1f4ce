"""The calls that are on record for release 0.2.0. Every f calls np.cos once, to be counted."""

import functools

import numpy as np

import released_calls
import rqmc
from released_calls import smooth


def ridge(x):
    return np.cos(x @ [1.0, 2.0, 1.5]) ** 2


def kink(z):
    return np.maximum(np.cos(z @ [0.3, 0.3, 0.3] + 1), 0.4)


def peak(x):
    return np.exp(900 * (np.cos(x - 0.4) - 1).sum(axis=1))


def rare(z):
    return np.cos(z.sum(axis=1) / 9) < 0.8


def log_smooth(x):
    return np.log(smooth(x)) - 900


def with_control(x):
    return {"wanted": smooth(x), "control": x.mean(axis=1)}


def named(x):
    return {"a": smooth(x), "b": x[:, 1] < 0.3}


def failing(x):
    return np.where(x[:, 1] < 0.01, np.nan, smooth(x))


def steps(x, level):
    return (smooth(x) if level == 0 else np.cos(x[:, 0] + x[:, -1])) / 4**level


def integral(f, **options):
    return functools.partial(rqmc.integrate, f, 3, **{"budget": 2**13, **options})


UNIT, NORMAL = {"bounds": (0, 1)}, {"measure": rqmc.Normal()}
CONTROL = {"controls": {"control": 0.5}}
LOG, LOG_BOUNDS = {"log": True}, {"log": True, "bounds": (-np.inf, -900)}
SHIFTED = rqmc.Importance(rqmc.Normal(0.3, 1.2), rqmc.Normal())
CHECKPOINTED = {
    "adapt-bounds": integral(ridge, adapt=True, **UNIT),
    "adapt-bounds-in-pilot": integral(ridge, adapt=True, **UNIT),
    "adapt-bounds-box": integral(smooth, adapt=True, measure=rqmc.Box(0, [1, 2, 3]), **UNIT),
    "adapt-bounds-tolerance": integral(ridge, adapt=True, atol=2e-3, budget=2**16, **UNIT),
    "adapt-bounds-outputs": integral(named, adapt=True, **UNIT),
    "adapt-bounds-failures": integral(failing, adapt=True, failures="bound", **UNIT),
    "adapt": integral(kink, adapt=True, budget=2**15, **NORMAL),
    "adapt-tolerance": integral(kink, adapt=True, atol=3e-5, budget=2**18, **NORMAL),
    "controls": integral(with_control, **CONTROL),
    "controls-tolerance": integral(with_control, atol=1e-5, budget=2**16, **CONTROL),
    "controls-bounds": integral(with_control, **CONTROL, **UNIT),
    "controls-bounds-tolerance": integral(with_control, atol=3e-3, **CONTROL, **UNIT),
    "log": integral(log_smooth, **LOG),
    "log-tolerance": integral(log_smooth, atol=3e-5, budget=2**16, **LOG),
    "log-bounds": integral(log_smooth, **LOG_BOUNDS),
    "log-bounds-tolerance": integral(log_smooth, rtol=0.02, **LOG_BOUNDS),
    "failures": integral(failing, failures="bound", **UNIT),
    "failures-tolerance": integral(failing, failures="bound", atol=0.012, **UNIT),
    "names": integral(named, atol={"b": 0.02, "a": 0.01}, **UNIT),
    "importance": integral(smooth, measure=SHIFTED),
    "infinite-box": functools.partial(
        rqmc.integrate, smooth, measure=rqmc.Box(0, [np.inf]), budget=2**13
    ),
    "quantile": functools.partial(rqmc.quantile, smooth, 3, [0.05, 0.9], budget=2**13),
    "quantile-gaffke": functools.partial(
        rqmc.quantile, smooth, 3, 0.95, method="gaffke", side="upper", budget=2**12
    ),
    "indices": functools.partial(rqmc.sobol_indices, smooth, 2, budget=2**12),
    "indices-tolerance": functools.partial(rqmc.sobol_indices, smooth, 2, atol=1e-2),
    "multilevel": functools.partial(rqmc.multilevel, steps, lambda k: k + 1, atol=3e-5),
}
# A later learner may do better on these. Their checkpoints must still resume as they began.
LEARNED_BADLY = {
    "adapt-peak": integral(peak, adapt=True, budget=2**15),
    "adapt-peak-in-pilot": integral(peak, adapt=True, budget=2**15),
    "adapt-rare": integral(rare, adapt=True, rtol=0.9, budget=2**15, **NORMAL, **UNIT),
}
DONE = 0.6  # Of a run, when it was interrupted.
DONE_IN_PILOT = {"adapt-bounds-in-pilot": 0.04, "adapt-peak-in-pilot": 0.04}


def numbers_of(result):
    names = ("interval", "tail_mean", "first_order", "total_order")
    intervals = [getattr(result, name) for name in names if hasattr(result, name)]
    counts = [getattr(result, name, 0) for name in ("n", "converged", "failures", "bias")]
    counts[1] *= not hasattr(result, "tail_mean")  # A quantile had no tolerance then.
    ends = [np.ravel(x) for found in intervals for x in (*found, found.estimate)]
    return np.hstack([*ends, counts, result.replicates, result.evaluations])


CHECKPOINTED |= LEARNED_BADLY


def contents_of(entry):
    if isinstance(entry, rqmc.Marginals):
        return entry.transform(np.full((1, 3), 0.3)).tolist()
    return released_calls.contents_of(entry)
