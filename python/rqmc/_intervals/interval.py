"""A confidence interval, and what it says about itself."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import Floats, choice, floats, shown
from .._base.document import Document, Reported, axes_of, digits, frame_of, percent, table_by_output
from .._base.outputs import Outputs, flat
from .._base.storage.records import from_plain, to_plain
from .methods import METHODS, confidence_and_side

GUARANTEES = {
    "finite-sample": "it contains the true {1} with probability at least {0}, at any sample size",
    "anytime": "it contains the true {1} with probability at least {0}, whenever the run stops",
    "asymptotic": (
        "it contains the true {1} with probability about {0} if the replicates are many or near "
        "normal"
    ),
    "heuristic": "no theorem says that it contains the true {1} with probability {0}",
}
_MOST_LOG = 708  # In size, of a double that has all its digits.


def logarithm(scaled: Any, shifts: Any) -> Any:
    with np.errstate(divide="ignore"):
        return np.log(np.maximum(scaled, 0)) + shifts


def scaled_from(logs: Any, shifts: Any) -> Floats:
    return np.asarray(np.exp(logs - shifts))


def scaled_ends(found: Interval, shifts: Any) -> Floats:
    """The low and the high end of each column. With `shifts` they were logarithms."""
    with np.errstate(over="ignore"):
        return np.array(
            [flat(end if shifts is None else scaled_from(end, shifts)) for end in found]
        )


def in_logarithms(found: Interval, shifts: Any) -> Interval:
    gathered = outputs_of(found).gathered
    low, high, estimate = (flat(logarithm(x, shifts)) for x in (*found, found.estimate))
    with np.errstate(over="ignore"):  # Adding the shift rounds, so the ends step outward.
        low = np.nextafter(low, -np.inf)
        high = np.where(high > -np.inf, np.nextafter(high, np.inf), high)
    low, high, estimate = map(gathered, (low, high, estimate))
    return replace(found, low=low, high=high, estimate=estimate, subject="logarithm of the mean")


def ratio_times_exp(found: Interval, gap: float) -> Interval:
    """From the ratio of two scaled means, whose shifts differ by `gap`."""
    logs = logarithm([*found, found.estimate], gap)
    if lost := [x for x in logs[::-1].tolist() if _MOST_LOG < abs(x) < np.inf]:
        raise ValueError(
            f"the ratio reaches exp({lost[0]:.6g}), which a double cannot represent; take its "
            "logarithm with derive, as in result.derive(lambda m: m[0] - m[1])"
        )
    low, high, estimate = scaled_from(logs, 0).tolist()
    return replace(found, low=low, high=high, estimate=estimate)


@dataclass(frozen=True, eq=False)
class Interval(Reported):
    """A confidence interval for a mean. With several outputs the numbers are arrays.

    It unpacks as ``low, high``, and ``x in interval`` tests whether it contains x for every
    output. `guarantee` is ``"finite-sample"`` (valid for any number of replicates fixed in
    advance), ``"anytime"`` (also valid at any stopping time), ``"asymptotic"`` (valid in the limit
    of many replicates) or ``"heuristic"`` (not proved). `side` is "two-sided", or the one end that
    is computed. Unless `simultaneous`, the confidence level applies to each output separately.

    Named outputs have `names`, and ``interval[name]`` is the interval of one. For a complex output
    the ends are the corners of a rectangle. `subject` names the estimated quantity.
    """

    low: Any
    high: Any
    estimate: Any
    confidence: float
    method: str
    guarantee: str
    side: str = "two-sided"
    simultaneous: bool = False
    names: tuple[str, ...] | None = None
    subject: str = "mean"

    @property
    def width(self) -> Any:
        """high - low."""
        with np.errstate(over="ignore"):
            return self.high - self.low

    def __iter__(self) -> Iterator[Any]:
        return iter((self.low, self.high))

    def __getitem__(self, name: str) -> Interval:
        if not isinstance(name, str):
            raise TypeError(f"{shown(name)} is not the name of an output; index .low or .high")
        return part_of(self, name)

    def __contains__(self, x: ArrayLike) -> bool:
        point = np.asarray(x, complex) if np.iscomplexobj(self.low) else floats(x, "x")
        low, middle, high = map(flat, np.broadcast_arrays(self.low, point, self.high))
        return bool(np.all((low <= middle) & (middle <= high)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Interval) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(repr(self.to_dict()))

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON, in which an infinite end is the text "inf" or "-inf"."""
        unsaid = {"names": None, "subject": "mean"}
        given = {k: v for k, v in vars(self).items() if k not in unsaid or v != unsaid[k]}
        return {name: to_plain(value) for name, value in given.items()}

    def to_frame(self) -> Any:
        """A pandas table of the estimate and the ends, with a row for each output."""
        return frame_of(columns_of_interval(self), axes_of(outputs_of(self)))

    def _document(self) -> Document:
        return Document(f"{heading(self)} ({self.method})", *table_of(self), [guarantee_of(self)])


def outputs_of(interval: Interval) -> Outputs:
    return Outputs.like(interval.estimate, interval.names)


def columns_of_interval(interval: Interval, name: str = "") -> dict[str, Any]:
    prefix = f"{name}_" if name else ""
    low, high = interval
    return {name or "estimate": interval.estimate, f"{prefix}low": low, f"{prefix}high": high}


def part_of(interval: Interval, key: object) -> Interval:
    """The interval of one output, or of one named array of them."""
    places = outputs_of(interval).places_of(key)
    parts = (np.asarray(x).ravel()[places] for x in (*interval, interval.estimate))
    low, high, estimate = (Outputs.like(part).gathered(flat(part)) for part in parts)
    together = interval.simultaneous and np.ndim(places) > 0
    return replace(
        interval, low=low, high=high, estimate=estimate, names=None, simultaneous=together
    )


def is_guaranteed(interval: Interval) -> bool:
    return interval.guarantee in ("finite-sample", "anytime")


def interval_from_dict(data: dict[str, Any]) -> Interval:
    numbers = {name: from_plain(data[name]) for name in ("low", "high", "estimate")}
    names = tuple(map(str, data["names"])) if "names" in data else None
    found = Interval(**{**data, **numbers, "names": names})
    confidence_and_side(found.confidence, found.side)
    if not isinstance(found.subject, str):
        raise TypeError(f"the subject of an interval is {shown(found.subject)}, and must be text")
    choice(found.method, "method", METHODS)
    choice(found.guarantee, "guarantee", GUARANTEES)
    shapes = {np.shape(x) for x in numbers.values()} | ({(len(names),)} if names else set())
    if len(shapes) > 1 or len(set(map(np.iscomplexobj, numbers.values()))) > 1:
        raise ValueError("the parts of an interval do not fit together")
    named = {name: outputs_of(found).by_name(x) for name, x in numbers.items()}
    return replace(found, **named)


def assemble(
    ends: Sequence[Sequence[Any]],
    outputs: Outputs,
    confidence: float,
    method: str,
    guarantee: str,
    side: str = "two-sided",
    simultaneous: bool = False,
    subject: str = "mean",
) -> Interval:
    """`ends` has the low end, the high end and the estimate of each column."""
    low, high, estimate = (outputs.gathered([end[k] for end in ends]) for k in range(3))
    together = simultaneous and not outputs.is_one_number
    return Interval(
        low, high, estimate, confidence, method, guarantee, side, together, outputs.names, subject
    )


def heading(interval: Interval) -> str:
    kind = "interval" if interval.side == "two-sided" else f"{interval.side} bound"
    return f"{percent(interval.confidence)} {kind}"


def row_of(interval: Interval, column: int = 0) -> list[str]:
    """The estimate and the two ends of one column."""
    estimate, low, high = (float(flat(x)[column]) for x in (interval.estimate, *interval))
    return list(digits(estimate, low, high, interval.side))


def guarantee_of(interval: Interval, one: str = "output", many: str = "outputs") -> str:
    subject = "probability" if interval.subject == "chance" else interval.subject
    words = GUARANTEES[interval.guarantee].format(percent(interval.confidence), subject)
    if outputs_of(interval).columns > 1:
        scope = f"all {many} together" if interval.simultaneous else f"each {one} alone"
        words += f", for {scope}"
    if interval.method in METHODS:
        words += METHODS[interval.method].footnote
    return f"Guarantee ({interval.guarantee}): {words}."


def table_of(interval: Interval) -> tuple[list[str], list[list[str]]]:
    header = ["estimate", "low", "high"]
    return table_by_output(outputs_of(interval), header, lambda k: [row_of(interval, k)])
