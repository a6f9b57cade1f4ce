"""What `posterior` returns."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ... import _core
from ..._base.checks import Floats, Seed, checked_levels, require_memory, seed_of, whole
from ..._base.document import Document, axes_of, digits, frame_of, shown_columns
from ..._base.outputs import Outputs
from ..._base.storage.records import require_shape
from ..._base.warning import warn
from ..._inputs.adapters import Evaluator
from ..._inputs.calling import Calling
from ..._inputs.naming import Naming, as_batch_function
from ..._intervals.interval import Interval, assemble, columns_of_interval, heading, row_of
from ..probability.result import Region, text_of
from ..run.saved import UNVISITED, Saved, account_of_work, notes_on_tolerance

_MOST_MODES_SHOWN = 8
_FEW_EFFECTIVE, _HEAVIEST = 400, 8


def _scaled(rows: Floats) -> tuple[Floats, Floats]:
    """Each over its largest size, so that no square overflows or underflows; and those sizes."""
    sizes = np.abs(rows).max(axis=1)
    return rows / np.where(sizes > 0, sizes, 1)[:, None], sizes


class Input(NamedTuple):
    name: str
    width: int  # 0 if it is fixed,
    value: float  # at this.


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Posterior(Saved):
    """What `posterior` returns. Each `Interval` is for the numerical error, not a credible one.

    If `log_evidence` has an infinite end, every other interval is infinite too.

    Attributes
    ----------
    log_evidence
        The `Interval` for the logarithm of the likelihood's mean under the prior.
    points, weights
        Rows of the random inputs, and their weights, which add up to 1.
    modes
        A `Region` for each mode that the pilot found, with its approximate mass, the largest first.
    n, replicates, evaluations, seed, converged, sampler
        As in `Result`.
    """

    _format: ClassVar[str] = "rqmc posterior"
    _also_written: ClassVar[tuple[str, ...]] = ()

    log_evidence: Interval
    points: Any
    weights: Any
    modes: tuple[Region, ...]
    n: int
    replicates: int
    evaluations: int
    seed: int
    converged: bool
    sampler: str
    _inputs: tuple[Input, ...] = ()

    @property
    def _naming(self) -> Naming | None:
        fixed = {name: value for name, width, value in self._inputs if not width}
        return Naming({x.name: x.width for x in self._inputs}, fixed) if self._inputs else None

    @property
    def names(self) -> tuple[str, ...] | None:
        """Those of the random inputs, if they have any."""
        return self._naming.labels() if self._naming else None

    @property
    def effective_size(self) -> float:
        """Kish's effective sample size, 1 / sum(weights**2). It ignores any gain from RQMC."""
        return float(1 / (self.weights @ self.weights))

    @functools.cached_property
    def mean(self) -> Interval:
        """The posterior mean of each input."""
        return self._averaged(self.points.T, self._form)

    @property
    def _form(self) -> Outputs:
        return Outputs(self.points.shape[1:], names=self.names)

    def _errors_of(self, columns: Floats) -> tuple[Floats, Floats]:
        """Weighted means, and their half widths by a jackknife over the replicates."""
        count, means = self.replicates, columns @ self.weights
        if np.isinf(self.log_evidence.width):  # Any share of the mass may lie where no point does.
            return means, np.full_like(means, np.inf)
        offsets, units = _scaled(np.where(self.weights > 0, columns - means[:, None], 0))
        own = self.weights.reshape(count, -1)
        sums = np.einsum("krn,rn->kr", offsets.reshape(-1, *own.shape), own)
        moves = sums / np.maximum(1 - own.sum(axis=1), 1e-300)  # On leaving out each replicate.
        errors = np.sqrt(count - 1) * moves.std(axis=1)
        if self.effective_size < _FEW_EFFECTIVE:  # The replicates then rest on a few points each.
            errors = np.maximum(errors, np.sqrt(offsets**2 @ self.weights / self.effective_size))
        found = self.log_evidence
        quantile = _core.student_quantile((1 - found.confidence) / 2, count - 1)
        # Any mass that the evidence's upper end allows for lies about where the heaviest points do.
        unseen = max((found.high - found.estimate) - (found.estimate - found.low), 0)
        heaviest = np.argpartition(self.weights, -_HEAVIEST)[-_HEAVIEST:]
        moved = unseen * np.sqrt((offsets[:, heaviest] ** 2).mean(axis=1))
        return means, units * np.hypot(quantile * errors, moved)

    def _interval(self, ends: Any, form: Outputs, subject: str) -> Interval:
        confidence = self.log_evidence.confidence
        return assemble(list(ends), form, confidence, "student", "asymptotic", subject=subject)

    def _averaged(self, columns: Floats, form: Outputs) -> Interval:
        means, reach = self._errors_of(columns)
        return self._interval(np.c_[means - reach, means + reach, means], form, "posterior mean")

    def expect(self, h: Callable[..., Any]) -> Interval:
        """The posterior mean of h, which takes the inputs as f did, in batches."""
        f, counts = Evaluator(as_batch_function(h, self._naming, Calling())), self.weights > 0
        values = f(np.asfortranarray(points := self.points[counts]))
        for output, row in np.argwhere(~np.isfinite(values))[:1]:
            raise ValueError(
                f"h returned {values[output, row]} at the point {text_of(points[row], self.names)};"
                " make it finite wherever the posterior is above 0"
            )
        columns = np.zeros((len(values), len(counts)))
        columns[:, counts] = values
        return self._averaged(columns, f.outputs)

    def quantile(self, level: Any) -> Interval:
        """One quantile of each input, or several along a first axis, by Woodruff's method."""
        levels, ends = checked_levels(level), []
        for column in self.points.T:
            order = np.argsort(column)
            # Past either end of the points, nothing limits a quantile.
            values = np.r_[-np.inf, column[order], np.inf]
            sums = np.r_[0, np.cumsum(self.weights[order])]
            middle = values[np.minimum(np.searchsorted(sums, levels.ravel()), len(order))]
            reach = self._errors_of(1.0 * (column <= middle[:, None]))[1]
            ends.append([*values[np.searchsorted(sums, levels + np.outer([-1, 1], reach))], middle])
        form = Outputs(levels.shape + self._form.shape, names=None if levels.ndim else self.names)
        return self._interval(np.transpose(ends, (2, 0, 1)).reshape(-1, 3), form, "quantile")

    def draws(self, count: float, seed: Seed = None) -> Floats:
        """Equally weighted rows, in random order, by systematic resampling of the points."""
        size, random = whole(count, "count", 0), np.random.default_rng(seed_of(seed))
        require_memory(size * (8 * self.points.shape[1] + 32), f"{size:,} draws", "ask for fewer")
        if size > self.effective_size:
            warn(
                "few-points",
                f"{size:,} draws were asked for, but the points are worth only about "
                f"{self.effective_size:,.0f} independent ones, so many repeat; raise the budget",
            )
        sums = np.cumsum(self.weights)
        places = (random.permutation(size) + random.random()) / max(size, 1) * sums[-1]
        return np.asarray(self.points[np.searchsorted(sums, places)])

    def _summary(self) -> dict[str, Any]:
        offsets, units = _scaled(
            np.where(self.weights > 0, (self.points - self.mean.estimate).T, 0)
        )
        std = units * np.sqrt(offsets**2 @ self.weights)
        low, high = self.quantile([0.05, 0.95]).estimate
        return {"std": std, "5%": low, "95%": high}

    def to_frame(self) -> Any:
        """A pandas table with a row for each input, as in the report."""
        columns = columns_of_interval(self.mean, "mean") | self._summary()
        return frame_of(columns, axes_of(self._form, "input"))

    def __repr__(self) -> str:
        return f"Posterior(log_evidence={self.log_evidence.estimate}, seed={self.seed})"

    def _check(self) -> None:
        count, dim = self.replicates * self.n, self.points.shape[-1]
        whole(self.replicates, "replicates", 2)
        evidence = self.log_evidence.estimate  # f may have returned one column.
        require_shape("log_evidence", evidence, *[1] * min(np.ndim(evidence), 1))
        require_shape("points", self.points, count, dim)
        require_shape("weights", self.weights, count, is_finite=True)
        require_shape("inputs", self.names, dim)
        for mode in self.modes:
            require_shape("point", mode.point, dim)
        if self.weights.min() < 0 or not np.isclose(self.weights.sum(), 1):
            raise ValueError(f"its weights add up to {self.weights.sum()}, or one is negative")

    def _report(self) -> Document:
        found, (std, low, high), rows = self.log_evidence, self._summary().values(), []
        for j in shown_columns(self._form):
            numbers = np.array([self.mean.estimate[j], std[j], low[j], high[j]]).tolist()
            texts = [digits(x, x - numbers[1] / 10, x, "lower")[0] for x in numbers]
            rows.append([self._form.label(j), *texts, f"{self.mean.width[j] / 2:.1e}"])
        modes = [[f"{x.share:.0%}", text_of(x.point, self.names)] for x in self.modes]
        middle, least, most = row_of(found)
        notes = [
            f"The log evidence is {middle}, with a {heading(found)} from {least} to {most}.",
            "The standard deviation and the two quantiles describe the posterior. The last column "
            f"is the half width of a {heading(found)} for the error of this computation, and "
            "shrinks with the budget. The intervals are asymptotic.",
            UNVISITED[False],
            f"{account_of_work(self.evaluations, self.replicates, self.n, self.seed)} "
            f"The effective sample size is {self.effective_size:,.0f}.",
            *notes_on_tolerance(self.converged),
        ]
        header = ["input", "mean", "standard deviation", "5%", "95%", "numerical error of the mean"]
        drawing = Document(
            f"Modes ({len(modes)})", ["share", "location"], modes[:_MOST_MODES_SHOWN]
        )
        title = f"Posterior from {self.sampler}"
        return Document(title, header, rows, notes, drawing.text() if modes else "")
