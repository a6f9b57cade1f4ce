"""A sparse polynomial chaos, by forward selection (orthogonal least squares).

A term is a product of basis functions of different variables, and is written as their rows in a
table of those. Each chosen term makes its neighbours candidates.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._base.checks import Floats
from .basis import MOST_DEGREE

MOST_FACTORS = 6
_MOST_TERMS = 400
_MOST_CANDIDATES, _MOST_POOLED = 4096, 2**21  # The second is their number times the rows.
_MOST_ROWS = 1280  # On which terms are chosen. All rows give the coefficients.
_SIMPLICITY = 0.83  # A candidate's gain is times this for each degree and each factor.
_RIDGE = 0.1  # Keeps out a term that is small on the runs but not under the measure.
_OPTIMISM = 3  # Selection makes the leave-one-out error too low, by about this for each term.
_PATIENCE = 12  # Terms that are tried past the best, and three tenths more.
_TEMPERATURE = 8  # Akaike's weights have 2. Errors are noisier than he assumes.

Term = tuple[int, ...]


class Polynomial(NamedTuple):
    terms: Any  # (terms, MOST_FACTORS), padded with 0. The first is the constant.
    coefficients: Any  # (terms, outputs)

    def columns(self, table: Floats) -> Floats:
        return _columns(table, self.terms.astype(int))

    def at(self, table: Floats) -> Floats:
        return np.asarray(self.columns(table).T @ self.coefficients)


def _padded(terms: list[Term]) -> Any:
    return np.array([(*term, *[0] * (MOST_FACTORS - len(term))) for term in terms])


def _columns(table: Floats, terms: Any) -> Floats:
    product = table[terms[:, 0]]
    for factors in terms.T[1:]:
        if factors.any():
            product *= table[factors]
    return np.asarray(product)


def _neighbours(term: Term, dim: int) -> list[Term]:
    """With one variable's degree higher by 1 or 2, since f may be even or odd, or lower by 1."""
    found, own = [], {(row - 1) // MOST_DEGREE: row for row in term}
    for j in range(dim) if len(term) < MOST_FACTORS else own:
        start = j * MOST_DEGREE
        now = own.get(j, start)
        rest = [row for row in term if row != now] if j in own else list(term)
        for row in (now + 1, now + 2, now - 1):
            if start <= row <= start + MOST_DEGREE:
                found.append(tuple(sorted([*rest, row] if row > start else rest)))
    return found


def _path(table: Floats, y: Floats) -> tuple[list[Term], Floats]:
    """The terms in the order chosen, and each output's leave-one-out error after each."""
    n, dim = len(y), (len(table) - 1) // MOST_DEGREE
    most = min(n // 2, _MOST_TERMS)
    chosen, seen, waiting = list[Term]([()]), set[Term]([()]), list[Term]()
    basis = np.full((most, n), n**-0.5)  # Orthonormal on the runs.
    most_candidates = min(_MOST_CANDIDATES, _MOST_POOLED // n)
    pool = np.empty((most_candidates + 3 * dim, n))
    # For each candidate: its squared length outside `basis`, its penalty and its merit.
    facts, products = np.empty((3, len(pool))), np.empty((len(pool), y.shape[1]))
    residual, leverage = y - y.mean(axis=0), basis[0] ** 2
    errors, best = [np.mean((residual.T / (1 - leverage)) ** 2, axis=1)], 1
    while len(chosen) < min(most, 1.3 * best + _PATIENCE):
        if new := [term for term in _neighbours(chosen[-1], dim) if term not in seen]:
            seen.update(new)
            places, terms = slice(len(waiting), len(waiting) + len(new)), _padded(new)
            block = pool[places] = _columns(table, terms)
            projected = block @ basis[: len(chosen)].T
            lengths, inside = (np.einsum("ij,ij->i", x, x) for x in (block, projected))
            complexity = np.where(terms, (terms - 1) % MOST_DEGREE + 2, 0).sum(axis=1)
            facts[:, places] = lengths - inside, np.maximum(lengths, n), _SIMPLICITY**complexity
            products[places] = block @ residual
            waiting += new
        count = len(waiting)
        left, norms, merit = facts[:, :count]
        gains = (products[:count] ** 2).sum(axis=1) / (left + _RIDGE * norms) * merit
        gains[left < 1e-6 * norms] = 0
        if gains[k := int(np.argmax(gains))] < 1e-26 * n:
            break
        # Gram and Schmidt's step, twice for accuracy.
        known, v = basis[: len(chosen)], pool[k]
        for _ in range(2):
            v = v - (known @ v) @ known
        v = basis[len(chosen)] = v / np.sqrt(v @ v)
        chosen.append(waiting[k])
        along, step = pool[:count] @ v, v @ residual
        left -= along**2
        products[:count] -= along[:, None] * step
        residual, leverage = residual - v[:, None] * step, leverage + v * v
        correction = 1 + _OPTIMISM * len(chosen) / (n - len(chosen))
        left_out = residual.T / np.maximum(1 - leverage, 1e-9)
        errors.append(correction * np.mean(left_out**2, axis=1))
        best = len(chosen) if errors[-1].sum() < errors[best - 1].sum() else best
        if count > most_candidates:
            kept = np.argsort(-gains)[: (half := count // 2)]
            pool[:half], products[:half] = pool[kept], products[kept]
            facts[:, :half] = facts[:, kept]
            waiting = [waiting[j] for j in kept]
    return chosen, np.array(errors)


def fitted(table: Floats, y: Floats) -> Polynomial:
    """The outputs, which have deviations near 1, share one path. Each stops where it does best."""
    chosen, errors = _path(table[:, :_MOST_ROWS], y[:_MOST_ROWS])
    terms = _padded(chosen)
    q, r = np.linalg.qr(_columns(table, terms).T)
    # Each column of q is a polynomial whose mean square on the runs is 1. Under the measure it is
    # this, which is large for one that swings far where no run has fallen (Chapelle's correction).
    reaches = len(y) * ((inverse := np.linalg.inv(r)) ** 2).sum(axis=0)[:, None]
    errors = (errors + 1e-300) * (1 + np.cumsum(np.maximum(reaches - 1, 0), axis=0) / len(y))
    # Average over the places to stop. A term counts with the weights of all those past it.
    weights = (errors.min(axis=0) / errors) ** (min(len(y), _MOST_ROWS) / _TEMPERATURE)
    kept = np.cumsum(weights[::-1], axis=0)[::-1] / weights.sum(axis=0)
    size, parts = np.count_nonzero(kept.max(axis=1) > 0.02), q.T @ y
    # Shrink each part by its ratio of signal to noise, so that a rough f gets little surrogate.
    parts[1:] *= (kept * parts**2 / (parts**2 + errors.min(axis=0) * np.maximum(reaches, 1)))[1:]
    return Polynomial(terms[:size], inverse[:size, :size] @ parts[:size])


def least_errors(table: Floats, y: Floats) -> Floats:
    return np.asarray(_path(table[:, :_MOST_ROWS], y[:_MOST_ROWS])[1].min(axis=0))


def averaged(polynomials: list[Polynomial], weights: Floats) -> Polynomial:
    """`weights` are (polynomials, outputs)."""
    terms, places = np.unique(np.vstack([x.terms for x in polynomials]), False, True, axis=0)
    parts = [x.coefficients * own for x, own in zip(polynomials, weights, strict=True)]
    coefficients = np.zeros((len(terms), weights.shape[1]))
    np.add.at(coefficients, places.ravel(), np.vstack(parts))
    return Polynomial(terms, coefficients)
