"""What a job is to achieve. Its transforms change this in turn, and then the main run reads it."""

from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

from ... import _core
from ..._base.checks import SIDES, Pair, for_each_output, shown, sizes
from ..._base.outputs import Outputs
from ..._engine.problem import Problem
from ..._engine.task import Summary
from ..._intervals.doubts import Tail
from ..._intervals.methods import STUDENT
from ..._intervals.spec import IntervalSpec
from .splitting import Sizes, Split

_CORE_METHODS = _core.Method.__members__


class View(NamedTuple):
    """The replicates of what a job reports, where those are not f's own means."""

    summary: Summary
    tails: dict[int, Tail]  # Of the outputs for which f's extremes do not show it.


class Plan(NamedTuple):
    """How the evaluations are spent. Unless a job names a strategy, the usual one is chosen."""

    strategy: str = ""
    budget: int = 0  # The points that are left.
    split: Split = Split(0, 0)  # At a tolerance, the first. n = 0 lets a pilot choose.
    pilot: _core.Plan | None = None  # What one has decided.

    @property
    def learned(self) -> _core.Map | None:
        return self.pilot.learned if self.pilot else None

    @property
    def has_proposal(self) -> bool:
        return bool(self.pilot and self.pilot.has_proposal)


class Report(NamedTuple):
    """How the replicates become a result."""

    # What is reported, if not f's means. The outputs may be known only once f has run.
    view: Callable[[Summary, int], View] | None = None
    outputs: Callable[[], Outputs] | None = None
    deviations: Sequence[float] = ()  # Of f's outputs, where the replicates no longer show them.
    are_shares: bool = False  # They are exactly 0 or 1 if f ignores some inputs.
    allows_for_tails: bool = False  # As a default method without bounds does.
    offers: Collection[str] = ()  # See `diagnosing`.


class Evaluation(NamedTuple):
    """What the engine is told before f runs. See `Problem` and `Strategy`."""

    has_logs: bool = False
    brackets_failures: bool = False
    event: tuple[Any, ...] | None = None
    output_names: tuple[str, ...] = ()
    job: tuple[str, ...] = ()
    cost: int = 1
    is_irregular: bool = False


class Target(NamedTuple):
    spec: IntervalSpec  # Of the values that are summed, before a box's volume.
    sizes: Sizes = Sizes()
    tolerances: Sequence[Pair] = ()
    evaluation: Evaluation = Evaluation()
    plan: Plan = Plan()
    report: Report = Report()

    def evaluating(self, *job: str, **changes: Any) -> "Target":
        """`job` is added to what the stored work depends on."""
        own = self.evaluation
        return self._replace(evaluation=own._replace(job=own.job + job, **changes))

    def planning(self, **changes: Any) -> "Target":
        return self._replace(plan=self.plan._replace(**changes))

    def reporting(self, **changes: Any) -> "Target":
        return self._replace(report=self.report._replace(**changes))

    @property
    def widens_for_tails(self) -> bool:
        # A proposal has put its points where f's tail was.
        return self.report.allows_for_tails and not self.plan.has_proposal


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


def interval_for_core(spec: IntervalSpec) -> dict[str, Any]:
    # Where the core computes the interval, it has the method.
    method = _CORE_METHODS.get(spec.method.name, _CORE_METHODS[STUDENT.name])
    return {
        "method": method,
        "confidence": spec.confidence,
        "side": SIDES[spec.side],
        "simultaneous": spec.simultaneous,
    }


def goal_of(problem: Problem, target: Target) -> _core.Goal:
    """The target in the form that the core's rules take."""
    spec = target.spec
    return _core.Goal(
        **interval_for_core(spec),
        bounds=spec.bounds,
        # Only a learned map's, which come with margins, decide when a run stops.
        mean_bounds=spec.mean_bounds if spec.margins else [],
        margins=spec.margins,
        common_weight=problem.common_weight,
        tolerances=target.tolerances,
        budget=target.plan.budget,
        max_points=problem.sampler.max_points,
        batch=problem.calling.batch,
        brackets_failures=problem.brackets_failures,
        pilot=target.plan.pilot,
        are_shares=target.report.are_shares,
        widens_for_tails=target.widens_for_tails,
        threads=problem.threads,
    )
