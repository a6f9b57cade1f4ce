"""What `quantile` returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from ..._base.checks import Floats, checked_levels
from ..._base.document import Document, axes_of, frame_of, shown_columns
from ..._base.outputs import ONE_NUMBER, Outputs, require_real
from ..._base.storage.records import require_shape
from ..._intervals.interval import (
    Interval,
    assemble,
    columns_of_interval,
    guarantee_of,
    heading,
    row_of,
)
from ..._intervals.methods import HALL, Method
from ..._intervals.spec import IntervalSpec
from ..run.saved import Saved, account_of_work, notes_on_tolerance


def intervals_of(
    rows: Sequence[Any], levels: Floats, spec: IntervalSpec, outputs: Outputs = ONE_NUMBER
) -> tuple[Interval, Interval]:
    """For the quantiles and for the tail means, whose ends each row has for a level and output."""
    quantiles, tail_means = zip(*rows, strict=True)
    form = Outputs(levels.shape + outputs.shape, names=None if levels.ndim else outputs.names)

    def gathered(ends: Any, by: Method, subject: str) -> Interval:
        kind = spec.confidence, by.name, by.guarantee, spec.side, spec.simultaneous
        return assemble(ends, form, *kind, subject)

    return gathered(quantiles, spec.method, "quantile"), gathered(tail_means, HALL, "tail mean")


def outputs_for_quantiles(outputs: Outputs) -> Outputs:
    require_real(outputs)
    return ONE_NUMBER if outputs.columns == 1 else outputs


@dataclass(frozen=True, eq=False)
class QuantileResult(Saved):
    """What `quantile` returns.

    With several levels or outputs the numbers are arrays, whose first axis is the level.

    Attributes
    ----------
    level
        The probability that f is at most the quantile.
    interval
        For the quantile, with its method and its guarantee.
    tail_mean
        The `Interval` for the mean of the highest fraction 1 - level of f: the expected shortfall
        of a loss. It is always asymptotic, and has no upper end if the tail looks too heavy.
    n, replicates, evaluations, seed, sampler, converged, names
        As in `Result`.
    """

    _format: ClassVar[str] = "rqmc quantile"

    level: Any
    interval: Interval
    tail_mean: Interval
    n: int
    replicates: int
    evaluations: int
    seed: int
    sampler: str
    converged: bool = True
    names: tuple[str, ...] | None = None
    _pilot: str = field(default="", repr=False)  # What it did, in words.

    @property
    def estimate(self) -> Any:
        """The quantile of all the values together."""
        return self.interval.estimate

    def to_frame(self) -> Any:
        """A pandas table with a row for each level and output, which has the tail means too."""
        outputs = Outputs(np.shape(self.estimate)[np.ndim(self.level) :], names=self.names)
        columns = columns_of_interval(self.interval)
        columns |= columns_of_interval(self.tail_mean, "tail_mean")
        return frame_of(columns, [("level", np.ravel(self.level).tolist()), *axes_of(outputs)])

    def _check(self) -> None:
        levels = checked_levels(self.level).shape
        outputs = (len(self.names),) if self.names else np.shape(self.estimate)[len(levels) :]
        require_shape("interval", self.estimate, *levels, *outputs)
        require_shape("tail_mean", self.tail_mean.estimate, *levels, *outputs)

    def _report(self) -> Document:
        work = account_of_work(self.evaluations, self.replicates, self.n, self.seed)
        notes = [work, *filter(None, [self._pilot]), *notes_on_tolerance(self.converged)]
        source = f" from {self.sampler}"
        return report_of(self.level, self.interval, self.tail_mean, source, notes, self.names)


def report_of(
    levels: Any,
    found: Interval,
    tail_mean: Interval,
    source: str,
    notes: list[str],
    names: tuple[str, ...] | None = None,
) -> Document:
    outputs = Outputs(np.shape(found.estimate)[np.ndim(levels) :], names=names)
    several = not outputs.is_one_number
    rows = []
    for k, level in enumerate(np.ravel(levels).tolist()):
        for j in shown_columns(outputs):
            labels, at = [repr(level), *[outputs.label(j)] * several], k * outputs.columns + j
            rows += [[*labels, each.subject, *row_of(each, at)] for each in (found, tail_mean)]
    of_tail = f"The tail mean is that above the quantile. Its interval is {tail_mean.guarantee}."
    title = f"{heading(found)}s ({found.method}){source}"
    header = ["level", *["output"] * several, "", "estimate", "low", "high"]
    return Document(title, header, rows, [guarantee_of(found), of_tail, *notes])
