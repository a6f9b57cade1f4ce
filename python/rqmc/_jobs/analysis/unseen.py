"""Widen an analysis for what its runs cannot know, and say why."""

import math
from typing import Any

import numpy as np

from ..._base.checks import Floats
from ..._base.outputs import Outputs
from ..._base.warning import warn
from ..._intervals.doubts import diagnosing, tails_of
from ..._intervals.long_tails import unseen_beyond

_HARMLESS = 0.01  # A tail does no harm if the surrogate leaves less of the variance than this.
_MOST_UNSEEN = 0.5  # Of an input's own variance.
_SURPRISE = 20  # A residual of the probe counts from this many times the range of the runs.
_LACKING = 2  # Tuned so that the indices of lognormal columns cover.
_PROBES_CHANCE = 2e-3  # What one of its points stands for: a tail that one in eight reach, thrice.


class Allowances:
    """It changes `figures`, which are (low, high, estimate; output; mean, variance, indices).

    They are of outputs that have the mean 0 and the deviation 1 on the runs.
    """

    def __init__(
        self, figures: Floats, outputs: Outputs, runs: int, confidence: float, warns: bool
    ) -> None:
        self._figures, self._outputs, self._runs = figures, outputs, runs
        self._error, self._give = (1 - confidence) / 2, warn if warns else lambda *_: None

    def _add(self, output: Any, below: Any, above: Any, variance: Any, gains: Any = True) -> None:
        """`gains` marks the indices to which that variance may belong."""
        low, high, _ = self._figures[:, output]
        with np.errstate(all="ignore"):
            share = np.nan_to_num(1 / (1 + np.maximum(low[1], 0) / variance), nan=1)
        low[0], high[0], high[1] = low[0] - below, high[0] + above, high[1] + variance
        low[2:] *= 1 - share
        high[2:] += gains * share * (1 - high[2:])

    def for_tails(self, y: Floats, unexplained: Floats) -> None:
        tails = tails_of(np.stack([y.T, 0 * y.T], axis=2), len(y), [0.0] * y.shape[1])
        pairs = zip(tails, unexplained, strict=True)
        tails = [x if share > _HARMLESS else x._replace(caveat="none") for x, share in pairs]
        with diagnosing((), self._outputs.which, self._give) as diagnosis:
            diagnosis.check_means([(0, 0, 1, "none")] * len(tails), tails, len(y))
        for k, tail in enumerate(tails if diagnosis.found() else ()):
            if tail.caveat != "none":
                seen = tail, y[:, k], 0.0, len(y), self._error
                self._figures[:2, k, 0] += np.multiply(unseen_beyond(*seen), [-1, 1])
                self._figures[1, k, 1] += max(unseen_beyond(*seen, power=2))

    def for_probe(self, residuals: Floats, y: Floats) -> None:
        """f may have failed at some of its points."""
        is_far = np.isfinite(residuals) & (np.abs(residuals) > _SURPRISE * np.ptp(y, axis=0))
        for k in (surprised := np.flatnonzero(is_far.any(axis=0)).tolist()):
            far = residuals[is_far[:, k], k]
            parts = -far.clip(None, 0).sum(), far.clip(0).sum(), far @ far
            self._add(k, *(_PROBES_CHANCE * part for part in parts))
        for k in surprised[:1]:
            self._give(
                "not-reached",
                f"at extreme inputs f has values{self._outputs.which(k)} far from all that the "
                "runs suggest, so the intervals are widened by a rough guess; use integrate, which "
                "samples such a tail",
            )

    def for_input(self, name: str, unseen_share: float) -> None:
        if unseen_share > _MOST_UNSEEN:
            for k in range(self._figures.shape[1]):
                self._add(k, np.inf, np.inf, np.inf)
            self._give(
                "not-reached",
                f"the runs lack the rare values that make up most of the variation of input "
                f"{name}, so nothing limits their effect; make more runs, or let analyze make them",
            )

    def for_own_column(self, column: Floats, group: int, groups: int) -> None:
        """A sample of a long tail usually lacks much of its variance, and its own errors hide that.

        The more that its farthest value outdoes a normal sample's, the more is allowed for.
        """
        squares = (column - column.mean()) ** 2
        excess = squares.max() / (squares.mean() or 1) - 2 * math.log(self._runs)
        lacking = _LACKING * -math.log(self._error) * max(excess, 0) / self._runs
        is_its = np.arange(groups) == group
        in_pair = np.logical_or.outer(is_its, is_its)[np.triu_indices(groups, 1)]
        for k, (_, variance, *indices) in enumerate(self._figures[2]):
            part = variance * indices[groups + group]
            self._add(k, 0, 0, lacking * part, np.r_[is_its, is_its, is_its, in_pair])

    def for_constants(self, y: Floats, is_constant: Any) -> Floats:
        """An event that no run met may be as large as the output, or else as the widest other.

        Returns those sizes, which are the units of such an output's figures.
        """
        chance, widest = -math.log(self._error) / self._runs, np.ptp(y, axis=0).max()
        for k in np.flatnonzero(is_constant).tolist():
            self._figures[:, k] = 0
            self._add(k, *[chance if widest else np.inf] * 3)
        for k in np.flatnonzero(is_constant)[:1].tolist():
            self._give(
                "zero-width",
                f"all {self._runs:,} runs{self._outputs.which(k)} agree, so its intervals are "
                "widened; it may be constant, or a rare event may never have been seen",
            )
        return np.where(y[0] != 0, np.abs(y[0]), widest or 1)
