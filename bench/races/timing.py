"""Time our call and a peer's, each in a new process, after a check that their answers agree."""

import statistics
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import rqmc
from apart import seconds_apart

Call = Callable[[], Any]
HEADER = ["work", "peer", "our time", "its time", "ratio", "target"]


class Timing(NamedTuple):
    work: str
    peer: str
    target: float  # The least ratio of the peer's time to ours; 0 if there is none.
    ours: float
    theirs: float
    unit: str = "ns"

    def row(self) -> list[object]:
        def figure(x: float) -> str:
            return f"{x:,.0f}" if x >= 100 else f"{x:.3g}"

        ratio = self.theirs / self.ours
        verdict = f"{self.target:.3g}{' missed' * (ratio < self.target)}" if self.target else ""
        times = (f"{figure(time)} {self.unit}" for time in (self.ours, self.theirs))
        return [self.work, self.peer, *times, figure(ratio), verdict]


class Race(NamedTuple):
    work: str
    peer: str
    target: float
    ours: Call
    theirs: Call
    agree: Callable[[Any, Any], object]
    numbers: tuple[int, int] = (0, 0)  # How many each makes, where times are given by the number.

    def run(self, rounds: int) -> Timing:
        if not self.agree(self.ours(), self.theirs()):
            sys.exit(f"the answers of rqmc and {self.peer} differ on: {self.work}")
        times = zip(seconds_apart([self.ours, self.theirs], rounds), self.numbers, strict=True)
        ours, theirs = (1e9 * time / count if count else 1e3 * time for time, count in times)
        unit = "ns" if self.numbers[0] else "ms"
        return Timing(self.work, self.peer, self.target, ours, theirs, unit)


def repeated(call: Call, times: int) -> Call:
    """Each answer but the last is dropped at once, so that its memory is used again."""

    def run() -> Any:
        for _ in range(times - 1):
            call()
        return call()

    return run


def by_isa(avx512: float, avx2: float) -> float:
    return avx512 if rqmc.build_info().isa == "avx512" else avx2


def in_turn(timers: list[Callable[[], float]], rounds: int) -> list[float]:
    """The medians of timers that keep their own time."""
    times = [[timer() for timer in timers] for _ in range(rounds)]
    return [statistics.median(each) for each in zip(*times, strict=True)]
