"""Central differences with Richardson's extrapolation, as weights on shifted parameters.

A parameter can move the mean in three ways: as an argument of f, by moving the points that the
measure makes of the same normal scores, and through a likelihood ratio on points that stay where
they are. The last is the score method. It costs no evaluation of f, so its step can be tiny.
"""

import collections
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._base.checks import Floats
from .parameters import DIFFERENCE, SCORE, Shift, Term

SCALES = (1, 2, 4)  # Of the step.
# Weights on the differences at those scales. The second set gives a third of the gap between two
# extrapolations, which is five times the bias where the mean is smooth.
ESTIMATE, BIAS = np.array([4, -1, 0]) / 3, np.array([4, -5, 1]) / 9
EVALUATIONS_A_DIFFERENCE = 2 * len(SCALES)


class Node(NamedTuple):
    of_f: Shift
    of_points: Shift
    of_density: Shift  # From that of the points.


class Steps(NamedTuple):
    """Those of one parameter. Two are not 0 if both f and the measure take it."""

    of_f: float = 0.0
    of_points: float = 0.0
    of_density: float = 0.0

    @property
    def difference(self) -> float:
        return self.of_f or self.of_points


class Stencil(NamedTuple):
    nodes: tuple[Node, ...]
    weights: Floats  # As (rows, nodes), on the change from the unshifted value.

    @property
    def cost(self) -> int:
        """The evaluations of f for each point."""
        return 1 + len({node[:2] for node in self.nodes if np.any(node[:2])})


def method_of(term: Term, steps: Sequence[Steps]) -> str:
    used = [SCORE] * any(steps[k].of_density for k in term)
    return " and ".join(used + [DIFFERENCE] * any(steps[k].difference for k in term))


def node_of(index: int, count: int, steps: Steps) -> Node:
    return Node(*(tuple(step * (k == index) for k in range(count)) for step in steps))


def _moves(index: int, steps: Sequence[Steps]) -> list[Node]:
    """The derivative by a parameter is the sum of those along these."""
    own = steps[index]
    parts = own._replace(of_density=0.0), Steps(of_density=own.of_density)
    return [node_of(index, len(steps), part) for part in parts if any(part)]


def _central(moves: Sequence[Node], scale: float) -> dict[Node, float]:
    """The central difference along each move in turn. Twice along one takes two half steps."""
    scale /= 2 if len(moves) > len(set(moves)) else 1
    volume = math.prod(2 * scale * np.max(move) for move in moves)
    found: dict[Node, float] = collections.defaultdict(float)
    for signs in itertools.product((-1, 1), repeat=len(moves)):
        if (shifts := scale * np.tensordot(signs, moves, 1)).any():
            found[Node(*map(tuple, shifts.tolist()))] += math.prod(signs) / volume
    return found


def stencil_for(terms: Sequence[Term], steps: Sequence[Steps]) -> Stencil:
    """A row for each derivative, and then a row for the bias of each."""
    by_node: dict[Node, Floats] = collections.defaultdict(lambda: np.zeros((2, len(terms))))
    for row, term in enumerate(terms):
        for moves in itertools.product(*(_moves(index, steps) for index in term)):
            for scale, *shares in zip(SCALES, ESTIMATE, BIAS, strict=True):
                for node, weight in _central(moves, scale).items():
                    by_node[node][:, row] += weight * np.array(shares)
    return Stencil(tuple(by_node), np.array([each.ravel() for each in by_node.values()]).T)
