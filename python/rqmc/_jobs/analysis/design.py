"""Whether runs that the user has made can have come from the measure."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..._base.checks import Floats
from ..._base.warning import warn
from .variables import FARTHEST_SCORE, Variables, normal_cdf

_FALSE_ALARMS = 3e-4  # Of each kind of check, for independent runs.
_PRINTED = 1e-3  # A value may be off by this share of its input's spread, through rounding.


def run_at(row: int) -> str:
    return f"run {row + 1:,} (row {row:,}, counted from 0)"


def _limit(tests: int) -> float:
    from scipy import special

    return float(-special.ndtri(_FALSE_ALARMS / 2 / max(tests, 1)))


def _repeats(x: Floats) -> int:
    return len(x) - len(np.unique(x, axis=0))


def _patterns(x: Floats, names: Sequence[str]) -> Iterator[str]:
    """Equal values of continuous inputs, beyond what rounding would make equal."""
    distinct, (runs, dim) = np.unique(x, axis=0), x.shape
    counts = [np.unique(column, return_counts=True)[1] for column in distinct.T]
    is_rounded = [all(float(f"{v:.6g}") == v for v in column[:50]) for column in x.T]
    ties = np.where(is_rounded, [((c / len(distinct)) ** 2).sum() for c in counts], 1e-6)

    def is_unlikely(count: int, chance: float) -> bool:
        expected = runs * runs / 2 * chance
        return bool(count > 2 * expected + 6 * np.sqrt(expected) + (expected > 1e-3))

    if is_unlikely(repeats := runs - len(distinct), ties.prod()):
        yield f"{repeats:,} of them repeat the inputs of another"
    for j, name in enumerate(names):
        if len(counts[j]) <= min(runs / 4, 24) or len(counts[j]) <= runs / 4 * (not is_rounded[j]):
            yield f"input {name} takes only {len(counts[j])} values, as in a grid"
        others = np.delete(distinct, j, axis=1)
        if dim > 1 and is_unlikely(_repeats(others) - 2, np.delete(ties, j).prod()):
            yield f"some differ only in input {name}, as in a one-at-a-time or Saltelli design"


def _marginals(u: Floats, names: Sequence[str]) -> Iterator[str]:
    """Kolmogorov's test, and Neyman's smooth one, which is keener on a wrong centre or spread."""
    runs, dim = u.shape
    gaps = np.abs(np.sort(u, axis=0) - (np.arange(runs)[:, None] + 0.5) / runs).max(axis=0)
    moments = np.polynomial.legendre.legvander(2 * u - 1, 4)[..., 1:].mean(axis=0)
    scores = np.abs(moments * np.sqrt(runs * np.arange(3, 10, 2))).max(axis=1)
    is_off = 2 * runs * gaps**2 > np.log(2 * dim / _FALSE_ALARMS)
    for j in np.flatnonzero(is_off | (scores > _limit(4 * dim))).tolist():
        yield f"input {names[j]} does not follow its distribution (its CDF is off by {gaps[j]:.2f})"


def _correlations(u: Floats, names: Sequence[str]) -> Iterator[str]:
    runs, dim = u.shape
    seen = 12 / runs * (u - 0.5).T @ (u - 0.5)
    is_off = np.abs(seen) * np.sqrt(runs) > _limit(dim * (dim - 1) // 2)
    if dim >= 8:
        # A short Sobol' design may tie one binary digit of an input to one of another. A real
        # correlation shows in several pairs of digits.
        first, second = (1 - 2 * (np.floor(u * scale) % 2) for scale in (2, 4))
        crossed = first.T @ second / runs / np.where(seen, seen, 1)
        is_off &= ((crossed > 0.1) & (crossed.T > 0.1)) | (np.abs(seen) > 0.9 + 2 / runs**0.5)
    for j, k in np.argwhere(np.triu(is_off, 1)):
        yield f"inputs {names[j]} and {names[k]} have an extra correlation of {seen[j, k]:.2f}"


def check_design(x: Floats, values: Floats, variables: Variables, names: Sequence[str]) -> None:
    """`values` are those of the variables."""
    below, above = variables.scores_of(x)
    # The next possible value on each side, which for a possible one is itself.
    sides = [variables.inputs_at(below + step) for step in (0, 1e-12)]
    table = variables.quantiles
    slack = _PRINTED * np.abs(table[len(table) * 3 // 5] - table[len(table) * 2 // 5])
    is_outside = np.abs(sides - x).min(axis=0) > slack + 1e-6 * np.abs(x) * (slack > 0) + 1e-300
    for row, j in np.argwhere(is_outside)[:1]:
        raise ValueError(
            f"{run_at(row)} has {names[j]} = {float(x[row, j])!r}, which that input does not take: "
            f"it runs from {table[0, j]:.6g} to {table[-1, j]:.6g}"
            f"{' in steps' * bool(variables.has_atoms[j])}, except with probability "
            f"{normal_cdf(-FARTHEST_SCORE):.0e}; correct the run, or the input's distribution"
        )
    # A discrete input is spread over its step, so that every column should be uniform.
    shares: Any = np.random.default_rng(0).random(x.shape)
    u = normal_cdf(below) * shares + normal_cdf(above) * (1 - shares)
    continuous = np.flatnonzero(~variables.has_atoms).tolist()
    findings = [*_patterns(x[:, continuous], [names[j] for j in continuous])] if continuous else []
    findings += _marginals(u, names)
    findings += _correlations(np.where(variables.is_score, normal_cdf(values), u), names)
    if findings:
        warn(
            "design",
            f"the runs do not look like a sample from the measure: {'; '.join(findings[:3])}. The "
            "intervals then may not be valid; correct the measure, or use a random, Latin "
            "hypercube or Sobol' design",
        )
