"""The integrand whose means are f's own, and the rows of a stencil."""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ... import _core
from ..._base.checks import Floats
from ..._base.errors import at_point
from ..._base.outputs import Outputs
from ..._engine.problem import Event
from ..._inputs.adapters import Evaluator, Wrapper
from ..._inputs.calling import Calling
from ..._inputs.measures.base import Measure, cube_map_of, density_of, naming_of
from ..._inputs.measures.gaussian import Normal, following
from ..._inputs.naming import as_batch_function, naming_points
from .parameters import Shift, note_step
from .stencil import Stencil
from .stretch import Stretch

ROUNDING = 2.0**-48  # Of a value in doubles, after the arithmetic that made it.
_Call = tuple[Shift, Shift]  # Of f's arguments, and of its points.


@dataclasses.dataclass(frozen=True)
class Shifted(Wrapper):
    """A function of normal scores. Each of its rows has a column for every output of f."""

    f: Any  # With its parameters at their own values.
    calling: Calling
    outputs: Outputs
    event: Event | None
    at: dict[str, float]
    centre: Floats  # It is taken from f under a likelihood ratio, which lowers the variance.
    stencil: Stencil
    measures: Mapping[Shift, Measure]
    dim: int
    stretch: Stretch | None = None
    is_trial: bool = False  # Then a step may fail, which a last column for each node shows.

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    @property
    def leading_rows(self) -> int:
        """Those with f's own values. An event's proposal may add an offset to two columns."""
        return 2 if self.event else 1

    def __call__(self, scores: Floats) -> Floats:
        nodes, still = self.stencil.nodes, self._still
        points = functools.cache(functools.partial(self._points, scores))
        values, failures = {}, {}
        # The unshifted f comes last, so that an outage is never taken for a step that fails.
        for call, evaluate in self._evaluators.items():
            x, weights = points(*self._moves_of(call))
            found = self._values(call, evaluate, x)
            if self.is_trial and call != (still, still):
                failures[call] = ~np.isfinite(found).all(axis=0)
                found[:, failures[call]] = 0
            values[call] = found * weights

        @functools.cache
        def log_density(of_points: Shift, stretched: Shift, of_density: Shift) -> Floats:
            return self._densities[_added(of_points, of_density)](points(of_points, stretched)[0])

        own = values[still, still]
        rows = np.zeros((len(self.stencil.weights), *own.shape))
        for node, weights in zip(nodes, self.stencil.weights.T, strict=True):
            shifted, moves = values[node[:2]], self._moves_of(node[:2])
            change = shifted - own
            if any(node.of_density):
                logs = log_density(*moves, node.of_density) - log_density(*moves, still)
                change += (shifted - self.centre[:, None]) * np.expm1(logs)
            for row in np.flatnonzero(weights):  # A matrix product would round by the batch.
                rows[row] += weights[row] * change
        # What is only rounding would raise false doubts, and differ from one batch to another.
        noise = ROUNDING * np.abs(self.stencil.weights).sum(axis=1)[:, None, None] * np.abs(own)
        rows = np.where(np.abs(rows) < noise, 0, rows).reshape(-1, len(scores))
        flags = [failures.get(node[:2], np.zeros(len(scores))) for node in nodes if self.is_trial]
        return np.vstack([*[own] * self.leading_rows, rows, *flags], dtype=float).T

    def _moves_of(self, call: _Call) -> tuple[Shift, Shift]:
        """The shifts of the measure and of the stretch."""
        return call[1], _either(call) if self.stretch else self._still

    def _points(self, scores: Floats, of_points: Shift, stretched: Shift) -> tuple[Floats, Any]:
        """With their weights."""
        own, logs = self._maps[of_points], np.zeros(1)
        if self.stretch and any(stretched):
            scores, logs = self.stretch.applied(scores, stretched)
        x, own_logs = own.apply(scores, True)
        return x, own.common_weight * np.exp(logs + own_logs if own.is_weighted else logs)

    def explain(self, scores: Floats) -> Exception | None:
        """For a point at which the result was not finite, in f's own terms."""
        for call, evaluate in reversed(self._evaluators.items()):
            x = self._points(scores[None], *self._moves_of(call))[0]
            if not np.isfinite(values := self._values(call, evaluate, x)).all():
                naming = naming_of(self.measures[call[1]])
                place = at_point(x[0].tolist(), naming.labels() if naming else ())
                bad = values[~np.isfinite(values)][0]
                error = ValueError(f"f returned {bad} {place}; keep it finite")
                note_step(error, "f", self.at, _either(call))
                return error
        return None

    def _values(self, call: _Call, evaluate: Evaluator, x: Floats) -> Floats:
        try:
            with naming_points(naming_of(self.measures[call[1]])):
                values = evaluate(x.copy("F"))
        except Exception as error:
            if self.is_trial and np.any(call):
                return np.full((self.outputs.columns, len(x)), np.nan)
            note_step(error, "f", self.at, _either(call))
            raise
        if not self.event:
            return values
        [(threshold, is_above)] = self.event.limits
        is_inside = values > threshold if is_above else values < threshold
        return np.where(np.isnan(values), np.nan, is_inside)

    @property
    def _still(self) -> Shift:
        return (0.0,) * len(self.at)

    @functools.cached_property
    def _evaluators(self) -> dict[_Call, Evaluator]:
        found, shifted = {}, [node[:2] for node in self.stencil.nodes if np.any(node[:2])]
        for of_f, of_points in dict.fromkeys([*shifted, (self._still, self._still)]):
            pairs = zip(self.at.items(), of_f, strict=True)
            moved = {name: value + step for (name, value), step in pairs if step}
            f = functools.partial(self.f, **moved) if moved else self.f
            f = as_batch_function(f, naming_of(self.measures[of_points]), self.calling)
            found[of_f, of_points] = Evaluator(f, self.outputs.names or ())
        return found

    @functools.cached_property
    def _maps(self) -> dict[Shift, _core.Map]:
        first = self.measures[self._still]

        def map_at(shift: Shift) -> _core.Map:
            own = self.measures[shift]
            if isinstance(own, Normal) and isinstance(first, Normal) and any(shift):
                return following(own, first, self.dim)
            return cube_map_of(own, self.dim).core

        return {shift: map_at(shift) for shift in {call[1] for call in self._evaluators}}

    @functools.cached_property
    def _densities(self) -> dict[Shift, Callable[[Floats], Floats]]:
        weighted = [node for node in self.stencil.nodes if any(node.of_density)]
        shifts = {shift for node in weighted for shift in (node.of_points, _added(*node[1:]))}
        return {shift: density_of(self.measures[shift], self.dim).log_at for shift in shifts}


def _either(call: _Call) -> Shift:
    """A parameter that moves both f and the points moves them equally."""
    return tuple(of_f or of_points for of_f, of_points in zip(*call, strict=True))


def _added(one: Shift, other: Shift) -> Shift:
    return tuple(np.add(one, other).tolist())


def measures_for(stencil: Stencil, measure_at: Callable[[Shift], Measure]) -> dict[Shift, Measure]:
    still = (0.0,) * len(stencil.nodes[0].of_f)
    shifts = [shift for node in stencil.nodes for shift in (node.of_points, _added(*node[1:]))]
    return {shift: measure_at(shift) for shift in [still, *shifts]}
