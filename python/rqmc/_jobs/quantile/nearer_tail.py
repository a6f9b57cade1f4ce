"""A run without weights at a budget, which keeps only the values beyond the levels."""

from ... import _core
from ..._base.checks import Floats
from ..._base.memory import require_memory
from ..._engine.task import Keep
from ..._inputs.point_set import PointSet
from ..._intervals.ends import OutputSpec
from ..._intervals.methods import Method
from ..run.splitting import Sizes, Split, split_for

_BYTES_A_KEPT_VALUE = 300  # At the peak, with the candidates that wait between prunings.
MOST_OUTPUTS = 256  # Past this the core keeps fewer extremes than it is asked for.


def split_for_levels(
    points: PointSet, method: Method, spec: OutputSpec, sizes: Sizes, levels: Floats
) -> Split:
    if method.needs_bounds and not (sizes.n or sizes.replicates or points.only_n):
        budget, usual = (
            sizes.budget or _core.default_budget,
            split_for(points, method, spec, sizes).n,
        )
        n = _core.n_for_levels(levels.ravel().tolist(), budget, usual, points.core.max_points)
        sizes = sizes._replace(n=n)
    return split_for(points, method, spec, sizes)


def keep_for(levels: Floats, split: Split, method: Method, spec: OutputSpec) -> Keep:
    listed = levels.ravel().tolist()
    return Keep(*_core.counts_for_levels(listed, split, method.needs_bounds, spec.tail))


def require_room_for(keep: Keep, split: Split, outputs: int = 1) -> None:
    kept = outputs * min(keep.smallest + keep.largest, split.n * split.replicates)
    require_memory(
        _BYTES_A_KEPT_VALUE * kept, f"{kept:,} values beyond the level", "lower the budget"
    )
