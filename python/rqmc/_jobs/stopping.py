"""What to ask of the runner: a fixed split, or more and more until a tolerance is met."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from .. import _core
from .._base.checks import Floats, for_each_output
from .._base.columns import columns_of
from .._base.powers import floor_power_of_two
from .._base.warning import warn
from .._engine.accumulator import Range
from .._engine.runner import Runner
from .._intervals.ends import Ends, OutputSpec
from .._intervals.interval import Interval
from .._intervals.spec import IntervalSpec, warn_if_crossed
from .rate_fit import PILOT_REPLICATES
from .splitting import Split, default_split

# Replicates that all agree are given this many evaluations to show a rare event.
_PATIENCE = 2**20


class Run(NamedTuple):
    interval: Interval
    sums: Floats
    n: int
    converged: bool


@dataclass(frozen=True)
class Tolerance:
    atol: list[float]
    rtol: list[float]

    def for_each(self, outputs: int) -> list[tuple[float, float]]:
        atol = for_each_output(self.atol or [0.0], outputs, "atol")
        return list(zip(atol, for_each_output(self.rtol or [0.0], outputs, "rtol"), strict=True))

    def excess(self, ends: list[Ends], side: str) -> float:
        """The largest ratio of a half width to what is allowed."""
        ratios = []
        for (low, high, estimate, _), (atol, rtol) in zip(
            ends, self.for_each(len(ends)), strict=True
        ):
            # Of a one-sided interval, what counts is the part from the estimate to the bound.
            low, high = (
                (estimate if side == "upper" else low),
                (estimate if side == "lower" else high),
            )
            reach = max(high - low, 0) / (2 if side == "two-sided" else 1)
            allowed = max(atol, rtol * max(low, -high, 0))
            ratios.append(reach / allowed if allowed else math.inf)
        return max(ratios)


def fixed(runner: Runner, spec: IntervalSpec, split: Split) -> Run:
    if spec.simultaneous and spec.method.uses_sigma:
        # The fewest replicates depend on the number of outputs, which the first one shows.
        outputs = runner.sums(Range(0, 0, split.n), 1)[0, 0].size
        spec.method.check_count(split.replicates, spec.for_outputs(outputs)[0])
    sums = runner.sums(Range(0, 0, split.n), split.replicates)
    found = spec.interval(*columns_of(runner.means(sums, split.n)), runner.problem.seed)
    return Run(found, sums, split.n, True)


def _warn_of_cap(runner: Runner, excess: float, remedy: str) -> None:
    how = (
        f"{excess:.3g} times the tolerance"
        if excess < math.inf
        else "too large to exclude a mean of 0, where rtol cannot be met"
    )
    remedy = remedy if excess < math.inf else "give atol"
    warn(
        f"the run reached its cap after {runner.evaluations:,} evaluations with a half width "
        f"{how}; {remedy}"
    )


def doubling(
    runner: Runner, spec: IntervalSpec, tolerance: Tolerance, first: Split, budget: int
) -> Run:
    """Keep the replicates and double n. All possible looks share the error probability."""
    n, replicates = first
    most = runner.problem.sampler.max_points
    largest = floor_power_of_two(min(budget // replicates, most))
    looks = (largest // n).bit_length()
    sums = runner.sums(Range(0, 0, n), replicates)
    while True:
        columns, several = columns_of(runner.means(sums, n))
        ends = list(map(spec.ends, columns, spec.for_outputs(len(columns), looks=looks)))
        excess = tolerance.excess(ends, spec.side)
        flat = [_core.mean_and_deviation(column)[1] == 0 for column in columns]
        settled = all(flat) or excess <= 1
        if n == largest or (settled and (not any(flat) or n * replicates >= _PATIENCE)):
            break
        sums, n = runner.doubled(sums, 0, n), 2 * n
    if any(flat):
        warn(
            f"all {replicates} replicates{f' of output {flat.index(True)}' if several else ''} "
            "still agree after "
            f"{runner.evaluations:,} evaluations, which is no proof of convergence: a rare event "
            "may never have been seen; give bounds=(low, high), which allow for it"
        )
    if not settled:
        _warn_of_cap(runner, excess, "use more replicates" if n == most else "raise budget")
    return Run(spec.assemble(ends, several), sums, n, excess <= 1 and not any(flat))


def _pilot_n(runner: Runner, spec: IntervalSpec, tolerance: Tolerance, budget: int) -> int:
    """Double n while variance, not the cap on the bets, limits how fast the interval shrinks.

    The pilot's replicates are then discarded, so the choice cannot bias the interval.
    """
    output_spec = OutputSpec(spec.confidence, spec.side)
    usual = default_split(budget, spec.method, output_spec).n
    outputs = max(len(spec.bounds), len(tolerance.atol), len(tolerance.rtol))
    finest = min(
        max(atol, rtol * max(-low, high)) / (high - low)
        for (low, high), (atol, rtol) in zip(
            for_each_output(spec.bounds, outputs, "bounds"),
            tolerance.for_each(outputs),
            strict=True,
        )
    )
    count = int(min(max(0.25 / max(finest, 1e-9), 16), 1024))
    most = runner.problem.sampler.max_points
    if 16 * count > budget:
        return min(usual, most)

    def wants_more(values: Floats, output_spec: OutputSpec, atol: float, rtol: float) -> bool:
        assert output_spec.bounds is not None
        mean, deviation = _core.mean_and_deviation(values)
        half_range = output_spec.share_of_range(0.5)
        place = (mean / 2 - output_spec.bounds[0] / 2) / half_range
        # What the largest bet that both ends allow wins from a value at the tolerance.
        bet = 0.75 / max(place, 1 - place)
        allowed = max(atol, rtol * abs(mean)) / half_range / 2
        # The pilot may have just missed a rare event.
        variance = (deviation / half_range / 2) ** 2 + 1 / (count * n * n)
        affordable = (
            2 * n <= usual or 2 * n * output_spec.log_inverse_tail <= budget * bet * allowed
        )
        return affordable and bet * variance > 1.25 * allowed

    n, sums = 1, runner.sums(Range(PILOT_REPLICATES, 0, 1), count)
    while 2 * n <= most and 16 * n * count <= budget:
        columns, _ = columns_of(runner.means(sums, n))
        demands = zip(
            columns, spec.for_outputs(len(columns)), tolerance.for_each(len(columns)), strict=True
        )
        if not any(wants_more(values, own, *limits) for values, own, limits in demands):
            break
        sums, n = runner.doubled(sums, PILOT_REPLICATES, n), 2 * n
    return n


def _next_look(count: int, excess: float) -> int:
    """A half width falls no faster than 1 / count, so no earlier look could stop the run."""
    wanted = math.ceil(count * min(max(excess, 1 + 1 / 32), 4))
    # A confidence sequence is exact at counts with seven significant bits.
    step = max(1, floor_power_of_two(wanted) >> 6)
    return -(-wanted // step) * step


def anytime(
    runner: Runner, spec: IntervalSpec, tolerance: Tolerance, n: int | None, budget: int
) -> Run:
    """Keep n and add replicates, under a betting confidence sequence."""
    n = n or _pilot_n(runner, spec, tolerance, budget)
    horizon = min((budget - runner.evaluations) // n, PILOT_REPLICATES)
    sequences: list[_core.ConfidenceSequence] = []
    seen, count = 0, min(16, horizon)
    while True:
        sums = runner.sums(Range(0, 0, n), count)
        columns, several = columns_of(runner.means(sums[seen:], n))
        sequences = sequences or [
            _core.ConfidenceSequence(*output_spec.for_core, *limits, horizon)
            for output_spec, limits in zip(
                spec.for_outputs(len(columns)), tolerance.for_each(len(columns)), strict=True
            )
        ]
        for sequence, column in zip(sequences, columns, strict=True):
            for first in range(0, column.size, 2**22):  # Ctrl-C gets its turn in between.
                sequence.update(column[first : first + 2**22])
        ends = [Ends(*sequence.ends()) for sequence in sequences]
        excess = tolerance.excess(ends, spec.side)
        if excess <= 1 or count == horizon:
            break
        seen, count = count, min(_next_look(count, excess), horizon)
    warn_if_crossed(ends)
    if excess > 1:
        _warn_of_cap(runner, excess, "raise budget")
    return Run(spec.assemble(ends, several, "anytime"), sums, n, excess <= 1)
