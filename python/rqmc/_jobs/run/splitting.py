"""Divide a budget into replicates."""

from typing import NamedTuple

from ... import _core
from ..._base.checks import whole
from ..._inputs.sampler import PointSet
from ..._intervals.ends import OutputSpec
from ..._intervals.methods import Method


class Split(NamedTuple):
    """A budget as `replicates` of `n` points each."""

    n: int
    replicates: int


class Sizes(NamedTuple):
    """What a caller gave of the three."""

    budget: int | None = None
    n: int | None = None
    replicates: int | None = None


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


def split_for(
    points: PointSet, method: Method, spec: OutputSpec, sizes: Sizes, stops: bool = False
) -> Split:
    """At a tolerance it is the first split, and n = 0 leaves the choice to a pilot."""

    def usual_n(budget: int) -> int:
        return default_split(budget, method, spec).n

    given, powers = [size or 0 for size in sizes], points.favours_powers_of_two
    split = _core.choose_split(points.core, given, method.needs_bounds, stops, usual_n, powers)
    return Split(*split)
