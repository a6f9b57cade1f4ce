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
from ..run.saved import UNVISITED, Saved
from ..sobol_indices.result import check_indices, frame_of_indices
from .basis import Basis, table_of
from .distribution import Distribution, possible
from .selection import Polynomial
from .tables import as_rows, inputs_in, within
from .variables import Whitening

ROUGH = 0.05  # An unexplained share that leaves the indices of little use.
_MOST_RANKED = 12
_FAR = "too few runs lie beyond it; for a far quantile use quantile(adapt=True)"


def interval_of(numbers: Any, form: Outputs, confidence: float, subject: str) -> Interval:
    """From the low ends, the high ends and the estimates."""
    low, high, middle = (form.gathered(np.ravel(each)) for each in numbers)
    method = {"index": "student", "mean": "hall", "deviation": "hall"}.get(
        subject.split()[0], "gaffke"
    )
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
    failure
        If any runs failed, the `Analysis` of failing: its `mean` is the probability, and its
        indices rank the causes. All else here is then of the runs that succeed, with no indices.
    x, y
        The runs: the random inputs in their order, and the outputs. A category is its number in
        alphabetical order.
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
    _: dataclasses.KW_ONLY
    failure: "Analysis | None" = None
    _ranges: Any | None = None  # Of the inputs: a row of the least values, and one of the most.
    _own_inputs: tuple[str, ...] = ()  # Those whose distribution is that of the runs.
    _categories: tuple[tuple[str, ...], ...] = ()  # For each input, if any has them.

    @property
    def _outputs(self) -> Outputs:
        return Outputs(self.y.shape[1:], names=self.output_names)

    def _for_each(self, find: Callable[[Distribution], Any], columns: Any = slice(None)) -> Floats:
        arrays = self.y, self._predicted, self._simulated
        parts = zip(*(x.reshape(len(x), -1).T[columns] for x in arrays), strict=True)
        each = (
            Distribution(y, possible(g, y), possible(q, y), self.mean.confidence)
            for y, g, q in parts
        )
        return np.transpose(list(map(find, each)))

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
        """The polynomial's values at rows of inputs, given as to `analyze_runs`, or at one point.

        An input outside its range is refused, since a polynomial says nothing there.
        """
        if not self._bases:
            reason = "some runs failed" if self.failure else "the inputs cannot be inverted"
            raise ValueError(f"there is no surrogate, since {reason}")
        names, dim = self._input_names, len(self._bases)
        rows, is_single = as_rows(x, dim)
        values = inputs_in(
            rows, Naming(dict.fromkeys(names, 1), {}) if names else None, self._categories
        )
        if values.shape[1] != dim:
            raise ValueError(f"x has shape {values.shape}; give {dim} columns")
        if self._ranges is not None:
            values = within(values, self._ranges, names or list(map(str, range(dim))))
        for each in self._whitenings:
            values[:, each.columns] = each.applied_to(each.rough_scores(values))
        parts = np.array_split(values, len(values) // 8192 + 1)
        tables = (table_of(self._bases, part) for part in parts)
        found = np.vstack([np.hstack([g.at(table) for g in self._polynomials]) for table in tables])
        return self._outputs.gathered(found[0]) if is_single else self._outputs.shaped(found)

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
        require_shape("ranges", self._ranges, 2, dim)
        if self._categories and len(self._categories) != dim:
            raise ValueError("its categories are not those of its inputs")
        if self.failure:
            self.failure._check()  # noqa: SLF001
            require_shape("failure", self.failure.mean.estimate)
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
        of_seed = f"; seed {self.seed}" * (self.seed is not None)
        source = f"{len(self.x):,} runs{of_seed}"
        ranking = self._ranking(listed[-1], outputs.which(listed[-1]))
        if failure := self.failure:
            rows = [[*row[:-4], f"{row[-4]} of those that succeed", *row[-3:]] for row in rows]
            rows.insert(0, [*[""] * several, "probability of failing", *row_of(failure.mean)])
            source = f"{len(self.x):,} runs that succeeded and {len(failure.x) - len(self.x):,} "
            source += f"that failed{of_seed}"
            ranking = failure._ranking(0, " of failing")  # noqa: SLF001
        notes = self._notes(np.isinf(points).any(), len(listed))
        header = [*["output"] * several, "", "estimate", "low", "high"]
        return Document(f"{heading(self.mean)}s from {source}", header, rows, notes, ranking)

    def _notes(self, has_open_quantile: Any, listed: int) -> list[str]:
        missed, columns = float(np.max((self.failure or self).unexplained)), self._outputs.columns
        share = f"{'up to ' * (columns > 1)}{float(f'{100 * missed:.2g}'):g}%"
        of_failing = " of failing" * bool(self.failure)
        notes = [f"The surrogate leaves {share} of the variance{of_failing} unexplained."]
        if missed > ROUGH:
            notes.append(
                "So f is too rough or too noisy for this budget, and the indices are imprecise; "
                "make more runs, or use sobol_indices."
            )
        if self._own_inputs:
            notes.append(
                f"The distribution of {', '.join(self._own_inputs)} is each column's own. The "
                "intervals include its sampling error, so giving the true one would narrow them."
            )
        if self._dependence:
            notes.append(
                f"There are no indices, since some inputs are dependent; {self._dependence}."
            )
        if has_open_quantile:
            notes.append(f"A quantile has an infinite end where {_FAR}.")
        if listed < columns:
            notes.append(f"Only {listed} of {columns:,} outputs are shown.")
        notes.append(
            "Guarantee (asymptotic): each interval is checked on runs that the surrogate did not "
            f"see, so a poor fit only widens it. {UNVISITED[False]}"
        )
        return notes

    def _ranking(self, column: int, subject: str) -> str:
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
        return Document(f"Sobol' indices{subject}", header, rows).text()
