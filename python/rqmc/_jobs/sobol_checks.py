"""What makes Sobol' indices meaningless: noise, no variance, or variance that is barely seen."""

import dataclasses
from typing import Any

import numpy as np

from .. import _core
from .._base.checks import Floats
from .._base.warning import warn
from .._engine.runner import Runner
from .._engine.task import Span, Summary
from .._inputs.adapters import Wrapper, values_at
from .._inputs.measures.base import Measure
from .run.estimate import Transform
from .run.target import Target

LARGEST = 1e150  # Squares of f's values must neither overflow nor underflow.
_FEWEST_CARRYING = 200
_ROWS = 8
_ROUNDINGS = 8  # A deviation of fewer units in the last place is rounding.


@dataclasses.dataclass(frozen=True)
class _Twice(Wrapper):
    """f at each point, and again in another row, which shows a generator that f seeds itself."""

    f: Any
    measure: Measure | None

    def __call__(self, cube: Floats) -> Floats:
        points = np.hsplit(cube, 2)[0]
        points = points if self.measure is None else self.measure.transform(points)
        first = values_at(self.f, points.copy("F"), is_first=False)
        again = values_at(self.f, np.roll(points, 1, axis=0).copy("F"), is_first=False)
        return np.column_stack([first, np.roll(again, -1)])


def _rounding_of(values: Floats) -> float:
    """About a unit in the last place of the numbers that f computes with."""
    with np.errstate(over="ignore"):
        is_single = (values == values.astype(np.float32)).all() and (values % 1).any()
    size = float(np.abs(values).max())
    if 0 < size < 1e-14 and not (values % 2.0**-60).any():  # What is left of numbers near 1.
        return float(np.finfo(float).eps)
    return size * float(np.finfo(np.float32 if is_single else float).eps)


@dataclasses.dataclass
class Repeatability(Transform):
    f: Any
    measure: Measure | None
    _rounding: float = 0.0

    def fit(self, runner: Runner, target: Target) -> Target:
        def examine(_: int) -> tuple[None, dict[str, Any]]:
            span = Span(0, 1, 0, min(_ROWS, runner.problem.sampler.max_points))
            if (both := runner.try_aside(_Twice(self.f, self.measure), span)) is None:
                return None, {"noise": 0.0, "rounding": 0.0}
            rounding, gap = _rounding_of(both), float(np.ptp(both, axis=1).max())
            is_noisy = gap > max(1e-4 * np.ptp(both), _ROUNDINGS * rounding)
            return None, {"noise": gap * float(is_noisy), "rounding": rounding}

        found = runner.decided(["repeatability"], examine).plan
        self._rounding = found["rounding"]
        if found["noise"]:
            warn(
                f"f gave values {found['noise']:.3g} apart for one point, and such noise is "
                "counted in every total index; make f depend on its own row alone, and let any "
                "random generator take its seed from one more input"
            )
        return target

    def refuse_if_constant(self, means: Floats) -> None:
        """`means` has for each replicate those of f and of half its squared differences."""
        rounding = max(self._rounding, np.finfo(float).eps * float(np.abs(means[:, 0]).max()))
        least = max(LARGEST**-2, (_ROUNDINGS * rounding) ** 2)
        if np.count_nonzero(means[:, 1] > least) < 2:
            raise ValueError(
                "f was constant at nearly all points, up to rounding, so it has no variance to "
                "divide among inputs; raise the budget if it is a rare event, or scale f up if it "
                "is tiny"
            )


def warn_if_rare(summary: Summary, n: int) -> None:
    """A first-order index is seen only where two evaluations both meet what makes f vary."""
    mean, square = (summary.moments[:, :, 1].mean(axis=0) * _core.padding_factor(n)).tolist()
    share = mean * mean / square if 0 < square < np.inf else 1.0
    if (carrying := share * n * len(summary.moments)) < _FEWEST_CARRYING and share < 0.05:
        warn(
            f"about {carrying:.0f} points carry the variance of f, so the intervals may be far "
            "too narrow; raise the budget"
        )
