"""The base of samplers, measures and integrands: immutable, and equal when built alike."""

from typing import Any

import numpy as np

from ..checks import shown


class Frozen:
    """Subclasses pass their constructor's arguments, which become read-only attributes."""

    _arguments: dict[str, Any]

    def _freeze(self, arguments: dict[str, Any], **derived: Any) -> None:
        vars(self).update(arguments, _arguments=arguments, **derived)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable; make a new one")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __getstate__(self) -> dict[str, Any]:
        return self._arguments

    def __setstate__(self, arguments: dict[str, Any]) -> None:
        type(self).__init__(self, **arguments)

    def _identity(self) -> list[Any]:
        values = (v.tolist() if isinstance(v, np.ndarray) else v for v in self._arguments.values())
        return [type(self).__name__, *values]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Frozen) and identity_of(self) == identity_of(other)

    def __hash__(self) -> int:
        return hash(repr(self._identity()))

    def __repr__(self) -> str:
        arguments = (
            f"{name}={shown(value.tolist() if isinstance(value, np.ndarray) else value)}"
            for name, value in self._arguments.items()
        )
        return f"{type(self).__name__}({', '.join(arguments)})"


def identity_of(value: Frozen | None) -> list[Any] | None:
    """Plain data that tells a value from any other. Checkpoints store its digest, so it must not
    change when a class moves or gains an argument that is left at its default.
    """
    return None if value is None else value._identity()  # noqa: SLF001


class Computed(list[str]):
    """A part of an identity that was computed, so that another processor gives other last digits.

    The text is what digests have always held. A checkpoint compares `values`, each within `slack`.
    """

    values: Any = ()
    slack: Any = ()
    has_atoms = False  # Then a change may well not show at a few points.
