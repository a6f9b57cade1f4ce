"""The pilot that chooses each parameter's method and steps."""

import contextlib
import dataclasses
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ... import _core
from ..._base.checks import Floats, floor_power_of_two
from ..._base.errors import BadValueError, UnsuitableError, point_notes
from ..._engine.goal import Goal
from ..._engine.problem import Reading
from ..._engine.runner import Runner
from ..._engine.task import Keep, Request, Span
from ..._inputs.measures.base import cube_map_of
from ..._inputs.measures.gaussian import Normal
from .integrand import Shifted, measures_for
from .ladder import RUNGS, SLIDE, Ladder, Rung, errors_of
from .parameters import DIFFERENCE, SCORE, Parameters, Term
from .proposals import design_points, learn_proposal
from .scores import score_step
from .stencil import EVALUATIONS_A_DIFFERENCE, Stencil, Steps, node_of, stencil_for
from .stretch import far_design_points, stretch_for

_REPLICATES, _LEAST_N, _MOST_N = 8, 2, 128
_USUAL_SHARE = 1 / 8  # Of the budget, if each parameter takes one ladder.
_LEAST_N_TO_COMPARE = 4
_MOST_SHARE = 7 / 8
_MOST_LADDERS, _MOST_RISES = 6, 3
_CHEAPER = 4  # A stage with few evaluations at a point has so many times the points of a ladder.
_RARE = 1 / 32  # An f that is 0 at all but this share of the points gets a proposal.
_LADDER_COST = 2 * RUNGS + 1
_RATE, _BEST_RATE = 0.6, 0.8  # The error falls as such a power of the number of points.
_LEAST_GAIN = 1.5  # By differences, which are only heuristic and take points from the other rows.
_BIAS_SHARE = 1 / 4  # Of the half width.


@contextlib.contextmanager
def running(runner: Runner, integrand: Shifted) -> Iterator[Runner]:
    """Errors then name f's inputs, and not the normal scores."""
    problem = dataclasses.replace(
        runner.problem, f=integrand, measure=Normal(), reading=Reading(), output_names=()
    )
    try:
        with runner.costlier_part(problem, integrand.stencil.cost) as part:
            yield part
    except BadValueError as error:
        raise integrand.explain(np.array(error.point)) or error from None
    except Exception as error:
        for place in list(point_notes(error))[:0:-1]:
            del error.__notes__[place]
        raise


def _scaled(moves: Steps, step: float) -> Steps:
    return Steps(moves.of_f * step, moves.of_points * step, moves.of_density)


class Pilot:
    def __init__(self, runner: Runner, goal: Goal, parameters: Parameters, terms: list[Term]):
        self._runner, self._goal, self._parameters, self._terms = runner, goal, parameters, terms
        self._count, self._dim = len(parameters.at), runner.problem.sampler.dim
        self._budget = min(goal.whole_budget, 4 * _core.default_budget)
        share = _USUAL_SHARE * self._budget / (_LADDER_COST * self._count * _REPLICATES)
        n = min(max(floor_power_of_two(share), _LEAST_N), _MOST_N)
        # A resumed pilot keeps its size, whatever the budget.
        self._n = runner.decided(["size"], lambda: (None, {"n": n}), True).plan["n"]
        self._stages = itertools.count()
        self._log_slopes = [0.0] * self._count  # Of a rare mean, once they are known.
        self._look_at_f()

    def integrand(self, stencil: Stencil, is_trial: bool = False) -> Shifted:
        runner, parameters = self._runner, self._parameters
        measures = measures_for(stencil, parameters.measure_at)
        of_f = parameters.f, runner.problem.calling, runner.outputs, self._goal.reading.event
        stretch = stretch_for(self._design_points, self._log_slopes)
        of_points = measures, self._dim, stretch
        return Shifted(*of_f, parameters.at, self._centre, stencil, *of_points, is_trial)

    def steps(self, methods: Sequence[str]) -> list[Steps]:
        """After this, an integrand is that of the main run."""
        plan = self._runner.decided(["steps"], lambda: (None, self._choose(methods)), True).plan
        self._log_slopes = plan["log_slopes"]
        return [Steps(*each) for each in plan["steps"]]

    def _request(self, n: int) -> Request:
        """Each stage has replicates of its own."""
        first = _core.reserved_replicates["rate"] + next(self._stages) * _REPLICATES
        return Request(Span(first, _REPLICATES, 0, n), Keep(values=True), self._goal.learned)

    def _look_at_f(self) -> None:
        """Finds the constant that the score method takes from f, and where a rare f is not 0."""
        runner, goal = self._runner, self._goal
        values = runner.run(request := self._request(_CHEAPER * self._n)).values
        if not goal.reading.event and np.count_nonzero(values.any(axis=1)) < _RARE * len(values):
            learn_proposal(runner, goal)
            values = runner.run(request := self._request(_CHEAPER * self._n)).values
        mean, cube_map = values.mean(axis=0), runner.problem.cube_map
        self._centre = mean * runner.problem.common_weight
        if goal.has_proposal or (cube_map and cube_map.core.is_weighted):
            # A rare event stays rare with 0, and a common one with 1.
            self._centre = np.round(mean) if goal.reading.event else 0 * mean
        is_rare = goal.has_proposal and not self._centre.any()
        points = design_points(runner, goal, request.span, values[:, 0]) if is_rare else []
        self._design_points = far_design_points(points)

    def _values(self, stencil: Stencil, n: int, is_trial: bool = False) -> tuple[Floats, Floats]:
        """f's own as (outputs, replicates, n), and the same for each row of the stencil."""
        request, integrand = self._request(n), self.integrand(stencil, is_trial)
        needed = self._runner.evaluations + request.span.size * stencil.cost
        if needed > _MOST_SHARE * self._goal.whole_budget:
            raise ValueError(
                f"budget is {self._goal.whole_budget:,}, too little to find the steps of these "
                f"derivatives; give at least {max(4 * needed, _core.default_budget // 8):,}"
            )
        with running(self._runner, integrand) as part, np.errstate(all="ignore"):
            columns = part.run(request).values.T.reshape(-1, _REPLICATES, n)
        columns, flags = np.split(columns, [len(columns) - is_trial * len(stencil.nodes)])
        rows = columns.reshape(-1, len(self._centre), _REPLICATES, n).copy()
        rows[integrand.leading_rows :][np.flatnonzero(flags.any(axis=(1, 2)))] = np.nan
        return rows[0], rows[integrand.leading_rows :]

    def _choose(self, methods: Sequence[str]) -> dict[str, Any]:
        in_f = [name in self._parameters.of_f for name in self._parameters.names]
        scores = [self._score_step(index, method) for index, method in enumerate(methods)]
        cost = 1 + EVALUATIONS_A_DIFFERENCE * sum(
            x or not y for x, y in zip(in_f, scores, strict=True)
        )
        may_differ = [k for k, score in enumerate(scores) if score and not methods[k]]
        offers = [self._offer(k, scores[k], Steps(in_f[k], 1)) for k in may_differ]
        rungs: dict[int, Rung] = {}
        for gain, index, rung in sorted(filter(None, offers), reverse=True):
            new_cost = cost + EVALUATIONS_A_DIFFERENCE * (not in_f[index])
            if gain > _LEAST_GAIN * (new_cost / cost) ** _RATE:
                rungs[index], scores[index], cost = rung, 0.0, new_cost
        steps = []
        for index, name in enumerate(self._parameters.names):
            moves = Steps(in_f[index], name in self._parameters.of_measure and not scores[index])
            if any(moves):
                rung = rungs.get(index) or self._rung(index, moves)
                moves = _scaled(moves, self._refined(rung, cost))
            steps.append(moves._replace(of_density=scores[index]))
        return {"steps": steps, "log_slopes": self._log_slopes}

    def _score_step(self, index: int, method: str) -> float:
        """0 where the method is not to be used."""
        if method == DIFFERENCE or self._parameters.names[index] not in self._parameters.of_measure:
            return 0.0
        try:
            return score_step(self._parameters, index, self._dim)
        except UnsuitableError:
            if method == SCORE:
                raise
            return 0.0

    def _orders(self, index: int) -> int:
        return 1 + ((index, index) in self._terms)

    def _errors(self, index: int, own: Steps, n: int) -> Floats:
        """Of the parameter's own derivatives, with these steps."""
        steps = [own if k == index else Steps() for k in range(self._count)]
        terms = [(index,), (index, index)][: self._orders(index)]
        rows = self._values(stencil_for(terms, steps), n)[1]
        return errors_of(rows[: len(terms)])

    def _offer(self, index: int, score: float, moves: Steps) -> tuple[float, int, Rung] | None:
        """How many times narrower differences are than the score method, at the same points."""
        if self._n < _LEAST_N_TO_COMPARE or self._goal.has_proposal:
            return None
        of_score = self._errors(index, Steps(of_density=score), _CHEAPER * self._n)
        rung = self._search(index, moves, most_ladders=2)[0]
        if rung is None or not (is_known := (of_score > 0) & (rung.errors > 0)).any():
            return None
        logs = np.log(of_score[is_known] / rung.errors[is_known])
        return math.exp(logs.mean()) * _CHEAPER**_RATE, index, rung

    def _rung(self, index: int, moves: Steps) -> Rung:
        rung, last = self._search(index, moves, _MOST_LADDERS)
        if rung and self._design_points.any():
            self._log_slopes[index] = rung.log_slope
            self._log_slopes[index] = self._log_slope(index, moves, rung.step) or rung.log_slope
        if rung:
            return rung
        self._errors(index, _scaled(moves, last), self._n)  # It raises what f or the measure does.
        name = self._parameters.names[index]
        raise ValueError(
            f"the mean has a jump or a kink at {name}={self._parameters.at[name]!r}, and so no "
            "derivative; move off it, or for a discrete parameter subtract the means of two runs"
        )

    def _log_slope(self, index: int, moves: Steps, step: float) -> float:
        """Under a first stretch, it is measured far better than on a ladder. 0 if it is not."""
        nodes = tuple(node_of(index, self._count, _scaled(moves, x)) for x in (-step, step))
        own, changes = self._values(Stencil(nodes, np.eye(2)), _CHEAPER * self._n, is_trial=True)
        down, up = own[0].mean() + changes[:, 0].mean(axis=(1, 2))
        return math.log(up / down) / (2 * step) if up * np.sign(down) > 0 else 0.0

    def _search(self, index: int, moves: Steps, most_ladders: int) -> tuple[Rung | None, float]:
        """Slides a ladder up or down until a step will do. Also gives the last step tried."""
        size = abs(self._parameters.at[self._parameters.names[index]])
        top, rises_left, rung = size / 2 or 1.0, _MOST_RISES, None
        for number in range(most_ladders):
            steps = top / 2.0 ** np.arange(RUNGS)
            ladder = self._ladder(index, moves, steps)
            found = ladder.chosen() if ladder else None
            if ladder and found and ladder.shows_little:
                # If no rise shows more, a jump that none has met may be as near as the first.
                rung = rung or found
                if not rises_left:
                    break
                top, rises_left = max(SLIDE * top, 1), rises_left - 1
            elif found or (ladder is None and number):
                rung = found or rung
                break
            else:
                top, rises_left = top / SLIDE, 0
        return rung, float(steps[-1])

    def _ladder(self, index: int, moves: Steps, steps: Floats) -> Ladder | None:
        """None if no step works."""
        signed = [sign * step for step in steps.tolist() for sign in (-1, 1)]
        nodes = [node_of(index, self._count, _scaled(moves, step)) for step in signed]
        works = [k for k, node in enumerate(nodes) if self._has_measure(node.of_points)]
        if not works:
            return None
        trial = Stencil(tuple(nodes[k] for k in works), np.eye(len(works)))
        own, rows = self._values(trial, self._n, is_trial=True)
        changes = np.full((len(nodes), *own.shape), np.nan)
        changes[works] = rows
        if np.isnan(changes[-2:]).any():
            return None
        by_side = changes.reshape(RUNGS, 2, *own.shape)
        return Ladder(steps, own, by_side, self._orders(index), self._goal.has_proposal)

    def _has_measure(self, shift: tuple[float, ...]) -> bool:
        with contextlib.suppress(Exception), np.errstate(all="ignore"):
            return bool(cube_map_of(self._parameters.measure_at(shift), self._dim))
        return False

    def _refined(self, rung: Rung, cost: int) -> float:
        """The main run sees a far smaller bias than the pilot can."""
        goal = self._goal
        if goal.tolerances:
            [(atol, rtol)] = goal.tolerances
            reach = np.maximum(atol, rtol * np.maximum(np.abs(rung.estimates), rung.errors))
        else:
            share = _REPLICATES * self._n * cost / goal.whole_budget
            reach = 2 * rung.errors * share**_BEST_RATE
        return rung.step_for(_BIAS_SHARE * reach)
