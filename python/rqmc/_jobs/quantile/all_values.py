"""A run that keeps every value: with weights, after a pilot, or to a tolerance."""

import math
from typing import NamedTuple

import numpy as np

from ... import _core
from ..._base.checks import SIDES, Floats, for_each_output
from ..._base.memory import require_memory
from ..._base.powers import floor_power_of_two
from ..._base.warning import warn
from ..._engine.runner import Runner
from ..._engine.task import Keep, Request, Span
from ..._intervals.pooled_quantile import WeightedValues
from ..run.target import Target
from ..transforms.event import LEAST_BUDGET
from ..transforms.pilot import THIN_FIT, Piloted, warn_if_disagree
from .intervals import FEWEST_IN_TAIL, quantile_ends, spec_of_each

DEFAULT_CAP = 2**23  # At a tolerance.
_BYTES_A_VALUE = 100
_AS_RETURNED = Keep(values=True, as_returned=True)


class FindTails(Piloted):
    def __init__(self, levels: Floats) -> None:
        self._levels = levels.ravel().tolist()

    def prepare(self, target: Target) -> Target:
        _core.check_budget(target.sizes.budget or LEAST_BUDGET, 1, LEAST_BUDGET)
        return super().prepare(target)

    def fit(self, runner: Runner, target: Target) -> Target:
        return self.run_pilot(runner, target, _core.learn_quantiles, self._levels)

    def warn_if_quantiles_disagree(self, columns: list[WeightedValues]) -> None:
        if not self.decided.has_arrived or self.decided.is_thin:
            unreached = (
                "the pilot did not reach the level, so the interval may miss; raise the budget"
            )
            warn(THIN_FIT if self.decided.has_arrived else unreached)
            return
        for output, level, value, error in self.decided.quantiles:
            pooled, chance = columns[output].for_level(level), min(level, 1 - level)
            # The chance beyond the pilot's quantile. At an atom it is either side of the level's.
            sides = [
                pooled.shares_below(x, range(0), x > value)
                for x in np.nextafter(value, [-np.inf, np.inf])
            ]
            beyond = [np.abs(shares) / chance for shares in sides]
            nearest = float(np.clip(1, *sorted(each.mean() for each in beyond)))
            own_error = max(each.std() for each in beyond) / math.sqrt(len(beyond[0]) - 1)
            warn_if_disagree(
                1, error, nearest, own_error, f" of the chance beyond the level {level}"
            )


class Pooled(NamedTuple):
    columns: list[WeightedValues]  # Of each output.
    n: int
    looks: int = 1  # That share the error probability.
    converged: bool = True


def require_room_for_all(points: int, outputs: int = 1) -> None:
    require_memory(_BYTES_A_VALUE * points * outputs, f"{points:,} values", "lower the budget")


def pool_all(runner: Runner, target: Target, levels: Floats, most_weight: float) -> Pooled:
    """At a tolerance n doubles, as it does for a mean."""
    (n, replicates), spec = target.split, target.spec
    largest = floor_power_of_two(
        min(target.budget // replicates, runner.problem.sampler.max_points)
    )
    looks = min((largest // n).bit_length(), target.most_looks or 64) if target.tolerances else 1
    parts: list[Floats] = []
    while True:
        start = n // 2 if parts else 0
        require_room_for_all(replicates * n, runner.outputs.columns)
        request = Request(Span(0, replicates, start, n - start), _AS_RETURNED, target.learned)
        parts.append(runner.run(request).values.reshape(replicates, n - start, -1))
        *values, log_weights = np.concatenate(parts, axis=1).transpose(2, 0, 1)
        weights = np.exp(log_weights)
        columns = [WeightedValues(own, weights, most_weight) for own in values]
        if not target.tolerances:
            return Pooled(columns, n)
        each = spec_of_each(spec, levels.size * len(columns), looks)
        given = list(target.tolerances) * (
            levels.size if len(target.tolerances) == len(columns) else 1
        )
        tolerances = iter(for_each_output(given, levels.size * len(columns), "atol or rtol"))
        excess = 0.0
        for level in levels.ravel().tolist():
            for pooled in (column.for_level(level) for column in columns):
                ends = quantile_ends(pooled, level, spec.method, each).on_side(spec.side)
                own = _core.excess(*ends[:3], next(tolerances), SIDES[spec.side])
                is_seen = pooled.count_beyond(level) >= FEWEST_IN_TAIL and not math.isnan(own)
                excess = max(excess, own if is_seen else math.inf)
        if excess <= 1:
            return Pooled(columns, n, looks)
        if n >= largest:
            warn(
                f"the run reached its cap after {runner.evaluations:,} evaluations with a half "
                f"width {excess:.3g} times the tolerance; raise budget, give atol for a quantile "
                "near 0, or adapt=True for a far one"
            )
            return Pooled(columns, n, looks, False)
        n *= 2
