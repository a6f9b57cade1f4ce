"""Problems with parts that a climb from the centre does not find, or fits poorly.

As in hard.py, each is a function of independent standard normals. The learners were tuned
on the first two groups, and not on the unseen one.
"""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special, stats

from problems.hard import Problem, above, expectation

Maker = Callable[[], Problem]  # Some answers take a moment, so each is made when it is needed.


def axes_in(dim: int) -> Any:
    """At random, so that a look along the inputs cannot solve a problem."""
    return np.linalg.qr(np.random.default_rng(dim).normal(size=(dim, dim)))[0]


def series(
    dim: int, indices: Any, units: Any, shape: Callable[[Any], Any] = np.positive
) -> Problem:
    """Independent failure modes. `shape` keeps the sign of each margin."""
    axes = axes_in(dim)[:, : len(indices)]
    chance = -math.expm1(special.log_ndtr(indices).sum())
    return Problem(lambda z: (units * shape(indices - z @ axes)).min(axis=1), dim, chance)


def defect(dim: int, chance: float, index: float, loss: float) -> Problem:
    """A Bernoulli input that takes `loss` from a margin."""

    def margin(z: Any) -> Any:
        load = z[:, 1:].sum(axis=1) / math.sqrt(dim - 1)
        return index - loss * (z[:, 0] > -special.ndtri(chance)) - load

    return Problem(margin, dim, chance * above(index - loss) + (1 - chance) * above(index))


def some_of(least: int, members: int, index: float, dim: int) -> Problem:
    axes = axes_in(dim)[:, :members]
    chance = stats.binom(members, above(index)).sf(least - 1)
    return Problem(lambda z: np.sort(index - z @ axes, axis=1)[:, least - 1], dim, chance)


def one_factor(z: Any, correlation: float) -> Any:
    return math.sqrt(correlation) * z[:, :1] + math.sqrt(1 - correlation) * z[:, 1:]


def defaults(obligors: int, chance: float, correlation: float, least: int) -> Problem:
    limit = -special.ndtri(chance)

    def given_factor(t: float) -> Any:
        each = above((limit - math.sqrt(correlation) * t) / math.sqrt(1 - correlation))
        return special.bdtrc(least - 1, obligors, each)

    return Problem(
        lambda z: least - 0.5 - (one_factor(z, correlation) > limit).sum(axis=1),
        obligors + 1,
        expectation(given_factor, stats.norm, 2, 4),
    )


def largest(count: int, correlation: float, index: float) -> Problem:
    def given_factor(t: float) -> Any:
        own = (index - math.sqrt(correlation) * t) / math.sqrt(1 - correlation)
        return -math.expm1(count * special.log_ndtr(own))

    chance = expectation(given_factor, stats.norm, 2, 4)
    return Problem(lambda z: index - one_factor(z, correlation).max(axis=1), count + 1, chance)


def passage(steps: int, memory: float, barrier: float, is_two_sided: bool) -> Problem:
    """That an AR(1) process from 0 passes a barrier. The answer is by Gauss-Legendre quadrature."""
    lags = np.arange(steps) - np.arange(steps)[:, None]
    weights = np.triu(memory ** np.abs(lags))
    low = -barrier if is_two_sided else -1.5 * barrier
    nodes, sizes = np.polynomial.legendre.leggauss(500)
    at, sizes = low + (nodes + 1) * (barrier - low) / 2, sizes * (barrier - low) / 2
    leaves = above(barrier - memory * at) + is_two_sided * above(barrier + memory * at)
    moves = stats.norm.pdf(at[:, None] - memory * at)
    density, chance = stats.norm.pdf(at), (1 + is_two_sided) * above(barrier)
    for _ in range(steps - 1):
        chance += (density * sizes) @ leaves
        density = moves @ (density * sizes)
    size = np.abs if is_two_sided else np.positive
    return Problem(lambda z: barrier - size(z @ weights).max(axis=1), steps, chance)


def pareto_among_normals(normals: int, shape: float, scale: float, total: float) -> Problem:
    def margin(z: Any) -> Any:
        return total - scale * np.exp(-special.log_ndtr(-z[:, 0]) / shape) - z[:, 1:].sum(axis=1)

    def given_pareto(t: float) -> Any:
        loss = scale * math.exp(-special.log_ndtr(-t) / shape)
        return above((total - loss) / math.sqrt(normals))

    return Problem(margin, normals + 1, expectation(given_pareto, stats.norm, 0, 3, 4, 5, 6))


def cauchy_sum(dim: int, chance: float) -> Problem:
    limit = dim / math.tan(math.pi * chance)
    return Problem(
        lambda z: limit - (np.sign(z) / np.tan(np.pi * above(abs(z)))).sum(axis=1), dim, chance
    )


def bowl_or_plane(dim: int, index: float, bend: float, other: float, unit: float) -> Problem:
    """A curved failure mode, and a plane one in other units."""

    def margin(z: Any) -> Any:
        curved = index + bend * (z[:, 2:] ** 2).sum(axis=1) - z[:, 0]
        return np.minimum(curved, unit * (other - z[:, 1]))

    first = expectation(lambda r: above(index + bend * r), stats.chi2(dim - 2), dim)
    return Problem(margin, dim, first + above(other) - first * above(other))


def parallel_groups(dim: int, sizes: list[int], indices: Any, units: Any) -> Problem:
    """A series of groups, each of which fails only if all its members do."""
    axes, ends = axes_in(dim)[:, : sum(sizes)], np.cumsum(sizes[:-1])

    def margin(z: Any) -> Any:
        weakest = np.column_stack([x.min(axis=1) for x in np.hsplit(z @ axes, ends)])
        return (units * (indices - weakest)).min(axis=1)

    return Problem(margin, dim, -math.expm1(np.log1p(-(above(np.array(indices)) ** sizes)).sum()))


def normals(centres: Any, deviations: Any, masses: Any = 1.0) -> Problem:
    """A target that is a mixture of normals."""
    centres, dim = np.array(centres), len(centres[0])
    deviations, masses = (np.broadcast_to(x, len(centres)) for x in (deviations, masses))

    def log_f(z: Any) -> Any:
        squares = (z * z).sum(axis=1)
        distances = squares[:, None] - 2 * z @ centres.T + (centres**2).sum(axis=1)
        terms = np.log(masses / deviations**dim) - distances / (2 * deviations**2)
        return np.logaddexp.reduce(terms, axis=1) + squares / 2

    return Problem(log_f, dim, math.log(masses.sum()))


def scattered(count: int, dim: int, widest: float, narrowest: float) -> Problem:
    centres = np.random.default_rng(count).normal(size=(count, dim))
    return normals(centres, np.geomspace(widest, narrowest, count))


def regression(is_poisson: bool, dim: int, rows: int, prior: float) -> Problem:
    """Poisson or logistic. The answer is by importance sampling about the mode, to about 2e-4."""
    random = np.random.default_rng(rows + dim)
    columns = (random.normal(size=(rows, dim)) + random.normal(size=(rows, 1))) / math.sqrt(2)
    columns[:, 0] = 1
    mean_of = np.exp if is_poisson else special.expit
    means = mean_of(columns @ np.r_[1, random.normal(0, 0.15, dim - 1)])
    data = random.poisson(means) if is_poisson else random.random(rows) < means

    def log_likelihood(z: Any) -> Any:
        link = prior * z @ columns.T
        total = np.exp(np.minimum(link, 700)) if is_poisson else np.logaddexp(0, link)
        return link @ data - total.sum(axis=1)

    mode = np.zeros(dim)
    for _ in range(60):  # Newton's method, damped.
        means = mean_of(columns @ mode)
        variances = means if is_poisson else means * (1 - means)
        curvature = columns.T * variances @ columns + np.eye(dim) / prior**2
        mode += np.linalg.solve(curvature, columns.T @ (data - means) - mode / prior**2) / 2
    factor = 1.08 * np.linalg.cholesky(np.linalg.inv(curvature)) / prior
    sobol, logs = stats.qmc.Sobol(dim, seed=1, bits=50), []
    for _ in range(64):
        w = special.ndtri(sobol.random(4096))
        z = mode / prior + w @ factor.T
        logs.append(log_likelihood(z) + (w * w - z * z).sum(axis=1) / 2)
    answer = special.logsumexp(logs) - math.log(np.size(logs)) + np.linalg.slogdet(factor)[1]
    return Problem(log_likelihood, dim, answer)


def payoffs(dim: int, strikes: list[float], is_two_sided: bool) -> Problem:
    """A sum of calls far out of the money, on independent factors."""
    axes, size = axes_in(dim)[:, : len(strikes)], np.abs if is_two_sided else np.positive

    def log_f(z: Any) -> Any:
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(size(z @ axes) - strikes, 0).sum(axis=1))

    each = stats.norm.pdf(strikes) - np.multiply(strikes, above(np.array(strikes)))
    return Problem(log_f, dim, math.log((1 + is_two_sided) * each.sum()))


def cut_off(dim: int, deviation: float, zero: float) -> Problem:
    """Half of a peak, with a large negative number standing for the logarithm of 0."""
    whole = normals([[0.5] * dim], deviation)
    return Problem(lambda z: np.where(z[:, 0] > 0.5, whole.f(z), zero), dim, math.log(0.5))


def student_peak(dim: int, freedom: float, width: float) -> Problem:
    """A product of Student likelihoods, whose tails are far from those of a normal."""
    law = stats.t(freedom, 0.4, width)
    mass = expectation(law.pdf, stats.norm, 0.4 - 9 * width, 0.4, 0.4 + 9 * width)
    return Problem(lambda z: law.logpdf(z).sum(axis=1), dim, dim * math.log(mass))


ORDERS = list(itertools.permutations([-1.5, -0.5, 0.5, 1.5]))
EVENTS: dict[str, dict[str, Maker]] = {
    "hidden": {
        "a mode 3 times steeper, in 20": lambda: series(20, [4.5, 4.5], [1, 3]),
        "a mode 8 times steeper, in 30": lambda: series(30, [5, 4.8], [1, 8]),
        "pascals and metres, in 60": lambda: series(60, [4, 4.2], [2e7, 1e-3]),
        "10 modes on unlike scales": lambda: series(10, [4.5] * 10, np.logspace(0, 3, 10)),
        "20 modes within a factor of 3": lambda: series(20, [4.5] * 20, np.linspace(1, 3, 20)),
        "50 modes on unlike scales": lambda: series(50, [4.5] * 50, np.logspace(0, 2, 50)),
        "a rare defect, in 20": lambda: defect(20, 1e-5, 5, 4),
    },
    "tuning": {
        "AR(1) passage, 50 steps": lambda: passage(50, 0.8, 8, False),
        "a two-sided walk, 32 steps": lambda: passage(32, 1, 25, True),
        "3 failures out of 8": lambda: some_of(3, 8, 2.6, 8),
        "10 defaults among 30": lambda: defaults(30, 0.01, 0.2, 10),
        "the largest of 12 correlated": lambda: largest(12, 0.5, 4.8),
        "a Pareto loss among 10 normal": lambda: pareto_among_normals(10, 3, 0.2, 15),
        "a sum of 10 Cauchy": lambda: cauchy_sum(10, 1e-6),
        "a bowl or a steep plane, in 12": lambda: bowl_or_plane(12, 3.5, 0.1, 4.4, 50),
        "4 exponential margins, in 25": lambda: series(
            25, [4, 4.1, 4.2, 4.3], [1, 9, 99, 0.1], np.expm1
        ),
        "3 parallel groups, in 16": lambda: parallel_groups(
            16, [1, 2, 3], [4.6, 2.9, 2.2], [1, 30, 0.02]
        ),
    },
    "unseen": {
        "AR(1) passage, two-sided, 30 steps": lambda: passage(30, 0.6, 6, True),
        "a one-sided walk, 64 steps": lambda: passage(64, 1, 33, False),
        "2 failures out of 6, in 15": lambda: some_of(2, 6, 3.2, 15),
        "8 defaults among 40": lambda: defaults(40, 0.005, 0.15, 8),
        "the largest of 20 correlated": lambda: largest(20, 0.7, 4.6),
        "a Pareto loss among 20 normal": lambda: pareto_among_normals(20, 2, 0.05, 20),
        "a rarer defect, in 8": lambda: defect(8, 1e-6, 5.5, 5),
        "a concave bowl or a plane, in 8": lambda: bowl_or_plane(8, 5.5, -0.06, 4.9, 1e4),
        "6 cubic margins, in 40": lambda: series(
            40, np.linspace(4.4, 4.9, 6), np.logspace(2, -2, 6), lambda x: x**3
        ),
        "4 parallel groups, in 24": lambda: parallel_groups(
            24, [2, 2, 1, 3], [3, 3.1, 4.7, 2.3], [5, 1e3, 1, 0.1]
        ),
        "5 margins that level off, in 12": lambda: series(
            12, np.linspace(4.2, 4.6, 5), np.logspace(0, 4, 5), np.arctan
        ),
        "a sum of 6 Cauchy": lambda: cauchy_sum(6, 1e-8),
    },
}
PEAKS: dict[str, dict[str, Maker]] = {
    "hidden": {
        "Poisson regression in 15": lambda: regression(True, 15, 300, 10),
        "logistic regression in 40": lambda: regression(False, 40, 600, 10),
        "a spike on a slab, in 5": lambda: normals(np.full((2, 5), 0.5), [0.1, 0.003]),
        "two widths, in 6": lambda: normals(np.outer([0.7, -0.7], np.ones(6)), [0.1, 0.03]),
        "24 equal peaks, in 4": lambda: normals(ORDERS, 0.03),
    },
    "tuning": {
        "a two-sided payoff, in 20": lambda: payoffs(20, [4], True),
        "-1e300 for the logarithm of 0": lambda: cut_off(6, 0.02, -1e300),
        "8 scattered peaks, in 6": lambda: scattered(8, 6, 0.1, 0.05),
        "Student likelihoods, in 8": lambda: student_peak(8, 4, 0.02),
        "logistic regression in 10": lambda: regression(False, 10, 200, 5),
        "12 scattered peaks, in 3": lambda: scattered(12, 3, 0.05, 0.01),
        "5 scattered peaks, in 10": lambda: scattered(5, 10, 0.15, 0.06),
    },
    "unseen": {
        "three calls, in 12": lambda: payoffs(12, [3.9, 4, 4.1], False),
        "-1e30 for the logarithm of 0": lambda: cut_off(3, 0.003, -1e30),
        "9 scattered peaks, in 4": lambda: scattered(9, 4, 0.06, 0.02),
        "a light spike on a slab, in 8": lambda: normals(
            np.full((2, 8), -0.3), [0.2, 0.01], [3, 1]
        ),
        "Poisson regression in 25": lambda: regression(True, 25, 150, 3),
        "logistic regression in 20": lambda: regression(False, 20, 120, 20),
        "7 scattered peaks, in 8": lambda: scattered(7, 8, 0.1, 0.05),
    },
}
