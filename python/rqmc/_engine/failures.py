"""Count the points at which f failed, which the core marks in a last column."""

from collections.abc import Hashable

from .._base.powers import ceil_power_of_two
from .task import Summary


class FailureCount:
    def __init__(self) -> None:
        self._by_request: dict[Hashable, int] = {}
        self.first_error = ""

    @property
    def total(self) -> int:
        return sum(self._by_request.values())

    def take_from(self, summary: Summary, points: int, request: Hashable) -> Summary:
        """Without the last column. A later summary of the same request replaces its count."""
        moments, values, extremes = summary[:3]
        self._by_request[request] = round(moments[:, 0, -1].sum() * ceil_power_of_two(points))
        return Summary(moments[..., :-1], values[:, :-1], extremes[:-1], *summary[3:])
