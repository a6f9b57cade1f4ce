"""Where to sample for a rare event, or for an f that is nearly always 0."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from ... import _core
from ..._base.checks import Floats
from ..._engine.goal import Goal
from ..._engine.runner import Runner
from ..._engine.task import Span
from ..._inputs.sampler import point_set_of

_USUAL_RTOL = 0.01  # By which a pilot sizes itself, under an absolute tolerance.


def learn_proposal(runner: Runner, goal: Goal) -> None:
    """By the pilot of `probability`, or by that of ``adapt=True``."""
    learn = _core.learn_event if goal.reading.event else _core.learn
    asked = dataclasses.replace(
        goal,
        spec=dataclasses.replace(goal.spec, bounds=[(0.0, 1.0)] if goal.reading.event else []),
        tolerances=[(0, rtol or _USUAL_RTOL) for _, rtol in goal.tolerances],
        budget=(goal.whole_budget - runner.evaluations) // (1 if goal.reading.event else 2),
    )
    learned, plan, *_ = runner.decided(["proposal"], lambda: learn(runner, asked))
    # Scores are all that the main run takes from it, so it can have no frame of its own.
    is_weighted = runner.problem.cube_map and runner.problem.cube_map.core.is_weighted
    if goal.reading.event or (isinstance(learned, _core.Proposal) and not is_weighted):
        goal.learned, goal.decided, goal.repairs = learned, plan, False
        goal.rounding = plan["rounding"]


def design_points(runner: Runner, goal: Goal, span: Span, values: Floats) -> list[Sequence[float]]:
    """Those of an event, or else the centre of the weighted `values` of f on this span."""
    if goal.reading.event or not values.any():
        return [region["scores"] for region in goal.decided["regions"]]
    assert goal.learned
    cube = np.empty((span.replicates, span.points, runner.problem.sampler.dim))
    points = point_set_of(runner.problem.sampler).core
    points.fill(cube, span.first_replicate, 0, runner.problem.seed, 1)
    scores = goal.learned.apply(cube.reshape(span.size, -1))[0]
    return [np.average(scores, 0, np.abs(values)).tolist()]
