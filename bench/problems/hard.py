"""Rare events and peaks with exact answers, as functions of independent standard normals.

An event is margin < 0. Those with an RP number are from the TNO reliability challenge of 2019.
A peak is given by the logarithm of f, and its answer is the logarithm of the mean of f.
"""

import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, special, stats

Function = Callable[[Any], Any]
ROOT_2 = math.sqrt(2)


class Problem(NamedTuple):
    f: Function
    dim: int
    answer: float


def above(x: Any) -> Any:
    return special.ndtr(-x)


def expectation(h: Function, law: Any = stats.norm, *breaks: float) -> float:
    """Of h under a law of one variable, by quadrature between the breaks."""
    ends = sorted({law.ppf(1e-30), law.isf(1e-30), *breaks})
    parts = (
        integrate.quad(lambda t: law.pdf(t) * h(t), low, high, epsabs=0, epsrel=1e-10, limit=500)
        for low, high in itertools.pairwise(ends)
    )
    return math.fsum(part[0] for part in parts)


def plane(dim: int, index: float) -> Problem:
    return Problem(lambda z: index - z.sum(axis=1) / math.sqrt(dim), dim, above(index))


def false_lead() -> Problem:
    def margin(z: Any) -> Any:
        first = np.where(z[:, 0] > 3.5, 4 - z[:, 0], 0.85 - z[:, 0] / 10)
        return np.minimum(first, np.where(z[:, 1] > 2, 0.5 - z[:, 1] / 10, 2.3 - z[:, 1]))

    return Problem(margin, 2, 1 - (1 - above(4)) * (1 - above(5)))


def wedge() -> Problem:
    def margin(z: Any) -> Any:
        return np.maximum(z[:, 0] ** 2 - 8 * z[:, 1] + 16, 32 - 16 * z[:, 0] + z[:, 1])

    def between(t: float) -> Any:
        return max(above(t * t / 8 + 2) - above(16 * t - 32), 0)

    return Problem(margin, 2, expectation(between, stats.norm, 64 - math.sqrt(3824), 2.5))


def product() -> Problem:
    def given_first(t: float) -> Any:
        first = 78064 + 11710 * t
        return above(math.copysign(1, first) * (0.0104 - 146.14 / first) / 0.00156)

    return Problem(
        lambda z: (78064 + 11710 * z[:, 0]) * (0.0104 + 0.00156 * z[:, 1]) - 146.14,
        2,
        expectation(given_first, stats.norm, -78064 / 11710),
    )


def step() -> Problem:
    def margin(z: Any) -> Any:
        third = 4 + z[:, 2]
        return np.where(third > 5, third, 10 + z[:, 0] / 2 - third) - z[:, 1]

    def given_third(t: float) -> Any:
        return above(4 + t if t > 1 else (6 - t) / math.sqrt(1.25))

    return Problem(margin, 3, expectation(given_third, stats.norm, 1))


def four_branches() -> Problem:
    def margin(z: Any) -> Any:
        along, across = (z[:, 0] + z[:, 1]) / ROOT_2, (z[:, 0] - z[:, 1]) / ROOT_2
        return np.minimum(5 + across**2 / 5 - abs(along), ROOT_2 * (5.5 - abs(across)))

    def given_across(t: float) -> Any:
        return 1.0 if abs(t) > 5.5 else 2 * above(5 + t * t / 5)

    return Problem(margin, 2, expectation(given_across, stats.norm, -5.5, 5.5))


def paraboloid(dim: int, index: float, bend: float) -> Problem:
    """The first input passes index + bend times the sum of the others' squares."""
    return Problem(
        lambda z: index + bend * (z[:, 1:] ** 2).sum(axis=1) - z[:, 0],
        dim,
        expectation(lambda r: above(index + bend * r), stats.chi2(dim - 1), dim),
    )


EVENTS = {
    "RP107, a plane in 10": Problem(lambda z: 5 * math.sqrt(10) - z.sum(axis=1), 10, above(5)),
    "RP111, four corners": Problem(
        lambda z: 12.5 - abs(z[:, 0] * z[:, 1]),
        2,
        expectation(lambda t: 2 * above(12.5 / abs(t)), stats.norm, 0),
    ),
    "RP110, a false lead": false_lead(),
    "RP25, a wedge": wedge(),
    "RP28, a product": product(),
    "RP77, a step": step(),
    "RP54, 20 exponentials": Problem(
        lambda z: -special.log_ndtr(z).sum(axis=1) - 8.951, 20, special.gammainc(20, 8.951)
    ),
    "RP63, a bowl in 100": paraboloid(100, -4.5, 0.1),
    "four branches": four_branches(),
    "a plane in 50, at 1e-9": plane(50, 6),
    "the largest of 5": Problem(lambda z: 4.5 - z.max(axis=1), 5, 1 - (1 - above(4.5)) ** 5),
    "a concave face in 6": paraboloid(6, 5, -0.08),
}


def bumps(sharpness: float, *centres: list[float]) -> Problem:
    """Normal bumps on the unit cube, each of mass 1 before the cube cuts it off."""
    at, dim = np.array(centres), len(centres[0])

    def log_f(z: Any) -> Any:
        u = special.ndtr(z)
        each = [-sharpness * ((u - centre) ** 2).sum(axis=1) for centre in at]
        return np.logaddexp.reduce(each) + dim / 2 * math.log(sharpness / math.pi)

    cut = above(at * math.sqrt(2 * sharpness)) + above((1 - at) * math.sqrt(2 * sharpness))
    return Problem(log_f, dim, math.log((1 - cut).prod(axis=1).sum()))


def evidence(dim: int, rows: int, noise: float) -> Problem:
    """Of a linear regression on correlated columns, with a standard normal prior."""
    random = np.random.default_rng(dim)
    columns = random.normal(size=(rows, dim)) + random.normal(size=(rows, 1))
    data = columns @ random.normal(size=dim) + noise * random.normal(size=rows)

    def log_likelihood(z: Any) -> Any:
        squares = ((z @ columns.T - data) ** 2).sum(axis=1)
        return -squares / (2 * noise**2) - rows / 2 * math.log(2 * math.pi * noise**2)

    marginal = stats.multivariate_normal(cov=columns @ columns.T + noise**2 * np.eye(rows))
    return Problem(log_likelihood, dim, float(marginal.logpdf(data)))


def banana() -> Problem:
    def log_f(z: Any) -> Any:
        return -50 * (z[:, 1] - z[:, 0] ** 2 + 0.5) ** 2 - 12.5 * (z[:, 2:] ** 2).sum(axis=1)

    def given_first(t: float) -> float:
        return math.exp(-((t * t - 0.5) ** 2) / 2.02) / math.sqrt(101)

    return Problem(log_f, 4, math.log(expectation(given_first) / 26))


PEAKS = {
    "one peak in 4": bumps(100, [0.5] * 4),
    "a needle in 4": bumps(1e4, [0.3, 0.6, 0.5, 0.8]),
    "two on the diagonal in 4": bumps(100, [1 / 3] * 4, [2 / 3] * 4),
    "three on the diagonal in 8": bumps(50, [0.25] * 8, [0.5] * 8, [0.75] * 8),
    "an evidence in 10": evidence(10, 60, 0.5),
    "an evidence in 25": evidence(25, 80, 1.0),
    "two poles": Problem(lambda z: -special.log_ndtr(z).sum(axis=1) / 2, 2, math.log(4)),
    "a banana in 4": banana(),
}
