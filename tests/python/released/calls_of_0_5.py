"""The calls that are on record for release 0.5.0. Every f calls np.cos once, to be counted."""

import functools

import numpy as np

import calls_of_0_4
import rqmc
from calls_of_0_2 import NORMAL, UNIT, integral, ridge
from calls_of_0_3 import event, loss, quantile


def rare_loss(z):
    return np.cos(z[:, 0]) + 1e5 * (z[:, 1] > 4.265)


def wave(z, size):
    return size * np.cos(z[:, 0] + size)


def moved(mean):
    return rqmc.Normal([mean])


def derivatives(**options):
    at, second = {"mean": 0.5, "size": 1}, [("mean", "size")]
    return rqmc.derivatives(wave, measure=moved, at=at, second=second, budget=2**14, **options)


CHECKPOINTED = {
    "plain": integral(ridge, budget=2**13),
    "bounds": integral(ridge, budget=2**12, **UNIT),
    "repair": integral(rare_loss, budget=2**13, **NORMAL),
    "quantile": quantile(loss, 0.9, **NORMAL),
    "event": event(**NORMAL),
    "derivatives": derivatives,
}
DONE = 0.85
DONE_IN_PILOT = {}
SAVED = {name: functools.partial(CHECKPOINTED[name], seed=7) for name in ("repair", "derivatives")}
contents_of = calls_of_0_4.contents_of


def numbers_of(result):
    if isinstance(result, rqmc.Derivatives):
        intervals = [result.value, *(result[key] for key in result.methods)]
        return np.array(
            [x for each in intervals for x in (*each, each.estimate)] + [result.evaluations]
        )
    return calls_of_0_4.numbers_of(result)


def objects():
    """One of each public class that is new, or has gained a field."""
    found = rqmc.multilevel(
        lambda x, level: x[:, 0] ** 2 / 8**level, lambda _: 1, atol=0.01, seed=7
    )
    return {type(each).__name__: each for each in (found, derivatives(seed=7))}
