"""A run that keeps every value: with weights, after a pilot, or to a tolerance."""

from typing import NamedTuple

from ... import _core
from ..._base.checks import Floats
from ..._base.memory import require_memory
from ..._base.warning import warn
from ..._engine.runner import Runner
from ..run.target import Target, goal_of
from ..transforms.event import LEAST_BUDGET
from ..transforms.pilot import THIN_FIT, Piloted, warn_if_disagree

_BYTES_A_VALUE = 100


class FindTails(Piloted):
    def __init__(self, levels: Floats) -> None:
        self._levels = levels.ravel().tolist()

    def prepare(self, target: Target) -> Target:
        _core.check_budget(target.sizes.budget or LEAST_BUDGET, 1, LEAST_BUDGET)
        return super().prepare(target)

    def fit(self, runner: Runner, target: Target) -> Target:
        return self.run_pilot(runner, target, _core.learn_quantiles, self._levels)

    def warn_if_quantiles_disagree(self, columns: list[_core.PooledValues]) -> None:
        if not self.decided.has_arrived or self.decided.is_thin:
            unreached = (
                "the pilot did not reach the level, so the interval may miss; raise the budget"
            )
            warn(THIN_FIT if self.decided.has_arrived else unreached)
            return
        for output, level, value, error in self.decided.quantiles:
            nearest, own_error = columns[output].chance_beyond(level, value)
            warn_if_disagree(
                1, error, nearest, own_error, f" of the chance beyond the level {level}"
            )


class Pooled(NamedTuple):
    columns: list[_core.PooledValues]  # Of each output.
    n: int
    looks: int  # That share the error probability.
    converged: bool


def require_room_for_all(points: int, outputs: int = 1) -> None:
    require_memory(_BYTES_A_VALUE * points * outputs, f"{points:,} values", "lower the budget")


def pool_all(runner: Runner, target: Target, levels: Floats, plain_share: float) -> Pooled:
    def make_room(points: int) -> None:
        require_room_for_all(points, runner.outputs.columns)

    goal, listed = goal_of(runner.problem, target), levels.ravel().tolist()
    columns, n, looks, excess = _core.pool_all(
        runner, goal, target.split, listed, plain_share, make_room
    )
    if excess > 1:
        warn(
            f"the run reached its cap after {runner.evaluations:,} evaluations with a half "
            f"width {excess:.3g} times the tolerance; raise budget, give atol for a quantile "
            "near 0, or adapt=True for a far one"
        )
    return Pooled(columns, n, looks, excess <= 1)
