"""Choose the step of a difference, from f's changes over a ladder of steps that halve.

It takes the largest step whose bias does not show. A search from below would be fooled, since a
small step that has met no jump looks perfect.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._base.checks import Floats
from .integrand import ROUNDING
from .stencil import BIAS, ESTIMATE, SCALES

RUNGS = 8
SLIDE = 2.0 ** (RUNGS - len(SCALES))  # The next ladder down begins where this one ends.
_FEW_CHANGES = 8
_LEAST_FALL = 0.01
_NEGLIGIBLE_BIAS = 1e-5  # Of the derivative's size at a point. A smaller step would miss jumps.
_MOST_NOISE_FALL = 1.5  # From one step to the next; more shows that the larger is too large.
_SURE_ERRORS = 4
# A step is far too large if it moves the mean by this much of f's deviation, and half of it nearly
# as far; or if it leaves only this much of the deviation.
_LARGE_CHANGE, _SATURATED, _FLAT = 0.2, 0.8, 0.2
# A step is too small if its mean change is this much of f's deviation, at most points or at few.
_SLIGHT_CHANGE, _SLIGHT_JUMPS = 2.0**-8, 2.0**-3
_JUMP_VARIANCES = np.array([0.7, 3.1])  # Of each order, for a unit step and a unit rate of jumps.
_BIAS_FALL = 16  # When the step halves.


def errors_of(values: Floats) -> Floats:
    """The standard errors of the means of (..., replicates, n)."""
    replicates, n = values.shape[-2:]
    # A few replicates show the gain of even points but are noisy, and single points do neither.
    of_means, of_points = values.mean(axis=-1).std(axis=-1, ddof=1), values.std(axis=(-2, -1))
    return np.asarray(np.sqrt(of_means / replicates) * np.sqrt(of_points / math.sqrt(n)))


def _noise(values: Floats) -> Floats:
    """The standard errors that independent points would have."""
    return np.asarray(values.std(axis=(-2, -1)) / math.sqrt(math.prod(values.shape[-2:])))


def _size(values: Floats) -> Floats:
    return np.asarray(np.sqrt((values * values).mean(axis=(-2, -1))))


def _jump_rates(steps: Floats, changes: Floats) -> Floats:
    """For each output, the mean sum of its squared jumps over a unit of the parameter.

    The whole ladder meets more jumps than one step does. A jump shows as a slope between two
    neighbouring steps that is not between the slopes on either side.
    """
    lengths = np.diff(np.r_[-steps, 0, steps[::-1]])[:, None, None, None]
    along = np.concatenate([changes[:, 0], 0 * changes[:1, 0], changes[::-1, 1]])
    slopes = np.diff(along, axis=0) / lengths
    usual = np.median([slopes[:-2], slopes[1:-1], slopes[2:]], axis=0)
    jumps = (slopes[1:-1] - usual) * lengths[1:-1]
    return np.asarray(np.nansum(jumps * jumps, axis=0).mean(axis=(1, 2)) / lengths[1:-1].sum())


class Rung(NamedTuple):
    """What a step gives. Its arrays are by order of derivative and by output."""

    step: float
    estimates: Floats
    errors: Floats
    biases: Floats  # As large as they may be.
    log_slope: float  # Of the first output's mean, on the side where that falls.

    def step_for(self, allowed: Floats) -> float:
        """For a run whose bias may be this large."""
        ratios = self.biases[allowed > 0] / allowed[allowed > 0]
        return self.step / math.pow(ratios.max(initial=1), 1 / math.log2(_BIAS_FALL))


class Ladder:
    def __init__(
        self, steps: Floats, own: Floats, changes: Floats, orders: int, is_rare: bool
    ) -> None:
        """`changes` is (steps, down and up, outputs, replicates, n), and NaN where f has failed."""
        unit = np.maximum(
            np.abs(own).max(axis=(1, 2)), np.fmax.reduce(np.abs(changes), (0, 1, 3, 4))
        )
        self._unit = np.where(unit > 0, unit, 1)  # Against overflow.
        own, changes = (x / self._unit[:, None, None] for x in (own, changes))
        self._steps, self._deviations = steps, own.std(axis=(1, 2))
        self._own, self._changes = own, changes
        self._sides_seen = 1 if is_rare else 2  # A proposal hardly samples where the mean rises.
        shares = np.count_nonzero(changes[0], axis=(0, 2, 3)) / (2 * own[0].size)
        slight = np.where(shares < 1 / 2, _SLIGHT_JUMPS, _SLIGHT_CHANGE) * self._deviations
        is_slight = np.abs(changes[0]).mean(axis=(0, 2, 3)) <= slight
        is_varied = np.count_nonzero(own != np.median(own, (1, 2), keepdims=True)) >= _FEW_CHANGES
        self.shows_little = bool(is_varied and is_slight.all())
        relative = (steps / steps[0])[:, None, None, None]
        down, up = changes[:, 0], changes[:, 1]
        by_order = [(up - down) / (2 * relative), (up + down) / relative**2]
        differences = np.stack(by_order[:orders], axis=1)
        triples = np.lib.stride_tricks.sliding_window_view(differences, len(SCALES), 0)[..., ::-1]
        self._jumps = _jump_rates(steps / steps[0], changes)
        self._estimates, self._biases = triples @ ESTIMATE, triples @ BIAS

    def chosen(self) -> Rung | None:
        """The second of the first two steps in a row that will do: one may do so by accident."""
        will_do = [self._will_do(k) for k in range(len(self._biases))]
        k = next((k for k in range(1, len(will_do)) if will_do[k - 1] and will_do[k]), 0)
        if not k:
            return None
        units = self._unit / self._steps[0] ** np.arange(1, self._biases.shape[1] + 1)[:, None]
        estimates, biases = self._estimates[k], np.abs(self._biases[k].mean(axis=(-2, -1)))
        # The bias of the larger step is the better measured, as it stands out more from the noise.
        larger = np.abs(self._biases[k - 1].mean(axis=(-2, -1))) + errors_of(self._biases[k - 1])
        relative = self._steps[k + len(SCALES) - 1] / self._steps[0]
        of_jumps = np.outer(_JUMP_VARIANCES / relative ** np.array([1, 3]), self._jumps)
        of_jumps = np.sqrt(of_jumps[: len(units)] / estimates[0, 0].size)
        return Rung(
            float(self._steps[k + len(SCALES) - 1]),
            estimates.mean(axis=(-2, -1)) * units,
            np.maximum(errors_of(estimates), of_jumps) * units,
            np.minimum(2 * larger / _BIAS_FALL, biases + errors_of(self._biases[k])) * units,
            self._log_slope(k + 1),
        )

    def _log_slope(self, k: int) -> float:
        if not (mean := self._own[0].mean()):
            return 0.0
        down, up = np.maximum(1 + self._changes[k, :, 0].mean(axis=(1, 2)) / mean, _LEAST_FALL)
        return float((math.log(up) if up < down else -math.log(down)) / self._steps[k])

    def _is_saturated(self, k: int) -> bool:
        """Whether half the step moves the mean nearly as far, or f has gone flat."""
        changes, half = self._changes[k : k + 2]
        means = np.abs(changes.mean(axis=(-2, -1)))
        has_moved = means > _SURE_ERRORS * _noise(changes) + _LARGE_CHANGE * self._deviations
        is_stuck = has_moved & (np.abs(half.mean(axis=(-2, -1))) > _SATURATED * means)
        is_flat = (self._own + half).std(axis=(-2, -1)) < _FLAT * self._deviations
        return bool(((is_stuck | is_flat).sum(axis=0) >= self._sides_seen).any())

    def _is_kinked(self, k: int) -> bool:
        """Whether the slopes on the two sides differ by as much at a quarter of the step."""
        far, near = (
            self._changes[j].sum(axis=0) / self._steps[j] for j in (k, k + len(SCALES) - 1)
        )
        gap = np.abs(near.mean(axis=(-2, -1)))
        is_sure = gap > _SURE_ERRORS * _noise(near) + ROUNDING / self._steps[k + len(SCALES) - 1]
        return bool(np.any(is_sure & (gap > _SATURATED * np.abs(far.mean(axis=(-2, -1))))))

    def _will_do(self, k: int) -> bool:
        estimates, biases = self._estimates[k], self._biases[k]
        if np.isnan(biases).any():
            return False
        if self._is_saturated(k) or self._is_kinked(k):
            return False
        for smaller in self._estimates[k + 1 : k + 2]:
            is_seen = np.count_nonzero(smaller, axis=(-2, -1)) >= _FEW_CHANGES
            if np.any(is_seen & (_size(estimates) > _MOST_NOISE_FALL * _size(smaller))):
                return False
        noise = _noise(biases)
        chance = 2 + math.sqrt(math.log(noise.size))  # The largest of several is larger.
        allowed = chance * noise + _NEGLIGIBLE_BIAS * _size(estimates)
        return bool(np.all(np.abs(biases.mean(axis=(-2, -1))) <= allowed))
