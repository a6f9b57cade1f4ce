"""What the missing levels would add: a forecast from the last means, and probes that test it."""

import math
import statistics
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ... import _core
from ..._engine.runner import Runner
from .level import PROBE_POINTS, LevelRun, Stage
from .result import Level

FIRST_LEVELS = 4  # The fewest that show a rate at which the differences shrink.
_TINY = 1e-300
_ROUNDING = 1e-12  # Of the coarsest level's mean.
_CLEAR = 5  # The standard errors by which a mean must stand clear of 0 to show a rate.
_FITTED = 4  # The last means, which give the rate.
_FLAT_RATIO = 0.95
_CLEARLY_BETTER = 0.5  # A power law's squared residuals, over those of a geometric one.
_NOISY_POWER = 2  # Of 1 / level, at which means that are lost in noise are taken to fall.
_PROBED_LEVELS = 6  # Beyond the finest. It limits the harm where `cost` understates their cost.
_PROBE_SHARE = 0.25  # Of the levels' own cost.
_FALSE_ALARMS = 1e-3  # For each end of a probe's mean.
_WIDER_SPREAD = 2  # Than on the last levels, which had far more points to show theirs.
_SHRUNK_VARIANCE = 0.01  # Of the last level's. A few points seldom understate one so far.
_FIRST_LEARNER_WITH_PROBES = 4
# The run may never need a probed level, so f need not work there.
_BEYOND_REACH = (
    ArithmeticError,
    AssertionError,
    LookupError,
    MemoryError,
    NotImplementedError,
    ValueError,
)


class NoLevelError(ValueError):
    """A finer level has more inputs than its sampler, or its measure, can give."""


class Forecast(NamedTuple):
    """After the `last` level, means fall by a `ratio`, or as level^-`power` if that is slower."""

    last: int
    size: float  # Of the last mean.
    ratio: float
    power: float = math.inf

    def beyond(self, level: int) -> float:
        """The sum of the sizes of all finer levels' means."""
        if self.ratio >= 1 or self.power <= 1:
            return math.inf
        geometric = self.ratio ** (level + 1 - self.last) / (1 - self.ratio)
        edge = level + 0.5  # The integral from here exceeds the sum, as the terms are convex.
        by_power = edge * math.pow(self.last / edge, self.power) / (self.power - 1)
        return self.size * max(geometric, by_power)


def _decay(places: Sequence[float], logs: Sequence[float]) -> tuple[float, float]:
    """The rate at which a fitted line falls, and the sum of its squared residuals."""
    slope, start = statistics.linear_regression(places, logs)
    return -slope, sum((y - start - slope * x) ** 2 for x, y in zip(places, logs, strict=True))


def forecast_of(rows: list[Level], is_cut_short: bool = False) -> Forecast:
    """A run that was cut short has not shown that its means fall geometrically."""
    last, levels = len(rows) - 1, range(1, len(rows))
    sizes = [max(abs(row.mean) + row.standard_error, _TINY) for row in rows[1:]]
    if max(sizes[-2:]) <= _TINY:
        return Forecast(last, 0.0, 0.0)
    logs, log_levels = list(map(math.log, sizes)), list(map(math.log, levels))
    rate = _decay(levels[-_FITTED:], logs[-_FITTED:])[0]
    noise = max(_CLEAR * rows[-1].standard_error, _ROUNDING * abs(rows[0].mean), _TINY)
    is_real = sizes[-1] > noise
    if is_real and rate < -math.log(_FLAT_RATIO):
        return Forecast(last, sizes[-1], 1.0)
    # Noise can fake any rate, and the first levels often shrink faster than the rest. So believe
    # none faster than a weak order of 1, which is Euler's and Milstein's, and one slower than 1/2
    # only where the last mean stands clear of its noise.
    ratio = min(max(math.exp(-rate), 0.5), 1 if is_real else 0.5**0.5)
    size = max(sizes[-1], sizes[-2] * ratio)
    is_slowing = _decay(log_levels, logs)[1] < _CLEARLY_BETTER * _decay(levels, logs)[1]
    if not (is_slowing or is_cut_short):
        return Forecast(last, size, ratio)
    power = _decay(log_levels[1:][-_FITTED:], logs[1:][-_FITTED:])[0]
    return Forecast(last, size, ratio, power if is_real else max(power, _NOISY_POWER))


class Probes:
    """A few points on each of some finer levels, since coarse meshes can all miss a thin layer."""

    def __init__(self, runner: Runner, stage_at: Callable[[int], Stage], most_levels: int) -> None:
        self._runner, self._stage_at = runner, stage_at
        self._end = most_levels if runner.learner >= _FIRST_LEARNER_WITH_PROBES else 0
        self._runs: dict[int, LevelRun] = {}

    @property
    def cost(self) -> float:
        return sum(probe.row.cost for probe in self._runs.values())

    def extend(self, rows: list[Level], budget: int) -> None:
        """As far as a share of the cost so far allows."""
        runner, allowed = self._runner, _PROBE_SHARE * sum(row.cost for row in rows)
        end = min(self._end, len(rows) + _PROBED_LEVELS)
        for level in range(FIRST_LEVELS + len(self._runs), end):
            try:
                stage = self._stage_at(level)
                is_too_dear = self.cost + PROBE_POINTS * stage.cost > allowed
                if is_too_dear or runner.evaluations + PROBE_POINTS > budget:
                    return
                self._runs[level] = LevelRun(runner, stage, None)
            except _BEYOND_REACH as error:
                runner.avoidable_failure(error)
                self._end = level
                return

    def show_coupling(self, rows: list[Level]) -> bool:
        """Differences grow until a thin layer is resolved, and only then shrink."""
        finer = [probe.row.variance for level, probe in self._runs.items() if level >= len(rows)]
        return bool(finer) and 0 < finer[-1] < _SHRUNK_VARIANCE * rows[-1].variance

    def contradict(self, levels: list[LevelRun], forecast: Forecast) -> bool:
        """Whether a finer level has a larger mean than forecast, or values that vary far more."""
        quantile = _core.student_quantile(_FALSE_ALARMS, PROBE_POINTS - 1)
        rounding = _ROUNDING * (abs(levels[0].row.mean) + levels[0].spread)
        spread = _WIDER_SPREAD * max(level.spread for level in levels[-2:])
        for level, probe in self._runs.items():
            if level < len(levels):
                continue
            least = abs(probe.row.mean) - quantile * probe.row.standard_error
            if least > forecast.beyond(level - 1) + rounding or probe.spread > spread + rounding:
                return True
        return False
