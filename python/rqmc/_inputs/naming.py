"""Inputs that have names, and how f is handed them."""

import contextlib
import inspect
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Floats, shown
from .._base.errors import BadValueError, at_point, point_notes
from .._base.foreign import library_of
from .adapters import Evaluator, Wrapper, adapter_for
from .calling import Calling, coordinates_of
from .devices.libraries import library_named
from .hints import arguments_of, signature_of


class Naming(NamedTuple):
    widths: dict[str, int]  # The coordinates of each input, in order. A fixed one has none.
    fixed: dict[str, Any]

    def places(self) -> dict[str, range]:
        ends = np.cumsum(list(self.widths.values())).tolist()
        pairs = zip(self.widths.items(), ends, strict=True)
        return {name: range(end - width, end) for (name, width), end in pairs}

    def labels(self, with_fixed: bool = False) -> tuple[str, ...]:
        """One for each coordinate."""
        return tuple(
            f"{name}[{k}]" if width > 1 else name
            for name, width in self.widths.items()
            for k in range(width or with_fixed)
        )


@dataclass(frozen=True)
class ByName(Wrapper):
    """Of a batch, or of one point."""

    f: Any
    naming: Naming
    level_name: str = ""

    def __call__(self, x: Floats, level: int | None = None) -> Any:
        given, start = dict(self.naming.fixed), 0
        for name, width in self.naming.widths.items():
            if width > 1:
                given[name] = x[..., start : start + width]
            elif width:
                given[name] = x[:, start] if x.ndim > 1 else coordinates_of(x[start : start + 1])[0]
            start += width
        return self.f(**given) if level is None else self.f(**given, **{self.level_name: level})


@dataclass(frozen=True)
class _WithFixedColumns(Wrapper):
    f: Any
    naming: Naming

    def __call__(self, x: Floats, level: int | None = None) -> Any:
        xp = library_named(library).xp if (library := library_of(x)) else np
        fixed = self.naming.fixed
        columns = [
            xp.full_like(x.T[:1], float(fixed[name]))
            if name in fixed
            else x.T[own.start : own.stop]
            for name, own in self.naming.places().items()
        ]
        whole = (xp.concat if library else np.concatenate)(columns).T
        if not adapter_for(self.f).calls_python:
            values = Evaluator(self.f)(whole)
            return values.T if len(values) > 1 else values[0]
        return self.f(whole) if level is None else self.f(whole, level)


def parameters_of(f: Any) -> Mapping[str, inspect.Parameter]:
    try:
        return signature_of(f).parameters if adapter_for(f).calls_python else {}
    except (TypeError, ValueError):
        return {}


def takes_by_name(f: Any, names: Sequence[str], more: int = 0) -> list[str] | None:
    """If f has a parameter for each name, and `more` others that it needs, the names of those."""
    parameters = parameters_of(f).values()
    keywords = [p for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)]
    others = [p.name for p in keywords if p.name not in names and p.default is p.empty]
    if more > len(others):
        others += [p.name for p in keywords if p.name == "level" and p.default is not p.empty]
    kinds = {p.kind.name for p in parameters}
    # A mere (*args, **kwargs) says nothing of what it wraps.
    takes_any = "VAR_KEYWORD" in kinds and "VAR_POSITIONAL" not in kinds
    has_all = takes_any or set(names) <= {p.name for p in keywords}
    return others if has_all and len(others) == more and "POSITIONAL_ONLY" not in kinds else None


def _check_positions(f: Any, names: list[str], calling: Calling, more: int) -> None:
    """Refuse an f that seems meant to take the inputs by name, and would be given others."""
    parameters, required = list(parameters_of(f)), arguments_of(f)[0] - more
    pairs = zip(names, parameters, strict=False)
    is_misplaced = any(name != own and name in parameters for name, own in pairs)
    takes_coordinates = calling.is_pointwise and not is_misplaced
    if required > 1 and not takes_coordinates and parameters:
        lacking = [name for name in names if name not in parameters]
        unfilled = [name for name in parameters[:required] if name not in names]
        finding = f"no parameter {lacking[0]}" if lacking else f"no input for {shown(unfilled)}"
        raise TypeError(
            f"f takes ({', '.join(parameters)}) and the inputs are {', '.join(names)}, so it has "
            f"{finding}; give them the same names, or let f take one array"
        )


def as_batch_function(f: Any, naming: Naming | None, calling: Calling, more: int = 0) -> Any:
    """f as a function of an array of points, and of `more` other arguments."""
    if naming is None:
        return calling.applied_to(f)
    written = f.pyfunc if isinstance(f, np.vectorize) else f  # That passes on what it is given.
    if (others := takes_by_name(written, list(naming.widths), more)) is not None:
        return calling.applied_to(ByName(f, naming, *others))
    _check_positions(written, list(naming.widths), calling, more)
    if not naming.fixed:
        return calling.applied_to(f)
    if calling.is_pointwise:
        return _WithFixedColumns(calling.applied_to(f), naming)
    return calling.applied_to(_WithFixedColumns(f, naming))


@contextlib.contextmanager
def naming_points(naming: Naming | None) -> Iterator[None]:
    """Puts the inputs' names into any point that our own part of an error shows."""

    def labels_for(point: list[float]) -> tuple[str, ...]:
        assert naming
        return naming.labels(with_fixed=len(point) == len(naming.labels(with_fixed=True)))

    try:
        yield
    except Exception as error:
        if naming and isinstance(error, BadValueError):
            error.describe(labels_for(error.point))
        for place, note in point_notes(error).items() if naming else ():
            error.__notes__[place] = f"rqmc: {at_point(note.point, labels_for(note.point))}"
        raise
