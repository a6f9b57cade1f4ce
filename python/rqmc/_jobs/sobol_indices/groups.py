"""Which coordinates share an index."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ..._base.checks import is_iterable, shown, whole
from ..._inputs.measures.base import Measure, blocks_of, cube_map_of, naming_of


class Groups(NamedTuple):
    columns: tuple[tuple[int, ...], ...]
    names: tuple[str, ...] | None  # None if each is one coordinate that has no name.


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
    owners = {j: name for name, own in inputs.items() for j in own} or {
        j: str(j) for j in range(dim)
    }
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
    if measure is not None:
        _require_independent(measure, owners, owners | grouped)
    names = tuple(members_of) if naming or given else None
    return Groups(tuple(map(tuple, members_of.values())), names)


def _require_independent(measure: Measure, inputs: dict[int, str], groups: dict[int, str]) -> None:
    refusal = f"{measure!r} has dependent or weighted inputs, for which Sobol' indices mean nothing"
    if cube_map_of(measure, len(inputs)).core.is_weighted:
        raise ValueError(f"{refusal}; give independent ones, and mix them inside f")
    for j, first in enumerate(blocks_of(measure, len(inputs))):
        if groups[j] != groups[first]:
            raise ValueError(
                f"{refusal}; put {inputs[first]} and {inputs[j]} in one of `groups`, with any "
                "others that they depend on"
            )
