"""Importance sampling: draw from one measure, and weight to another."""

import math
from typing import Any

import numpy as np

from ... import _core
from ..._base.checks import Floats, shown
from ..._base.storage.frozen import identity_of
from ..samplers import IID
from .base import CubeMap, Density, Measure, cube_map_of, density_of, dims_of, naming_of
from .gaussian import Normal, between_normals
from .given import MeasureLike, measure_of

_PROBES = 256  # Points of the target that the proposal must be able to reach.
_WIDEN = "widen the proposal, or if f is 0 there, leave target out and multiply f by its density"


def _denied_by(density: Density, measure: Measure, dim: int) -> Floats:
    """Those of some points of a measure at which a density is 0."""
    points = measure.transform(IID(dim).points(_PROBES, seed=0))
    with np.errstate(all="ignore"):
        return np.asarray(points[density.log_at(points) == -np.inf])


def _checked_density(measure: Measure, dim: int) -> Density:
    """Under a fractional loc, rounding can make SciPy deny a value that it has just given."""
    density = density_of(measure, dim)
    if any(density.are_discrete) and len(denied := _denied_by(density, measure, dim)):
        raise ValueError(
            f"{measure!r} has no mass at its own point {denied[0].tolist()}; "
            "give a discrete distribution a whole loc (an integer), and shift it inside f"
        )
    return density


def _refuse_if_narrower(drawn: Density, wanted: Density) -> None:
    """Probes miss the far tails, which are what this measure is for."""
    for index in range(len(drawn.are_discrete)):
        (low, high), (least, most) = drawn.support_of(index), wanted.support_of(index)
        rounding = 1e-15 * max([abs(end) for end in (low, high) if math.isfinite(end)], default=0)
        if least < low - rounding or most > high + rounding:
            raise ValueError(
                f"input {index} of the target runs from {least:g} to {most:g}, but the proposal "
                f"never goes outside {low:g} to {high:g}; {_WIDEN}"
            )


def _undefined_ratio(point: Floats) -> ValueError:
    remedy = (
        "points underflow to 0, where both are infinite, so sample the logarithm of that input, or "
        "give the proposal less mass so near 0"
        if (np.abs(point) < 1e-300).any()
        else "if both are infinite at an end, move that end to 0, where points do not round onto it"
    )
    return ValueError(f"the ratio of the densities is undefined at {point.tolist()}; {remedy}")


class Importance(Measure):
    """Draws from `proposal`, and weights each point so that the mean is that under `target`.

    Use it when nearly all of the mean comes from a region that the target rarely visits. The weight
    is the target's density divided by the proposal's, and `bounds` apply to f times its weight.

    Parameters
    ----------
    proposal
        Anything that `integrate` takes as a measure. Its support must include the target's, and
        its tails should be at least as heavy.
    target
        Likewise. With None, the result is the plain integral of f over the proposal's support.
        If both are dicts of named inputs, `proposal` may name only those that it changes.

    Examples
    --------
    >>> shifted = rqmc.Importance(rqmc.Normal(5), rqmc.Normal())
    >>> result = rqmc.integrate(lambda x: x[:, 0] > 5, 1, measure=shifted, seed=1)
    >>> f"{result.estimate:.2e}"
    '2.87e-07'
    """

    proposal: Any
    target: Any
    _proposal: Measure
    _target: Measure | None

    def __init__(self, proposal: MeasureLike, target: MeasureLike = None) -> None:
        if isinstance(proposal, dict) and isinstance(target, dict) and set(proposal) <= set(target):
            proposal = target | proposal  # The others are drawn as the target has them.
        drawn = measure_of(proposal, "proposal")
        wanted = None if target is None else measure_of(target, "target")
        fixed, usual = zip(dims_of(drawn), dims_of(wanted or drawn), strict=True)
        if len(set(fixed) - {None}) > 1:
            raise ValueError(
                f"proposal has {fixed[0]} dimensions and target {fixed[1]}; "
                "give them the same number"
            )
        namings = [naming for naming in map(naming_of, (wanted, drawn)) if naming]
        if namings and namings[0].labels() != namings[-1].labels():
            raise ValueError(
                f"proposal has the inputs {shown(namings[1].labels())} and target "
                f"{shown(namings[0].labels())}; give them the same, in the same order"
            )
        given = {"proposal": proposal, "target": target}
        self._freeze(
            {name: tuple(each) if isinstance(each, list) else each for name, each in given.items()},
            _proposal=drawn,
            _target=wanted,
            _naming=next(iter(namings), None),
            _dim=fixed[0] or fixed[1],
            _usual_dim=max(filter(None, usual), default=None),
        )
        self._check(dims_of(self)[1] or 1)

    def __getstate__(self) -> dict[str, Any]:
        """With the factor of any multivariate normal, as `Normal` itself is pickled."""
        made = {"proposal": self._proposal, "target": self._target}
        return self._arguments | {name: x for name, x in made.items() if isinstance(x, Normal)}

    def _check(self, dim: int) -> None:
        drawn = _checked_density(self._proposal, dim)
        if self._target is None:
            return
        wanted = _checked_density(self._target, dim)
        if drawn.are_discrete != wanted.are_discrete:
            raise ValueError(
                "an input is discrete in one of proposal and target and continuous in the other; "
                "give it the same kind of distribution in both"
            )
        if unreached := len(_denied_by(drawn, self._target, dim)) / _PROBES:
            raise ValueError(
                f"about {unreached:.1%} of the target lies where the proposal never goes; {_WIDEN}"
            )
        _refuse_if_narrower(drawn, wanted)

    def transform(self, points: Any) -> Any:
        """Map points of the open unit cube to those of the proposal. See `Measure.transform`."""
        return self._proposal.transform(points)

    def _density(self, dim: int) -> Density:
        return super()._density(dim) if self._target is None else density_of(self._target, dim)

    def _map(self, dim: int) -> CubeMap:
        if isinstance(self._proposal, Normal) and isinstance(self._target, Normal):
            return between_normals(self._proposal, self._target, dim)
        core, of_proposal = cube_map_of(self._proposal, dim).core, density_of(self._proposal, dim)
        of_target = None if self._target is None else density_of(self._target, dim)
        # f need not be defined where the weight is 0, so it is given a point of the target instead.
        middling = IID(dim).points(1, seed=0) / 2 + 0.25
        stand_in = None if self._target is None else self._target.transform(middling)

        def weighted(cube: Floats, are_scores: bool) -> tuple[Floats, Floats]:
            points, own = core.apply(cube, are_scores)
            with np.errstate(all="ignore"):
                wanted = np.zeros(len(points)) if of_target is None else of_target.log_at(points)
                logs = np.where(wanted == -np.inf, wanted, wanted - of_proposal.log_at(points))
            if (is_undefined := np.isnan(logs)).any():
                raise _undefined_ratio(points[is_undefined][0])
            if stand_in is not None:
                points[wanted == -np.inf] = stand_in
            return points, logs + math.log(core.common_weight) + (own if core.is_weighted else 0)

        target = self._target and cube_map_of(self._target, dim)
        is_distribution = bool(target and target.is_distribution and target.core.common_weight == 1)
        core_map = _core.callback_map(dim, weighted)
        return CubeMap(core_map, calls_python=True, is_distribution=is_distribution)

    def _identity(self) -> list[Any]:
        return ["Importance", identity_of(self._proposal), identity_of(self._target)]
