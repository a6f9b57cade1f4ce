"""Which parameters f and the measure take, and the measure at other values of them."""

import functools
import inspect
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..._base.checks import choice, is_iterable, real, shown
from ..._base.errors import add_note
from ..._base.values.labels import by_name
from ..._inputs.measures.base import Measure, naming_of
from ..._inputs.measures.box import Box
from ..._inputs.measures.distributions import is_distribution
from ..._inputs.measures.given import measure_of
from ..._inputs.naming import parameters_of

Shift = tuple[float, ...]  # What is added to each parameter.
Term = tuple[int, ...]  # The one or two parameters by which a derivative is taken.
SCORE, DIFFERENCE = "score", "difference"


def _keywords_of(function: Any, names: Iterable[str], skipped: int = 0) -> list[str]:
    """A mere (*args, **kwargs) says nothing of what it wraps."""
    own = parameters_of(function)
    kinds = {each.kind for each in own.values()}
    takes_any = inspect.Parameter.VAR_KEYWORD in kinds
    takes_any &= inspect.Parameter.VAR_POSITIONAL not in kinds
    inputs = list(own)[:skipped]
    return [name for name in names if (takes_any or name in own) and name not in inputs]


def note_step(error: BaseException, who: str, at: Mapping[str, float], shift: Shift) -> None:
    moved = [
        f"{name}={x + step!r}" for (name, x), step in zip(at.items(), shift, strict=True) if step
    ]
    if moved:
        add_note(
            error,
            f"{who} failed at {' and '.join(moved)}, which a derivative needs. A parameter must be "
            "continuous, and inside its range; for a discrete one, subtract the means of two runs",
        )


class Parameters:
    def __init__(self, f: Any, measure: Any, at: Any) -> None:
        self._given = by_name(at) if is_iterable(at) else at
        if not (isinstance(self._given, Mapping) and self._given):
            raise TypeError(
                f"at is {shown(at)}; give a dict from each parameter's name to its value"
            )
        for name, value in self._given.items():
            if not isinstance(name, str) or isinstance(value, bool | np.bool_ | str):
                raise TypeError(
                    f"at has {shown(name)}: {shown(value)}; give names, and numbers that can vary "
                    "continuously. A discrete parameter has no derivative"
                )
        self.at = {name: real(value, f"at[{name!r}]") for name, value in self._given.items()}
        self.names, self.no_shift = list(self.at), (0.0,) * len(self.at)
        self._function = measure if callable(measure) and not is_distribution(measure) else None
        self.of_measure = _keywords_of(measure, self.at) if self._function else []
        given = measure(**self._values(self.of_measure)) if self._function else measure
        self.measure = None if given is None else measure_of(given)
        self._measures = {self.no_shift: self.measure or Box(0, 1)}

        inputs = list(naming.widths) if (naming := naming_of(self.measure)) else []
        is_by_name = bool(inputs) and _keywords_of(f, inputs) == inputs
        offered = [name for name in self.at if not (is_by_name and name in inputs)]
        self.of_f = _keywords_of(f, offered, skipped=int(not is_by_name))
        self.f = functools.partial(f, **self._values(self.of_f)) if self.of_f else f
        for name in self.at.keys() - {*self.of_f, *self.of_measure}:
            raise ValueError(
                f"neither f nor the measure takes the parameter {name!r}; give it to f after the "
                "inputs, or let measure be a function that takes it"
                + (", and leave the input of that name out" if name in inputs else "")
            )

    def _values(self, names: list[str]) -> dict[str, Any]:
        return {name: self._given[name] for name in names}

    def measure_at(self, shift: Shift) -> Measure:
        if shift not in self._measures:
            assert self._function
            pairs = zip(self.at.items(), shift, strict=True)
            moved = {name: value + step for (name, value), step in pairs if step}
            try:
                given = self._function(**self._values(self.of_measure) | moved)
                self._measures[shift] = measure_of(given)
            except Exception as error:
                note_step(error, "the measure", self.at, shift)
                raise
        return self._measures[shift]

    def along(self, index: int, step: float) -> Shift:
        return tuple(step * (k == index) for k in range(len(self.at)))

    def terms(self, second: Any) -> list[Term]:
        """The first derivatives, and then those that `second` lists."""
        found: list[Term] = [(k,) for k in range(len(self.at))]
        listed = list(second) if is_iterable(second) and not isinstance(second, str) else [second]
        for entry in listed:
            pair = entry if isinstance(entry, tuple | list) else (entry, entry)
            if len(pair) != 2:
                raise ValueError(f"second has {shown(entry)}; give names, or pairs of names")
            term = tuple(self.names.index(choice(x, "a name in second", self.at)) for x in pair)
            found += [term] * (term not in found and term[::-1] not in found)
        return found

    def methods(self, method: Any) -> list[str]:
        """One for each parameter, which is empty where a pilot is to choose."""
        chosen = method if isinstance(method, Mapping) else dict.fromkeys(self.at, method)
        for name, each in chosen.items():
            choice(name, "a name in method", self.at)
            is_score = each is not None and choice(each, "method", (SCORE, DIFFERENCE)) == SCORE
            if is_score and name not in self.of_measure:
                raise ValueError(
                    f"the score method is for parameters of the measure, and only f takes "
                    f"{name!r}; give the methods in a dict, and leave that one out"
                )
        return [chosen.get(name) or "" for name in self.at]
