"""Intervals that hold however poor a polynomial g is, from residuals r = f - g that it never saw.

Each eighth of the runs is held out in turn, and g is chosen and fitted on the rest. Then g is a
control variate, whose mean and variance are known from its coefficients. An index is <f, S f> over
the variance, where S weights each term. That is <g, S g> + 2 <r, S g> + <r, S r>, and the last part
lies between 0 and the variance of r.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._base.checks import Floats
from ..._intervals.methods import HALL, STUDENT
from ..._intervals.spec import IntervalSpec
from .basis import MOST_DEGREE
from .selection import Polynomial, averaged, fitted

FOLDS = 8
_TABLE_ERROR = 1e-8  # In the mean of g, from the tables of quantiles, as a share of its deviation.
# The folds share runs, so their errors are a little correlated. This allows for that in a width.
_SHARED_ERROR, _OF_VARIANCE = 1.1, 1.4
# On evenly spread runs, the average polynomial's mean errs by far less than the held-out residuals
# suggest, unless they are noise that it keeps. A width shrinks to a + b times the share kept.
# a is larger if an input has tails, in which the runs are not even.
_EVEN_SHARE, _EVEN_SHARE_WITH_TAILS, _EVEN_SLOPE = 0.15, 0.45, 0.8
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
    kept_share: Floats  # Of the residuals' size, that `best` leaves at the runs that it has seen.


class Context(NamedTuple):
    """What the intervals need to know besides the fit."""

    owners: Any  # The group of each input.
    confidence: float
    is_even: bool  # Whether the runs are known to be evenly spread.
    has_tails: bool  # Whether any input has.
    # For each row of the table of functions: the error of its quadrature, and whether its input's
    # distribution is only that of the runs, whose sampling error then counts.
    errors: Floats
    is_sampled: Any


def cross_fit(table: Floats, y: Floats, after_fold: Callable[[], object]) -> CrossFit:
    folds = np.arange(len(y)) * FOLDS // len(y)
    held_out = [np.flatnonzero(folds == k) for k in range(FOLDS)]
    polynomials = []
    for k in range(FOLDS):
        polynomials.append(fitted(table[:, folds != k], y[folds != k]))
        after_fold()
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
    best.coefficients[0] += np.mean(left := y - best.at(table), axis=0)
    kept_share = left.std(axis=0) / np.maximum(residuals.std(axis=0), 1e-300)
    return CrossFit(polynomials, held_out, columns, residuals, best, unseen, kept_share)


def _groups_in(g: Polynomial, owners: Any) -> Any:
    """Whether each term has each group of inputs."""
    has = np.zeros((len(g.terms), owners.max() + 2), bool)
    has[np.arange(len(has))[:, None], np.r_[owners, -1][(g.terms - 1) // MOST_DEGREE]] = True
    return has[:, :-1]


def _index_weights(g: Polynomial, owners: Any) -> Any:
    """Of each term, in each first order, total order, Shapley effect and pair, and in the whole."""
    from scipy import sparse

    has = _groups_in(g, owners)
    sizes, (j, k) = has.sum(axis=1, keepdims=True), np.triu_indices(has.shape[1], 1)
    pairs = has[:, j] & has[:, k] & (sizes == 2)
    parts = has & (sizes == 1), has, has / np.maximum(sizes, 1), pairs, sizes > 0
    return sparse.hstack([sparse.csr_matrix(part, dtype=float) for part in parts], "csc")


def _ends(values: Floats, confidence: float) -> Floats:
    """Residuals have long tails, so this takes the wider of Student's and Hall's on each side."""
    specs = [IntervalSpec(method, confidence, "two-sided") for method in (STUDENT, HALL)]
    ends = np.array([spec.ends(values, spec.for_outputs(1)[0])[:2] for spec in specs])
    return np.asarray(_SHARED_ERROR * (np.array([ends.min(), ends.max()]) - values.mean()))


def _figure(middle: float, reaches: Floats, slack: float, estimate: float) -> list[float]:
    low, high = middle + reaches + np.array([-1, 1]) * (slack + _TABLE_ERROR)
    return [low, high, min(max(estimate, low), high)]


class Figures:
    """Of the outputs that share a fit."""

    def __init__(self, fit: CrossFit, context: Context) -> None:
        self._fit, self._context = fit, context
        weights = [_index_weights(g, context.owners) for g in (*fit.polynomials, fit.best)]
        # Most pairs have no term. One of them stands for all.
        is_used = np.any([each.getnnz(axis=0) for each in weights], axis=0)
        is_used[spare := is_used.argmin()] = is_used[-1] = True
        places = np.cumsum(is_used) - 1
        self._places = np.where(is_used, places, places[spare])[:-1]
        *self._weights, self._of_best = (each[:, is_used].T.tocsr() for each in weights)

    def of(self, output: int) -> tuple[Floats, float]:
        """As (low, high, estimate; the mean, the variance, the indices), and what is missed."""
        from scipy import special

        fit, context = self._fit, self._context
        r, best, unseen = (
            fit.residuals[:, output],
            fit.best.coefficients[:, output],
            fit.unseen[output],
        )
        # Each run's estimate of the mean, and of <g, S g> + 2 <r, S g> for each index.
        runs = len(r)
        means, parts = r.copy(), np.empty((self._of_best.shape[0], runs))
        for g, own, at, weights in zip(*fit[:3], self._weights, strict=True):
            c, is_sampled = g.coefficients[:, output, None], context.is_sampled[g.terms].any(axis=1)
            terms = c * at
            means[own] += c[0] + terms[is_sampled].sum(axis=0)
            parts[:, own] = weights @ (
                np.where(is_sampled[:, None], terms, c) ** 2 + 2 * r[own] * terms
            )
        squares = (r - r.mean()) ** 2
        variances = parts[-1] + squares
        variance = max(variances.mean(), squares.mean() / 2, 1e-300)
        of_rules = float(np.abs(best) @ context.errors[fit.best.terms].sum(axis=1))
        slack = (_UNSEEN * unseen + np.sqrt(_UNSEEN * unseen / runs)) / variance
        slack += _TABLE_ERROR + 4 * of_rules / np.sqrt(variance)

        # The least and the most that each index can be, and their errors by the delta method.
        reach = _SHARED_ERROR * special.stdtrit(runs - 1, (1 + context.confidence) / 2)
        ends = []
        for sign, tops in ((-1, parts), (1, parts + squares)):
            shares = tops.mean(axis=1) / variance
            errors = (tops - np.outer(shares, variances)).std(axis=1) / np.sqrt(runs - 1) / variance
            ends.append(np.clip(shares + sign * (reach * errors + slack), 0, 1))
        explained = self._of_best @ best**2
        indices = np.array([*ends, np.clip(explained / max(explained[-1], 1e-300), *ends)])

        middle, reaches = means.mean(), _ends(means, context.confidence)
        if context.is_even:
            middle = best[0]
            least = _EVEN_SHARE_WITH_TAILS if context.has_tails else _EVEN_SHARE
            reaches *= min(least + _EVEN_SLOPE * fit.kept_share[output], 1)
        of_mean = _figure(middle, reaches, np.sqrt(unseen / runs) + of_rules, best[0])
        # A variance owes more than a mean to the tails, where r is largest and least seen.
        reaches = _OF_VARIANCE * _ends(variances, context.confidence)
        of_variance = _figure(variances.mean(), reaches, slack * variance, variance)
        figures = np.column_stack([of_mean, of_variance, indices[:, self._places]])
        return figures, min(squares.mean() / variance, 1)
