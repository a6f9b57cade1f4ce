"""Signs of whether replicates are near normal, and of what the point set gained."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.checks import Floats
from .._base.document import Document, Reported, shown_columns, table_by_output
from .._base.outputs import Outputs, flat
from .._base.storage.records import to_plain
from .._base.values.columns import columns_of, standardised, unit_of
from .doubts import Tail
from .methods import METHODS, STUDENT, method_named

_COVERAGE_TERMS = {name: x.coverage_terms for name, x in METHODS.items() if x.coverage_terms}
_DOUBTS = {
    "heavy_tail": "the variance of f looks infinite",
    "few_points": "the result rests on a few points",
    "exact_fit": "f follows its controls exactly at all but a few points",
}
_MOST_ADVICE = 6
_DENSITY_AT_QUANTILE = math.exp(-(1.959964**2) / 2) / math.sqrt(2 * math.pi)


@dataclass(frozen=True, eq=False)
class Diagnostics(Reported):
    """Statistics of the replicate means. With several outputs the numbers are arrays.

    Attributes
    ----------
    skewness, kurtosis
        0 for normal values (the kurtosis is the excess), and reported as 0 when all agree.
        Skewness harms Student's interval; kurtosis alone hardly does.
    ties
        How many replicates equal an earlier one. Many ties mean a discrete integrand.
    variance_gain
        How many times more evaluations plain Monte Carlo would need for the same variance.
        None when unknown, or when the variance of f is lost in rounding error.
    coverage_errors
        For each asymptotic method, Hall's prediction of the true coverage of a 95% interval minus
        0.95. It uses the sample's moments, so from few replicates it is rough.
    histogram
        Text, for each output in turn, or for the first and last few of many.
    advice
        Empty unless there is something to act on.
    tail_shape
        From `integrate` only: the shape of a generalised Pareto distribution fitted to the (up to
        256) values farthest from the mean on one side. It is below 0 for a bounded tail, and above
        0.5 the variance appears infinite.
    carrying_points
        From `integrate` only: the effective number of those values that dominate the result. A
        small number means that a peak or a rare event has barely been sampled.
    """

    skewness: Any
    kurtosis: Any
    ties: Any
    variance_gain: Any
    coverage_errors: dict[str, Any]
    histogram: str
    advice: tuple[str, ...]
    tail_shape: Any = None
    carrying_points: Any = None
    _names: tuple[str, ...] | None = field(default=None, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON."""
        return {name: to_plain(value) for name, value in vars(self).items() if name != "_names"}

    def _document(self) -> Document:
        columns = {"skewness": self.skewness, "excess kurtosis": self.kurtosis, "ties": self.ties}
        if self.variance_gain is not None:
            columns["gain over Monte Carlo"] = self.variance_gain
        if self.tail_shape is not None:
            columns |= {
                "tail shape": self.tail_shape,
                "effective sample size": self.carrying_points,
            }
        numbers = {name: flat(column) for name, column in columns.items()}

        def rows_of(k: int) -> list[list[str]]:
            formats = {"ties": ",.0f"}
            return [[format(x[k], formats.get(name, ".3g")) for name, x in numbers.items()]]

        errors = ", ".join(
            f"{name} {flat(error).min():+.1%}" for name, error in self.coverage_errors.items()
        )
        notes = [f"Predicted error in 95% coverage: {errors}.", *self.advice]
        table = table_by_output(Outputs.like(self.skewness, self._names), list(columns), rows_of)
        return Document("Replicate means", *table, notes, self.histogram)


def _histogram(values: Floats) -> str:
    unit = unit_of(values)
    least, most = float(values.min()) / unit, float(values.max()) / unit
    bins = 1 if least == most else min(12, math.ceil(math.log2(values.size)) + 1)
    step = (most - least) / bins or 1.0
    counts = np.bincount(np.minimum((values / unit - least) / step, bins - 1).astype(int))
    figures = min(17, 2 + max(0, math.ceil(math.log10(2 / step))))
    labels = [f"{(least + k * step) * unit:.{figures}g}" for k in range(bins)]
    return "\n".join(
        f"  from {label:<{max(map(len, labels))}} "
        f"|{'#' * math.ceil(40 * count / counts.max()):<40} {count}"
        for label, count in zip(labels, counts.tolist(), strict=True)
    )


def _advice(
    values: Floats,
    repeats: NDArray[np.intp],
    gain: float,
    error: float,
    tail: Tail | None,
    method: str,
    guarantee: str,
) -> str | None:
    count, distinct = values.size, repeats.size
    if distinct >= 8 and repeats.min() == repeats.max() > 1:
        return f"every value appears {repeats[0]} times; remove runs that repeat a seed."
    if guarantee in ("finite-sample", "anytime"):
        return None
    if tail and tail.caveat != "none":
        return f"{_DOUBTS[tail.caveat]}; raise the budget, or give bounds."
    remedy = "give bounds for a guaranteed interval"
    if distinct == 1:
        return f"all replicates agree, which is no proof; a rare event may be unseen, so {remedy}."
    if distinct <= 3 and count >= 2 * distinct:
        return f"the replicates take only {distinct} values, so they are far from normal; {remedy}."
    if count < 8:
        return f"{count} replicates are too few to rely on a normal shape; use 16 or more."
    if tail is not None and tail.is_long:  # The interval has allowed for it.
        return None
    if tail is not None and tail.is_lopsided and METHODS[method].trusts_skew_past_gain >= 0:
        learn = "give adapt=True and no method, which uses hall"
        return f"f has a long tail on one side, where {method} misses too often; {learn}."
    harmless = gain > METHODS[method].trusts_skew_past_gain
    if not harmless and error < -0.02:
        return (
            f"the replicates are too few or too skewed for {method}; "
            f"use hall, raise replicates, or {remedy}."
        )
    return None


def _for(columns: list[int], outputs: Outputs) -> str:
    others = f" and {len(columns) - 1:,} more" if columns[1:] else ""
    return "" if outputs.is_one_number else f" for output {outputs.label(columns[0])}{others}"


def _shapes_of(columns: list[Floats]) -> tuple[Floats, Floats]:
    """The skewness and the excess kurtosis of each."""
    gaps = np.array([standardised(values) for values in columns])
    squares = gaps * gaps
    variances = squares.mean(axis=1)
    divisors = np.where(variances > 0, variances, 1)
    skewness = np.einsum("ij,ij->i", squares, gaps) / gaps.shape[1] / divisors**1.5
    kurtosis = np.einsum("ij,ij->i", squares, squares) / gaps.shape[1] / divisors**2
    return skewness, np.where(variances > 0, kurtosis - 3, 0)


def diagnostics_of(
    columns: list[Floats],
    outputs: Outputs,
    method: str,
    guarantee: str,
    gain: Any = None,
    more_advice: Sequence[str] = (),
    tails: Sequence[Tail] = (),
) -> Diagnostics:
    skewness, kurtosis = _shapes_of(columns)
    scale = _DENSITY_AT_QUANTILE / columns[0].size
    errors = {
        name: scale * (a * kurtosis + b * skewness**2 + c)
        for name, (a, b, c) in _COVERAGE_TERMS.items()
    }
    own_errors = errors.get(method, errors[STUDENT.name]).tolist()
    gains = [1.0] * len(columns) if gain is None else flat(gain).tolist()
    ties, advised = [], dict[str, list[int]]()
    for k, values in enumerate(columns):
        repeats = np.unique(values, return_counts=True)[1]
        ties.append(values.size - repeats.size)
        tail = tails[k] if tails else None
        if words := _advice(values, repeats, gains[k], own_errors[k], tail, method, guarantee):
            advised.setdefault(words, []).append(k)
    advice = [f"Advice{_for(ks, outputs)}: {words}" for words, ks in advised.items()]
    counts = outputs.gathered(ties)
    return Diagnostics(
        outputs.gathered(skewness),
        outputs.gathered(kurtosis),
        counts if outputs.is_complex else counts.astype(int) if outputs.shape else int(counts),
        gain,
        {name: outputs.gathered(error) for name, error in errors.items()},
        "\n".join(
            ("" if outputs.is_one_number else f"  output {outputs.label(k)}\n")
            + _histogram(columns[k])
            for k in shown_columns(outputs)
        ),
        (*advice[:_MOST_ADVICE], *more_advice),
        outputs.gathered([tail.shape for tail in tails]) if tails else None,
        outputs.gathered([tail.carrying_points for tail in tails]) if tails else None,
        outputs.names,
    )


def diagnose(values: ArrayLike, method: str = "student") -> Diagnostics:
    """Look at replicates from any simulator. The advice is for an interval by `method`.

    Parameters
    ----------
    values
        Of shape (replicates,) or (replicates, outputs), in their original order.
    method
        The interval that you mean to use.

    Returns
    -------
    Diagnostics
        Their skewness, kurtosis and ties, and any advice.

    Examples
    --------
    >>> values = rqmc.IID(1).points(200, seed=1)[:, 0]
    >>> rqmc.diagnose(values**8).skewness > 2
    True
    """
    return diagnostics_of(*columns_of(values), method, method_named(method).guarantee)
