"""What the transforms that run one of the core's pilots share."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ... import _core
from ..._base.checks import Floats
from ..._base.records import from_stored
from ..._base.warning import warn
from ..._engine.runner import Runner
from ..._inputs.sampler import point_set_of
from ..results.adaptation import Adaptation
from ..run.estimate import Transform
from ..run.means import Run
from ..run.planning import budget_of
from ..run.splitting import Sizes, Split
from ..run.target import Target, goal_of

THIN_FIT = (
    "the pilot has only a few points in each region that it found, so it may have lost others, "
    "and the interval cannot be trusted; raise the budget"
)


class _Mean(NamedTuple):
    mean: float
    error: float
    log_scale: float


class _Quantile(NamedTuple):
    output: int
    level: float
    value: float
    error: float


class _Region(NamedTuple):
    share: float
    scores: Any


class Decided(NamedTuple):
    """By a pilot, besides its map. See `ProposalPlan` in the core. Checkpoints hold these."""

    split: tuple[int, ...]
    most_looks: int
    most_replicates: int
    deviations: list[float]
    adaptation: Adaptation
    has_arrived: bool
    plain_share: float
    means: list[_Mean]
    quantiles: list[_Quantile]
    regions: list[_Region]
    far_scores: list[Any]
    is_thin: bool = False


class Piloted(Transform):
    name = "adapt"
    decided: Decided

    def prepare(self, target: Target) -> Target:
        return target._replace(strategy="adapting", budget=budget_of(target), is_irregular=True)

    def run_pilot(
        self, runner: Runner, target: Target, learn: Callable[..., Any], own: Any
    ) -> Target:
        """`own` is the last argument of the core's `learn`."""
        problem, spec, budget = runner.problem, target.spec, target.budget - runner.evaluations
        goal = goal_of(problem, target._replace(budget=budget))
        asked = [own, spec.method.range_term, spec.confidence, spec.side, spec.simultaneous]
        points = point_set_of(problem.sampler).core
        learned, stored, *_ = runner.decided(
            [*asked, target.tolerances, budget],
            lambda learner: learn(runner, points, problem.seed, goal, learner, own),
        )
        decided = self.decided = from_stored(Decided, stored)
        split, left = Split(*decided.split), budget - decided.adaptation.evaluations
        return target._replace(
            sizes=Sizes(left, split.n or None),
            budget=left,
            split=split,
            learned=learned,
            most_looks=decided.most_looks,
            most_replicates=decided.most_replicates,
            deviations=decided.deviations,
        )

    def warn_of_doubts(self, run: Run) -> None:
        """For a main run on means, under a proposal that has reached its target."""
        if any(_is_past_rounding(run.runner, scores) for scores in self.decided.far_scores):
            warn(
                "a part of the result lies so far out in a tail that doubles cannot tell the "
                "inputs apart, so the interval cannot be trusted; check that the mean exists, and "
                "write f so that this end of the input is at 0, or take a normal input"
            )
        elif self.decided.is_thin:
            warn(THIN_FIT)
        else:
            self._warn_if_means_disagree(run)

    def _warn_if_means_disagree(self, run: Run) -> None:
        """The pilot's own estimate has every region that it found, though its proposal may not."""
        summary = run.before_view
        for column, (mean, error, log_scale) in enumerate(self.decided.means):
            own, deviation = _core.mean_and_deviation(summary.moments[:, 0, column].copy())
            log_unit = math.log(2) * summary.exponents[column] if summary.exponents else 0
            # The factor to the pilot's scale comes in two halves, as it may be beyond any double.
            half = math.exp(min((log_unit - log_scale) / 2, 700))
            own_error = deviation / math.sqrt(len(summary.moments)) * half * half
            if mean:
                which = run.runner.outputs.which(column)
                warn_if_disagree(mean, error, own * half * half, own_error, which)


def inputs_at(runner: Runner, scores: Floats) -> Floats:
    """What f is given for some rows of normal scores."""
    cube_map, dim = runner.problem.cube_map, scores.shape[1]
    core = cube_map.core if cube_map else _core.box(np.zeros(dim), np.ones(dim))
    return core.apply(scores, are_scores=True)[0]


def _is_past_rounding(runner: Runner, scores: Floats) -> bool:
    """Whether the input has stopped moving with its farthest score, and not by being discrete."""
    j = int(np.abs(scores).argmax())
    rows = np.tile(scores, (3, 1))
    rows[:, j] = np.copysign([5, abs(scores[j]), abs(scores[j]) + 0.01], scores[j])
    nearer, there, beyond = inputs_at(runner, rows)
    is_squeezed = (nearer != there).any() and np.allclose(nearer, there, 1e-3, 1e-3)
    return bool((there == beyond).all() and (is_squeezed or abs(scores[j]) > 36))


def warn_if_disagree(pilot: float, error: float, main: float, own_error: float, which: str) -> None:
    if _core.disagree(pilot, error, main, own_error):
        warn(
            f"the main run's estimate{which} is {main / pilot:.3g} times the pilot's own, which is "
            "more than chance explains, so one of them has missed a region and the interval cannot "
            "be trusted; raise the budget"
        )
