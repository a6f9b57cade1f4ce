"""The main run of a job on means: with a fixed split, or until the core's rules stop it."""

from typing import Any, NamedTuple

from ... import _core
from ..._base.columns import columns_in
from ..._base.outputs import Outputs
from ..._engine.runner import Runner
from ..._engine.task import Summary
from ..._intervals.ends import Ends
from ..._intervals.interval import Interval
from ..._intervals.long_tails import widened_means
from ..._intervals.spec import IntervalSpec, warn_if_crossed
from ..._intervals.tails import Tail, doubt_about
from .doubts import checked_tails, warn_if_unmet, warn_of_agreement
from .target import Target, View, goal_of


class Run(NamedTuple):
    runner: Runner
    target: Target
    spec: IntervalSpec  # On the scale of the result.
    interval: Interval
    means: Any
    summary: Summary  # Of what is reported.
    before_view: Summary
    n: int
    converged: bool
    tails: list[Tail]  # Empty if an old checkpoint had all the work.
    fields: dict[str, Any]  # What the transforms add to the result.


def run_for_means(runner: Runner, target: Target) -> Run:
    spec = target.spec.weighted(runner.problem.common_weight)
    goal = goal_of(runner.problem, target)
    if target.tolerances:
        n, whole, stops, excess, converged = _to_tolerance(runner, target, goal)
    else:
        n, whole, converged = target.split.n, _at_budget(runner, target), True
    view = target.view(whole, n) if target.view else View(whole, {})
    outputs: Outputs = target.outputs() if target.outputs else runner.outputs
    means = outputs.shaped(goal.means(view.summary.moments, n))
    if target.tolerances:
        # With controls, the core has not cut the ends to the bounds of their mean.
        ends = [
            Ends(low, high, mean, caveat == _core.Caveat.crossed).within(each.mean_bounds)
            for (low, high, mean, caveat), each in zip(
                stops, spec.for_outputs(len(stops)), strict=True
            )
        ]
        warn_if_crossed(ends)
        is_anytime = spec.method.grows == "replicates"
        interval = spec.assemble(ends, outputs, "anytime" if is_anytime else None)
        agree = [caveat == _core.Caveat.zero_width for *_, caveat in stops]
        warn_of_agreement(runner, interval, agree, len(means))
    else:
        seed = runner.problem.seed
        interval = spec.interval(
            columns_in(means), outputs, seed, target.are_shares, target.is_quiet
        )
    tails = (
        []
        if target.is_quiet
        else checked_tails(runner, interval, view, n, target.strategy != "adapting")
    )
    weight, widens = runner.problem.common_weight, target.widens_for_tails
    tails = [Tail(*tail[:4], tail.unseen * weight, tail.is_long and widens) for tail in tails]
    if not target.tolerances:
        each = spec.confidence_of_each(outputs.columns, outputs.parts)
        interval = widened_means(interval, columns_in(means), each, tails)
    elif excess > 1:
        warn_if_unmet(runner, target, view.summary, n, tails, excess, all(agree))
    return Run(runner, target, spec, interval, means, view.summary, whole, n, converged, tails, {})


def _at_budget(runner: Runner, target: Target) -> Summary:
    spec, (n, replicates) = target.spec, target.split

    def summary_of(count: int) -> Summary:
        return runner.run_for_core((0, count, 0, n), _core.keep_for_tails, target.learned, 0)

    if spec.simultaneous and spec.method.uses_sigma:
        # The fewest replicates depend on the number of outputs, which the first one shows.
        spec.method.check_count(replicates, spec.for_outputs(summary_of(1).moments.shape[2])[0])
    return summary_of(replicates)


def _to_tolerance(runner: Runner, target: Target, goal: _core.Goal) -> tuple[Any, ...]:
    def viewed(parts: Any, n: int) -> tuple[Summary, dict[int, tuple[bool, float, bool]]]:
        assert target.view
        summary, tails = target.view(Summary(*parts), n)
        return summary, {k: (bool(doubt_about(t)), t.unseen, t.is_long) for k, t in tails.items()}

    n, parts, *rest = _core.run_to_tolerance(
        runner,
        goal,
        target.split,
        viewed if target.view else None,
        runner.show_half_width,
        lambda: runner.outputs.parts,
        runner.learner,
    )
    return n, Summary(*parts), *rest
