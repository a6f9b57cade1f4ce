"""What the engine is told of how a job will spend its evaluations."""

from typing import NamedTuple


class Strategy(NamedTuple):
    name: str  # Stored in checkpoints, so never reworded.
    budget: int
    is_cap: bool  # Whether the run may stop sooner.
    n: int | None = None  # Where it is fixed before the run.
    job: str | None = None  # What else the stored work depends on, in words that never change.
    cost: int = 1  # Evaluations of the user's f for each point.
    is_irregular: bool = False  # Whether later requests may not be multiples of the first.
