"""Stand-ins for slow simulators, with the distributions of their inputs.

The first six and Sobol's g are standard test functions of uncertainty quantification. The
surrogate's constants were chosen on MODELS, and not on OTHERS.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import stats


class Model(NamedTuple):
    f: Callable[[Any], Any]
    inputs: list[Any]


def between(*ranges: tuple[float, float]) -> list[Any]:
    return [stats.uniform(low, high - low) for low, high in ranges]


def lognormal(mean: float, variation: float) -> Any:
    return stats.lognorm(math.log1p(variation**2) ** 0.5, scale=mean / math.hypot(1, variation))


def gumbel(mean: float, deviation: float) -> Any:
    scale = deviation * math.sqrt(6) / math.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale)


def borehole_flow(x: Any) -> Any:
    radius, reach, upper, upper_head, lower, lower_head, length, conductivity = x.T
    resistance = np.log(reach / radius) * (1 / upper + 1 / lower)
    resistance += 2 * length / (radius**2 * conductivity)
    return 2 * np.pi * (upper_head - lower_head) / resistance


def wing_weight(x: Any) -> Any:
    area, fuel, aspect, sweep, pressure, taper, thickness, factor, gross, paint = x.T
    cosine = np.cos(np.radians(sweep))
    shape = (aspect / cosine**2) ** 0.6 * taper**0.04 / (100 * thickness / cosine) ** 0.3
    loads = fuel**0.0035 * pressure**0.006 * (factor * gross) ** 0.49
    return 0.036 * area**0.758 * shape * loads + area * paint


def piston_period(x: Any) -> Any:
    mass, area, volume, spring, pressure, ambient, filling = x.T
    gas, force = pressure * volume * ambient / filling, pressure * area + 19.62 * mass
    force -= spring * volume / area
    stroke = (np.sqrt(force**2 + 4 * spring * gas) - force) / (2 * spring)
    return 2 * np.pi * np.sqrt(mass / (spring + gas / stroke**2))


def ishigami(x: Any) -> Any:
    a, b, c = x.T
    return np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)


def truss_deflection(x: Any) -> Any:
    chords, diagonals = (x[:, :2] * x[:, 2:4]).T
    paired = x[:, 4:7] + x[:, :6:-1]  # The six loads are symmetric.
    return paired @ [36, 100, 140] / chords + math.sqrt(8) * paired @ [1, 3, 5] / diagonals


def oscillator_margin(x: Any) -> Any:
    mass, one, other, limit, duration, force = x.T
    spring = one + other
    return 3 * limit - abs(2 * force / spring * np.sin(np.sqrt(spring / mass) * duration / 2))


def sobol_g(x: Any) -> Any:
    damping = np.array([0, 1, 4.5, 9, 99, 99, 99, 99])
    return (1 + (abs(4 * x - 2) - 1) / (1 + damping)).prod(axis=1)


def shortest_path(x: Any) -> Any:
    paths = np.array([[1, 0, 0, 1, 0], [1, 0, 3, 0, 2], [0, 2, 3, 1, 0], [0, 2, 0, 0, 2]])
    return (x @ paths.T).min(axis=1)


def circuit_voltage(x: Any) -> Any:
    first, second, feedback, upper, lower, gain = x.T
    base, load = 12 * second / (first + second), gain * (lower + 9)
    return ((base + 0.74) * load + 11.35 * feedback + 0.74 * feedback * load / upper) / (
        load + feedback
    )


def flood_height(x: Any) -> Any:
    flow, friction, downstream, upstream = x.T
    return downstream + (flow / (300 * friction * np.sqrt((upstream - downstream) / 5000))) ** 0.6


UNIT = [stats.uniform()]
MODELS = {
    "borehole": Model(
        borehole_flow,
        between((0.05, 0.15), (100, 50_000), (63_070, 115_600), (990, 1110))
        + between((63.1, 116), (700, 820), (1120, 1680), (9855, 12_045)),
    ),
    "wing": Model(
        wing_weight,
        between((150, 200), (220, 300), (6, 10), (-10, 10), (16, 45))
        + between((0.5, 1), (0.08, 0.18), (2.5, 6), (1700, 2500), (0.025, 0.08)),
    ),
    "piston": Model(
        piston_period,
        between((30, 60), (0.005, 0.02), (0.002, 0.01), (1000, 5000))
        + between((90_000, 110_000), (290, 296), (340, 360)),
    ),
    "Ishigami": Model(ishigami, between((-np.pi, np.pi)) * 3),
    "truss": Model(
        truss_deflection,
        [lognormal(mean, 0.1) for mean in (2.1e11, 2.1e11, 2e-3, 1e-3)] + [gumbel(5e4, 7500)] * 6,
    ),
    "oscillator": Model(
        oscillator_margin,
        list(map(stats.norm, [1, 1, 0.1, 0.5, 1, 1], [0.05, 0.1, 0.01, 0.05, 0.2, 0.2])),
    ),
    "sparse in 50": Model(
        lambda x: np.exp(1.5 * x @ np.arange(1, 51) ** -1.5) + np.sin(3 * x[:, 7] * x[:, 20]),
        UNIT * 50,
    ),
    "Sobol's g": Model(sobol_g, UNIT * 8),
    "shortest path": Model(shortest_path, UNIT * 5),
    "switch": Model(
        lambda x: np.where(x[:, 0] + x[:, 1] > 1.2, 2 + x[:, 2], x[:, 3] ** 2), UNIT * 4
    ),
}
OTHERS = {
    "circuit": Model(
        circuit_voltage, between((50, 150), (25, 70), (0.5, 3), (1.2, 2.5), (0.25, 1.2), (50, 300))
    ),
    "flood": Model(
        flood_height,
        [stats.gamma(6, scale=220), stats.truncnorm(-2, 9, 30, 7.5)]
        + [stats.triang(0.5, low, 2) for low in (49, 54)],
    ),
    "lognormal product": Model(lambda x: x.prod(axis=1), [stats.lognorm(0.3)] * 5),
    "claims": Model(
        lambda x: np.sqrt(1 + x[:, 0] * x[:, 1]) + x[:, 2] * x[:, 3],
        [stats.poisson(4), stats.expon(), stats.bernoulli(0.3), stats.weibull_min(1.5)],
    ),
    "call option": Model(
        lambda x: np.maximum(np.exp(x.sum(axis=1) / 8) - 1, 0), [stats.norm()] * 6
    ),
}
