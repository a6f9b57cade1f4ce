"""What `derivatives` returns."""

import math
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..._base.checks import shown
from ..._base.document import Document, axes_of, frame_of, percent, table_by_output
from ..._base.storage.records import require_shape
from ..._intervals.interval import Interval, heading, outputs_of, row_of
from ..run.saved import UNVISITED, Saved, account_of_work, notes_on_tolerance


class Parameter(NamedTuple):
    name: str
    value: float


class Derivative(NamedTuple):
    by: tuple[str, ...]
    interval: Interval
    method: str


@dataclass(frozen=True, eq=False)
class Derivatives(Saved):
    """What `derivatives` returns. ``found[name]`` and ``found[name, name]`` are each an `Interval`.

    Attributes
    ----------
    value
        The `Interval` for the mean itself, or for the probability.
    n, replicates, evaluations, seed, converged, sampler
        As in `Result`.
    """

    _format: ClassVar[str] = "rqmc derivatives"
    _also_written: ClassVar[tuple[str, ...]] = ()

    value: Interval
    n: int
    replicates: int
    evaluations: int
    seed: int
    converged: bool
    sampler: str
    _parameters: tuple[Parameter, ...] = field(repr=False)
    _rows: tuple[Derivative, ...] = field(repr=False)
    _subject: str = field(repr=False)

    def __getitem__(self, key: str | tuple[str, str]) -> Interval:
        by = key if isinstance(key, tuple) else (key,)
        for row in self._rows:
            if by in (row.by, row.by[::-1]):
                return row.interval
        raise KeyError(
            f"there is no derivative by {shown(key)}, only by {shown(list(self.methods))}; list "
            "any other in at, or in second"
        )

    @property
    def at(self) -> dict[str, float]:
        """The value of each parameter."""
        return dict(self._parameters)

    @property
    def methods(self) -> dict[Any, str]:
        """For each derivative, "score", "difference" or "score and difference"."""
        return {row.by if len(row.by) > 1 else row.by[0]: row.method for row in self._rows}

    @property
    def elasticities(self) -> dict[str, Any]:
        """For each parameter, the estimated change of the value in percent, when it rises by 1%."""
        with np.errstate(all="ignore"):
            return {
                name: np.divide(size * self[name].estimate, self.value.estimate)
                for name, size in self._parameters
            }

    def to_frame(self) -> Any:
        """A pandas table with a row for the value, and for each derivative and output."""
        rows, outputs = self._all_rows(), outputs_of(self.value)
        columns: dict[str, Any] = {
            name: [getattr(row.interval, name) for row in rows]
            for name in ("estimate", "low", "high")
        }
        count = math.prod(outputs.shape)
        columns["method"] = np.repeat([row.method for row in rows], count)
        columns["guarantee"] = np.repeat([row.interval.guarantee for row in rows], count)
        return frame_of(columns, [("by", [", ".join(row.by) for row in rows]), *axes_of(outputs)])

    def _all_rows(self) -> list[Derivative]:
        return [Derivative(("(value)",), self.value, ""), *self._rows]

    def _check(self) -> None:
        if [row.by for row in self._rows if len(row.by) < 2] != [(name,) for name in self.at]:
            raise ValueError("its derivatives are not those of its parameters")
        for name, value in self._parameters:
            require_shape(name, value)
        if len({outputs_of(row.interval) for row in self._all_rows()}) > 1:
            raise ValueError("its derivatives do not have the outputs of its value")

    def _report(self) -> Document:
        is_event = self.value.subject == "chance"
        elasticities = self.elasticities if is_event else {}

        def rows_of(column: int) -> list[list[str]]:
            table = []
            for by, found, method in self._all_rows():
                table.append([", ".join(by), *row_of(found, column), method, found.guarantee])
                if is_event:
                    table[-1].append(f"{elasticities[by[0]]:.3g}" if method and not by[1:] else "")
            return table

        header = [
            "by",
            "estimate",
            "low",
            "high",
            "method",
            "guarantee",
            *["elasticity"] * is_event,
        ]
        kinds = {row.interval.guarantee for row in self._rows}
        notes = [
            f"An asymptotic interval contains the truth with probability about "
            f"{percent(self.value.confidence)}, for each row alone."
            + " A heuristic one also includes the estimated bias of its step."
            * ("heuristic" in kinds),
            *[UNVISITED[False]] * is_event,
            account_of_work(self.evaluations, self.replicates, self.n, self.seed),
            *notes_on_tolerance(self.converged),
        ]
        at = ", ".join(f"{name}={value:.6g}" for name, value in self._parameters)
        title = f"{heading(self.value)}s for the derivatives of {self._subject}, at {at}"
        return Document(title, *table_by_output(outputs_of(self.value), header, rows_of), notes)
