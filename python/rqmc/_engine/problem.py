"""What stays the same throughout a run. It is all that a worker needs besides its task."""

import dataclasses
import functools
from typing import Any, NamedTuple

from .._base.checks import Pair
from .._inputs.adapters import Adapter, Wrapper, adapter_for
from .._inputs.calling import Calling
from .._inputs.devices.points import DevicePoints
from .._inputs.measures.base import CubeMap, Measure, cube_map_of, device_blocks_of
from .._inputs.sampler import Sampler, point_set_of


class Event(NamedTuple):
    limits: tuple[tuple[float, bool], ...]  # Each a threshold, and whether the event is above it.
    system: str = ""  # Or "series" or "parallel".


class Reading(NamedTuple):
    """How f's values become those that are summed. See `Reading` in the core's engine."""

    has_logs: bool = False
    brackets_failures: bool = False
    event: Event | None = None


@dataclasses.dataclass(frozen=True)
class Problem:
    f: Any
    sampler: Sampler
    measure: Measure | None
    bounds: list[Pair]
    seed: int
    threads: int
    reading: Reading = Reading()  # noqa: RUF009
    output_names: tuple[str, ...] = ()
    calling: Calling = Calling()  # noqa: RUF009

    def __getstate__(self) -> dict[str, Any]:
        """Without the compiled map, which a worker makes for itself."""
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    @functools.cached_property
    def kind(self) -> type[Adapter]:
        return type(adapter_for(self.f))

    @functools.cached_property
    def cube_map(self) -> CubeMap | None:
        return None if self.measure is None else cube_map_of(self.measure, self.sampler.dim)

    @functools.cached_property
    def device_points(self) -> DevicePoints | None:
        """None unless a device is to make f's inputs, and can."""
        device, sampler = self.calling.device, point_set_of(self.sampler).core
        takes_them = isinstance(self.f, Wrapper) and self.f.takes_device_arrays
        if not (device and device.makes_points and takes_them) or self.calling.is_pointwise:
            return None
        blocks = device_blocks_of(self.measure, sampler.dim) if self.measure else []
        if blocks is None or not sampler.linear_rule:
            return None
        return DevicePoints(sampler, device, blocks)

    @property
    def calls_python(self) -> bool:
        return self.kind.calls_python or bool(self.cube_map and self.cube_map.calls_python)

    @property
    def may_use_threads(self) -> bool:
        """A Python f stays on the calling thread, but another can make its points."""
        return not (self.cube_map and self.cube_map.calls_python)

    @property
    def common_weight(self) -> float:
        """The factor that all weights share, such as a box's volume. The moments leave it out."""
        if self.cube_map is None or self.reading.event:
            return 1.0
        return self.cube_map.core.common_weight

    def check(self) -> None:
        """Refuse parts that do not fit together, before any work starts."""
        adapter, off_cube = self.kind(self.f), self.cube_map and not self.cube_map.stays_in_cube
        adapter.check(self.sampler.dim, self.measure if off_cube else None)
