"""The one description of a job. Its transforms change it in turn, and then the core reads it."""

import dataclasses
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

from .. import _core
from .._base.checks import Pair
from .._base.outputs import Outputs
from .._intervals.doubts import Tail
from .._intervals.methods import STUDENT
from .._intervals.spec import IntervalSpec
from .problem import Reading
from .task import KEEP_FOR_TAILS, Keep, Summary

_USUAL = IntervalSpec(STUDENT, 0.95, "two-sided")


class Split(NamedTuple):
    """A budget as `replicates` of `n` points each."""

    n: int
    replicates: int


class Sizes(NamedTuple):
    """What a caller gave of the three; 0 for one that was left out."""

    budget: int = 0
    n: int = 0
    replicates: int = 0


class View(NamedTuple):
    """The replicates of what a job reports, where those are not f's own means."""

    summary: Summary
    tails: dict[int, Tail]  # Of the outputs for which f's extremes do not show it.
    # For control variates: f's output for each of these and for each control, and the slopes.
    targets: Sequence[int] = ()
    controls: Sequence[int] = ()
    slopes: Sequence[Sequence[float]] = ()


@dataclasses.dataclass
class Goal:
    # What is asked.
    spec: IntervalSpec = _USUAL  # Of the values that are summed, before a box's volume.
    sizes: Sizes = Sizes()  # noqa: RUF009
    tolerances: Sequence[Pair] = ()
    levels: Sequence[float] = ()  # Of any quantiles.
    reading: Reading = Reading()  # noqa: RUF009
    output_names: tuple[str, ...] = ()
    input_names: tuple[str, ...] = ()
    check_outputs: Callable[[Outputs], object] = bool  # Refuses those that the job does not take.

    # How the evaluations are spent. Checkpoints store the strategy and the job, so their words
    # never change. Unless a job names a strategy, the usual one is chosen.
    strategy: str = ""
    stored_strategy: str = ""  # Of the checkpoint, if it has any work.
    job: tuple[str, ...] = ()  # What else the stored work depends on.
    budget: int = 0  # The points that are left.
    split: Split = Split(0, 0)  # noqa: RUF009  At a tolerance, the first. n = 0 lets a pilot choose.
    cost: int = 1  # Evaluations of the user's f for each point.
    is_irregular: bool = False  # Whether later requests may not be multiples of the first.
    checks_rows: bool = True  # Whether f is checked first, unless the sizes fix every point.
    learned: _core.Map | None = None
    decided: dict[str, Any] = dataclasses.field(default_factory=dict)  # By a pilot.

    # How the replicates become a result. What is reported may be known only once f has run.
    view: Callable[[Summary, int], View] | None = None
    outputs: Callable[[], Outputs] | None = None
    deviations: Sequence[float] = ()  # Of f's outputs, where the replicates no longer show them.
    keep: Keep = KEEP_FOR_TAILS
    is_posterior: bool = False
    are_shares: bool = False  # They are exactly 0 or 1 if f ignores some inputs.
    widens_for_tails: bool = False  # As a default method without bounds does.
    widens_for_doubts: bool = False  # As any default method does.
    repairs: bool = False  # Whether the main run learns a tail that it doubts.
    rounding: float = 0.0  # For this and the next, see `Goal` in the core.
    input_rounding: float = 0.0
    offers: Collection[str] = ()  # See `diagnosing`.

    @property
    def whole_budget(self) -> int:
        return self.sizes.budget or (_core.default_cap if self.tolerances else _core.default_budget)

    @property
    def fixed_n(self) -> int | None:
        return None if self.tolerances else self.split.n or None

    @property
    def has_proposal(self) -> bool:
        return bool(self.learned and self.learned.is_weighted)

    @property
    def pilot_evaluations(self) -> int:
        return int(self.decided["adaptation"]["evaluations"])

    def specify(self, **changes: Any) -> None:
        self.spec = dataclasses.replace(self.spec, **changes)


def one_output(remedy: str = "give one real output at a time") -> Callable[[Outputs], None]:
    def check(outputs: Outputs) -> None:
        if outputs.columns != 1:
            raise ValueError(f"f returned {outputs}; {remedy}")

    return check
