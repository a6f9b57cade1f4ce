"""The core decides what is doubtful about an interval. This asks it, and gives its warnings."""

import contextlib
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._base.checks import Floats
from .._base.warning import Doubt, warn

CAVEATS = ("none", "heavy_tail", "few_points", "exact_fit")
_SPELLINGS = {"adapt": "adapt=True (--adapt)", "log": "log=True", "bounds": "bounds=(low, high)"}

Which = Callable[[int], str] | None  # Names an output in the middle of a sentence.


class Tail(NamedTuple):
    """The core's reading of one output. Saved results hold these fields."""

    shape: float
    carrying_points: float
    caveat: str  # One of CAVEATS.
    is_lopsided: bool
    unseen: float = 0.0  # About what the values beyond the farthest one add to the mean.
    is_long: bool = False  # In a result: whether its interval was widened for that.


def tails_of(extremes: Floats, points: int, means: Sequence[float]) -> list[Tail]:
    """One for each output, from the extremes that were kept of `points` values."""
    return [Tail(*each) for each in _core.tails(extremes, points, means)]


def _joined(text: str, others: int) -> str:
    return f"{text} (the same goes for {others:,} more)" if others else text


def warn_of_first(code: str, texts: Sequence[str]) -> None:
    """One warning for all the outputs that have it."""
    if texts:
        warn(code, _joined(texts[0], len(texts) - 1))


@contextlib.contextmanager
def diagnosing(
    offers: Collection[str], which: Which, give: Callable[[str, str], None] = warn
) -> Iterator[_core.Diagnosis]:
    """`offers` are the options that a remedy may name: those that the call has and did not use."""
    adapt, log, bounds = (text * (name in offers) for name, text in _SPELLINGS.items())
    yield (diagnosis := _core.Diagnosis(adapt, log, bounds, which))
    for code, text, others in diagnosis.found():
        give(code, _joined(text, others))


def doubt_about(tail: Tail, which: str = "") -> Doubt | None:
    found: list[Doubt] = []
    with diagnosing((), lambda _: which, lambda *doubt: found.append(Doubt(*doubt))) as diagnosis:
        diagnosis.check_means([(0, 0, 0, "none")], [tail], 0)
    return found[0] if found else None


def warn_of_rounding(margins: Any, lows: Any, highs: Any, which: Which = None) -> None:
    """Where the margin for short floats makes up much of an output's interval."""
    with diagnosing((), which) as diagnosis:
        for k, (margin, low, high) in enumerate(np.broadcast(margins, lows, highs)):
            diagnosis.check_rounding(margin, (low, high, low, "none"), k)
