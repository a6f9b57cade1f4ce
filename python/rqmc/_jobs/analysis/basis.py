"""Functions of one variable that are orthonormal under its distribution."""

from typing import Any, NamedTuple

import numpy as np

from ..._base.checks import Floats
from .quadrature import SCORES, Rule

MOST_DEGREE = 14
_NORMAL_KURTOSIS, _TAILLESS_KURTOSIS = 3.01, 2.5
_ONE_DISTANCE = 1.2  # A ratio of moments that is 1 for a far mode, and more for a tail.
_MOST_LEVELS = 64  # A variable with more values is treated as a continuous one.
_MOST_KURTOSIS = 30  # Past this, a few runs do not show the mean of the variable itself.


class Basis(NamedTuple):
    """Polynomials in t = (x - centre) / scale, or for a long tail in arcsinh(t)."""

    centre: float
    scale: float
    is_warped: bool
    squash: Any | None  # If not None, a centre and a scale for tanh, which then bounds t.
    recurrence: Any  # Rows of the two coefficients of the three-term recurrence.
    rotation: Any = None  # It makes the first function as near to x as any can be.

    def argument(self, x: Floats) -> Floats:
        t = (x - self.centre) / self.scale
        t = np.arcsinh(t) if self.is_warped else t
        return t if self.squash is None else np.tanh((t - self.squash[0]) / self.squash[1])

    def at(self, x: Floats) -> Floats:
        """As (degree, point), from degree 1. Those that a discrete variable lacks are 0."""
        t, table = self.argument(x), np.zeros((MOST_DEGREE + 2, len(x)))
        table[1], last_norm = 1, 0.0
        for k, (shift, norm) in enumerate(self.recurrence[1:], 1):
            table[k + 1] = ((t - shift) * table[k] - last_norm * table[k - 1]) / norm
            last_norm = norm
        return table[2:] if self.rotation is None else self.rotation @ table[2:]


def _moments(x: Floats, weights: Floats) -> tuple[float, float, float]:
    """The mean, the deviation and the kurtosis."""
    with np.errstate(all="ignore"):
        squares = (x - x @ weights) ** 2
        variance = squares @ weights
        return float(x @ weights), float(variance**0.5), float(squares**2 @ weights / variance**2)


def _warp_for(quantiles: Floats) -> tuple[float, float]:
    """The centre and scale that bring a variable nearest to normal, as log does a lognormal one."""
    weights, (least, most) = np.exp(-(SCORES**2) / 2), quantiles[[0, -1]]
    spread = np.ptp(quantiles[np.abs(SCORES) < 0.67]) or np.sqrt(
        np.cov(quantiles, aweights=weights)
    )
    centres = quantiles[len(quantiles) // 2], least, most, *[0.0] * bool(least * most > 0)
    pairs = [(a, spread * b) for a in centres for b in (1e-9, 0.01, 0.1, 0.3, 1, 3, 10)]
    warped = np.array([np.arcsinh((quantiles - a) / b) for a, b in pairs])
    warped -= np.average(warped, 1, weights)[:, None]
    centre, scale = pairs[np.argmax(warped @ (weights * SCORES) / np.sqrt(warped**2 @ weights))]
    return float(centre), float(scale)


def basis_for(nodes: Floats, weights: Floats, quantiles: Floats, is_bounded: bool) -> Basis:
    """By Stieltjes's procedure, on a quadrature rule. `quantiles` are those at SCORES.

    Polynomials of a variable with tails swing far beyond the last run, unless they are bounded.
    """
    middle = float(nodes[np.searchsorted(np.cumsum(weights), 0.5)])
    spread = float(np.abs(nodes - middle) @ weights)
    basis = Basis(middle, spread or 1.0, False, None, np.zeros((1, 2)))
    if not spread:
        return basis
    kurtosis = _moments(t := basis.argument(nodes), weights)[2]
    if len(nodes) > _MOST_LEVELS and not kurtosis <= _NORMAL_KURTOSIS:
        centre, scale = _warp_for(quantiles)
        basis = basis._replace(centre=centre, scale=scale, is_warped=True)
    mean, deviation, own = _moments(basis.argument(nodes), weights)
    if is_bounded and own > _TAILLESS_KURTOSIS and np.count_nonzero(weights) > 4:
        basis = basis._replace(squash=np.array([mean, 2 * deviation]))
    warped, rows, before, now = basis.argument(nodes), [(0.0, 0.0)], 0 * t, np.ones_like(t)
    for _ in range(min(MOST_DEGREE, int(np.count_nonzero(weights)) - 1)):
        shift = float(warped * now**2 @ weights)
        following = (warped - shift) * now - rows[-1][1] * before
        if (norm := float(np.sqrt(following**2 @ weights))) < 1e-6:  # Atoms have run together.
            break
        rows.append((shift, norm))
        before, now = now, following / norm
    basis = basis._replace(recurrence=np.array(rows))
    if not (basis.is_warped or basis.squash is not None) or not kurtosis < _MOST_KURTOSIS:
        return basis
    # Many models are linear in an input, which then takes one term.
    leading = np.column_stack([basis.at(nodes) @ (weights * t), np.eye(MOST_DEGREE)[:, :-1]])
    return basis._replace(rotation=np.linalg.qr(leading)[0].T)


def table_of(bases: tuple[Basis, ...], values: Floats) -> Floats:
    """A row of ones, and then row 1 + MOST_DEGREE j + k for the function k + 1 of variable j."""
    return np.vstack([np.ones(len(values)), *map(Basis.at, bases, values.T)])


def errors_of(basis: Basis, rule: Rule) -> Floats:
    """How far each function may be from a mean of 0 and a variance of 1."""
    values = basis.at(rule.nodes.ravel()).reshape(-1, *rule.nodes.shape)
    return np.asarray(np.maximum(rule.error(values), rule.error(values * values)))


def unseen_share(basis: Basis, nodes: Floats, weights: Floats, seen: Floats) -> float:
    """Of a variable's own variance, the share that lies beyond the values `seen` in the runs."""
    distances = np.abs(nodes - nodes @ weights)
    second, third, fourth = ((distances / (distances.max() or 1)) ** k @ weights for k in (2, 3, 4))
    # A warp tames a smooth tail. A far mode, whose variance lies at one distance, counts in full.
    if second * fourth < _ONE_DISTANCE * third**2:
        basis = basis._replace(is_warped=False)
    t, ends = basis.argument(nodes), basis.argument(np.array([seen.min(), seen.max()]))
    variance = _moments(t, weights)[1] ** 2
    return float((t - t.clip(*ends)) ** 2 @ weights / variance) if len(nodes) > 1 else 0.0
