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


def warn_if_all_agree(reach: Any, estimate: Any, subject: str) -> None:
    """For a function of the means, whose replicates may agree but for rounding."""
    if np.any(np.isfinite(reach) & (reach <= 2e-15 * np.abs(estimate))):
        warn(
            "zero-width",
            f"all replicates agree on {subject}, so its interval has no width; the answer may be "
            "exact, or a rare event may never have been seen",
        )
