"""Divide a budget into replicates."""

from typing import NamedTuple

from .. import _core
from .._base.checks import whole
from .._base.powers import floor_power_of_two
from .._inputs.point_set import PointSet
from .._intervals.ends import OutputSpec
from .._intervals.methods import Method


class Split(NamedTuple):
    """A budget as `replicates` of `n` points each."""

    n: int
    replicates: int


class Sizes(NamedTuple):
    """What a caller gave of the three."""

    budget: int | None
    n: int | None
    replicates: int | None


def checked_sizes(budget: object, n: object, replicates: object) -> Sizes:
    return Sizes(
        None if budget is None else whole(budget, "budget"),
        None if n is None else whole(n, "n"),
        None if replicates is None else whole(replicates, "replicates", 2),
    )


def default_split(budget: int, method: Method, spec: OutputSpec) -> Split:
    least = max(2, method.least(spec))
    if budget < least:
        raise ValueError(
            f"budget is {budget} but {method.name} needs at least {least} replicates at "
            f"confidence {spec.confidence}; raise the budget"
        )
    return Split(*_core.nearly_all_of(budget, method.choose_n(budget, spec)))


def split_for(points: PointSet, method: Method, spec: OutputSpec, sizes: Sizes) -> Split:
    """Any two of budget, n and replicates fix the third."""
    budget, n, replicates = sizes.budget, sizes.n or points.only_n, sizes.replicates
    if n is not None and replicates is not None:
        if budget is not None and n * replicates > budget:
            raise ValueError(
                f"{replicates} replicates of n = {n} exceed budget = {budget}; "
                "leave one of the three out"
            )
        return Split(n, replicates)
    total = budget or _core.default_budget
    if replicates is not None:
        if replicates > total:
            raise ValueError(f"replicates is {replicates} but budget is {total}; raise the budget")
        most = min(total // replicates, points.core.max_points)
        return Split(floor_power_of_two(most) if points.favours_powers_of_two else most, replicates)
    if n is None:
        plain = points.core.is_independent and method.needs_bounds
        n = min(
            _core.least_n(total) if plain else default_split(total, method, spec).n,
            points.core.max_points,
        )
    if total // n < 2:
        raise ValueError(
            f"budget = {total} holds fewer than two replicates of n = {n}; "
            "give replicates, or a larger budget"
        )
    return Split(n, total // n)
