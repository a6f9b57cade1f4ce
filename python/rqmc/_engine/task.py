"""The unit of work that any process can do, and what comes of it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .. import _core
from .._base.checks import Floats
from .._base.outputs import Outputs
from .._inputs.outage import Health
from .._inputs.python_function import Lengths


class Span(NamedTuple):
    """Points start .. start + points - 1 of some consecutive replicates."""

    first_replicate: int
    replicates: int
    start: int
    points: int

    @property
    def size(self) -> int:
        return self.replicates * self.points

    def position_in(self, whole: "Span") -> int:
        """How many of a request's points come before these."""
        before = self.first_replicate - whole.first_replicate
        return before * whole.points + self.start - whole.start


class Keep(NamedTuple):
    """What is kept of the values besides their moments."""

    smallest: int = 0
    largest: int = 0
    values: bool = False
    as_returned: bool = False  # See `Keep` in the core's engine.
    allows_failures: bool = False


KEEP_FOR_TAILS = Keep(*_core.keep_for_tails)


class Request(NamedTuple):
    span: Span
    keep: Keep = Keep()
    learned: _core.Map | None = None  # Applied to the cube before the measure.

    @property
    def has_proposal(self) -> bool:
        return bool(self.learned and self.learned.is_weighted)


class Summary(NamedTuple):
    moments: Floats  # Padded means of f and f^2, as (replicates, 2, outputs).
    values: Floats  # (points of all replicates in order, outputs); no rows unless kept.
    extremes: Floats  # (outputs, kept, 2): each a value and its place, in no order.
    extremes_among: int  # The points that those were picked from.
    exponents: Sequence[float] = ()  # After logarithms: each column is divided by 2 to this power.


class Task(NamedTuple):
    request: Request
    batch: int  # The most points that Python code is handed at once, or 0 if there is none.
    is_first: bool  # Of its request, so that f's layout is checked with care.
    lengths: Lengths = Lengths()
    position: int | None = None  # In its request's slots, while batches still grow to `batch`.
    columns: int = 1  # Of f's outputs, as far as is known.
    health: Health = Health()


class Outcome(NamedTuple):
    summary: Summary
    outputs: Outputs | None  # None if every call of f raised.
    seconds: float
    first_values: Floats | None  # By which a checkpoint judges how well it knows f.
    precision: str
    first_error: str  # Of those that were counted as failures.
    health: Health
    draws: tuple[tuple[str, str], ...] = ()  # From a worker's random generators.


class Receiver(NamedTuple):
    """What takes the outcomes of a request's tasks."""

    receive: Callable[[Task, Outcome], None]
    must_wait_after: Callable[[Task], bool]  # Whether to send no more until an outcome is in.
    tick: Callable[[], None]  # Called now and then while no outcome arrives.
    needs_all: bool  # Whether outcomes are of use after an error.


def in_order_of(outcome: Outcome, outputs: Outputs) -> Outcome:
    """For an outcome that has the same names in another order."""
    assert outcome.outputs
    places = np.array([outcome.outputs.index_of(name) for name in outputs.names or ()])
    order = (places[:, None] * outputs.parts + np.arange(outputs.parts)).ravel()
    moments, values, extremes, among, exponents = outcome.summary
    order = np.r_[order, len(order) : moments.shape[2]]  # A pilot's last column has the weights.
    summary = Summary(
        moments.take(order, axis=2),
        values.take(order, axis=1),
        extremes.take(order, axis=0),
        among,
        [exponents[k] for k in order if exponents],
    )
    return outcome._replace(summary=summary, outputs=outputs)
