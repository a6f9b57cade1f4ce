"""A problem, and the unit of work on it that any process can do."""

import contextlib
import time
from dataclasses import dataclass
from typing import Any, NamedTuple

from .. import _core
from .._base.checks import Floats, Pair, shown
from .._inputs.adapters import (
    BatchCall,
    Kind,
    built_in_integrand,
    kind_of,
    pointer_integrand,
    swallowed_errors,
)
from .._inputs.built_in import Bundle, Integrand
from .._inputs.measures import Box, Measure
from .._inputs.samplers import Sampler


class Piece(NamedTuple):
    """Some consecutive points of some consecutive replicates."""

    first_replicate: int
    replicates: int
    start: int
    points: int
    batch: int  # The points in one call of Python code, or 0 if there is none.
    opens_run: bool


class Outcome(NamedTuple):
    sums: Floats  # Padded means of f and f^2: (replicates, 2), or (replicates, 2, outputs).
    seconds: float
    distinct_values: int  # 0 if unknown.


@dataclass(frozen=True)
class Problem:
    f: Any
    sampler: Sampler
    measure: Measure | None
    bounds: list[Pair]
    seed: int
    threads: int

    @property
    def kind(self) -> Kind:
        return kind_of(self.f)

    @property
    def calls_python(self) -> bool:
        return self.kind == "python" or (self.measure is not None and self.measure._calls_python)

    @property
    def weight(self) -> float:
        """What a mean of f is multiplied by."""
        return self.measure._map(self.sampler.dim).weight if isinstance(self.measure, Box) else 1.0

    def check(self) -> None:
        """Refuse parts that do not fit together, before any work starts."""
        f, measure, dim = self.f, self.measure, self.sampler.dim
        if self.kind == "pointer":
            pointer_integrand(f)
        if isinstance(f, Integrand) and f.dim != dim:
            raise ValueError(f"f is {f!r} but the sampler has dim = {dim}; give them the same dim")
        if measure is None:
            return
        if not isinstance(measure, Measure):
            raise TypeError(
                f"measure is {shown(measure)}; give one such as rqmc.Normal(), or "
                "rqmc.Marginals([...]) for SciPy distributions"
            )
        measure._map_for(dim)
        inside = isinstance(measure, Box) and measure.low.min() >= 0 and measure.high.max() <= 1
        if isinstance(f, Integrand) and f._needs_cube and not inside:
            raise ValueError(
                f"{f!r} is defined on the unit cube only, so it cannot take {measure!r}; "
                "leave measure out"
            )


def evaluate(problem: Problem, piece: Piece) -> Outcome:
    began = time.perf_counter()
    kind, call = problem.kind, None
    if kind == "python":
        call = BatchCall(problem.f, piece.opens_run)
        f = _core.callback_integrand(call)
    else:
        f = built_in_integrand(problem.f) if kind == "built-in" else pointer_integrand(problem.f)
    with swallowed_errors.raised() if kind == "pointer" else contextlib.nullcontext():
        sums = _core.replicate_sums(
            problem.sampler._compiled,
            problem.measure._map(problem.sampler.dim) if problem.measure else None,
            f,
            piece[:4],
            problem.seed,
            1 if piece.batch else problem.threads,
            piece.batch,
            problem.bounds,
        )
    several = bool(call.output_shape) if call else isinstance(problem.f, Bundle)
    seconds = time.perf_counter() - began
    return Outcome(sums if several else sums[:, :, 0], seconds, call.distinct_values if call else 0)
