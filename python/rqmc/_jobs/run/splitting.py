"""Check the sizes and the tolerances of a call, and divide a budget into replicates."""

from ... import _core
from ..._base.checks import Pair, for_each_output, shown, sizes, whole
from ..._engine.goal import Sizes, Split
from ..._inputs.sampler import PointSet
from ..._intervals.ends import OutputSpec
from ..._intervals.methods import Method


def checked_sizes(budget: object, n: object, replicates: object) -> Sizes:
    return Sizes(
        0 if budget is None else whole(budget, "budget"),
        0 if n is None else whole(n, "n"),
        0 if replicates is None else whole(replicates, "replicates", 2),
    )


def checked_tolerances(atol: object, rtol: object) -> list[Pair]:
    """One (atol, rtol) for all outputs or one for each; empty if neither is given."""
    if atol is rtol is None:
        return []
    atols, rtols = sizes(atol, "atol"), sizes(rtol, "rtol")
    count = max(len(atols), len(rtols))
    atols = for_each_output(atols or [0.0], count, "atol")
    rtols = for_each_output(rtols or [0.0], count, "rtol")
    tolerances = list(zip(atols, rtols, strict=True))
    if not all(map(any, tolerances)):
        raise ValueError(
            f"atol is {shown(atol)} and rtol is {shown(rtol)}; give each output a tolerance above 0"
        )
    return tolerances


def one_tolerance(atol: object, rtol: object) -> list[Pair]:
    if len(tolerances := checked_tolerances(atol, rtol)) > 1:
        raise ValueError(f"atol is {shown(atol)} and rtol is {shown(rtol)}; give one tolerance")
    return tolerances


def default_split(budget: int, method: Method, spec: OutputSpec) -> Split:
    least = max(2, method.least(spec))
    if budget < least:
        raise ValueError(
            f"budget is {budget} but {method.name} needs at least {least} replicates at "
            f"confidence {spec.confidence}; raise the budget"
        )
    return Split(*_core.nearly_all_of(budget, method.choose_n(budget, spec)))


def split_for(
    points: PointSet, method: Method, spec: OutputSpec, given: Sizes, stops: bool = False
) -> Split:
    """At a tolerance it is the first split, and n = 0 leaves the choice to a pilot."""

    def usual_n(budget: int) -> int:
        return default_split(budget, method, spec).n

    powers = points.favours_powers_of_two
    split = _core.choose_split(points.core, given, method.needs_bounds, stops, usual_n, powers)
    return Split(*split)
