"""Intervals that hold however poor a polynomial g is, from residuals r = f - g that it never saw.

Each eighth of the runs is held out in turn, and g is chosen and fitted on the rest. Then g is a
control variate, whose mean and variance are known from its coefficients. An index is <f, S f> over
the variance, where S weights each term. That is <g, S g> + 2 <r, S g> + <r, S r>, and the last part
lies between 0 and the variance of r.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._base.checks import Floats
from ..._intervals.methods import HALL, STUDENT
from ..._intervals.spec import IntervalSpec
from .basis import MOST_DEGREE
from .selection import Polynomial, averaged, fitted

FOLDS = 8
_QUADRATURE_ERROR = 1e-8  # In the mean of g, as a share of its deviation.
# The folds share runs, so their errors are a little correlated. This allows for that in a width.
_SHARED_ERROR, _OF_VARIANCE = 1.1, 1.4
_UNSEEN = 2  # See CrossFit.unseen. The folds show only the part of it in which they differ.


class CrossFit(NamedTuple):
    """Of outputs that share their terms. They have the mean 0 and the deviation 1 on the runs."""

    polynomials: list[Polynomial]  # One for each fold.
    held_out: list[Any]  # The runs of each.
    columns: list[Floats]  # Its terms at those.
    residuals: Floats
    best: Polynomial  # Their average, which gives the estimates.
    # The variance of r where no run has fallen, as far out in a tail. The polynomials disagree
    # there, by an amount that their coefficients show.
    unseen: Floats


def cross_fit(table: Floats, y: Floats) -> CrossFit:
    folds = np.arange(len(y)) * FOLDS // len(y)
    held_out = [np.flatnonzero(folds == k) for k in range(FOLDS)]
    polynomials = [fitted(table[:, folds != k], y[folds != k]) for k in range(FOLDS)]
    columns = [g.columns(table[:, own]) for g, own in zip(polynomials, held_out, strict=True)]
    residuals = y.copy()
    for g, own, at in zip(polynomials, held_out, columns, strict=True):
        residuals[own] -= at.T @ g.coefficients
    # A fold whose selection went astray counts for less.
    errors = np.array([np.mean(residuals[own] ** 2, axis=0) for own in held_out])
    weights = 1 / (errors + 3 * np.median(errors, axis=0) + 1e-300)
    best = averaged(polynomials, weights / weights.sum(axis=0))
    squares = np.mean([(g.coefficients**2).sum(axis=0) for g in polynomials], axis=0)
    plain = averaged(polynomials, 0 * weights + 1 / FOLDS).coefficients
    at_runs = np.var([g.at(table) for g in polynomials], axis=0).mean(axis=0)
    unseen = np.maximum(squares - (plain**2).sum(axis=0) - at_runs, 0)
    best.coefficients[0] += np.mean(y - best.at(table), axis=0)
    return CrossFit(polynomials, held_out, columns, residuals, best, unseen)


def _groups_in(g: Polynomial, owners: Any) -> Any:
    """Whether each term has each group of inputs."""
    has = np.zeros((len(g.terms), owners.max() + 2), bool)
    has[np.arange(len(has))[:, None], np.r_[owners, -1][(g.terms - 1) // MOST_DEGREE]] = True
    return has[:, :-1]


def _index_weights(subsets: Any) -> Floats:
    """Of a term in those groups, for each first order, total order, Shapley effect and pair."""
    sizes, (j, k) = subsets.sum(axis=1, keepdims=True), np.triu_indices(subsets.shape[1], 1)
    pairs = subsets[:, j] & subsets[:, k] & (sizes == 2)
    return np.hstack([subsets & (sizes == 1), subsets, subsets / np.maximum(sizes, 1), pairs])


def _ends(values: Floats, estimate: float, confidence: float, slack: float) -> list[float]:
    """Residuals have long tails, so this takes the wider of Student's and Hall's on each side."""
    specs = [IntervalSpec(method, confidence, "two-sided") for method in (STUDENT, HALL)]
    ends = np.array([spec.ends(values, spec.for_outputs(1)[0])[:2] for spec in specs])
    ends = values.mean() + _SHARED_ERROR * (ends - values.mean())
    low, high = ends.min() - slack - _QUADRATURE_ERROR, ends.max() + slack + _QUADRATURE_ERROR
    return [low, high, min(max(estimate, low), high)]


def figures_of(fit: CrossFit, owners: Any, confidence: float) -> tuple[Floats, Floats]:
    """As (low, high, estimate; output; the mean, the variance, the indices), and what is missed.

    `owners` has the group of each input.
    """
    from scipy import special

    # The variance is divided among the subsets of groups that any term has.
    each = [_groups_in(g, owners) for g in (*fit.polynomials, fit.best)]
    subsets, places = np.unique(np.vstack(each), False, True, axis=0)
    cuts = np.cumsum(list(map(len, each)))[:-1]
    *in_folds, in_best = np.split(np.eye(len(subsets))[places.ravel(), 1:], cuts)
    weights, runs = _index_weights(subsets[1:]), len(fit.residuals)
    reach = _SHARED_ERROR * special.stdtrit(runs - 1, (1 + confidence) / 2) / np.sqrt(runs - 1)
    found, missed = [], []
    for output, r in enumerate(fit.residuals.T):
        # Each run's estimate of the mean, and of <g, S g> + 2 <r, S g> for each subset.
        means, parts = r.copy(), np.empty((runs, len(weights)))
        for g, own, at, subset in zip(*fit[:3], in_folds, strict=True):
            c = g.coefficients[:, output]
            means[own] += c[0]
            parts[own] = (c**2 + 2 * r[own, None] * at.T * c) @ subset
        squares = (r - r.mean()) ** 2
        variances = parts.sum(axis=1) + squares
        variance = max(variances.mean(), squares.mean() / 2, 1e-300)
        best = fit.best.coefficients[:, output]
        unseen = fit.unseen[output]
        slack = (_UNSEEN * unseen + np.sqrt(_UNSEEN * unseen / runs)) / variance + _QUADRATURE_ERROR
        explained = best**2 @ in_best

        # The least and the most that each index can be, and their errors by the delta method.
        root = np.linalg.qr(np.c_[parts - parts.mean(axis=0), squares - squares.mean()], "r")
        ends = []
        for sign, of_residual in ((-1, 0), (1, 1)):
            tops = np.vstack([weights, np.full(weights.shape[1], of_residual)])
            shares = np.r_[parts.mean(axis=0), squares.mean()] @ tops / variance
            spread = np.linalg.norm(root @ (tops - shares), axis=0) / np.sqrt(runs) / variance
            ends.append(np.clip(shares + sign * (reach * spread + slack), 0, 1))
        indices = [*ends, np.clip(explained @ weights / max(explained.sum(), 1e-300), *ends)]
        # A variance owes more than a mean to the tails, where r is largest and least seen.
        stretched = variances.mean() + _OF_VARIANCE * (variances - variances.mean())
        of_mean = _ends(means, best[0], confidence, np.sqrt(unseen / runs))
        of_variance = _ends(stretched, variance, confidence, slack * variance)
        found.append(np.column_stack([of_mean, of_variance, indices]))
        missed.append(min(squares.mean() / variance, 1))
    return np.stack(found, axis=1), np.array(missed)
