"""What `analyze` and `analyze_runs` return."""

import dataclasses
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from ..._base.checks import Floats, checked_levels, real, shown
from ..._base.document import Document, shown_columns
from ..._base.outputs import Outputs
from ..._base.storage.records import require_shape
from ..._base.warning import warn
from ..._inputs.naming import Naming
from ..._intervals.interval import Interval, heading, row_of
from ..run.saved import Saved
from ..sobol_indices.result import check_indices, frame_of_indices
from .basis import Basis, table_of
from .distribution import Distribution
from .selection import Polynomial
from .tables import inputs_in
from .variables import Whitening

_ROUGH = 0.05  # An unexplained share that leaves the indices of little use.
_MOST_RANKED = 12
_FAR = "too few runs lie beyond it; for a far quantile use quantile(adapt=True)"


def interval_of(numbers: Any, form: Outputs, confidence: float, subject: str) -> Interval:
    """From the low ends, the high ends and the estimates."""
    low, high, middle = (form.gathered(np.ravel(each)) for each in numbers)
    method = {"index": "student", "mean": "hall", "deviation": "hall"}.get(subject, "gaffke")
    return Interval(
        low, high, middle, confidence, method, "asymptotic", names=form.names, subject=subject
    )


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Analysis(Saved):
    """What `analyze` and `analyze_runs` return. A poor surrogate only widens its intervals.

    The last axis of an index is the input or the group, after any axes of the outputs. With
    dependent inputs that are not in one group, the indices are None.

    Attributes
    ----------
    mean, std
        The `Interval` of the output's mean, and of its standard deviation.
    first_order, total_order, second_order
        As in `SobolIndices`.
    shapley
        The Shapley effects, which share each interaction among its inputs and add up to 1.
    unexplained
        The fraction of the variance that the surrogate misses. It widens every index's interval.
    x, y
        The runs: the random inputs in their order, and the outputs.
    names, output_names
        Those of the inputs or groups, and of the outputs, if they have any.
    evaluations, seed
        The number of runs; and their seed, if `analyze` made them.
    """

    _format: ClassVar[str] = "rqmc analysis"
    _also_written: ClassVar[tuple[str, ...]] = ()

    mean: Interval
    std: Interval
    unexplained: Any
    x: Any
    y: Any
    evaluations: int
    seed: int | None
    names: tuple[str, ...] | None
    output_names: tuple[str, ...] | None
    _input_names: tuple[str, ...] | None
    _dependence: str  # Why there are no indices.
    _predicted: Any  # These two are as in `Distribution`, with a column for each output.
    _simulated: Any
    _bases: tuple[Basis, ...]  # Empty if the inputs do not show the variables.
    _whitenings: tuple[Whitening, ...]
    _polynomials: tuple[Polynomial, ...]  # Each for some consecutive outputs.
    first_order: Interval | None = None
    total_order: Interval | None = None
    shapley: Interval | None = None
    second_order: Interval | None = None

    @property
    def _outputs(self) -> Outputs:
        return Outputs(self.y.shape[1:], names=self.output_names)

    def _for_each(self, find: Callable[[Distribution], Any], columns: Any = slice(None)) -> Floats:
        arrays = self.y, self._predicted, self._simulated
        parts = zip(*(x.reshape(len(x), -1).T[columns] for x in arrays), strict=True)
        return np.transpose(
            [find(Distribution(y, g, q, self.mean.confidence)) for y, g, q in parts]
        )

    def quantile(self, level: Any) -> Interval:
        """The interval of one quantile or several, with the level as the first axis.

        An end is infinite, with a warning, where the runs cannot bound it.
        """
        levels, outputs = checked_levels(level), self._outputs
        numbers = self._for_each(lambda own: list(map(own.quantile, levels.ravel())))
        if np.isinf(numbers).any():
            warn("few-points", f"a quantile at {shown(level)} has an infinite end, since {_FAR}")
        form = Outputs(levels.shape + outputs.shape, names=None if levels.ndim else outputs.names)
        return interval_of(numbers, form, self.mean.confidence, "quantile")

    def probability(self, *, below: float | None = None, above: float | None = None) -> Interval:
        """The interval for the probability that the output is strictly below or above a limit."""
        if (below is None) == (above is None):
            raise TypeError(
                f"below is {shown(below)} and above is {shown(above)}; give one of them"
            )
        limit = real(below, "below") if above is None else real(above, "above")
        side = "left" if above is None else "right"
        numbers = self._for_each(lambda own: own.chances(np.array([limit]), side)[:, 0])
        numbers = numbers if above is None else 1 - numbers[[1, 0, 2]]
        return interval_of(numbers, self._outputs, self.mean.confidence, "chance")

    def surrogate(self, x: Any) -> Any:
        """The polynomial's values at rows of inputs, given as to `analyze_runs`."""
        if not self._bases:
            raise ValueError(
                "these inputs do not determine the surrogate, since they cannot be inverted"
            )
        names = self._input_names
        values = inputs_in(x, Naming(dict.fromkeys(names, 1), {}) if names else None)
        if values.shape[1] != len(self._bases):
            raise ValueError(f"x has shape {values.shape}; give {len(self._bases)} columns")
        for each in self._whitenings:
            values[:, each.columns] = each.applied_to(each.rough_scores(values))
        parts = np.array_split(values, len(values) // 8192 + 1)
        tables = (table_of(self._bases, part) for part in parts)
        rows = [np.hstack([g.at(table) for g in self._polynomials]) for table in tables]
        return self._outputs.shaped(np.vstack(rows))

    def to_frame(self) -> Any:
        """A pandas table of the indices for each output and input; without those, of the means."""
        orders = {x: getattr(self, x) for x in ("first_order", "total_order", "shapley")}
        if self.first_order is None:
            return self.mean.to_frame()
        return frame_of_indices(orders, self.output_names, self.names)

    def __repr__(self) -> str:
        return f"Analysis(mean={shown(self.mean.estimate)}, evaluations={self.evaluations})"

    def _check(self) -> None:
        (runs, dim), outputs = self.x.shape, self._outputs
        require_shape("x", self.x, runs, dim, is_finite=True)
        require_shape("y", self.y, runs, *outputs.shape, is_finite=True)
        require_shape("mean", self.mean.estimate, *outputs.shape)
        require_shape("std", self.std.estimate, *outputs.shape)
        require_shape("unexplained", self.unexplained, *outputs.shape)
        require_shape("output_names", self.output_names, *outputs.shape)
        require_shape("input_names", self._input_names, dim)
        require_shape("predicted", self._predicted, runs, outputs.columns)
        require_shape("simulated", self._simulated, len(self._simulated), outputs.columns)
        if self.first_order is not None:
            check_indices(self, outputs.shape)
            shapley = self.shapley.estimate if self.shapley else ()
            require_shape("shapley", shapley, *np.shape(self.first_order.estimate))
        for each in self._whitenings:
            require_shape("inverse_root", each.inverse_root, *[len(each.inverse_root)] * 2)
        if self._bases:  # One use reaches every part of the surrogate.
            try:
                with np.errstate(all="ignore"):
                    require_shape("surrogate", self.surrogate(self.x[:2]), 2, *outputs.shape)
            except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
                raise ValueError("the parts of its surrogate do not fit together") from error

    def _report(self) -> Document:
        outputs, confidence = self._outputs, self.mean.confidence
        listed, several = shown_columns(outputs, 3), not outputs.is_one_number
        levels = (0.05, 0.5, 0.95)
        points = self._for_each(lambda own: list(map(own.quantile, levels)), listed)
        found = interval_of(points, Outputs(points.shape[1:]), confidence, "quantile")
        rows = []
        for place, k in enumerate(listed):
            own = [["mean", *row_of(self.mean, k)], ["standard deviation", *row_of(self.std, k)]]
            for j, level in enumerate(levels):
                own.append([f"{level:.0%} point", *row_of(found, j * len(listed) + place)])
            rows += [[*[outputs.label(k)] * several, *row] for row in own]
        missed = float(np.max(self.unexplained))
        share = f"{'up to ' * several}{float(f'{100 * missed:.2g}'):g}%"
        notes = [f"The surrogate leaves {share} of the variance unexplained."]
        if missed > _ROUGH:
            notes.append(
                "So f is too rough or too noisy for this budget, and the indices are imprecise; "
                "make more runs, or use sobol_indices."
            )
        if self._dependence:
            notes.append(
                f"There are no indices, since some inputs are dependent; {self._dependence}."
            )
        if np.isinf(points).any():
            notes.append(f"A quantile has an infinite end where {_FAR}.")
        if len(listed) < outputs.columns:
            notes.append(f"Only {len(listed)} of {outputs.columns:,} outputs are shown.")
        notes.append(
            "Guarantee (asymptotic): each interval is checked on runs that the surrogate did not "
            "see, so a poor fit only widens it."
        )
        source = f"{len(self.x):,} runs{f'; seed {self.seed}' * (self.seed is not None)}"
        header = [*["output"] * several, "", "estimate", "low", "high"]
        title = f"{heading(self.mean)}s from {source}"
        return Document(title, header, rows, notes, self._ranking(listed[-1]))

    def _ranking(self, column: int) -> str:
        if (first := self.first_order) is None or (total := self.total_order) is None:
            return ""
        inputs = Outputs(np.shape(first.estimate)[-1:], names=self.names)
        start = column * inputs.columns
        order = np.argsort(-np.ravel(total.estimate)[start : start + inputs.columns], kind="stable")
        rows = [
            [inputs.label(j), *row_of(total, start + j), *row_of(first, start + j)]
            for j in order[:_MOST_RANKED].tolist()
        ]
        rows += [[f"({len(order) - len(rows)} more)", *[""] * 6]] * (len(order) > len(rows))
        header = ["input", "total order", "low", "high", "first order", "low", "high"]
        return Document(f"Sobol' indices{self._outputs.which(column)}", header, rows).text()
