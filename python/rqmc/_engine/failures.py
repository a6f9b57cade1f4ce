"""Count the points at which f failed, which the core marks in a last column."""

from collections.abc import Hashable

import numpy as np

from .._base.checks import Floats
from .._base.powers import ceil_power_of_two
from .task import Summary


class FailureCount:
    def __init__(self) -> None:
        self._by_request: dict[Hashable, int] = {}
        self.first_error = ""

    @property
    def total(self) -> int:
        return sum(self._by_request.values())

    def start_from(self, count: int) -> None:
        """That of a pilot which need not run again."""
        self._by_request = {"pilot": count}

    def take_from(self, summary: Summary, points: int, request: Hashable) -> Summary:
        """Without the last column. A later summary of the same request replaces its count."""
        moments, values, extremes = summary[:3]
        self._by_request[request] = round(moments[:, 0, -1].sum() * ceil_power_of_two(points))
        return Summary(moments[..., :-1], values[:, :-1], extremes[:-1], *summary[3:])


def failures_explain(one: Floats, other: Floats) -> bool:
    """Whether the moments of two tries at the same points can be those of one f.

    Each try brackets a mean between that with its failures at the lower bound and at the upper.
    """
    if one.shape != other.shape or not (one[..., -1].any() or other[..., -1].any()):
        return False
    lows, highs = np.split(np.array([one, other])[:, :, 0, :-1], 2, axis=-1)
    return bool((lows.max(axis=0) <= highs.min(axis=0) + 1e-12 * np.abs(highs).max(axis=0)).all())
