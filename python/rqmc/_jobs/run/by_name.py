"""Options that are given for each output by its name, before f has shown its names."""

from collections.abc import Mapping
from typing import Any

from ..._base.checks import shown


def in_order_of_names(options: dict[str, Any], controls: Any) -> tuple[tuple[str, ...], list[Any]]:
    """The order in which f's outputs will be taken, and the options with each dict in that order.

    Only bounds are given for controls.
    """
    by_name = [value for value in options.values() if isinstance(value, Mapping)]
    if not by_name:
        return (), list(options.values())
    if not all(isinstance(key, str) for key in controls):
        raise ValueError(f"controls is {shown(controls)}; name its outputs, as other options do")
    order = tuple(dict.fromkeys([*map(str, by_name[0]), *controls]))

    def listed(option: str, value: Any) -> Any:
        if not isinstance(value, Mapping):
            return value
        given = {str(name): entry for name, entry in value.items()}
        names = [name for name in order if option == "bounds" or name not in controls]
        if set(given) != set(names):
            raise ValueError(f"{option} names {shown(list(given))}; give it for {shown(names)}")
        return [tuple(given[name]) if option == "bounds" else given[name] for name in names]

    return order, [listed(option, value) for option, value in options.items()]
