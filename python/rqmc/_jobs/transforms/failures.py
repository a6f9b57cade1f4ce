"""A run with ``failures="bound"``.

It has each output twice: with failures at the lower bound, and at the upper. The true mean lies
between the two, whatever the failed runs would have given. So the first's low end and the second's
high end hold it, each with the error probability of one end.
"""

import dataclasses

from ... import _core
from ..._base.checks import for_each_output
from ..._base.outputs import Outputs
from ..._base.warning import warn
from ..._engine.goal import Goal
from ..._engine.runner import Runner
from ..run.estimate import Transform
from ..run.means import Run


class Failures(Transform):
    name = "failures"

    def prepare(self, goal: Goal) -> None:
        if not goal.spec.method.needs_bounds:
            raise ValueError(
                'failures="bound" needs bounds and a method that uses them, such as betting or '
                f"gaffke, not {goal.spec.method.name}; give bounds that hold for failed runs too"
            )
        bracket_failures(goal)

    def fit(self, runner: Runner, goal: Goal) -> None:
        spec = self._asked = goal.spec
        count, tolerances = len(spec.bounds), list(goal.tolerances)
        confidence = _core.confidence_of_each(spec.confidence, count if spec.simultaneous else 1)
        goal.specify(bounds=2 * spec.bounds, confidence=confidence, simultaneous=False)
        goal.tolerances = tolerances and 2 * for_each_output(tolerances, count, "atol or rtol")
        goal.outputs = lambda: Outputs((2 * count,))

    def undo(self, run: Run) -> None:
        """One interval for each pair. The estimate and the replicates are halfway between them."""
        check_share_of_failures(run.runner)
        asked, twice, found, outputs = self._asked, run.spec, run.interval, run.runner.outputs
        count = len(asked.bounds)
        run.interval = dataclasses.replace(
            found,
            low=outputs.gathered(found.low[:count]),
            high=outputs.gathered(found.high[count:]),
            estimate=outputs.gathered(found.estimate[:count] / 2 + found.estimate[count:] / 2),
            confidence=asked.confidence,
            simultaneous=asked.simultaneous and not outputs.is_one_number,
            names=outputs.names,
        )
        halves = zip(twice.bounds[:count], twice.bounds[count:], strict=True)
        run.spec = dataclasses.replace(
            asked,
            bounds=[(min(*one, *other), max(*one, *other)) for one, other in halves],
            mean_bounds=twice.mean_bounds[:count],
            margins=list(map(max, twice.margins[:count], twice.margins[count:])),
        )
        run.means = outputs.shaped(run.means[:, :count] / 2 + run.means[:, count:] / 2)
        run.spreads = run.spreads[:count]
        run.tails = [] if run.runner.failures.total else run.tails[:count]


def bracket_failures(goal: Goal) -> None:
    goal.job += ("bounded failures",)
    goal.reading = goal.reading._replace(brackets_failures=True)


def check_share_of_failures(runner: Runner) -> None:
    failed, error = runner.failures.total, runner.failures.first_error
    total = runner.evaluations - runner.failures.left_out
    how = f"first with {error}" if error else "as NaN"
    text = f"{failed:,} of {total:,} evaluations failed, {how}"
    if failed == total:
        raise ValueError(f'{text}; leave failures="bound" out to see where, and fix f')
    if 2 * failed > total:
        warn("failed-runs", f"{text}, so the interval is very wide; fix f")
