"""The jobs and options that the contract suite crosses. A new job or option gets a row here.

Every f is a function of u, the inputs taken back to the unit square, so no option moves the answer.
"""

import dataclasses
import os
from collections.abc import Callable
from typing import ClassVar

import numpy as np
from scipy import special, stats

import rqmc

TO_SQUARE = {
    "normal": special.ndtr,
    "box": lambda x: x / [1, 2],
    "named": lambda x: special.ndtr(x[..., ::2]) * x[..., 1:2],
    "data": lambda x: x,
}
# An even grid, so fine that no answer moves.
GRID = (np.arange(100_003) + 0.5) / 100_003
RARE = 2e-5
# The derivative of the chance that u0 + 2 u1 < 0.04, by the mean of u0's normal score.
TRIANGLE = -special.ndtr(2**0.5 * special.ndtri(0.04)) / 4 / np.pi**0.5


@dataclasses.dataclass
class Model:
    """f under some options. Its first output is (u0 + 2 u1) / 4, and its second is u0 / 2."""

    job: str
    on: frozenset
    rows: ClassVar[list] = []  # Of each call, in this process.

    def __call__(self, x, level=0):
        if (limit := os.environ.get("DOWN_AFTER")) and sum(Model.rows) >= int(limit):
            raise OSError("licence server down")
        Model.rows.append(len(np.atleast_2d(x)))
        u = next((TO_SQUARE[name](x) for name in self.on & TO_SQUARE.keys()), x)
        values = {"first": (u[..., 0] + 2 * u[..., 1]) / 4 / 8**level}
        if "peak" in self.on:  # With the same mean.
            density = np.exp(-(((u - 0.5) / 0.02) ** 2).sum(axis=-1) / 2) / (2 * np.pi * 0.02**2)
            values["first"] = 3 / 8 * density + 1e-300
        if "loss" in self.on:  # Too rare for a plain run, with a third of the same mean.
            values["first"] = values["first"] * 2 / 3 + (u[..., 0] < RARE) / 8 / RARE
        if "outputs" in self.on:
            values["second"] = u[..., 0] / 2
        if "arrays" in self.on and "outputs" not in self.on:
            values["second"] = u[..., :1] / 2
        if "controls" in self.on:
            values["control"] = u[..., 1] ** 2 / 2
        if "box" in self.on and self.job in (
            "integrate",
            "a peak",
            "a repair",
            "posterior",
            "multilevel",
            "differences",
        ):
            values = {name: value / 2 for name, value in values.items()}  # The volume.
        if "failures" in self.on:
            # More failures than the tolerance could never meet it.
            reach = 1e-6 if self.job == "probability" and "tolerance" in self.on else 0.0015
            values["first"] = np.where(abs(u[..., 1] - 0.5) < reach, np.nan, values["first"])
        if "log" in self.on:
            values = {name: np.log(value) - 800 for name, value in values.items()}
        return values if len(values) > 1 else values["first"]


@dataclasses.dataclass
class Power:
    """stats.powerlaw, whose checks would take most of the time when it is given single points."""

    exponent: float

    def ppf(self, u):
        return u ** (1 / self.exponent)

    def logpdf(self, x):
        return np.log(self.exponent) + (self.exponent - 1) * np.log(x)


SHARED = {
    "normal": {"measure": rqmc.Normal()},
    "box": {"measure": rqmc.Box(0, [1, 2])},
    # Each density is at least 0.9, so f times its weight stays under 1.
    "weighted": {"measure": rqmc.Importance(Power(0.9), Power(1))},
    "named": {"measure": {"a": stats.norm(), "fixed": 1, "b": stats.norm()}},
    "data": {"measure": rqmc.Empirical(GRID)},
    "pointwise": {"vectorized": False},
    "batch": {"batch": 16},
}
SIZES = {"n": {"n": 16}, "replicates": {"replicates": 128}}
INTERVALS = {"side": {"side": "upper"}, "simultaneous": {"simultaneous": True}}


@dataclasses.dataclass
class Job:
    call: Callable  # Of f, the names of the options that are on, and their arguments.
    budgets: tuple  # At a budget, and as the cap of a tolerance.
    options: dict
    answers: Callable  # From the result and those names, pairs of an interval and the truth.
    widest: float  # A wider interval would cover without being of use.
    # Besides the manual's table: options that cannot go together, and words of the reason.
    refused: dict = dataclasses.field(default_factory=dict)
    also_resumed: tuple = ()  # Sets of options, besides the single ones.


def integrate(f, on, **options):
    if on & {"bounds", "failures"}:
        pair = (-np.inf, -800) if "log" in on else (0, 1)
        options["bounds"] = (
            [pair] * (1 + bool(on & {"outputs", "arrays"})) if "failures" in on else pair
        )
    if "one bound" in on and "bounds" not in options:
        options |= {"bounds": (-np.inf, -800 if "log" in on else 1), "side": "upper"}
    if "sigma" in on and "failures" not in on and "tolerance" not in on:
        options |= {"method": "catoni"} | ({} if on & {"replicates", "adapt"} else {"n": 4})
    if "log" in on and "tolerance" in on:
        options["atol"] *= 4
    return rqmc.integrate(f, options.pop("sampler", 2), **options)


def means(result, on):
    truth = np.array([3 / 8, 1 / 4]) if on & {"outputs", "arrays"} else 3 / 8
    return [(result.interval, np.log(truth) - 800 if "log" in on else truth)]


def quantiles(result, on):
    # Above 1/2, the chance that f exceeds x is (3 - 4x)^2 / 4.
    quantile = (3 - 2 * np.sqrt(1 - result.level)) / 4
    tail_mean = quantile + (3 / 4 - quantile) / 3
    if "outputs" in on:
        quantile = np.stack([quantile, result.level / 2], axis=-1)
        tail_mean = np.stack([tail_mean, (1 + result.level) / 4], axis=-1)
    return [(result.interval, quantile), (result.tail_mean, tail_mean)]


def indices(result, on):
    truth = [[0.2, 0.8], [1, 0]] if "outputs" in on else [0.2, 0.8]
    return [(result.first_order, truth), (result.total_order, truth)]


def probability(f, on, **options):
    threshold = {"below": 0.74} if "common" in on else {"above": 0.74}
    return rqmc.probability(f, 2, **threshold, **options)


@dataclasses.dataclass
class Sized:
    """f times the square of a parameter."""

    f: Model

    def __call__(self, x, size):
        values = self.f(x)
        if isinstance(values, dict):
            return {name: each * size**2 for name, each in values.items()}
        return values * size**2


def shifted_normal(mean):
    return rqmc.Normal([mean, 0])


def slopes(result, on):
    mean = np.array([3 / 8, 1 / 4]) if "outputs" in on else 3 / 8
    return [(result.value, mean), (result["size"], 2 * mean)]


JOBS = {
    "integrate": Job(
        integrate,
        (2**12, 2**16),
        SHARED
        | SIZES
        | INTERVALS
        | {
            "tolerance": {"atol": 0.01},
            "bounds": {},
            "adapt": {"adapt": True},
            "sigma": {"sigma": 0.2},
            "controls": {"controls": {"control": 1 / 6}},
            "log": {"log": True},
            "failures": {"failures": "bound"},
            "outputs": {},
            "one bound": {},
            "arrays": {},
            "halton": {"sampler": rqmc.Halton(2)},
        },
        means,
        0.25,
        {
            ("tolerance", "replicates", "bounds"): "replicates are added until",
            ("tolerance", "replicates", "failures"): "replicates are added until",
            ("one bound", "adapt"): "adapt needs both",
            ("one bound", "controls"): "controls needs both",
        },
        (
            ("bounds", "tolerance"),
            ("bounds", "adapt"),
            ("bounds", "controls"),
            ("adapt", "tolerance"),
            ("bounds", "adapt", "tolerance"),
        ),
    ),
    "a peak": Job(
        lambda f, on, **options: rqmc.integrate(
            dataclasses.replace(f, on=on | {"peak"}), 2, adapt=True, **options
        ),
        (2**13, 2**16),
        SHARED
        | INTERVALS
        | {
            "tolerance": {"atol": 0.01},
            "controls": {"controls": {"control": 1 / 6}},
            "log": {"log": True},
            "outputs": {},
        },
        means,
        0.03,
    ),
    "a repair": Job(
        lambda f, on, **options: rqmc.integrate(
            dataclasses.replace(f, on=on | {"loss"}), 2, **options
        ),
        (2**13, 2**17),
        {name: SHARED[name] for name in ("normal", "box", "batch")}
        | INTERVALS
        | {
            "tolerance": {"atol": 0.01},
            "controls": {"controls": {"control": 1 / 6}},
            "log": {"log": True},
            "outputs": {},
        },
        means,
        0.06,
    ),
    "probability": Job(
        probability,
        (2**11, 2**15),
        SHARED
        | {
            "side": {"side": "upper"},
            "tolerance": {"atol": 5e-5},
            "gaffke": {"method": "gaffke"},
            "failures": {"failures": "bound"},
            "common": {},
        },
        lambda result, on: [(result.interval, 1 - 4e-4 if "common" in on else 4e-4)],
        0.02,
        {
            ("gaffke", "tolerance"): "stops at a tolerance",
            ("gaffke", "weighted"): "limit on the weights",
        },
    ),
    "quantile": Job(
        lambda f, on, level=0.95, **options: rqmc.quantile(f, 2, level, **options),
        (2**12, 2**15),
        SHARED
        | SIZES
        | INTERVALS
        | {
            "levels": {"level": [0.8, 0.95]},
            "gaffke": {"method": "gaffke", "level": 0.9},
            "adapt": {"adapt": True},
            "tolerance": {"atol": 0.01},
            "outputs": {},
        },
        quantiles,
        0.3,
        {
            ("gaffke", "tolerance"): "stops at a tolerance",
            ("gaffke", "weighted"): "limit on the weights",
        },
    ),
    "sobol_indices": Job(
        lambda f, on, **options: rqmc.sobol_indices(f, 2, **options),
        (2**13, 2**13),
        SHARED
        | SIZES
        | {
            "tolerance": {"atol": 0.1},
            "simultaneous": {"simultaneous": True},
            "groups": {"groups": {"last": [1]}},
            "second order": {"second_order": True},
            "outputs": {},
        },
        indices,
        0.25,
        {("weighted",): "dependent or weighted"},
    ),
    "analyze": Job(
        lambda f, on, **options: rqmc.analyze(f, 2, **options),
        (256,),
        SHARED | {"groups": {"groups": {"last": [1]}}, "outputs": {}},
        lambda result, on: [
            *indices(result, on),
            (result.mean, [3 / 8, 1 / 4] if "outputs" in on else 3 / 8),
        ],
        0.01,
        {("weighted",): "weights its points"},
    ),
    "posterior": Job(
        lambda f, on, **options: rqmc.posterior(
            dataclasses.replace(f, on=on | {"peak", "log"}), 2, **options
        ),
        (2**13, 2**13),
        SHARED | {"tolerance": {"rtol": 0.02}},
        lambda result, on: [(result.log_evidence, np.log(3 / 8) - 800)],
        0.03,
    ),
    "differences": Job(
        lambda f, on, **options: rqmc.derivatives(Sized(f), 2, at={"size": 1}, **options),
        (2**13, 2**16),
        SHARED | {"tolerance": {"atol": 0.002}, "second": {"second": "size"}, "outputs": {}},
        slopes,
        0.05,
    ),
    "scores": Job(
        lambda f, on, **options: rqmc.derivatives(
            dataclasses.replace(f, on=on | {"normal"}),
            measure=shifted_normal,
            at={"mean": 0},
            **options,
        ),
        (2**13, 2**16),
        {name: SHARED[name] for name in ("pointwise", "batch")}
        | {"tolerance": {"atol": 0.002}, "score": {"method": "score"}, "event": {"below": 0.01}},
        lambda result, on: [(result["mean"], TRIANGLE if "event" in on else 1 / 8 / np.pi**0.5)],
        0.01,
    ),
    "multilevel": Job(
        lambda f, on, **options: rqmc.multilevel(f, lambda _: 2, **options),
        (),
        SHARED
        | {
            "replicates": {"replicates": 8},
            "relative": {"atol": None, "rtol": 5e-3},
            "ladder": {"levels": 2},
        },
        lambda result, on: [(result.interval, 3 / 8 * (9 / 8 if "ladder" in on else 8 / 7))],
        0.005,
    ),
}
# Any number of these are crossed, and not only two.
TRANSFORMS = ("tolerance", "bounds", "adapt", "controls", "log", "failures", "outputs")


def run(name, on, effort=1, model=Model, **more):
    """`effort` multiplies the budget, and divides any tolerance."""
    job = JOBS[name]
    options = {"budget": job.budgets["tolerance" in on]} if job.budgets else {"atol": 2e-3}
    for option in sorted(on):
        options |= job.options[option]
    for key, factor in (("budget", effort), ("atol", 1 / effort), ("rtol", 1 / effort)):
        if options.get(key):
            options[key] *= factor
    return job.call(model(name, on), on, confidence=0.999, **options, **more)
