"""What a pilot says of itself."""

import dataclasses


@dataclasses.dataclass(frozen=True)
class Adaptation:
    """What the pilot of a run with ``adapt=True`` did.

    Attributes
    ----------
    learned
        In words, such as "a tree of 212 boxes on 2 rotated coordinates".
    evaluations
        Its cost, which the result's `evaluations` includes.
    gain
        Its forecast of how many times narrower the interval is than without `adapt`. At a
        tolerance, of how many times fewer evaluations the run takes.
    """

    learned: str
    evaluations: int
    gain: float

    def __str__(self) -> str:
        gain = f"{self.gain:.2g}" if self.gain < 10 else f"{self.gain:,.0f}"
        gains = f", for an estimated gain of {gain} times" * (gain != "1")
        return f"A pilot of {self.evaluations:,} evaluations learned {self.learned}{gains}."
