"""Adaptive Simpson rules in the normal score, which also serve quantile functions that jump."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._base.checks import Floats

FARTHEST_SCORE = 6.7  # A chance of 1e-11 lies beyond it.
SCORES = np.linspace(-FARTHEST_SCORE, FARTHEST_SCORE, 3433)  # The nodes of every first rule.
_PLACES = np.arange(5) / 4  # Of the nodes in a cell.
_FINE, _COARSE = np.array([1, 4, 2, 4, 1]) / 12, np.array([1, 0, 4, 0, 1]) / 6
_MOST_ROUNDS, _MOST_SPLITS = 40, 1024  # The second is for each round.
_NEGLIGIBLE = 1e-11  # Of the variable's spread, as the error of one cell.
_SAFETY = 3


class Rule(NamedTuple):
    """Each array has a row for each cell."""

    scores: Floats
    nodes: Floats
    has_steps: bool

    @property
    def _masses(self) -> Floats:
        widths = self.scores[:, -1:] - self.scores[:, :1]
        return np.asarray(widths * np.exp(-(self.scores**2) / 2) / np.sqrt(2 * np.pi))

    def distinct(self) -> tuple[Floats, Floats]:
        """The nodes in their order, and their weights."""
        nodes, places = np.unique(self.nodes, return_inverse=True)
        weights = np.bincount(places.ravel(), (self._masses * _FINE).ravel())
        return nodes, weights / weights.sum()

    def cell_errors(self, values: Floats) -> tuple[Floats, Floats]:
        """By the rule of twice the step, for a function with these values; and at most by chance.

        Even steps look like a line to both rules, though each step may lie anywhere between nodes.
        """
        gaps = (values * (self._masses * (_FINE - _COARSE))).sum(axis=-1)
        if not self.has_steps:
            return gaps, np.abs(gaps)
        steps = np.abs(np.diff(values)).min(axis=-1) * self._masses[:, 2] / np.sqrt(12)
        return gaps, np.maximum(np.abs(gaps), steps)

    def error(self, values: Floats) -> Floats:
        gaps, sizes = self.cell_errors(values)
        return np.asarray(np.abs(gaps.sum(axis=-1)) + _SAFETY * np.linalg.norm(sizes, axis=-1))

    def worst_cells(self, middle: float, spread: float) -> Any:
        values = np.arcsinh((self.nodes - middle) / spread)
        errors = self.cell_errors(values - values[:, 2:3])[1]
        worst = np.argsort(-errors, kind="stable")[:_MOST_SPLITS]
        return np.asarray(worst[errors[worst] > _NEGLIGIBLE])

    def split(self, cells: Any, scores: Floats, nodes: Floats) -> "Rule":
        """Each of these cells gets four more nodes, between its own, and becomes two."""

        def with_halves(old: Floats, new: Floats) -> Floats:
            nine = np.insert(old[cells], np.arange(1, 5), new, axis=1)
            return np.vstack([np.delete(old, cells, axis=0), nine[:, :5], nine[:, 4:]])

        return Rule(
            with_halves(self.scores, scores), with_halves(self.nodes, nodes), self.has_steps
        )


def rules_for(values_at: Callable[[Floats], Floats], dim: int) -> list[Rule]:
    """`values_at` takes a column of normal scores for each variable to its quantiles."""
    places = np.arange(0, len(SCORES) - 1, 4)[:, None] + np.arange(len(_PLACES))
    table = values_at(np.tile(SCORES[:, None], dim))
    inner = table[np.abs(SCORES) < 5]
    has_steps = (np.diff(inner, axis=0) == 0).any(axis=0) | (inner == np.round(inner)).all(axis=0)
    rules = [
        Rule(SCORES[places], x[places], bool(y)) for x, y in zip(table.T, has_steps, strict=True)
    ]
    middles, density = table[len(SCORES) // 2], np.exp(-(SCORES**2) / 2)
    spreads = np.average(np.abs(table - middles), 0, density)
    # A heavy tail would make that mean so large as to hide every jump.
    central = np.ptp(table[np.abs(SCORES) < 1], axis=0)
    spreads = np.where(central > 0, np.minimum(central, spreads), np.where(spreads > 0, spreads, 1))
    for _ in range(_MOST_ROUNDS):
        worst = list(map(Rule.worst_cells, rules, middles, spreads))
        if not (count := max(map(len, worst))):
            break
        scores = np.zeros((count, 4, dim))
        for j, (rule, cells) in enumerate(zip(rules, worst, strict=True)):
            scores[: len(cells), :, j] = (rule.scores[cells, 1:] + rule.scores[cells, :-1]) / 2
        nodes = values_at(scores.reshape(-1, dim)).reshape(scores.shape)
        for j, cells in enumerate(worst):
            rules[j] = rules[j].split(cells, scores[: len(cells), :, j], nodes[: len(cells), :, j])
    return rules
