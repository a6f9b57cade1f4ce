"""What a job is to achieve. Its transforms change this in turn, and then the main run reads it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ... import _core
from ..._base.checks import SIDES, Pair, for_each_output, shown, sizes
from ..._base.outputs import Outputs
from ..._engine.problem import Problem
from ..._engine.task import Summary
from ..._intervals.methods import STUDENT
from ..._intervals.spec import IntervalSpec
from ..._intervals.tails import Tail
from .splitting import Sizes, Split

_CORE_METHODS = _core.Method.__members__


class View(NamedTuple):
    """The replicates of what a job reports, where those are not f's own means."""

    summary: Summary
    tails: dict[int, Tail]  # Of the outputs for which f's extremes do not show it.


class Target(NamedTuple):
    spec: IntervalSpec  # Of the values that are summed, before a box's volume.
    sizes: Sizes = Sizes()
    tolerances: Sequence[Pair] = ()
    # What the engine is told before f runs. See `Problem` and `Strategy`.
    has_logs: bool = False
    brackets_failures: bool = False
    event: tuple[float, bool] | None = None
    output_names: tuple[str, ...] = ()
    job: tuple[str, ...] = ()
    cost: int = 1
    is_irregular: bool = False
    # The plan. Unless the job or a transform names a strategy, the usual one is chosen.
    strategy: str = ""
    budget: int = 0  # The points that are left.
    split: Split = Split(0, 0)  # At a tolerance, the first. n = 0 lets a pilot choose.
    # What a pilot has decided. See `Goal` in the core.
    learned: _core.Map | None = None
    most_looks: int | None = None
    most_replicates: int | None = None
    deviations: Sequence[float] = ()  # Of f's outputs, where the replicates no longer show them.
    # What is reported, if not f's means. The outputs may be known only once f has run.
    view: Callable[[Summary, int], View] | None = None
    outputs: Callable[[], Outputs] | None = None
    are_shares: bool = False  # They are exactly 0 or 1 if f ignores some inputs.
    is_quiet: bool = False  # Whether the job has a warning that says more than the usual ones.
    allows_for_tails: bool = False  # As a default method without bounds does.

    @property
    def widens_for_tails(self) -> bool:
        # A proposal has put its points where f's tail was.
        return self.allows_for_tails and not isinstance(self.learned, _core.Proposal)


def checked_tolerances(atol: object, rtol: object) -> list[Pair]:
    """One (atol, rtol) for all outputs or one for each; empty if neither is given."""
    if atol is rtol is None:
        return []
    atols, rtols = sizes(atol, "atol"), sizes(rtol, "rtol")
    count = max(len(atols), len(rtols))
    atols, rtols = (
        for_each_output(given or [0.0], count, name)
        for given, name in ((atols, "atol"), (rtols, "rtol"))
    )
    tolerances = list(zip(atols, rtols, strict=True))
    if not all(map(any, tolerances)):
        raise ValueError(
            f"atol is {shown(atol)} and rtol is {shown(rtol)}; give each output a tolerance above 0"
        )
    return tolerances


def one_tolerance(atol: object, rtol: object) -> Pair | None:
    if len(tolerances := checked_tolerances(atol, rtol)) > 1:
        raise ValueError(f"atol is {shown(atol)} and rtol is {shown(rtol)}; give one tolerance")
    return tolerances[0] if tolerances else None


def goal_of(problem: Problem, target: Target) -> _core.Goal:
    """The target in the form that the core's rules take."""
    spec = target.spec
    # The core computes an interval only at a tolerance, and then it has the method.
    return _core.Goal(
        method=_CORE_METHODS.get(spec.method.name, _CORE_METHODS[STUDENT.name]),
        confidence=spec.confidence,
        side=SIDES[spec.side],
        simultaneous=spec.simultaneous,
        bounds=spec.bounds,
        # Only a learned map's, which come with margins, decide when a run stops.
        mean_bounds=spec.mean_bounds if spec.margins else [],
        margins=spec.margins,
        common_weight=problem.common_weight,
        tolerances=target.tolerances,
        budget=target.budget,
        max_points=problem.sampler.max_points,
        batch=problem.calling.batch,
        brackets_failures=problem.brackets_failures,
        learned=target.learned,
        most_looks=target.most_looks,
        most_replicates=target.most_replicates,
        are_shares=target.are_shares,
        widens_for_tails=target.widens_for_tails,
        threads=problem.threads,
    )
