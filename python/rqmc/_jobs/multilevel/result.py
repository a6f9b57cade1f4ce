"""What `multilevel` returns."""

from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

from ..._base.document import Document
from ..._base.storage.records import require_shape
from ..._intervals.interval import Interval, guarantee_of, heading, table_of
from ..run.saved import Saved, notes_on_tolerance


class Level(NamedTuple):
    """One level of a multilevel run.

    `n` is the points in each replicate. `mean` and `variance` are those of the difference at one
    point, and `standard_error` is that of the mean. `cost` is of all the level's evaluations.
    """

    n: int
    mean: float
    variance: float
    standard_error: float
    cost: float


@dataclass(frozen=True, eq=False)
class MultilevelResult(Saved):
    """What `multilevel` returns.

    Attributes
    ----------
    interval
        For the limit of the approximations. It is widened by `bias` at each end, and for what a
        doubted level may have missed.
    levels
        A `Level` for each, the coarsest first.
    bias
        The estimated size of what finer levels would add; infinite if the means do not shrink,
        and 0 if `levels` was given.
    replicates, evaluations, seed, converged
        As in `Result`.
    """

    _format: ClassVar[str] = "rqmc multilevel"

    interval: Interval
    levels: tuple[Level, ...]
    bias: float
    replicates: int
    evaluations: int
    seed: int
    converged: bool
    _probe_cost: float = field(default=0.0, kw_only=True, repr=False)

    @property
    def estimate(self) -> float:
        """The sum of the levels' means."""
        return float(self.interval.estimate)

    @property
    def cost(self) -> float:
        """The total cost of all levels, and of the few points that were tried on finer ones."""
        return sum(level.cost for level in self.levels) + self._probe_cost

    def _check(self) -> None:
        require_shape("estimate", self.interval.estimate)

    def _report(self) -> Document:
        rows = [
            [str(k), f"{row.n:,}", f"{row.mean:.4g}", f"{row.variance:.3g}", f"{row.cost:,.0f}"]
            for k, row in enumerate(self.levels)
        ]
        levels = Document("", ["level", "n", "mean", "variance", "cost"], rows).text()
        is_limit = self.interval.subject == "limit"
        of_bias = f"It includes an estimated bias of {self.bias:.2g}. " * is_limit
        notes = [
            guarantee_of(self.interval),
            f"{of_bias}{self.evaluations:,} evaluations "
            f"at a cost of {self.cost:,.0f}, with {self.replicates} replicates; seed {self.seed}.",
            *notes_on_tolerance(self.converged),
        ]
        title = f"{heading(self.interval)} (multilevel)"
        return Document(title, *table_of(self.interval), notes, levels)
