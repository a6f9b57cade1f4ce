"""The measures that a device can apply, in its own array operations."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._base.values.precision import FULL
from .device import Device

MOST_MIXED_DIM = 4096  # Of inputs that a dense matrix mixes.
_WITH_SHAPE = ("lognorm", "weibull_min", "triang")


class Block(NamedTuple):
    """Some consecutive inputs: loc + a standard variable of one family, times scale."""

    family: str  # SciPy's name.
    width: int
    loc: Any = 0.0
    scale: Any = 1.0  # Or a matrix, with a row for each variable.
    shape: Any = 0.0


Families = tuple[tuple[str, int], ...]
# The parts of loc, scale, and shape. One that changes nothing is left out, or is None.
Parameters = list[tuple[list[Any], Any, Any]]


def _side_by_side(one: Block, other: Block) -> Block:
    both = [
        np.r_[np.broadcast_to(own, one.width), np.broadcast_to(others, other.width)]
        for own, others in zip(one[2:], other[2:], strict=True)
    ]
    return Block(one.family, one.width + other.width, *both)


def joined(blocks: Sequence[Block]) -> list[Block]:
    """Neighbours of one family take one set of array operations."""
    found = list(blocks[:1])
    for block in blocks[1:]:
        has_matrix = np.ndim(found[-1].scale) == 2 or np.ndim(block.scale) == 2
        if found[-1].family == block.family and not has_matrix:
            found[-1] = _side_by_side(found[-1], block)
        else:
            found.append(block)
    return found


def placed(blocks: Sequence[Block], device: Device, kind: str) -> tuple[Families, Parameters]:
    def put(value: Any) -> Any:
        return device.put(np.array(value, kind, ndmin=1))

    parameters = []
    for family, _, loc, scale, shape in blocks:
        # Rounding a large loc would move every point the same way, so its remainder is added first.
        rounded = np.array(loc, kind)
        parts = [put(part) for part in (loc - rounded.astype(float), rounded) if np.any(part)]
        is_unit = np.ndim(scale) < 2 and np.all(scale == 1)
        own_shape = put(shape) if family in _WITH_SHAPE else None
        parameters.append((parts, None if is_unit else put(scale), own_shape))
    return tuple((block.family, block.width) for block in blocks), parameters


def _standard(device: Device, family: str, below: Any, above: Any, shape: Any) -> Any:
    """The quantile with these two chances. `above` is None where 1 - below is exact enough."""
    library, xp = device.library, device.library.xp
    if family == "uniform":
        return below if device.precision == FULL else xp.clip(below, *device.open_unit_interval)
    if family in ("norm", "lognorm"):
        score = library.normal_quantile(below if above is None else xp.minimum(below, above))
        score = score if above is None else xp.where(above < below, -score, score)
        return score if family == "norm" else xp.exp(shape * score)
    above = 1 - below if above is None else above
    if family == "triang":
        root = xp.sqrt(xp.where(below < shape, shape * below, (1 - shape) * above))
        return xp.where(below < shape, root, 1 - root)

    def minus_log(chance: Any, rest: Any) -> Any:
        return -xp.where(rest < 0.5, xp.log1p(-xp.clip(rest, max=0.5)), xp.log(chance))

    if family == "gumbel_r":
        return -xp.log(minus_log(below, above))
    return minus_log(above, below) if family == "expon" else minus_log(above, below) ** (1 / shape)


def inputs_from(
    device: Device, families: Families, parameters: Parameters, below: Any, above: Any = None
) -> Any:
    library, parts, start = device.library, [], 0
    for (family, width), (loc, scale, shape) in zip(families, parameters, strict=True):
        own, start = (..., slice(start, start + width)), start + width
        x = _standard(device, family, below[own], None if above is None else above[own], shape)
        if scale is not None:
            x = library.product(x, scale) if scale.ndim == 2 else x * scale
        parts.append(sum(loc, x))
    return parts[0] if len(parts) == 1 else library.xp.concat(parts, axis=-1)


def transformed(blocks: Sequence[Block], cube: Any, device: Device) -> Any:
    """For points that are already there. Gradients pass through it."""
    xp, kind = device.library.xp, max(device.precision, "float32")
    with device.library.working_on(device.place):
        below = xp.astype(cube, getattr(xp, kind), copy=False)
        return device.rounded(inputs_from(device, *placed(blocks, device, kind), below))
