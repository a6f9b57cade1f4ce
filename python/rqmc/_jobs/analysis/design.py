"""Whether runs that the user has made can have come from the measure."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..._base.checks import Floats
from ..._base.errors import FALSE_REFUSALS
from ..._base.warning import warn
from .variables import Variables, normal_cdf

_KINDS = 9  # Of check, which share the chance of a false refusal.
_FALSE_WARNINGS = 3e-4  # Of each kind of check, for independent runs.
_SPREADING_SEED = 0x7C3B_19E5_D48A_6F02  # One that did not make the runs.
_EVEN = np.linspace(-1, 1, 257)[1::2]  # A quadrature for a uniform variable.
_MOST_IN_GRID = 24  # Values of one input.
_CLEAR = 0.8  # A correlation that the pattern of an even design does not make.
# From this many inputs on, a short Sobol' design may tie one binary digit of one to one of another.
_LEAST_TIED_DIM = 8
_PRINTED = 1e-3  # A value may be off by this share of its input's spread, through rounding.


def run_at(row: int) -> str:
    return f"run {row + 1:,} (row {row:,}, counted from 0)"


def _limit(terms: Floats, runs: int, chance: float) -> float:
    """What the mean of so many draws from `terms` exceeds with at most this chance, by Chernoff."""
    tilts = np.geomspace(0.01, 10, 60)
    logs = np.log(np.exp(tilts[:, None] * terms.ravel()).mean(axis=1))
    return float(((logs - np.log(chance) / runs) / tilts).min())


def _repeats(x: Floats) -> int:
    return len(x) - len(np.unique(x, axis=0))


def _is_rounded(column: Floats) -> bool:
    with np.errstate(over="ignore"):
        is_single = (column == column.astype(np.float32)).all()
    return bool(is_single) or all(float(f"{v:.10g}") == v for v in column[:50])


def _patterns(x: Floats, has_steps: Any, names: Sequence[str], chance: float) -> Iterator[str]:
    """Equal values of continuous inputs, beyond what rounding or fine steps would make equal."""
    from scipy import special

    distinct, (runs, dim) = np.unique(x, axis=0), x.shape
    counts = [np.unique(column, return_counts=True)[1] for column in distinct.T]
    is_rounded = has_steps | np.array(list(map(_is_rounded, x.T)))
    ties = np.where(is_rounded, [((c / len(distinct)) ** 2).sum() for c in counts], 1e-6)

    def is_unlikely(count: int, tie: float) -> bool:
        # Twice the expected number of equal pairs, since the chance of a tie is an estimate.
        return count > 0 and bool(special.pdtrc(count - 1, runs * runs * tie) < chance / dim)

    if is_unlikely(repeats := runs - len(distinct), ties.prod()):
        yield f"{repeats:,} of them repeat the inputs of another"
    for j, name in enumerate(names):
        if len(counts[j]) <= min(runs / 4, _MOST_IN_GRID) or len(counts[j]) <= runs / 4 * (
            not is_rounded[j]
        ):
            yield f"input {name} takes only {len(counts[j])} values, as in a grid"
        others = np.delete(distinct, j, axis=1)
        if dim > 1 and is_unlikely(_repeats(others) - 2, np.delete(ties, j).prod()):
            yield f"some differ only in input {name}, as in a one-at-a-time or Saltelli design"


def _marginals(u: Floats, names: Sequence[str], chance: float) -> Iterator[str]:
    """Kolmogorov's test, and Neyman's smooth one, which is keener on a wrong centre or spread."""
    runs, dim = u.shape
    gaps = np.abs(np.sort(u, axis=0) - (np.arange(runs)[:, None] + 0.5) / runs).max(axis=0)
    is_off = 2 * runs * gaps**2 > np.log(2 * dim / chance)
    for degree in range(1, 5):
        term = np.polynomial.Legendre.basis(degree) * np.sqrt(2 * degree + 1)
        high, low = (_limit(sign * term(_EVEN), runs, chance / 8 / dim) for sign in (1, -1))
        seen = term(2 * u - 1).mean(axis=0)
        is_off |= (seen > high) | (seen < -low)
    for j in np.flatnonzero(is_off).tolist():
        yield f"input {names[j]} does not follow its distribution (its CDF is off by {gaps[j]:.2f})"


def _empty_tails(u: Floats, names: Sequence[str], chance: float) -> Iterator[str]:
    """As when runs that crashed were deleted. Rounding may have taken one step from an end."""
    runs, dim = u.shape
    for name, column in zip(names, u.T, strict=True):
        for side, distances in (("lowest", np.unique(column)), ("highest", np.unique(1 - column))):
            gap = distances[0] - np.diff(distances[:2]).sum() * (len(distances) < 0.9 * runs)
            if gap > 0 and runs * np.log1p(-min(gap, 1 - 1e-9)) < np.log(chance / 2 / dim):
                yield f"none is in the {side} {distances[0]:.1%} of input {name}"


def _dependences(x: Floats, u: Floats, names: Sequence[str]) -> Iterator[str]:
    """Those that a correlation of ranks misses: a bend, or a sum of several that is fixed."""
    if (is_varied := np.ptp(x, axis=0) > 0).sum() < 2:
        return
    names, dim = list(itertools.compress(names, is_varied)), int(is_varied.sum())
    u = u[:, is_varied]
    bends = np.abs(np.corrcoef(np.abs(u - 0.5), u, rowvar=False)[:dim, dim:])
    for j, k in np.argwhere((bends > _CLEAR + 1 / len(u) ** 0.5) & ~np.eye(dim, dtype=bool)):
        yield f"input {names[k]} follows from {names[j]}"
    sizes, axes = np.linalg.eigh(np.corrcoef(x[:, is_varied], rowvar=False))
    if sizes[0] < 1e-4 and len(x) > 2 * dim:
        parts = itertools.compress(names, np.abs(axes[:, 0]) > 0.02)
        yield f"a weighted sum of the inputs {', '.join(parts)} is constant"


def _one_at_a_time(x: Floats, chance: float) -> Iterator[str]:
    """Among inputs whose distributions are their own, and so may well have a usual value."""
    tallies = [np.unique(column, return_counts=True) for column in x.T]
    is_moved = x != [values[counts.argmax()] for values, counts in tallies]
    moved = is_moved.mean(axis=0)
    at_most_one = np.prod(1 - moved) * (1 + np.sum(moved / (1 - moved)))
    if is_moved.sum(axis=1).max() <= 1 and at_most_one ** len(x) < chance:
        yield "no run has two inputs away from their usual values, as in a one-at-a-time design"


def _associations(u: Floats, names: Sequence[str], chance: float) -> Iterator[str]:
    """The G-test of independence, on a coarse table of each pair."""
    from scipy import special

    runs, dim = u.shape
    bins = 3 if runs < 256 else 5
    is_in = (np.minimum(u * bins, bins - 1).astype(int)[..., None] == range(bins)).reshape(runs, -1)
    seen, totals = is_in.T @ is_in.astype(float), is_in.sum(axis=0)
    parts = special.rel_entr(seen, np.outer(totals, totals) / runs).reshape(dim, bins, dim, bins)
    limit = special.chdtri((bins - 1) ** 2, chance / dim**2) * (1 + bins**2 / runs)
    for j, k in np.argwhere(np.triu(2 * parts.sum(axis=(1, 3)) > limit, 1)):
        yield f"inputs {names[j]} and {names[k]} depend on each other"


def _correlations(u: Floats, names: Sequence[str], chance: float) -> Iterator[str]:
    runs, dim = u.shape
    seen = 12 / runs * (u - 0.5).T @ (u - 0.5)
    is_off = np.abs(seen) > _limit(3 * np.outer(_EVEN, _EVEN), runs, chance / dim**2)
    if dim >= _LEAST_TIED_DIM:
        # A real correlation shows in several pairs of digits.
        first, second = (1 - 2 * (np.floor(u * scale) % 2) for scale in (2, 4))
        crossed = first.T @ second / runs / np.where(seen, seen, 1)
        is_off &= ((crossed > 0.1) & (crossed.T > 0.1)) | (np.abs(seen) > 0.9 + 2 / runs**0.5)
    for j, k in np.argwhere(np.triu(is_off, 1)):
        shown = np.corrcoef(u[:, j], u[:, k])[0, 1]
        yield f"inputs {names[j]} and {names[k]} have an extra correlation of {shown:.2f}"


def check_design(
    x: Floats, values: Floats, variables: Variables, names: Sequence[str], is_own: Any
) -> None:
    """`values` are those of the variables. An input that `is_own` has its column's distribution."""
    below, above = variables.scores_of(x)
    # The next possible value on each side, which for a possible one is itself.
    sides = [variables.inputs_at(below + step) for step in (0, 1e-12)]
    table = variables.quantiles
    slack = _PRINTED * np.abs(table[len(table) * 3 // 5] - table[len(table) * 2 // 5])
    is_between = np.abs(sides - x).min(axis=0) > slack + 1e-6 * np.abs(x) * (slack > 0) + 1e-300
    for row, j in np.argwhere(is_between)[:1]:
        raise ValueError(
            f"{run_at(row)} has {names[j]} = {float(x[row, j])!r}, which that input does not take: "
            f"it runs from {table[0, j]:.6g} to {table[-1, j]:.6g} in steps or with gaps; correct "
            "the run, or the input's distribution"
        )
    # A discrete input is spread over its step, so that every column should be uniform.
    shares: Any = np.random.default_rng(_SPREADING_SEED).random(x.shape)
    u = normal_cdf(below) * shares + normal_cdf(above) * (1 - shares)
    is_fine = np.array([len(np.unique(column)) > _MOST_IN_GRID for column in x.T])
    continuous = np.flatnonzero(np.where(is_own, is_fine, ~variables.has_atoms)).tolist()
    # As poisson(1e6) has, too fine to be atoms.
    has_steps: Any = (above - below > 1e-9).any(axis=0)
    joint = np.where(variables.is_score, normal_cdf(values), u)

    own = np.flatnonzero(is_own).tolist()
    own_names = [names[j] for j in own]
    dependences = list(_dependences(x[:, own], u[:, own], own_names))

    def doubts(chance: float) -> str:
        fine = x[:, continuous], has_steps[continuous], [names[j] for j in continuous]
        found = [*_patterns(*fine, chance)] if continuous else []
        found += [*_empty_tails(u, names, chance), *_marginals(u, names, chance)]
        found += [*_correlations(joint, names, chance), *dependences]
        if len(own) > 1 and not found:
            found += _one_at_a_time(x[:, own], chance)
            if len(names) < _LEAST_TIED_DIM or chance == _FALSE_WARNINGS:
                found += _associations(u[:, own], own_names, chance)
        return "; ".join(found[:3])

    if not (doubted := doubts(_FALSE_WARNINGS)):
        return
    subject = "a sample from the measure"
    remedy = "correct the measure, or use a random, Latin hypercube or Sobol' design"
    if own:
        subject = "a sample of independent inputs"
        remedy = "leave out an input that depends on others, or give their joint distribution"
    if sure := doubts(FALSE_REFUSALS / _KINDS):
        raise ValueError(f"the runs are not {subject}: {sure}; {remedy}")
    warn("design", f"the runs may not be {subject}: {doubted}; if so, {remedy}")
