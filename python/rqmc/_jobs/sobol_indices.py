"""Sobol' indices: the shares of f's variance that each input accounts for."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from .. import _core
from .._base.checks import Floats, Seed, whole
from .._base.document import Document, table_by_output
from .._base.files import PathLike
from .._base.frozen import identity_of
from .._base.outputs import Outputs
from .._base.warning import warn
from .._engine.fingerprint import digest
from .._engine.progress import ProgressOption
from .._engine.session import RunOptions, running
from .._engine.task import Summary
from .._inputs.adapters import Wrapper, adapter_for, values_at
from .._inputs.calling import checked_calling
from .._inputs.measures.base import Measure, cube_map_of
from .._inputs.measures.given import MeasureLike, dim_without_sampler, measure_of
from .._inputs.samplers import Sampler, Sobol, point_set_of
from .._intervals.interval import Interval, guarantee_of, heading, interval_from_dict, row_of
from .._intervals.jackknife import pseudo_values
from .._intervals.spec import IntervalSpec
from .goal import checked_tolerances, goal_of
from .planning import plan_for
from .runs import MainRun, run_fixed, run_to_tolerance
from .saved import Saved, account_of_work, notes_on_tolerance, work_in
from .splitting import checked_sizes

_LARGEST = 1e150  # Squares of f's values must neither overflow nor underflow.
_FEWEST_POINTS = 16
_FEWEST_CARRYING = 200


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

    first_order: Interval
    total_order: Interval
    n: int
    replicates: int
    evaluations: int
    seed: int
    converged: bool
    sampler: str

    def _fields(self) -> dict[str, Any]:
        return vars(self) | {
            name: vars(self)[name].to_dict() for name in ("first_order", "total_order")
        }

    @classmethod
    def _from_fields(cls, data: Any) -> "SobolIndices":
        return cls(
            interval_from_dict(data["first_order"]),
            interval_from_dict(data["total_order"]),
            **work_in(data, "n", "replicates", "converged", "sampler"),
        )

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
            if not (is_usable := np.abs(values) < _LARGEST).all():
                row = int(np.argmin(is_usable))
                raise ValueError(
                    f"f returned {values[row]} at the point {points[row].tolist()}; "
                    f"make f finite everywhere, and scale it to stay under {_LARGEST}"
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


def _replicates_of_indices(parts: Any, n: int) -> Summary:
    factor = _core.padding_factor(n)
    means = Summary(*parts).moments[:, 0] * factor
    if np.count_nonzero(means[:, 1] > _LARGEST**-2) < 2:
        raise ValueError(
            "f was constant at nearly all points, so it has no variance to divide among inputs; "
            "raise the budget if it is a rare event, or scale f up if it is tiny"
        )
    values = pseudo_values(_indices, means) / factor
    return Summary(
        np.stack([values, values], axis=1), values[:0], np.empty((values.shape[1], 0, 2)), 0
    )


def _warn_if_rare(summary: Summary, n: int) -> None:
    """A first-order index is seen only where two evaluations both meet what makes f vary."""
    mean, square = (summary.moments[:, :, 1].mean(axis=0) * _core.padding_factor(n)).tolist()
    share = mean * mean / square if 0 < square < np.inf else 1.0
    if (carrying := share * n * len(summary.moments)) < _FEWEST_CARRYING and share < 0.05:
        warn(
            f"about {carrying:.0f} points carry the variance of f, so the intervals may be far "
            "too narrow; raise the budget"
        )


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
        With one output.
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
    points, (dim, is_odd) = point_set_of(sampler), divmod(sampler.dim, 2)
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
    sizes, tolerances, cost = (
        checked_sizes(budget, n, replicates),
        checked_tolerances(atol, None),
        dim + 2,
    )
    if sizes.budget or not (sizes.n and sizes.replicates):
        total = sizes.budget or (_core.default_cap if tolerances else _core.default_budget)
        if total < _FEWEST_POINTS * cost:
            raise ValueError(
                f"budget is {total}, but each point takes {cost} evaluations; "
                f"give at least {_FEWEST_POINTS * cost}"
            )
        sizes = sizes._replace(budget=total // cost)
    plan = plan_for(points, spec, sizes, bool(tolerances), adapts=False)
    if plan.split.n * plan.split.replicates < _FEWEST_POINTS:
        raise ValueError(
            f"n is {plan.split.n} and replicates is {plan.split.replicates}; "
            f"give at least {_FEWEST_POINTS} points in all"
        )
    job = f"indices under {digest(identity_of(measure))}"
    strategy = plan.strategy._replace(budget=plan.strategy.budget * cost, job=job, cost=cost)
    calling = checked_calling(f, vectorized, batch)
    options = RunOptions(seed, threads, executor, checkpoint, progress, calling)
    terms = _PickAndFreeze(calling.applied_to(f), measure)
    with running(terms, sampler, None, [], strategy, options) as runner:
        goal = goal_of(runner.problem, spec, tolerances, plan.strategy.budget)
        outputs = Outputs((2, dim))
        main = MainRun(spec, goal, plan.split, lambda: outputs, None, _replicates_of_indices, True)
        run = (run_to_tolerance if tolerances else run_fixed)(runner, main)
    _warn_if_rare(run.before_view, run.n)

    def order(row: int) -> Interval:
        found, gathered = run.interval, Outputs((dim,)).gathered
        low, high, estimate = (gathered(x[row]) for x in (*found, found.estimate))
        return replace(found, low=low, high=high, estimate=estimate, subject="index")

    replicates = len(run.before_view.moments)
    return SobolIndices(
        order(0),
        order(1),
        run.n,
        replicates,
        runner.evaluations,
        runner.problem.seed,
        run.converged,
        points.label,
    )
