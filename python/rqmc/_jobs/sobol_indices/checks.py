"""What makes Sobol' indices meaningless: noise, no variance, or variance that is barely seen."""

import dataclasses
from typing import Any

import numpy as np

from ... import _core
from ..._base.checks import Floats
from ..._base.outputs import Outputs
from ..._base.values.precision import rounding_of
from ..._engine.goal import Goal
from ..._engine.runner import Runner
from ..._engine.task import Keep, Request, Span, Summary
from ..._inputs.adapters import Evaluator, Wrapper
from ..._inputs.calling import Calling
from ..._inputs.measures.base import Measure
from ..._intervals.doubts import warn_of_first, warn_of_rounding
from ..._intervals.interval import Interval
from ..run.estimate import Transform
from .estimators import LARGEST

_FEWEST_CARRYING = 200
_RARE_SHARE = 0.05
_BESIDE_SEEN = 1.5  # More may be missing where one or two were seen than where none was.
_ROWS = 8
_DOUBLE_ROUNDING = 1e-12  # In an index. So little is left out, and an exact 0 stays so.
_ROUNDINGS = 8  # A deviation of fewer units in the last place is rounding.


@dataclasses.dataclass(frozen=True)
class _Twice(Wrapper):
    """f at each point, and again in another row, which shows a generator that f seeds itself."""

    f: Any
    measure: Measure | None

    def __call__(self, cube: Floats) -> Floats:
        points = np.hsplit(cube, 2)[0]
        points = points if self.measure is None else self.measure.transform(points)
        f = Evaluator(self.f)
        first, again = f(points.copy("F")), f(np.roll(points, 1, axis=0).copy("F"))
        return np.stack([first.T, np.roll(again, -1, axis=1).T], axis=2)


def _rounding_of(values: Floats) -> float:
    """About a unit in the last place of the numbers that f computes with."""
    size = float(np.abs(values).max())
    if 0 < size < 1e-14 and not (values % 2.0**-60).any():  # What is left of numbers near 1.
        return float(np.finfo(float).eps)
    return size * (rounding_of(values) or float(np.finfo(float).eps))


@dataclasses.dataclass
class Repeatability(Transform):
    f: Any
    measure: Measure | None
    _rounding: Any = 0.0  # For each output.
    _is_constant: Any = False

    def fit(self, runner: Runner, goal: Goal) -> None:
        def examine() -> tuple[None, dict[str, Any]]:
            span = Span(0, 1, 0, min(_ROWS, runner.problem.sampler.max_points))
            twice = _Twice(self.f, self.measure)
            aside = dataclasses.replace(runner.problem, f=twice, calling=Calling(batch=_ROWS))
            try:
                request = Request(span, Keep(values=True))
                both = Runner(aside, executor=runner.executor).run(request).values
            except Exception:  # The main run will say why, if f raises there too.
                return None, {"rounding": 0.0}
            pairs = both.reshape(len(both), -1, 2).swapaxes(0, 1)
            rounding, gaps = np.array(list(map(_rounding_of, pairs))), np.ptp(pairs, axis=2).max(1)
            is_noisy = gaps > np.maximum(1e-4 * np.ptp(pairs, axis=(1, 2)), _ROUNDINGS * rounding)
            if is_noisy.any():  # Raised here, or a checkpoint would hold it against a new f.
                raise ValueError(
                    f"f gave values {gaps[is_noisy].max():.3g} apart for one point, and such noise "
                    "would count in every total index; make each value depend on its own row "
                    "alone, return the rows in the order given, and let any random generator take "
                    "its seed from one more input"
                )
            return None, {"rounding": rounding.tolist()}

        asked = ["repeatability", runner.problem.calling.batch, runner.problem.output_names]
        self._rounding = runner.decided(asked, examine, suits_any_budget=True).plan["rounding"]

    def constant_outputs(self, means: Floats) -> Any:
        """`means` are those of the terms, as (replicates, outputs, terms). One must vary."""
        sizes = np.finfo(float).eps * np.abs(means[..., 0]).max(axis=0)
        least = np.maximum(LARGEST**-2, (_ROUNDINGS * np.maximum(self._rounding, sizes)) ** 2)
        is_constant = np.count_nonzero(means[..., 1] > least, axis=0) < 2
        if is_constant.all():
            raise ValueError(
                "f was constant at nearly all points, up to rounding, so it has no variance to "
                "divide among inputs; raise the budget if it is a rare event, or scale f up if it "
                "is tiny"
            )
        return is_constant

    def widened_for_rounding(
        self, found: Interval, summary: Summary, n: int, outputs: Outputs
    ) -> Interval:
        """An index is a ratio of two variances, whose roots each move by half a unit at most."""
        variances = _variance_terms(summary, n, outputs)[0]
        reach = (
            2 * np.asarray(self._rounding) / np.sqrt(np.where(self._is_constant, np.inf, variances))
        )
        low, high = (np.reshape(end, (outputs.columns, -1)) for end in found)
        reach = np.where(reach > _DOUBLE_ROUNDING, reach, 0)[:, None]
        low, high = low - reach, high + reach
        warn_of_rounding(reach[:, 0], 0, (high - low).max(axis=1), outputs.which)
        return dataclasses.replace(found, low=low.ravel(), high=high.ravel())


def _variance_terms(summary: Summary, n: int, outputs: Outputs) -> Floats:
    """For each output, the mean of the term that estimates f's variance, and of its square."""
    moments = summary.moments.mean(axis=0).reshape(2, outputs.columns, -1)[..., 1]
    return np.asarray(moments * _core.padding_factor(n))


def widened_if_rare(found: Interval, summary: Summary, n: int, outputs: Outputs) -> Interval:
    """A first-order index is seen only where two evaluations both meet what makes f vary.

    Each such point adds 2 / carrying to it, and a few may be missing by chance. So where the
    variance comes from a small share of the points, each end reaches that far, within [0, 1].
    """
    missing = _BESIDE_SEEN * -np.log((1 - found.confidence) / 2)
    reach, doubts = np.zeros(outputs.columns), []
    for output, (mean, square) in enumerate(_variance_terms(summary, n, outputs).T.tolist()):
        share = mean * mean / square if 0 < square < np.inf else 1.0
        carrying = max(share * n * len(summary.moments), 1)
        if share >= _RARE_SHARE:
            continue
        reach[output] = missing * 2 / carrying
        if carrying < _FEWEST_CARRYING:
            doubts.append(
                f"the variance of f{outputs.which(output)} has an effective sample size of about "
                f"{carrying:.0f}, so the intervals are widened; raise the budget"
            )
    warn_of_first("few-points", doubts)
    low, high, estimate = (np.ravel(each) for each in (*found, found.estimate))
    reach, centre = np.repeat(reach, len(low) // len(reach)), estimate.clip(0, 1)
    low = np.where(reach > 0, np.minimum(low, (centre - reach).clip(0)), low)
    high = np.where(reach > 0, np.maximum(high, (centre + reach).clip(max=1)), high)
    return dataclasses.replace(found, low=low, high=high)
