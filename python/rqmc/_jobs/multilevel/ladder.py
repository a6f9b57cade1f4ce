"""A run on a fixed ladder of models. The finest is the truth, so there is no bias."""

import math

from ... import _core
from ..._base.checks import SIDES
from ..._base.warning import warn
from ..._engine.runner import Runner
from ..._intervals.interval import Interval
from ..run.target import Target
from .level import LevelRun
from .refining import AT_CAP, barely_seen, double, double_the_best, noise_of
from .result import MultilevelResult


def run_ladder(
    runner: Runner, target: Target, levels: list[LevelRun], replicates: int
) -> MultilevelResult:
    confidence, (atol, rtol) = target.spec.confidence, (target.tolerances or [(0, 0)])[0]
    # Levels that look quiet by chance are the ones left alone, so the errors are understated.
    # Halving the error probability makes up for that.
    tail, obstacle = _core.tail_probability(confidence, SIDES["two-sided"]) / 2, None
    while not obstacle:
        rows = [level.row for level in levels]
        total, noise = math.fsum(row.mean for row in rows), noise_of(rows, replicates, tail)
        runner.show_half_width(noise, total)
        allowed, left = (
            max(atol, rtol * (abs(total) - noise)),
            target.plan.budget - runner.evaluations,
        )
        if unsure := barely_seen(levels, allowed if target.tolerances else noise):
            obstacle = double(unsure, left)
        elif 0 < noise <= allowed:
            break
        else:
            obstacle = double_the_best(levels, left)
    if obstacle == AT_CAP and not target.tolerances:
        obstacle = None
    if obstacle := obstacle or next((level.doubt for level in levels if level.doubt), None):
        warn(*obstacle)
    found = Interval(total - noise, total + noise, total, confidence, "student", "asymptotic")
    work = replicates, runner.evaluations, runner.problem.seed
    return MultilevelResult(found, tuple(rows), 0.0, *work, not obstacle)
