"""The two kinds of run: one that adds levels until the bias is small, and one on a fixed ladder."""

import math
from collections.abc import Callable

import numpy as np

from ... import _core
from ..._base.checks import SIDES, Pair
from ..._base.warning import Doubt, warn
from ..._engine.goal import Goal
from ..._engine.runner import Runner
from ..._intervals.doubts import warn_of_rounding
from ..._intervals.interval import Interval
from .bias import FIRST_LEVELS, NoLevelError, Probes, forecast_of
from .level import LevelRun, Stage, first_n
from .result import Level, MultilevelResult

_LEVELS_TO_JUDGE = 8  # For a rare event, the first few differences may well grow.
_NOISE_SHARE = 0.75  # Of the tolerance, for the sampling error. The bias has the rest.
_NOT_SHRINKING = "the differences between levels do not shrink"
_UNCOUPLED = Doubt(
    "levels",
    f"{_NOT_SHRINKING}, so the run stopped; f(x, level) must return that level's value minus the "
    "previous level's, both computed from the same x, so that they are coupled",
)
_FINER_DIFFERS = Doubt(
    "levels",
    "a few points on a finer level show more than the levels so far foretell, so nothing bounds "
    "the bias; raise budget, so that the run can reach that level",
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


def _hidden_in(level: LevelRun, levels: list[LevelRun]) -> float:
    """Replicates that all agree may hide an event with a chance of 3 in their evaluations.

    It is taken to be as large as the spread of their values, or else of any other level's.
    """
    return 3 * (level.spread or max(each.spread for each in levels)) / level.evaluations


def _ends(levels: list[LevelRun], reach: float, tail: float, has_obstacle: bool) -> Pair:
    """`reach` on each side of the estimate, the rounding, and what doubted levels may miss."""
    total = math.fsum(level.row.mean for level in levels)
    if has_obstacle:
        agreeing = [level for level in levels if not level.row.standard_error]
        reach += sum(_hidden_in(level, levels) or math.inf for level in agreeing)
    reach += (rounding := levels[0].rounding)
    warn_of_rounding(rounding, -reach, reach)
    below, above = map(sum, zip(*(level.unseen(tail) for level in levels), strict=True))
    return total - reach - below, total + reach + above


def _barely_seen(levels: list[LevelRun], tolerance: float) -> LevelRun | None:
    """The coarsest level whose standard error cannot be believed yet."""
    for level in levels:
        may_hide = level.spread == 0 and _hidden_in(level, levels) > tolerance / 4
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
        left = goal.whole_budget - runner.evaluations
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
    ends = _ends(levels, noise, tail, bool(obstacle))
    found = Interval(*ends, total, confidence, "student", "asymptotic")
    work = replicates, runner.evaluations, runner.problem.seed
    return MultilevelResult(found, tuple(rows), 0.0, *work, not obstacle)


def _look_uncoupled(rows: list[Level]) -> bool:
    """Whether the finest difference varies nearly as much as any before it, and as f itself."""
    first, *between, last = (row.variance for row in rows)
    return last > max(0.4 * max(between), 0.25 * first, 0)


def add_levels(
    runner: Runner,
    goal: Goal,
    stage_at: Callable[[int], Stage],
    replicates: int,
    most_levels: int,
) -> MultilevelResult:
    confidence, [(atol, rtol)] = goal.spec.confidence, goal.tolerances
    tail = _core.tail_probability(confidence, SIDES["two-sided"])
    probes, obstacle = Probes(runner, stage_at, most_levels), None
    levels = [LevelRun(runner, stage_at(level), replicates) for level in range(FIRST_LEVELS)]
    while not obstacle:
        rows = [level.row for level in levels]
        total = math.fsum(row.mean for row in rows)
        noise, forecast = _noise_of(rows, replicates, tail), forecast_of(rows)
        probes.extend(rows, goal.whole_budget)
        is_contradicted = probes.contradict(levels, forecast)
        bias = math.inf if is_contradicted else forecast.beyond(forecast.last)
        runner.show_half_width(noise + bias, total)
        # The tolerance now, and what it would be once the bias is gone.
        allowed = max(atol, rtol * max(abs(total) - (noise + bias), 0))
        without_bias = max(atol, rtol * max(abs(total) - noise, 0))
        left, looks_uncoupled = goal.whole_budget - runner.evaluations, _look_uncoupled(rows)
        last, can_judge = rows[-1], len(rows) >= min(_LEVELS_TO_JUDGE, most_levels)
        if unsure := _barely_seen(levels, without_bias):
            obstacle = _double(unsure, left)
        elif looks_uncoupled and can_judge and not probes.show_coupling(rows):
            obstacle = _UNCOUPLED
        elif noise + bias <= allowed and noise > 0 and not looks_uncoupled:
            break
        elif not (looks_uncoupled or 0 < noise <= _NOISE_SHARE * without_bias):
            obstacle = _double_the_best(levels, left)
        elif not (looks_uncoupled or is_contradicted) and last.standard_error > abs(last.mean) / 4:
            # What seems to be bias may be noise, and a finer level would only bring more.
            obstacle = _double(max(levels[-2:], key=lambda at: at.row.standard_error), left)
        elif len(levels) == most_levels:
            text = f"{_NOT_SHRINKING} enough by level {most_levels - 1}"
            obstacle = Doubt("levels", f"{text}; check f, or raise max_level")
        elif first_n(replicates) * replicates > left:
            obstacle = _AT_CAP
        else:
            try:
                levels.append(LevelRun(runner, stage_at(len(levels)), replicates))
            except NoLevelError as error:
                text = f"the run stopped before the tolerance, at level {len(levels)}: {error}"
                obstacle = Doubt("levels", text)
    if is_contradicted:
        warn(*_FINER_DIFFERS)
    if obstacle == _UNCOUPLED:  # Without shrinking differences nothing bounds the bias.
        bias = math.inf
    elif obstacle:
        bias = max(bias, forecast_of(rows, is_cut_short=True).beyond(forecast.last))
    if obstacle := obstacle or next((level.doubt for level in levels if level.doubt), None):
        warn(*obstacle)
    ends = _ends(levels, noise + bias, tail, bool(obstacle))
    found = Interval(*ends, total, confidence, "student", "heuristic", subject="limit")
    work = replicates, runner.evaluations, runner.problem.seed
    return MultilevelResult(found, tuple(rows), bias, *work, not obstacle, _probe_cost=probes.cost)
