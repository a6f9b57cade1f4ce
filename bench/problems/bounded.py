"""Twenty-one bounded integrands on the unit cube, from finance, reliability and the literature.

RP8, RP22 and the four-branch system are from otbenchmark; the last five are Genz's families.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

Floats = NDArray[np.float64]
SPOT, RATE = 100.0, 0.05


class Problem(NamedTuple):
    f: Callable[[Floats], Any]
    dim: int
    bounds: tuple[float, float] = (0, 1)


def prices(motion: Floats, volatility: float, times: Floats | float) -> Any:
    return SPOT * np.exp(volatility * motion + (RATE - volatility**2 / 2) * times)


def dates(count: int) -> Floats:
    return np.linspace(0, 1, count + 1)[1:]


def stepped_prices(u: Floats, volatility: float) -> Any:
    count = u.shape[1]
    return prices(ndtri(u).cumsum(axis=1) * count**-0.5, volatility, dates(count))


def equicorrelated_root(dim: int) -> Any:
    return np.linalg.cholesky((np.eye(dim) + 1) / 2)


def basket_prices(u: Floats) -> Any:
    return prices(ndtri(u) @ equicorrelated_root(u.shape[1]).T, 0.3, 1.0)


def put(price: Floats) -> Any:
    return (SPOT - price).clip(min=0)


def digital_asian(dim: int) -> Problem:
    times = dates(dim)
    variances, components = np.linalg.eigh(np.minimum(times, times[:, None]))
    loadings = (components * variances**0.5).T[::-1]
    return Problem(lambda u: prices(ndtri(u) @ loadings, 0.2, times).mean(axis=1) > SPOT, dim)


def sum_and_difference(u: Floats) -> tuple[Floats, Floats]:
    z = ndtri(u)
    return z.sum(axis=1) * 0.5**0.5, z[:, 0] - z[:, 1]


def rp22(u: Floats) -> Any:
    along, across = sum_and_difference(u)
    return along > 2.5 + across**2 / 10


def four_branch(u: Floats) -> Any:
    along, across = np.abs(sum_and_difference(u))
    return (along > 3 + across**2 / 10) | (across > 7 * 0.5**0.5)


# Four strengths and two loads, each lognormal.
RP8_MEANS, RP8_WEIGHTS = np.array([120, 120, 120, 120, 50, 40]), np.array([1, 2, 2, 1, -5, -5])
RP8_SHAPES = np.log1p(np.array([0.1, 0.1, 0.1, 0.1, 0.2, 0.2]) ** 2) ** 0.5


def rp8(u: Floats) -> Any:
    return np.exp(RP8_SHAPES * (ndtri(u) - RP8_SHAPES / 2)) @ (RP8_MEANS * RP8_WEIGHTS) < 0


def orthant(u: Floats) -> Any:
    """The chance that equally correlated normals are all below 1, one condition at a time."""
    root = equicorrelated_root(u.shape[1] + 1)
    drawn, chance = np.empty_like(u), np.ones(len(u))
    for k, row in enumerate(root):
        below = ndtr((1 - drawn[:, :k] @ row[:k]) / row[k])
        chance *= below
        if k < u.shape[1]:
            drawn[:, k] = ndtri(below * u[:, k])
    return chance


def borehole(u: Floats) -> Any:
    """The flow of water between two aquifers."""
    radius, influence = 0.05 + 0.1 * u[:, 0], 100 + 49_900 * u[:, 1]
    upper, lower = 63_070 + 52_530 * u[:, 2], 63.1 + 52.9 * u[:, 4]
    head = 290 + 120 * (u[:, 3] - u[:, 5])
    length, conductivity = 1120 + 560 * u[:, 6], 9855 + 2190 * u[:, 7]
    resistance = np.log(influence / radius) * (1 / upper + 1 / lower)
    return 2 * np.pi * head / (resistance + 2 * length / (conductivity * radius**2))


def ishigami(u: Floats) -> Any:
    x = 2 * np.pi * (u - 0.5)
    return 7 * np.sin(x[:, 1]) ** 2 + np.sin(x[:, 0]) * (1 + x[:, 2] ** 4 / 10)


def bridge_network(u: Floats) -> Any:
    """The shortest of four routes over five links."""
    routes = np.array([[1, 0, 0, 1, 0], [1, 0, 3, 0, 2], [0, 2, 3, 1, 0], [0, 2, 0, 0, 2]])
    return (routes @ u.T).min(axis=0)


def queue(u: Floats) -> Any:
    """Whether the tenth customer of an M/M/1 queue at load 0.8 waits longer than 3."""
    gaps, wait = -np.log(u), np.zeros(len(u))
    for service, arrival in zip(gaps.T[::2], gaps.T[1::2], strict=True):
        wait = (wait + 0.8 * service - arrival).clip(min=0)
    return wait > 3


def in_ball(u: Floats) -> Any:
    return np.einsum("ij,ij->i", u, u) < 1


def genz(
    form: Callable[[Floats, Floats, Floats], Any], dim: int, difficulty: float, low: float = 0
) -> Problem:
    """The weights fall evenly and add up to the difficulty. The centre is a golden sequence."""
    weights = np.arange(dim + 1.0, 1, -1)
    weights *= difficulty / weights.sum()
    centre = (0.3 + np.arange(dim) * (5**0.5 - 1) / 2) % 1
    return Problem(lambda u: form(u, weights, centre), dim, (low, 1))


PROBLEMS = {
    "digital Asian": digital_asian(16),
    "Asian put": Problem(lambda u: put(stepped_prices(u, 0.5).mean(axis=1)), 12, (0, SPOT)),
    "basket put": Problem(lambda u: put(basket_prices(u).mean(axis=1)), 5, (0, SPOT)),
    "worst-of put": Problem(lambda u: put(basket_prices(u).min(axis=1)), 3, (0, SPOT)),
    "no-touch": Problem(lambda u: (stepped_prices(u, 0.2) > 85).all(axis=1), 32),
    "RP22": Problem(rp22, 2),
    "four-branch": Problem(four_branch, 2),
    "RP8": Problem(rp8, 6),
    "orthant": Problem(orthant, 7),
    "borehole": Problem(borehole, 8, (7, 310)),
    "Ishigami": Problem(ishigami, 3, (-10.75, 17.75)),
    "bridge network": Problem(bridge_network, 5, (0, 2)),
    "queue": Problem(queue, 20),
    "disc": Problem(in_ball, 2),
    "ball": Problem(in_ball, 5),
    "Keister": Problem(lambda u: np.cos(np.linalg.norm(ndtri(u), axis=1) * 0.5**0.5), 6, (-1, 1)),
    "oscillatory": genz(lambda u, a, c: np.cos(u @ a + 2 * np.pi * c[0]), 6, 9, low=-1),
    "Gaussian peak": genz(lambda u, a, c: np.exp(-((u - c) ** 2) @ a**2), 4, 7.03),
    "continuous": genz(lambda u, a, c: np.exp(-abs(u - c) @ a), 3, 10.2),
    "corner peak": genz(lambda u, a, _: (1 + u @ a) ** -11, 10, 1.85),
    "jump": genz(lambda u, a, _: np.exp((u - 1) @ a) * (u[:, :2] < [0.7, 0.6]).all(1), 5, 4.3),
}
