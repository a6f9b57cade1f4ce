"""Pickles name a class by its public name, so that private modules are free to move."""

import copyreg
import dataclasses
import functools
import operator
import sys
from typing import Any

_PACKAGE = "rqmc"


def restore(name: str, method: str, *arguments: Any) -> Any:
    """Call a method of the public class `name`. Stored pickles hold calls of this function."""
    cls = operator.attrgetter(name)(sys.modules[_PACKAGE])
    if method == "__new__" and arguments and dataclasses.is_dataclass(cls):
        return cls(*arguments)  # type: ignore[operator]  # It was pickled as a named tuple.
    return cls.__new__(cls, *arguments) if method == "__new__" else getattr(cls, method)(*arguments)


restore.__module__, restore.__qualname__ = _PACKAGE, "_restore"


def _reduce(name: str, value: Any) -> tuple[Any, ...]:
    make, arguments, *state = value.__reduce_ex__(2)
    if make is restore:
        return make, arguments
    # An exception is remade by calling its class; anything else by __new__(cls, *arguments).
    return restore, (name, "__new__", *arguments[make is not type(value) :]), *state


def pickle_as(name: str, cls: type) -> None:
    copyreg.pickle(cls, functools.partial(_reduce, name))
