"""What stays the same throughout a run. It is all that a worker needs besides its task."""

import dataclasses
import functools
from typing import Any, NamedTuple

from .._base.checks import Pair
from .._inputs.adapters import Adapter, adapter_for
from .._inputs.calling import Calling
from .._inputs.measures.base import CubeMap, Measure, cube_map_of
from .._inputs.sampler import Sampler


class Strategy(NamedTuple):
    name: str  # Stored in checkpoints, so never reworded.
    budget: int
    is_cap: bool  # Whether the run may stop sooner.
    n: int | None = None  # Where it is fixed before the run.
    job: str | None = None  # What else the stored work depends on, in words that never change.
    cost: int = 1  # Evaluations of the user's f for each point.
    is_irregular: bool = False  # Whether later requests may not be multiples of the first.


@dataclasses.dataclass(frozen=True)
class Problem:
    f: Any
    sampler: Sampler
    measure: Measure | None
    bounds: list[Pair]
    seed: int
    threads: int
    has_logs: bool = False  # Whether f returns logarithms. `bounds` are then of those.
    output_names: tuple[str, ...] = ()
    calling: Calling = Calling()  # noqa: RUF009
    brackets_failures: bool = False  # See `Problem` in the core's engine.
    event: tuple[Any, ...] | None = None  # See `event_from` in the bindings.

    def __getstate__(self) -> dict[str, Any]:
        """Without the compiled map, which a worker makes for itself."""
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    @functools.cached_property
    def kind(self) -> type[Adapter]:
        return type(adapter_for(self.f))

    @functools.cached_property
    def cube_map(self) -> CubeMap | None:
        return None if self.measure is None else cube_map_of(self.measure, self.sampler.dim)

    @property
    def calls_python(self) -> bool:
        return self.kind.calls_python or bool(self.cube_map and self.cube_map.calls_python)

    @property
    def may_use_threads(self) -> bool:
        """A Python f stays on the calling thread, but another can make its points."""
        return not (self.cube_map and self.cube_map.calls_python)

    @property
    def is_weighted(self) -> bool:
        return bool(self.cube_map and self.cube_map.core.is_weighted)

    @property
    def common_weight(self) -> float:
        """The factor that all weights share, such as a box's volume. The moments leave it out."""
        return self.cube_map.core.common_weight if self.cube_map and not self.event else 1.0

    def check(self) -> None:
        """Refuse parts that do not fit together, before any work starts."""
        adapter, off_cube = self.kind(self.f), self.cube_map and not self.cube_map.stays_in_cube
        adapter.check(self.sampler.dim, self.measure if off_cube else None)
