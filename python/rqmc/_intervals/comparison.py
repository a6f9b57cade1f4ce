"""All the intervals that apply to the same replicates, side by side."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from numpy.typing import ArrayLike

from .. import _core
from .._base.checks import Floats, Seed, seed_of
from .._base.document import Document, Reported, table_by_output
from .._base.errors import UnsuitableError
from .._base.outputs import Outputs, flat
from .._base.values.by_name import for_columns_of
from .._base.values.columns import columns_within
from .interval import Interval, heading, outputs_of, row_of
from .methods import METHODS
from .spec import IntervalSpec

_CAUTION = (
    "Choose the method before seeing the values: choosing the narrowest of these afterwards voids "
    "its guarantee."
)
# Past this the bootstraps take seconds, and agree with Student's interval anyway.
_MOST_TO_RESAMPLE = 2**16


class Comparison(Mapping[str, Interval], Reported):
    """A read-only mapping from the name of a method to its interval, which prints as a table."""

    def __init__(self, intervals: dict[str, Interval], notes: list[str]) -> None:
        self._intervals, self._notes = intervals, [*notes, _CAUTION]

    def __getitem__(self, method: str) -> Interval:
        return self._intervals[method]

    def __iter__(self) -> Iterator[str]:
        return iter(self._intervals)

    def __len__(self) -> int:
        return len(self._intervals)

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON."""
        return {
            "intervals": {name: found.to_dict() for name, found in self.items()},
            "notes": list(self._notes),
        }

    def _document(self) -> Document:
        first = next(iter(self.values()))

        def rows_of(column: int) -> list[list[str]]:
            return [
                [name, *row_of(found, column), f"{flat(found.width)[column]:.3g}", found.guarantee]
                for name, found in self.items()
            ]

        header = ["method", "estimate", "low", "high", "width", "guarantee"]
        table = table_by_output(outputs_of(first), header, rows_of)
        return Document(f"{heading(first)}s", *table, self._notes)

    def __repr__(self) -> str:
        return str(self)


def comparison_of(
    columns: list[Floats],
    outputs: Outputs,
    given: IntervalSpec,
    seed: int,
    stopped: Interval | None = None,
    reported: Callable[[Interval], Interval] = lambda found: found,
) -> Comparison:
    """`stopped` is the interval of a run that chose its own length, which voids all the others."""
    output_specs = given.for_outputs(len(columns), seed, outputs.parts)
    for values, output_spec in zip(columns, output_specs, strict=True):
        _core.check_values(values, 2)
        if output_spec.bounds is not None:
            _core.check_within(values, output_spec.bounds)
    intervals, left_out = {}, dict[str, list[str]]()
    for name, method in METHODS.items():
        if (method.needs_bounds and not given.bounds) or (method.needs_sigma and not given.sigma):
            continue
        spec = dataclasses.replace(given, method=method)
        try:
            method.check_open_ends(given.bounds, given.side)
            if method.resamples and columns[0].size > _MOST_TO_RESAMPLE:
                raise UnsuitableError("resampling so many values is slow", "use another method")
            ends = list(map(spec.ends, columns, output_specs))
        except UnsuitableError as refusal:
            left_out.setdefault(refusal.reason, []).append(name)
        else:
            found = spec.assemble(ends, outputs, "heuristic" if stopped else None)
            intervals[name] = reported(found)
    notes = [f"Left out ({', '.join(names)}): {reason}." for reason, names in left_out.items()]
    if any(_core.mean_and_deviation(values)[1] == 0 for values in columns):
        notes.append("Where all replicates agree, an interval of zero width is not to be trusted.")
    if stopped is not None:
        intervals[stopped.method] = stopped
        notes.append(f"The run stopped at a tolerance, and only {stopped.method} allows for that.")
    return Comparison(intervals, notes)


def compare(
    values: ArrayLike,
    *,
    confidence: float = 0.95,
    bounds: Any = None,
    sigma: ArrayLike | None = None,
    side: str = "two-sided",
    simultaneous: bool = False,
    seed: Seed = None,
) -> Comparison:
    """Every interval that applies to `values`. The arguments are those of `interval`.

    This is for learning how the methods differ. Choosing the narrowest afterwards voids its
    guarantee.

    Parameters
    ----------
    values
        Of shape (replicates,) or (replicates, outputs), in their original order.
    bounds, sigma
        The methods that need one of these are included only if it is given.

    Returns
    -------
    Comparison
        From the name of each method to its interval.

    Examples
    --------
    >>> values = rqmc.IID(1).points(200, seed=1)[:, 0]
    >>> found = rqmc.compare(values, bounds=(0, 1), seed=1)
    >>> found["student"].width < found["betting"].width < found["hoeffding"].width
    True
    """
    bounds, sigma = for_columns_of(values, bounds=bounds, sigma=sigma)
    given = IntervalSpec.checked("student", confidence, side, bounds, sigma, simultaneous, {})
    return comparison_of(*columns_within(values, given.bounds), given, seed_of(seed))
