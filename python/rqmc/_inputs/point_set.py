"""What the rest of the package knows of a sampler."""

from dataclasses import dataclass

from .. import _core
from .._base.powers import floor_power_of_two, is_power_of_two
from .._base.warning import warn


@dataclass(frozen=True)
class PointSet:
    core: _core.Sampler
    label: str
    favours_powers_of_two: bool

    @property
    def only_n(self) -> int | None:
        """The size that a replicate must have, if a part of the set is no use."""
        return self.core.max_points if self.core.needs_all_points else None

    def accept_n(self, n: int) -> None:
        """Refuse, or warn of, replicates of this size."""
        self.core.check_replicate_size(n)
        self.warn_if_unbalanced(n)

    def warn_if_unbalanced(self, n: int) -> None:
        if self.only_n is not None:
            if n != self.only_n:
                warn(
                    "sampler",
                    f"n = {n} is only part of this lattice, which is even only with all "
                    f"{self.only_n} points",
                )
        elif self.favours_powers_of_two and not is_power_of_two(n):
            below = floor_power_of_two(n)
            warn(
                "sampler",
                f"n = {n} is not a power of two, so the points are less even; "
                f"use {below} or {2 * below}",
            )
