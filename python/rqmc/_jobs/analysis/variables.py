"""The independent variables behind a measure's inputs, in which the polynomial is written.

An independent input is its own variable. Dependent ones are turned into independent normal scores.
"""

from typing import Any, NamedTuple

import numpy as np

from ... import _core
from ..._base.checks import Floats
from ..._inputs.measures.base import Measure, blocks_of, copulas_of
from .quadrature import FARTHEST_SCORE, SCORES

_TABLE_STEP = 8


def normal_cdf(scores: Any) -> Floats:
    from scipy import special

    return np.asarray(special.ndtr(scores))


class Whitening(NamedTuple):
    """For some inputs that a Gaussian or Student copula joins."""

    first: int
    inverse_root: Any  # Of their correlations. The symmetric one keeps each score near its own.
    df: float | None
    quantiles: Any  # Of the inputs, at some of SCORES, so that a saved surrogate needs no measure.

    @property
    def columns(self) -> slice:
        return slice(self.first, self.first + len(self.inverse_root))

    def rough_scores(self, x: Floats) -> Floats:
        pairs = zip(x[:, self.columns].T, self.quantiles.T, strict=True)
        return np.column_stack([np.interp(*pair, SCORES[::_TABLE_STEP]) for pair in pairs])

    def applied_to(self, scores: Floats) -> Floats:
        from scipy import special

        if self.df is None:
            return np.asarray(scores @ self.inverse_root)
        # A Student vector is a normal one with another length.
        t = -np.sign(scores) * special.stdtrit(self.df, normal_cdf(-abs(scores)))
        white, dim = t @ self.inverse_root, t.shape[1]
        square = np.maximum((white * white).sum(axis=1, keepdims=True), 1e-300)
        wanted = special.chdtri(dim, special.fdtrc(dim, self.df, square / dim))
        return np.asarray(white * np.sqrt(wanted / square))


class Variables:
    def __init__(self, measure: Measure, dim: int) -> None:
        copulas, blocks = copulas_of(measure, dim), blocks_of(measure, dim)
        self._marginals = _core.side_by_side(
            [part.marginals or _core.standard_normal() for part in copulas],
            [part.dim for part in copulas],
        )
        self.quantiles = self.inputs_at(np.tile(SCORES[:, None], dim))
        middle = self.quantiles[np.abs(SCORES) < 5]
        self.has_atoms = (np.diff(middle, axis=0) == 0).mean(axis=0) > 0.05
        self.is_dependent = np.bincount(blocks, minlength=dim)[blocks] > 1
        # Of these the variables cannot be found from the inputs, but only from the cube.
        self.is_opaque, self.whitenings, first = np.zeros(dim, bool), list[Whitening](), 0
        for marginals, width, correlation, df in copulas:
            own = slice(first, first := first + width)
            if marginals is None or (self.has_atoms & self.is_dependent)[own].any():
                self.is_opaque[own] = True
            elif correlation is not None:
                values, vectors = np.linalg.eigh(correlation)
                self.is_opaque[own] = values[0] < 1e-10
                if values[0] >= 1e-10:
                    root = vectors / np.sqrt(values) @ vectors.T
                    table = self.quantiles[::_TABLE_STEP, own]
                    self.whitenings.append(Whitening(own.start, root, df, table))
        self.is_score = self.is_dependent | self.is_opaque
        self.are_discrete = self.has_atoms & ~self.is_score

    def inputs_at(self, scores: Floats) -> Floats:
        """Each by its own marginal distribution."""
        return self._marginals.apply(scores, are_scores=True)[0]

    def scores_of(self, x: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest normal score that gives each input, by bisection."""
        low = np.full((2, *x.shape), -FARTHEST_SCORE)
        for step in 2 * FARTHEST_SCORE / 2.0 ** np.arange(1, 45):
            there = self.inputs_at(np.concatenate(low + step)).reshape(low.shape)
            low += step * np.array([there[0] < x, there[1] <= x])
        return low[0], low[1]

    def of_runs(self, x: Floats, cube: Floats | None) -> Floats:
        values = x.copy()
        scores = self.scores_of(x)[0] if self.whitenings else x
        for each in self.whitenings:
            values[:, each.columns] = each.applied_to(scores[:, each.columns])
        if cube is not None and self.is_opaque.any():
            values = np.where(self.is_opaque, _core.standard_normal().apply(cube)[0], values)
        return np.where(self.is_score, values, x)

    def at_scores(self, scores: Floats) -> Floats:
        return np.where(self.is_score, scores, self.inputs_at(scores))
