"""Whether the score method suits a parameter of the measure, and its step. f is not evaluated."""

import numpy as np

from ..._base.checks import Floats
from ..._base.errors import UnsuitableError
from ..._inputs.measures.base import cube_map_of, density_of, fixed_identity
from ..._inputs.samplers import Sobol
from .parameters import Parameters
from .stencil import SCALES

# The mean size of the log likelihood ratio over a step. The bias is about its fourth power, and
# the rounding of a second derivative grows as one over its square.
_LOG_RATIO = 2.0**-9
_FIRST_STEP = 2.0**-7  # Of the parameter's size.
_LIKE_ZERO = 1e-6  # A smaller parameter may show nothing of the scale on which it acts.
_MOST_TRIES, _MOST_CHANGE = 6, 256
_LEAST_STEP = 1e-10  # Of the parameter's size. Only a singular covariance needs less.
_REPLICATES, _POINTS = 16, 128
_MOST_ERRORS, _NEGLIGIBLE = 10, 1e-3  # A score's mean, in standard errors and in deviations.
_MOST_NEAR_OVER_FAR = 0.6  # It is a quarter for a smooth density.
_REMEDY = 'leave the method out, or give "difference"'


class _LogRatios:
    """Between the measure at a shifted parameter and its own, at points of its own."""

    def __init__(self, parameters: Parameters, index: int, dim: int) -> None:
        self._parameters, self._index, self._dim = parameters, index, dim
        self._measure = parameters.measure_at(parameters.no_shift)
        try:
            self._density = density_of(self._measure, dim)
        except ValueError:
            raise self.refusal("the measure has no density") from None
        cube = Sobol(dim).points(_POINTS, replicates=_REPLICATES, seed=0).reshape(-1, dim)
        self._points, log_weights = cube_map_of(self._measure, dim).core.apply(cube)
        self._logs = self._density.log_at(self._points)
        self.has_atoms = any(self._density.are_discrete)
        self.weights = np.exp(log_weights) if log_weights.size else 1.0

    def refusal(self, reason: str) -> UnsuitableError:
        name = self._parameters.names[self._index]
        return UnsuitableError(f"the score method cannot take {name!r}, since {reason}", _REMEDY)

    def at(self, step: float) -> Floats:
        measure = self._parameters.measure_at(self._parameters.along(self._index, step))
        density = density_of(measure, self._dim)
        with np.errstate(all="ignore"):
            logs = density.log_at(self._points) - self._logs
        is_alike = fixed_identity(measure) == fixed_identity(self._measure)
        if not (
            is_alike and density.supports == self._density.supports and np.isfinite(logs).all()
        ):
            raise self.refusal("it moves the support")
        return logs


def score_step(parameters: Parameters, index: int, dim: int) -> float:
    """It raises an UnsuitableError where the method would be wrong."""
    ratios, size = _LogRatios(parameters, index, dim), abs(parameters.at[parameters.names[index]])
    step = _FIRST_STEP * (size if size > _LIKE_ZERO else 1)
    may_grow = size <= _LIKE_ZERO
    for _ in range(_MOST_TRIES):
        try:
            far = [ratios.at(sign * SCALES[-1] * step) for sign in (-1, 1)]
        except UnsuitableError:
            raise
        except Exception:
            step, may_grow = step / _MOST_CHANGE, False
            continue
        seen = float(np.abs(far).mean()) / SCALES[-1]
        factor = np.clip(_LOG_RATIO / seen, 1 / _MOST_CHANGE, _MOST_CHANGE) if seen else 1
        if step < _LEAST_STEP * size:
            break
        if 1 / 2 < factor < (2 if may_grow else np.inf):
            _refuse_a_jump(ratios, step, float(np.abs(far).max()))
            return step
        step *= 2.0 ** round(np.log2(factor))
    raise ratios.refusal("the density does not change smoothly with it")


def _refuse_a_jump(ratios: _LogRatios, step: float, largest_far: float) -> None:
    """Where a point meets one, the ratio does not shrink with the step. Where none does, the
    score's mean is not 0."""
    down, up = ratios.at(-step), ratios.at(step)
    has_met_one = np.abs([down, up]).max() > _MOST_NEAR_OVER_FAR * largest_far
    scores = ratios.weights * (np.expm1(up) - np.expm1(down))
    means = scores.reshape(_REPLICATES, -1).mean(axis=1)
    error = means.std(ddof=1) / np.sqrt(_REPLICATES)
    is_off = abs(means.mean()) > _MOST_ERRORS * error + _NEGLIGIBLE * scores.std()
    if has_met_one or (is_off and not ratios.has_atoms):  # These points may miss a rare atom.
        raise ratios.refusal("it moves a jump of the density")
