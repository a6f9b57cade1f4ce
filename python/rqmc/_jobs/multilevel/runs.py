"""The two kinds of run: one that adds levels until the bias is small, and one on a fixed ladder."""

import math
import statistics
from collections.abc import Callable

import numpy as np

from ... import _core
from ..._base.checks import SIDES
from ..._base.warning import Doubt, warn
from ..._engine.goal import Goal
from ..._engine.runner import Runner
from ..._intervals.interval import Interval
from .level import LevelRun, first_n
from .result import Level, MultilevelResult

FIRST_LEVELS = 4  # The fewest that show a rate at which the differences shrink.
_LEVELS_TO_JUDGE = 8  # For a rare event, the first few differences may well grow.
_NOISE_SHARE = 0.75  # Of the tolerance, for the sampling error. The bias has the rest.
_NOT_SHRINKING = "the differences between levels do not shrink"
_UNCOUPLED = Doubt(
    "levels",
    f"{_NOT_SHRINKING}, so the run stopped; f(x, level) must return that level's value minus the "
    "previous level's, both computed from the same x, so that they are coupled",
)
_PATIENCE = 2**20  # The evaluations that a level is given to show what it may have missed.
_ALL_AGREE = Doubt(
    "zero-width", "a level's replicates all agree, so a rare event may never have been seen"
)
_AT_CAP = Doubt(
    "tolerance-unmet",
    "the run reached its cap before the tolerance; raise budget, or give a larger atol",
)


def _noise_of(rows: list[Level], replicates: int, tail: float) -> float:
    """The half width from sampling, with Welch's degrees of freedom."""
    errors = np.array([row.standard_error for row in rows])
    if not errors.any():
        return 0.0
    shares = (errors / errors.max()) ** 2
    freedom = int((replicates - 1) * shares.sum() ** 2 / (shares**2).sum())
    return _core.student_quantile(tail, freedom) * math.hypot(*errors)


def _barely_seen(levels: list[LevelRun], tolerance: float) -> LevelRun | None:
    """The coarsest level whose standard error cannot be believed yet."""
    # Values that all agree may hide an event with a chance of 3 in their count. Take it to be as
    # large as any seen on another level, and let it be worth a quarter of the tolerance.
    hidden = 3 * max(level.spread for level in levels)
    for level in levels:
        may_hide = level.spread == 0 and hidden / level.evaluations > tolerance / 4
        if (level.doubt or may_hide) and level.evaluations < _PATIENCE:
            return level
    return None


def _double_the_best(levels: list[LevelRun], left: int) -> Doubt | None:
    """The level that removes most variance for its cost. Returns the obstacle, if any."""
    best = max(levels, key=lambda at: (at.row.standard_error**2 / at.row.cost, -at.row.cost))
    if not best.row.standard_error and best.evaluations >= _PATIENCE:
        return _ALL_AGREE
    return _double(best, left)


def _double(level: LevelRun, left: int) -> Doubt | None:
    if level.evaluations > left or not level.can_double:
        both = _ALL_AGREE._replace(text=f"{_ALL_AGREE.text}, and {_AT_CAP.text}")
        return level.doubt or (_AT_CAP if level.spread else both)
    level.double()
    return None


def run_ladder(
    runner: Runner, goal: Goal, levels: list[LevelRun], replicates: int
) -> MultilevelResult:
    confidence, (atol, rtol) = goal.spec.confidence, (goal.tolerances or [(0, 0)])[0]
    # Levels that look quiet by chance are the ones left alone, so the errors are understated.
    # Halving the error probability makes up for that.
    tail, obstacle = _core.tail_probability(confidence, SIDES["two-sided"]) / 2, None
    while not obstacle:
        rows = [level.row for level in levels]
        total, noise = math.fsum(row.mean for row in rows), _noise_of(rows, replicates, tail)
        runner.show_half_width(noise, total)
        allowed = max(atol, rtol * (abs(total) - noise))
        left = goal.budget - runner.evaluations
        if unsure := _barely_seen(levels, allowed if goal.tolerances else noise):
            obstacle = _double(unsure, left)
        elif 0 < noise <= allowed:
            break
        else:
            obstacle = _double_the_best(levels, left)
    if obstacle == _AT_CAP and not goal.tolerances:
        obstacle = None
    if obstacle := obstacle or next((level.doubt for level in levels if level.doubt), None):
        warn(*obstacle)
    found = Interval(total - noise, total + noise, total, confidence, "student", "asymptotic")
    work = replicates, runner.evaluations, runner.problem.seed
    return MultilevelResult(found, tuple(rows), 0.0, *work, not obstacle)


class NoSamplerError(ValueError):
    """A finer level has more inputs than its sampler, or its measure, can give."""


def _bias_of(rows: list[Level]) -> float:
    """What the missing levels would add, if the means go on shrinking as the last few have."""
    sizes = [max(abs(row.mean) + row.standard_error, 1e-300) for row in rows[1:][-4:]]
    if max(sizes[-2:]) <= 1e-300:
        return 0.0
    slope = statistics.linear_regression(range(len(sizes)), list(map(math.log, sizes))).slope
    is_real = sizes[-1] > max(5 * rows[-1].standard_error, 1e-12 * abs(rows[0].mean), 1e-300)
    if is_real and slope > math.log(0.95):
        return math.inf
    # Noise can fake any rate, and the first levels often shrink faster than the rest. So believe
    # none faster than a weak order of 1, which is Euler's and Milstein's, and one slower than 1/2
    # only where the last mean stands clear of its noise.
    ratio = min(max(math.exp(slope), 0.5), 1 if is_real else 0.5**0.5)
    return max(sizes[-1], sizes[-2] * ratio) * ratio / (1 - ratio)


def _look_uncoupled(rows: list[Level]) -> bool:
    """Whether the finest difference varies nearly as much as any before it, and as f itself."""
    first, *between, last = (row.variance for row in rows)
    return last > max(0.4 * max(between), 0.25 * first, 0)


def add_levels(
    runner: Runner,
    goal: Goal,
    new_level: Callable[[int], LevelRun],
    replicates: int,
    most_levels: int,
) -> MultilevelResult:
    confidence, [(atol, rtol)] = goal.spec.confidence, goal.tolerances
    tail = _core.tail_probability(confidence, SIDES["two-sided"])
    levels, obstacle = [new_level(level) for level in range(FIRST_LEVELS)], None
    while not obstacle:
        rows = [level.row for level in levels]
        total = math.fsum(row.mean for row in rows)
        noise, bias = _noise_of(rows, replicates, tail), _bias_of(rows)
        runner.show_half_width(noise + bias, total)
        # The tolerance now, and what it would be once the bias is gone.
        allowed = max(atol, rtol * max(abs(total) - (noise + bias), 0))
        without_bias = max(atol, rtol * max(abs(total) - noise, 0))
        left, looks_uncoupled = goal.budget - runner.evaluations, _look_uncoupled(rows)
        if unsure := _barely_seen(levels, without_bias):
            obstacle = _double(unsure, left)
        elif looks_uncoupled and len(levels) >= min(_LEVELS_TO_JUDGE, most_levels):
            obstacle = _UNCOUPLED
        elif noise + bias <= allowed and noise > 0 and not looks_uncoupled:
            break
        elif not (looks_uncoupled or 0 < noise <= _NOISE_SHARE * without_bias):
            obstacle = _double_the_best(levels, left)
        elif not looks_uncoupled and rows[-1].standard_error > abs(rows[-1].mean) / 4:
            # What seems to be bias may be noise, and a finer level would only bring more.
            obstacle = _double(max(levels[-2:], key=lambda at: at.row.standard_error), left)
        elif len(levels) == most_levels:
            text = f"{_NOT_SHRINKING} enough by level {most_levels - 1}"
            obstacle = Doubt("levels", f"{text}; check f, or raise max_level")
        elif first_n(replicates) * replicates > left:
            obstacle = _AT_CAP
        else:
            try:
                levels.append(new_level(len(levels)))
            except NoSamplerError as error:
                text = f"the run stopped before the tolerance, at level {len(levels)}: {error}"
                obstacle = Doubt("levels", text)
    if obstacle := obstacle or next((level.doubt for level in levels if level.doubt), None):
        warn(*obstacle)
    # Without shrinking differences nothing bounds the bias.
    reach = math.inf if obstacle == _UNCOUPLED else noise + bias
    found = Interval(
        total - reach, total + reach, total, confidence, "student", "heuristic", subject="limit"
    )
    work = replicates, runner.evaluations, runner.problem.seed
    return MultilevelResult(found, tuple(rows), bias, *work, not obstacle)
