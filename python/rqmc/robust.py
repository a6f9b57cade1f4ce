"""Estimators of a mean that resist heavy tails (Gobet, Lerasle and Metivier, 2022).

Each takes values of shape (replicates,) or (replicates, outputs). Those tuned by `confidence` aim
at a small error with that probability. `sigma` is a known bound on the standard deviation of one
value; without it the sample's is used, and the error bounds are no longer proved. Estimators that
form blocks depend on the order of the values, and refuse sorted ones.
"""

import math
from collections.abc import Callable

from numpy.typing import ArrayLike

from ._base.checks import Floats, for_each_output, probability, real, sizes, whole
from ._base.errors import require_count
from ._base.values.columns import columns_of
from ._intervals import robust_means

__all__ = ["catoni", "huber", "lee_valiant", "median", "median_of_means", "trimmed_mean"]


def _each(
    values: ArrayLike,
    estimate: Callable[[Floats, float | None], float],
    sigma: ArrayLike | None = None,
) -> float | Floats:
    columns, outputs = columns_of(values)
    sigmas = for_each_output(sizes(sigma, "sigma"), len(columns), "sigma")
    estimates: float | Floats = outputs.gathered(list(map(estimate, columns, sigmas)))
    return estimates


def median(values: ArrayLike) -> float | Floats:
    """The median. It estimates the mean only of a symmetric distribution.

    Parameters
    ----------
    values
        Of shape (replicates,) or (replicates, outputs), in their original order.

    Returns
    -------
    float or numpy.ndarray
        One estimate for each output.

    Examples
    --------
    >>> values = [0.9, 1.2, 1.0, 0.8, 1.1, 50.0, 1.0, 0.9, 1.2, 1.1, 0.8, 1.0]  # Their mean is 5.1.
    >>> round(rqmc.robust.median(values), 1)
    1.0
    """
    return _each(values, lambda column, _: robust_means.median(column))


def median_of_means(
    values: ArrayLike, blocks: int | None = None, *, confidence: float = 0.95
) -> float | Floats:
    """The median of the means of `blocks`, by default ceil(8 ln(1 / (1 - confidence))).

    Parameters
    ----------
    values
        Of shape (replicates,) or (replicates, outputs), in their original order.
    confidence
        The probability with which the error should be small.

    Returns
    -------
    float or numpy.ndarray
        One estimate for each output.

    Examples
    --------
    >>> values = [0.9, 1.2, 1.0, 0.8, 1.1, 50.0, 1.0, 0.9, 1.2, 1.1, 0.8, 1.0]  # Their mean is 5.1.
    >>> round(rqmc.robust.median_of_means(values, blocks=3), 1)
    1.0
    """
    confidence = probability(confidence)

    def estimate(column: Floats, _: object) -> float:
        if blocks is not None:
            return robust_means.median_of_means(column, whole(blocks, "blocks", 1, column.size))
        count = robust_means.blocks_for(confidence)
        require_count(column.size, count, "median_of_means", confidence)
        return robust_means.median_of_means(column, count)

    return _each(values, estimate)


def trimmed_mean(
    values: ArrayLike, proportion: float | None = None, *, confidence: float = 0.95
) -> float | Floats:
    """The mean without `proportion` of the values at each end.

    By default it drops ceil(ln(1 / (1 - confidence))) values at each end.

    Parameters
    ----------
    values
        Of shape (replicates,) or (replicates, outputs), in their original order.
    confidence
        The probability with which the error should be small.

    Returns
    -------
    float or numpy.ndarray
        One estimate for each output.

    Examples
    --------
    >>> values = [0.9, 1.2, 1.0, 0.8, 1.1, 50.0, 1.0, 0.9, 1.2, 1.1, 0.8, 1.0]  # Their mean is 5.1.
    >>> round(rqmc.robust.trimmed_mean(values), 1)
    1.0
    """
    confidence = probability(confidence)

    def estimate(column: Floats, _: object) -> float:
        if proportion is None:
            cut = robust_means.groups_for(confidence)
            require_count(column.size, 2 * cut + 1, "trimmed_mean", confidence)
            return robust_means.trimmed_mean(column, cut)
        if real(proportion, "proportion", 0) >= 0.5:
            raise ValueError(
                f"proportion is {proportion}; give the share cut from each end, below 0.5"
            )
        return robust_means.trimmed_mean(column, int(proportion * column.size))

    return _each(values, estimate)


def huber(
    values: ArrayLike, *, confidence: float = 0.95, sigma: ArrayLike | None = None
) -> float | Floats:
    """Huber's estimator: a value's influence is capped at the distance sigma sqrt(R / 2L).

    R is the number of values, and L = ln(2 / (1 - confidence)).

    Parameters
    ----------
    values
        Of shape (replicates,) or (replicates, outputs), in their original order.
    confidence, sigma
        The probability with which the error should be small, and a known bound on the standard
        deviation of one value.

    Returns
    -------
    float or numpy.ndarray
        One estimate for each output.

    Examples
    --------
    >>> values = [0.9, 1.2, 1.0, 0.8, 1.1, 50.0, 1.0, 0.9, 1.2, 1.1, 0.8, 1.0]  # Their mean is 5.1.
    >>> round(rqmc.robust.huber(values, sigma=0.5), 1)
    1.1
    """
    log_inverse_tail = math.log(2 / (1 - probability(confidence)))
    return _each(
        values, lambda column, known: robust_means.huber(column, log_inverse_tail, known), sigma
    )


def catoni(
    values: ArrayLike, *, confidence: float = 0.95, sigma: ArrayLike | None = None
) -> float | Floats:
    """Catoni's estimator: a value's influence grows only logarithmically with its distance.

    It needs more than 2 ln(2 / (1 - confidence)) values.

    Parameters
    ----------
    values
        Of shape (replicates,) or (replicates, outputs), in their original order.
    confidence, sigma
        The probability with which the error should be small, and a known bound on the standard
        deviation of one value.

    Returns
    -------
    float or numpy.ndarray
        One estimate for each output.

    Examples
    --------
    >>> values = [0.9, 1.2, 1.0, 0.8, 1.1, 50.0, 1.0, 0.9, 1.2, 1.1, 0.8, 1.0]  # Their mean is 5.1.
    >>> round(rqmc.robust.catoni(values, sigma=0.5), 1)
    1.7
    """
    log_inverse_tail = math.log(2 / (1 - probability(confidence)))

    def estimate(column: Floats, known: float | None) -> float:
        least = robust_means.catoni_least(log_inverse_tail)
        require_count(column.size, least, "catoni", confidence)
        return robust_means.catoni(column, log_inverse_tail, known)

    return _each(values, estimate, sigma)


def lee_valiant(values: ArrayLike, *, confidence: float = 0.95) -> float | Floats:
    """Lee and Valiant's estimator, which needs no variance.

    Parameters
    ----------
    values
        Of shape (replicates,) or (replicates, outputs), in their original order.
    confidence
        The probability with which the error should be small.

    Returns
    -------
    float or numpy.ndarray
        One estimate for each output.

    Examples
    --------
    >>> values = [0.9, 1.2, 1.0, 0.8, 1.1, 50.0, 1.0, 0.9, 1.2, 1.1, 0.8, 1.0]  # Their mean is 5.1.
    >>> round(rqmc.robust.lee_valiant(values, confidence=0.7), 1)
    3.7
    """
    confidence = probability(confidence)

    def estimate(column: Floats, _: object) -> float:
        require_count(column.size, robust_means.groups_for(confidence), "lee_valiant", confidence)
        return robust_means.lee_valiant(column, confidence)

    return _each(values, estimate)
