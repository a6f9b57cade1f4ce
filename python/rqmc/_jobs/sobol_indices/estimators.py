"""The terms that are averaged, and the indices that follow from their means.

A point has two independent sets of inputs, A and B. With D_j = f(A with group j from B) - f(A), the
terms of Saltelli's and Jansen's estimators are f(B), (f(B) - f(A))^2 / 2, and for each j: D_j,
f(B) D_j and D_j^2 / 2. No square of f itself is taken, so a large mean costs no accuracy.

For the second order, each term is averaged with its mirror image, in which A and B change places.
If E_k is the mirror image of D_k, the mean of D_j E_k is the variance of that pair's interaction.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ... import _core
from ..._base.checks import Floats, is_iterable, require_memory, shown, whole
from ..._base.errors import BadValueError
from ..._base.outputs import Outputs
from ..._inputs.adapters import Evaluator, Wrapper
from ..._inputs.measures.base import Measure, blocks_of, cube_map_of, naming_of
from ..._inputs.python_function import BYTES_AN_OUTPUT, cuts_in_powers

LARGEST = 1e150  # Squares of f's values must neither overflow nor underflow.
Block = Callable[[Any], Floats]  # Makes some points anew, in a memory order.


class Groups(NamedTuple):
    columns: tuple[tuple[int, ...], ...]
    names: tuple[str, ...] | None  # None if each is one coordinate that has no name.
    dependence: str  # If they are not independent, the remedy.


def _columns_of(member: Any, inputs: dict[str, range], dim: int) -> Sequence[int]:
    if not isinstance(member, str):
        return [whole(member, "a member of a group", 0, dim - 1)]
    if member not in inputs:
        known = f"one of {shown(list(inputs))}" if inputs else "its number, as no input has a name"
        raise ValueError(f"a group has {member!r}, which is no input; give {known}")
    return inputs[member]


def groups_of(given: Any, measure: Measure | None, dim: int) -> Groups:
    """In the order of their first coordinates. An input that is in none is a group by itself."""
    naming = naming_of(measure)
    inputs, given = naming.places() if naming else {}, {} if given is None else given
    if not isinstance(given, Mapping):
        raise TypeError(f'groups is {shown(given)}; give a dict such as {{"soil": ["c", "phi"]}}')
    named = {j: name for name, own in inputs.items() for j in own}
    owners = named or {j: str(j) for j in range(dim)}
    grouped: dict[int, str] = {}
    for name, members in given.items():
        listed = [members] if isinstance(members, str) or not is_iterable(members) else members
        columns = [j for member in listed for j in _columns_of(member, inputs, dim)]
        if not columns:
            raise ValueError(
                f"the group {name!r} has no random input; give it one, or leave it out"
            )
        for j in columns:
            if grouped.setdefault(j, str(name)) != str(name):
                raise ValueError(
                    f"input {owners[j]} is in {grouped[j]!r} and {name!r}; give it to one"
                )
    if clashes := {name for j, name in owners.items() if j not in grouped} & set(grouped.values()):
        raise ValueError(f"a group is named {min(clashes)!r}, as an input outside it is; rename it")
    members_of: dict[str, list[int]] = {}
    for j, name in (owners | grouped).items():
        members_of.setdefault(name, []).append(j)
    dependence = _dependence(measure, owners, owners | grouped) if measure else ""
    names = tuple(members_of) if naming or given else None
    return Groups(tuple(map(tuple, members_of.values())), names, dependence)


def _dependence(measure: Measure, inputs: dict[int, str], groups: dict[int, str]) -> str:
    if cube_map_of(measure, len(inputs)).core.is_weighted:
        return "give independent ones, and mix them inside f"
    for j, first in enumerate(blocks_of(measure, len(inputs))):
        if groups[j] != groups[first]:
            pair = f"{inputs[first]} and {inputs[j]}"
            return f"put {pair} in one of `groups`, with any others that they depend on"
    return ""


def count_of_terms(groups: int, second_order: bool) -> int:
    return 2 + 3 * groups + second_order * groups * (groups - 1) // 2


def require_room_for_terms(outputs: int, terms: int, points: int) -> None:
    """Each term is an output of the run, and a batch of them is held about three times."""
    require_memory(
        outputs * terms * (BYTES_AN_OUTPUT + 24 * points),
        f"{outputs * terms:,} terms for the indices",
        "use groups, fewer outputs at a time, or no second order",
    )


@dataclass(frozen=True)
class PickAndFreeze(Wrapper):
    """It has f's outputs, each with one more axis for its terms."""

    f: Any
    measure: Measure | None
    groups: tuple[tuple[int, ...], ...]
    second_order: bool
    batch: int = 0  # The rows that the user wants in a call of f.

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_map"}

    @functools.cached_property
    def _map(self) -> _core.Map | None:
        dim = sum(map(len, self.groups))
        return None if self.measure is None else cube_map_of(self.measure, dim).core

    def __call__(self, cube: Floats) -> Any:
        dim = cube.shape[1] // 2
        a, b = (
            half if self._map is None else np.asfortranarray(self._map.apply(half)[0])
            for half in (cube[:, :dim], cube[:, dim:])
        )
        f, count = Evaluator(self.f), len(self.groups)
        values = self._values(f, self._blocks(a, b), len(cube))
        of_a, of_b = next(values), next(values)
        shape = len(of_a), count_of_terms(count, self.second_order), len(cube)
        require_room_for_terms(*shape)
        terms = np.empty(shape)
        changes, products, squares, pairs = (terms[:, 2 + k * count :] for k in range(4))
        changes, products, squares = changes[:, :count], products[:, :count], squares[:, :count]
        terms[:, 0], terms[:, 1] = of_b, (of_b - of_a) ** 2 / 2
        _find_changes(values, of_a, changes)
        np.multiply(of_b[:, None], changes, out=products)
        np.multiply(changes, changes / 2, out=squares)
        if self.second_order:
            mirrored, (j, k) = np.empty_like(changes), np.triu_indices(count, 1)
            _find_changes(values, of_b, mirrored)
            pairs[:] = changes[:, j] * mirrored[:, k] + changes[:, k] * mirrored[:, j]
            terms[:, 0] += of_a
            terms[:, 1] *= 2
            changes += mirrored
            products += of_a[:, None] * mirrored
            squares += mirrored**2 / 2
            terms /= 2
        by_point = terms.transpose(2, 0, 1)
        if names := f.outputs.names:
            return {name: by_point[:, k] for k, name in enumerate(names)}
        return by_point.reshape(len(cube), *f.outputs.shape, -1)

    def _blocks(self, a: Floats, b: Floats) -> Iterator[Block]:
        yield from (a.copy, b.copy)
        for base, other in [(a, b), (b, a)][: 1 + self.second_order]:
            for columns in self.groups:
                yield functools.partial(_mixed, base, other, columns)

    def _values(self, f: Evaluator, blocks: Iterator[Block], rows: int) -> Iterator[Floats]:
        """Those of each block, as (outputs, rows). Short blocks share the user's batches."""
        if rows >= self.batch or self.batch == 1:
            yield from (_usable(f, block) for block in blocks)
            return
        # So many blocks fill whole batches.
        while some := list(itertools.islice(blocks, self.batch // math.gcd(rows, self.batch))):
            points = np.concatenate([block("F") for block in some])
            parts = np.split(points, cuts_in_powers(len(points), self.batch))
            yield from np.hsplit(np.hstack([_usable(f, part.copy) for part in parts]), len(some))


def _mixed(base: Floats, other: Floats, columns: tuple[int, ...], order: Any) -> Floats:
    points, own = base.copy(order), columns[0] if len(columns) == 1 else list(columns)
    points[:, own] = other[:, own]
    return points


def _find_changes(values: Iterator[Floats], of_base: Floats, out: Floats) -> None:
    for j in range(out.shape[1]):
        np.subtract(next(values), of_base, out=out[:, j])


def _usable(f: Evaluator, block: Block) -> Floats:
    """f's values as (outputs, m). It may overwrite what it is given."""
    values = f(block("F"))
    if f.outputs.is_complex:
        raise ValueError(f"f returned {f.outputs}; give the real and imaginary parts as two")
    if not -LARGEST < values.min() <= values.max() < LARGEST:
        output, row = np.argwhere(~(np.abs(values) < LARGEST))[0]
        value, point = float(values[output, row]), block("F")[row].tolist()
        remedy = f"; make f finite everywhere, and scale it to stay under {LARGEST}"
        raise BadValueError(f"f returned {value}", point, remedy, value, int(output))
    return values


def outputs_of_f(of_terms: Outputs, terms: int) -> Outputs:
    if of_terms.names is None:
        return Outputs(of_terms.shape[:-1])
    names = tuple(name.removesuffix("[0]") for name in of_terms.names[::terms])
    return Outputs((len(names),), names=names)


def indices_from(means: Floats, groups: int, is_constant: Any) -> Floats:
    """For each output, the first-order, the total and any second-order indices; 0 if constant."""
    terms = means.reshape(len(is_constant), -1)
    changes, products = terms[:, 2 : 2 + groups], terms[:, 2 + groups : 2 + 2 * groups]
    variances = np.hstack([products - terms[:, :1] * changes, terms[:, 2 + 2 * groups :]])
    shares = (variances / np.where(is_constant[:, None], np.inf, terms[:, 1:2]) + 0.0).ravel()
    return np.where(np.abs(shares - 1) < 1e-14, 1, shares)  # Where one input decides alone.
