"""What `sobol_indices` returns."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..._base.document import Document, axes_of, frame_of, shown_columns
from ..._base.outputs import Outputs
from ..._base.storage.records import require_shape
from ..._intervals.interval import Interval, columns_of_interval, guarantee_of, heading, row_of
from ..run.saved import Saved, account_of_work, notes_on_tolerance

_MOST_PAIRS_SHOWN = 10


def frame_of_indices(orders: dict[str, Interval], output_names: Any, names: Any) -> Any:
    *outputs, inputs = np.shape(orders["first_order"].estimate)
    axes = axes_of(Outputs(tuple(outputs), names=output_names))
    axes += axes_of(Outputs((inputs,), names=names), "input")
    parts = (columns_of_interval(found, name) for name, found in orders.items())
    return frame_of({name: x for part in parts for name, x in part.items()}, axes)


def check_indices(result: Any, outputs: tuple[int, ...]) -> None:
    """Those of a loaded result must fit its names, and the shape of its outputs."""
    shape = (*outputs, max(np.shape(result.first_order.estimate)[-1], 1))
    require_shape("output_names", result.output_names, *outputs)
    require_shape("names", result.names, shape[-1])
    require_shape("first_order", result.first_order.estimate, *shape)
    require_shape("total_order", result.total_order.estimate, *shape)
    if result.second_order is not None:
        require_shape("second_order", result.second_order.estimate, *shape, shape[-1])


@dataclass(frozen=True, eq=False)
class SobolIndices(Saved):
    """What `sobol_indices` returns.

    The last axis of each index is the input or the group, after any axes of f's outputs. An output
    that is constant has no variance to divide, and all its indices are given as 0.

    Attributes
    ----------
    first_order
        The `Interval`, for each input, of the share of the variance that it explains alone.
    total_order
        The same with all its interactions. An input whose total is 0 does not matter.
    second_order
        If asked for, the share of each pair beyond their first orders: symmetric, with 0 on its
        diagonal.
    names, output_names
        Those of the inputs or groups, and of f's outputs, if they have any. With one output,
        ``first_order["load"]`` is that input's interval.
    n, replicates, evaluations, seed, converged, sampler
        As in `Result`.
    """

    _format: ClassVar[str] = "rqmc sobol indices"
    _also_written: ClassVar[tuple[str, ...]] = ()

    first_order: Interval
    total_order: Interval
    n: int
    replicates: int
    evaluations: int
    seed: int
    converged: bool
    sampler: str
    second_order: Interval | None = None
    names: tuple[str, ...] | None = None
    output_names: tuple[str, ...] | None = None

    def _forms(self) -> tuple[Outputs, Outputs]:
        """Of the outputs and of the inputs."""
        shape = np.shape(self.first_order.estimate)
        return Outputs(shape[:-1], names=self.output_names), Outputs(shape[-1:], names=self.names)

    def to_frame(self) -> Any:
        """A pandas table of the first and total orders, with a row for each output and input."""
        orders = {"first_order": self.first_order, "total_order": self.total_order}
        return frame_of_indices(orders, self.output_names, self.names)

    def _check(self) -> None:
        check_indices(self, np.shape(self.first_order.estimate)[:-1])

    def _report(self) -> Document:
        first, total, (outputs, inputs) = self.first_order, self.total_order, self._forms()
        several, count = not outputs.is_one_number, inputs.columns
        listed = shown_columns(outputs, max(40 // count, 3))
        rows = [
            [*[outputs.label(k)] * several, inputs.label(j), *row_of(first, at), *row_of(total, at)]
            for k in listed
            for j in shown_columns(inputs)
            for at in [k * count + j]
        ]
        constants = np.count_nonzero(~np.reshape(total.high, (-1, count)).any(axis=1))
        is_cut = len(rows) < outputs.columns * count
        notes = [
            guarantee_of(first),
            *[f"Constant outputs ({constants:,}) have indices of 0."]
            * (several and bool(constants)),
            *["Only some rows are shown; to_frame() has all."] * is_cut,
            account_of_work(self.evaluations, self.replicates, self.n, self.seed),
            *notes_on_tolerance(self.converged),
        ]
        title = f"{heading(first)}s for Sobol' indices, from {self.sampler}"
        orders = ["first order", "low", "high", "total order", "low", "high"]
        header = [*["output"] * several, "input", *orders]
        return Document(title, header, rows, notes, self._largest_pairs())

    def _largest_pairs(self) -> str:
        if (found := self.second_order) is None:
            return ""
        outputs, inputs = self._forms()
        several, shape = not outputs.is_one_number, (outputs.columns, *inputs.shape * 2)
        places = np.flatnonzero(np.triu(np.ones(shape), 1))
        order = np.argsort(-np.ravel(found.estimate)[places], kind="stable")[:_MOST_PAIRS_SHOWN]
        rows = []
        for at in places[order].tolist():
            k, i, j = map(int, np.unravel_index(at, shape))
            pair = f"{inputs.label(i)}, {inputs.label(j)}"
            rows.append([*[outputs.label(k)] * several, pair, *row_of(found, at)])
        header = [*["output"] * several, "pair", "second order", "low", "high"]
        return Document("The largest interactions", header, rows).text()
