"""A sampler's own points, made on a device from a few words of the core's.

Under a linear scramble or a shift, point i is an origin combined with column k for each bit k of
i: by XOR in a net, and by addition in a lattice. So with i = high * L + low it is coarse[high]
combined with fine[low], which is one broadcast operation on two small tables.

A word is a binary fraction in one 64-bit integer. JAX has no 64-bit types by default, and Apple's
GPUs have no doubles, so there it takes two integers of 32 bits.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ... import _core
from ..._base.checks import floor_power_of_two
from ..._base.values.precision import FULL
from .device import Device
from .quantiles import Block, Families, Parameters, inputs_from, placed

_DIGITS = 52  # Of a coordinate, which is the middle of a cell that they name.
_EXPONENT_OF_ONE = 0x3FF << _DIGITS
_MIDPOINT_OFFSET = 1 - 2.0**-53
# The coordinates or values in a batch, until memory runs out. A GPU needs a millisecond's work to
# hide the host's own, and a CPU wants to stay in its cache.
_FULL_BATCH, _FULL_CPU_BATCH = 2**26, 2**18
_TABLE_WORDS = 2**15  # The host makes and sends so many in less time than a few array operations.
_LEAST_LEVELS = 2


class _Plan(NamedTuple):
    """What a compiler may take as constant."""

    device: Device
    rule: str
    has_doubles: bool
    table_rows: int
    families: Families  # Empty for the cube itself.


def _combined(plan: _Plan, tables: list[Any]) -> Any:
    """Each is (..., rows, dim). A row of the first is chosen by the lowest bits of the index."""
    if len(tables) == 1:
        return tables[0]
    half = len(tables) // 2
    fine = _combined(plan, tables[:half])[..., None, :, :]
    coarse = _combined(plan, tables[half:])[..., None, :]
    words = coarse ^ fine if plan.rule == "net" else coarse + fine
    return plan.device.library.xp.reshape(words, (*words.shape[:-3], -1, words.shape[-1]))


def _lowered(xp: Any, singles: Any, is_too_high: Any) -> Any:
    """Where asked, the next float32 below."""
    return (singles.view(xp.int32) - xp.astype(is_too_high, xp.int32)).view(xp.float32)


def _from_long_words(plan: _Plan, words: Any) -> Any:
    xp = plan.device.library.xp
    if plan.rule == "tent":
        words = (words << 1) ^ (words >> 63)
    if plan.rule != "net":  # A net's words already are those of the double 1.digits.
        words = (words >> (64 - _DIGITS)) & (2**_DIGITS - 1) | _EXPONENT_OF_ONE
    exact = words.view(xp.float64) - _MIDPOINT_OFFSET
    if plan.device.precision == FULL or plan.families:
        return exact
    nearest = xp.astype(exact, xp.float32)
    return _lowered(xp, nearest, nearest > exact)


def _single(xp: Any, high: Any, low: Any) -> Any:
    """The coordinate with these two words, rounded down. Each part of it is exact."""

    def added(larger: Any, smaller: Any) -> Any:
        total = larger + smaller
        return _lowered(xp, total, total - larger > smaller)

    def part(digits: Any, last_place: int) -> Any:
        return xp.astype(digits, xp.float32) * 2.0**-last_place

    first = (high >> 8) & 0xFFFFFF
    second = (high & 0xFF) << 16 | (low >> 16) & 0xFFFF
    last = (low >> 11) & 0x1E | 1  # With the digit that makes it a cell's middle.
    return added(part(first, 24), added(part(second, 48), part(last, 53)))


def _from_short_words(plan: _Plan, high: Any, low: Any) -> tuple[Any, Any]:
    """The coordinate, and 1 less that if a quantile needs it."""
    xp = plan.device.library.xp
    if plan.rule == "tent":
        fold = high >> 31
        high, low = (high << 1 | (low >> 31) & 1) ^ fold, (low << 1) ^ fold
    if all(family == "uniform" for family, _ in plan.families):
        return _single(xp, high, low), None
    # The distance to the nearer end keeps all its digits, or a normal's tail would stop at 5.3.
    flip = high >> 31
    last_digits = xp.astype(((low ^ flip) >> 12) & 0xFFFFF, xp.float32) + 0.5
    nearer = xp.astype(high ^ flip, xp.float32) * 2.0**-32 + last_digits * 2.0**-_DIGITS
    return xp.where(flip < 0, 1 - nearer, nearer), xp.where(flip < 0, nearer, 1 - nearer)


def _make(plan: _Plan, words: Any, parameters: Parameters) -> Any:
    device, starts = plan.device, range(0, words.shape[-2], plan.table_rows)
    words = _combined(plan, [words[..., k : k + plan.table_rows, :] for k in starts])
    if plan.has_doubles:
        below, above = _from_long_words(plan, words), None
    else:
        below, above = _from_short_words(plan, *words)
    if plan.families:
        return device.rounded(inputs_from(device, plan.families, parameters, below, above))
    if device.precision in (FULL, "float32"):
        return below
    return device.rounded(device.library.xp.clip(below, *device.open_unit_interval))


def aligned_blocks(start: int, points: int, most: int) -> Iterator[tuple[int, int]]:
    """The start and the size of each. A size is a power of two that divides its start."""
    while points:
        size = floor_power_of_two(min(points, most, start & -start or most))
        yield start, size
        start, points = start + size, points - size


class DevicePoints:
    def __init__(
        self, sampler: _core.Sampler, device: Device, blocks: Sequence[Block] = ()
    ) -> None:
        self._families, self._parameters = placed(blocks, device, device.widest_type)
        self.most_numbers = _FULL_CPU_BATCH if device.place.startswith("cpu") else _FULL_BATCH
        self.device, self._sampler, self._rule = device, sampler, sampler.linear_rule

    def block(self, span: tuple[int, int, int, int], seed: int) -> Any:
        """An aligned block of some replicates, as (replicates, points, dim), for one transfer."""
        device, (_, replicates, _, points) = self.device, span
        # Two tables, unless they would be large. Then more and shorter ones.
        fitting = (_TABLE_WORDS // (replicates * self._sampler.dim)).bit_length() - 1
        levels = max(min(points.bit_length() // 2, fitting), _LEAST_LEVELS)
        plan = _Plan(device, self._rule, device.widest_type == FULL, 2**levels, self._families)
        words = self._sampler.linear_tables(span, seed, levels)
        if plan.has_doubles:
            table: Any = words.view(np.int64)
        else:
            fractions = words << np.uint64(64 - _DIGITS) if self._rule == "net" else words
            table = np.array([fractions >> np.uint64(32), fractions], np.uint32).view(np.int32)
        with device.library.working_on(device.place):
            return device.library.compiled(_make)(plan, device.put(table), self._parameters)

    def span(self, replicates: int, start: int, points: int, seed: int) -> Any:
        blocks = aligned_blocks(start, points, points)
        parts = [self.block((0, replicates, *each), seed) for each in blocks]
        return parts[0] if len(parts) == 1 else self.device.library.xp.concat(parts, axis=1)
