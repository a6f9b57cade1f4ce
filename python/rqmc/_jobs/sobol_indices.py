"""Sobol' indices: the shares of f's variance that each input accounts for."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from .._base.checks import Floats, Seed, whole
from .._base.document import Document, table_by_output
from .._base.files import PathLike
from .._base.frozen import identity_of
from .._base.outputs import Outputs
from .._engine.fingerprint import digest
from .._engine.progress import ProgressOption
from .._engine.session import RunOptions
from .._inputs.adapters import Wrapper, adapter_for, values_at
from .._inputs.measures.base import Measure, cube_map_of
from .._inputs.measures.given import MeasureLike, dim_without_sampler, measure_of
from .._inputs.samplers import Sampler, Sobol, point_set_of
from .._intervals.interval import Interval, guarantee_of, heading, row_of
from .._intervals.spec import IntervalSpec
from .results.saved import Saved, account_of_work, notes_on_tolerance
from .run.estimate import checked_call, estimate, work_of
from .run.means import run_for_means
from .run.planning import budget_of, planned
from .run.splitting import checked_sizes
from .run.target import Target, checked_tolerances
from .sobol_checks import LARGEST, Repeatability, warn_if_rare
from .transforms.jackknife import Jackknife

_FEWEST_POINTS = 16


@dataclass(frozen=True, eq=False)
class SobolIndices(Saved):
    """What `sobol_indices` returns.

    Attributes
    ----------
    first_order
        The `Interval`, for each input, of the share of the variance that it explains alone.
    total_order
        The same with all its interactions. An input whose total is 0 does not matter.
    n, replicates, evaluations, seed, converged, sampler
        As in `Result`. Each point takes dim + 2 evaluations.
    """

    _format: ClassVar[str] = "rqmc sobol indices"
    _also_written: ClassVar[tuple[str, ...]] = ()

    first_order: Interval
    total_order: Interval
    n: int
    replicates: int
    evaluations: int
    seed: int
    converged: bool
    sampler: str

    def _document(self) -> Document:
        first, total = self.first_order, self.total_order
        header, rows = table_by_output(
            Outputs.like(first.estimate),
            ["first order", "low", "high", "total order", "low", "high"],
            lambda k: [row_of(first, k) + row_of(total, k)],
        )
        notes = [
            guarantee_of(first),
            account_of_work(self.evaluations, self.replicates, self.n, self.seed),
            *notes_on_tolerance(self.converged),
        ]
        title = f"{heading(first)}s for Sobol' indices, from {self.sampler}"
        return Document(title, ["input", *header[1:]], rows, notes)


@dataclass(frozen=True)
class _PickAndFreeze(Wrapper):
    """From two sets of inputs A and B, the terms of Saltelli's and Jansen's estimators.

    With D_j = f(A with input j from B) - f(A), they are f(B), (f(B) - f(A))^2 / 2, and for each j:
    D_j, f(B) D_j and D_j^2 / 2. No square of f itself is taken, so a large mean costs no accuracy.
    """

    f: Any
    measure: Measure | None

    def __call__(self, cube: Floats) -> Floats:
        a, b = (
            half if self.measure is None else self.measure.transform(half)
            for half in np.hsplit(cube, 2)
        )

        def at(points: Floats) -> Floats:
            values = values_at(self.f, points.copy("F"), is_first=False)
            if not (is_usable := np.abs(values) < LARGEST).all():
                row = int(np.argmin(is_usable))
                raise ValueError(
                    f"f returned {values[row]} at the point {points[row].tolist()}; "
                    f"make f finite everywhere, and scale it to stay under {LARGEST}"
                )
            return values

        of_a, of_b, mixed, changes = at(a), at(b), a.copy("F"), np.empty(a.shape, order="F")
        for j in range(a.shape[1]):
            mixed[:, j] = b[:, j]
            changes[:, j] = at(mixed) - of_a
            mixed[:, j] = a[:, j]
        return np.column_stack(
            [of_b, (of_b - of_a) ** 2 / 2, changes, of_b[:, None] * changes, changes**2 / 2]
        )


def _indices(means: Floats) -> Floats:
    mean, variance, (changes, products, squares) = means[0], means[1], np.split(means[2:], 3)
    return np.asarray(np.r_[products - mean * changes, squares] / variance)


def sobol_indices(
    f: Any,
    sampler: Sampler | int | None = None,
    *,
    budget: float | None = None,
    n: int | None = None,
    replicates: int | None = None,
    atol: float | None = None,
    confidence: float = 0.95,
    simultaneous: bool = False,
    measure: MeasureLike = None,
    vectorized: bool = True,
    batch: int | None = None,
    seed: Seed = None,
    threads: int | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: ProgressOption = None,
) -> SobolIndices:
    """Estimate how much of the variance of `f` is due to each of its independent inputs.

    Arguments not described here are as in `integrate`.

    Parameters
    ----------
    f
        With one output, which its row alone decides. Up to 16 evaluations, which are not counted,
        check that.
    sampler
        The number of inputs, or a sampler of twice that dimension.
    budget
        The most evaluations of f, of which each point takes dim + 2.
    measure
        Must give independent inputs.

    Returns
    -------
    SobolIndices
        With asymptotic intervals, by a jackknife over the replicates.

    Examples
    --------
    >>> found = rqmc.sobol_indices(lambda x: x[:, 0] + 2 * x[:, 1], 2, seed=1)
    >>> found.first_order.estimate.round(2).tolist()
    [0.2, 0.8]
    """
    measure = None if measure is None else measure_of(measure)
    sampler = dim_without_sampler(measure) if sampler is None else sampler
    # Owen's scramble gives replicates near to normal, and dim + 2 evaluations share its cost.
    sampler = sampler if isinstance(sampler, Sampler) else Sobol(2 * whole(sampler, "dim"), "owen")
    dim, is_odd = divmod(sampler.dim, 2)
    if is_odd:
        raise ValueError(f"the sampler has dim = {sampler.dim}; give twice the number of inputs")
    if measure is not None and not cube_map_of(measure, dim).is_independent:
        raise ValueError(
            f"{measure!r} has dependent or weighted inputs, for which Sobol' indices mean nothing; "
            "give independent ones, and mix them inside f"
        )
    adapter_for(f).check(
        dim, None if measure is None or cube_map_of(measure, dim).stays_in_cube else measure
    )
    spec = IntervalSpec.checked("student", confidence, "two-sided", None, None, simultaneous, {})
    sizes, job = (
        checked_sizes(budget, n, replicates),
        f"indices under {digest(identity_of(measure))}",
    )
    target = Target(
        spec, sizes, checked_tolerances(atol, None), job=(job,), cost=dim + 2, zeros_are_exact=True
    )
    call = checked_call(
        f,
        sampler,
        None,
        vectorized,
        batch,
        RunOptions(seed, threads, executor, checkpoint, progress),
    )
    checks = Repeatability(call.f, measure)
    run = estimate(
        call._replace(f=_PickAndFreeze(call.f, measure)),
        _in_points(target, sampler),
        [checks, Jackknife(_indices, Outputs((2, dim)), checks.refuse_if_constant)],
        run_for_means,
    )
    warn_if_rare(run.before_view, run.n)

    def order(row: int) -> Interval:
        found, gathered = run.interval, Outputs((dim,)).gathered
        low, high, middle = (gathered(x[row]) for x in (*found, found.estimate))
        return replace(found, low=low, high=high, estimate=middle, subject="index")

    count = len(run.before_view.moments)
    return SobolIndices(
        order(0), order(1), run.n, count, converged=run.converged, **work_of(run.runner)
    )


def _in_points(target: Target, sampler: Sampler) -> Target:
    """Planned, with a budget that counts points and not evaluations."""
    sizes, cost, total = target.sizes, target.cost, budget_of(target)
    if sizes.budget or not (sizes.n and sizes.replicates):
        if total < _FEWEST_POINTS * cost:
            raise ValueError(
                f"budget is {total}, but each point takes {cost} evaluations; "
                f"give at least {_FEWEST_POINTS * cost}"
            )
        sizes = sizes._replace(budget=total // cost)
    target = planned(point_set_of(sampler), target._replace(sizes=sizes))
    if math.prod(target.split) < _FEWEST_POINTS:
        raise ValueError(
            f"n is {target.split.n} and replicates is {target.split.replicates}; "
            f"give at least {_FEWEST_POINTS} points in all"
        )
    return target
