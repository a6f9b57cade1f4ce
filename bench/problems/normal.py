"""Normal and Student boxes whose probabilities reduce to integrals in one or two dimensions."""

import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special, stats

Floats = NDArray[np.float64]
INF = math.inf


class NormalProblem(NamedTuple):
    cov: Floats
    low: Floats
    high: Floats
    log_chance: float
    df: float | None = None


def _problem(cov: Any, low: Any, high: Any, log_chance: Any) -> NormalProblem:
    ones = np.ones(len(cov))
    return NormalProblem(cov, ones * low, ones * high, float(log_chance))


def _rule(edges: ArrayLike, order: int = 16) -> tuple[Floats, Floats]:
    """Gauss's nodes and weights on each panel between the edges."""
    nodes, weights = special.roots_legendre(order)
    starts, halves = np.asarray(edges)[:-1, None], np.diff(edges)[:, None] / 2
    return (starts + halves * (1 + nodes)).ravel(), (halves * weights).ravel()


def _log_mean(logs: Floats, nodes: Floats, weights: Floats) -> Any:
    """Of exp(logs) over a standard normal, along the last axis."""
    return special.logsumexp(logs + stats.norm.logpdf(nodes), b=weights, axis=-1)


def _log_between(low: Any, high: Any) -> Any:
    upper = special.log_ndtr(np.minimum(high, -low))
    return upper + np.log(-np.expm1(special.log_ndtr(np.minimum(low, -high)) - upper))


def common_factor(
    loadings: ArrayLike, low: ArrayLike, high: ArrayLike, df: float | None = None
) -> NormalProblem:
    """The variables are independent, given one shared normal and Student's radius."""
    shared = np.asarray(loadings, float)
    own = np.sqrt(1 - shared**2)
    box = _problem(np.outer(shared, shared) + np.diag(own**2), low, high, 0)
    reach = 12 if df else 42
    factor, weights = _rule(np.arange(-reach, reach, min(1, 3 * own.min())))
    centres = factor[:, None] * shared

    def log_chance_at(radius: float) -> Any:
        ends = ((radius * end - centres) / own for end in (box.low, box.high))
        return _log_mean(_log_between(*ends).sum(axis=1), factor, weights)

    if df is None:
        return box._replace(log_chance=float(log_chance_at(1)))
    logs, log_weights = _rule([-24, -16, -10, *np.arange(-7, 2.1, 0.75)])
    given = [log_chance_at(radius) for radius in np.exp(logs)]
    density = stats.chi2.logpdf(df * np.exp(2 * logs), df) + np.log(2 * df) + 2 * logs
    return box._replace(log_chance=float(special.logsumexp(density + given, b=log_weights)), df=df)


def equicorrelated(
    dim: int, correlation: float, low: float, high: float = INF, df: float | None = None
) -> NormalProblem:
    return common_factor(np.full(dim, correlation**0.5), low, high, df)


def mixed(dim: int, low: ArrayLike, high: ArrayLike, df: float | None = None) -> NormalProblem:
    """With correlations of both signs."""
    return common_factor(0.9 * np.cos(1 + 2.4 * np.arange(dim)), low, high, df)


def chain(dim: int, correlation: float, low: float, high: float) -> NormalProblem:
    """Each variable depends on the last alone, so the density within the box is carried along."""
    nodes, weights = _rule(np.linspace(max(low, -11), min(high, 11), 25))
    moves = stats.norm.pdf(nodes, correlation * nodes[:, None], math.sqrt(1 - correlation**2))
    density, log_chance = stats.norm.pdf(nodes), 0.0
    for _ in range(dim):
        inside = density @ weights
        log_chance, density = log_chance + math.log(inside), (density * weights / inside) @ moves
    places = np.arange(dim)
    return _problem(correlation ** np.abs(places - places[:, None]), low, high, log_chance)


def botev(dim: int) -> NormalProblem:
    """The cube [1/2, 1]^dim under the precision matrix (I + 11') / 2.

    The density's factor exp(-sum^2 / 4) is a Fourier integral, under which the coordinates
    separate. It is taken along a line through its saddle point, where nothing cancels.
    """
    x, x_weights = _rule([0.5, 0.75, 1], 24)

    def exponent(y: Any) -> Any:
        return y**2 + dim * np.log(np.exp(-(x**2) / 4 - np.outer(y, x)) @ x_weights)

    heights = np.linspace(0, dim, 1000)
    along, weights = _rule(np.linspace(-8, 8, 33))
    logs = exponent(heights[exponent(heights).argmin()] + 1j * along)
    peak = logs.real.max()
    integral = np.exp(logs - peak).real @ weights / math.sqrt(math.pi)
    log_scale = (math.log(dim + 1) - dim * math.log(4 * math.pi)) / 2
    cov = np.linalg.inv((np.eye(dim) + 1) / 2)
    return _problem(cov, 0.5, 1, peak + math.log(integral) + log_scale)


def orthant(dim: int) -> NormalProblem:
    """The chance that one of dim + 1 independent normals is the least."""
    return _problem((np.eye(dim) + 1) / 2, 0, INF, -math.log(dim + 1))


def genz() -> NormalProblem:
    """Three variables, of which the last is integrated in closed form."""
    cov = np.array([[15, 9, 5], [9, 15, 11], [5, 11, 15]]) / 15
    rules = [_rule(np.linspace(-9, end, 14)) for end in (1, 4)]
    pairs = np.stack(np.meshgrid(rules[0][0], rules[1][0], indexing="ij"), axis=-1)
    slopes = np.linalg.solve(cov[:2, :2], cov[2, :2])
    last = stats.norm.cdf(2, pairs @ slopes, math.sqrt(1 - slopes @ cov[2, :2]))
    inside = stats.multivariate_normal.pdf(pairs, cov=cov[:2, :2]) * last
    return _problem(cov, -INF, [1, 4, 2], math.log(rules[0][1] @ inside @ rules[1][1]))


def differences(count: int, limit: float) -> NormalProblem:
    """All pairs of some normals differ by at most the limit. Integrate over the least of them."""
    rows = np.array([a - b for a, b in itertools.combinations(np.eye(count), 2)])
    least, weights = _rule(np.arange(-12, 12))
    logs = (count - 1) * _log_between(least, least + limit)
    return _problem(rows @ rows.T, -limit, limit, math.log(count) + _log_mean(logs, least, weights))


def polygon(sides: int, centre: float) -> NormalProblem:
    """A regular one about (centre, 0), with its sides at a distance of 1. Integrate over x."""
    turn = 2 * math.pi / sides
    angles = turn * (np.arange(sides // 2) + 0.25)
    rows = np.column_stack([np.cos(angles), np.sin(angles)])
    corners = np.cos(turn * (np.arange(sides) + 0.75)) / math.cos(turn / 2)
    offsets, weights = _rule(np.sort(corners), 32)
    lows, highs = ((end - offsets[:, None] * rows[:, 0]) / rows[:, 1] for end in (-1, 1))
    logs = _log_between(lows.max(axis=1), highs.min(axis=1))
    middles = centre * rows[:, 0]
    log_chance = _log_mean(logs, centre + offsets, weights)
    return _problem(rows @ rows.T, middles - 1, middles + 1, log_chance)


PROBLEMS: dict[str, Callable[[], NormalProblem]] = {
    "genz-3": genz,
    "tail-3": lambda: common_factor([0.6, -0.5, 0.7], 60, INF),
    "mixed-5": lambda: mixed(5, -INF, np.linspace(-0.5, 1.5, 5)),
    "tail-5": lambda: equicorrelated(5, 0.3, 24.5),
    "dunnett-10": lambda: equicorrelated(10, 0.5, -2.716, 2.716),
    "tail-10": lambda: equicorrelated(10, 0.5, 15.3),
    "steep-10": lambda: equicorrelated(10, 0.9999, 3),
    "botev-10": lambda: botev(10),
    "ar-20": lambda: chain(20, 0.9, -INF, 1),
    "mixed-20": lambda: mixed(20, 1, INF),
    "botev-50": lambda: botev(50),
    "mixed-50": lambda: mixed(50, -3, 3),
    "orthant-100": lambda: orthant(100),
    "ar-100": lambda: chain(100, 0.7, 0, INF),
    "ar-250": lambda: chain(250, 0.5, -1, 1.5),
    "orthant-250": lambda: orthant(250),
    "walk-250": lambda: chain(250, 0.99, 0, INF),
    "t-cauchy-5": lambda: equicorrelated(5, 0.36, 3, df=1.5),
    "t-dunnett-10": lambda: equicorrelated(10, 0.5, -3, 3, df=20),
    "t-tail-10": lambda: mixed(10, 20, INF, df=10),
    "pairwise-15": lambda: differences(6, 4.03),
    "pairwise-narrow": lambda: differences(6, 0.1),
    "polygon-far": lambda: polygon(12, 15),
}
