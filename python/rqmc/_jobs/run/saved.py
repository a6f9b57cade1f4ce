"""What every result shares: a versioned form as plain data, which is also how it is pickled."""

import dataclasses
import functools
import json
import os
import re
from collections.abc import Callable
from typing import Any, ClassVar, ParamSpec, TypeVar

from ..._base.checks import choice, printable, whole
from ..._base.document import Document, Reported
from ..._base.storage.files import PathLike, path_of, refuse_read_only, replacing
from ..._base.storage.pickles import restore
from ..._base.storage.records import Readers, from_stored, stored_fields, to_plain
from ..._base.warning import RQMCWarning, collecting_warnings, warning_of
from ..._intervals.doubts import CAVEATS
from ..._intervals.interval import Interval, interval_from_dict
from .attempt import attempting

_VERSION = 1
_SIGNS_OF_DAMAGE = AttributeError, LookupError, OverflowError, RecursionError, TypeError, ValueError
_Kind = TypeVar("_Kind", bound="Saved")
_Arguments = ParamSpec("_Arguments")
_KINDS: dict[str, type["Saved"]] = {}
_READERS: Readers = {
    "caveat": lambda value, name: choice(value, name, CAVEATS),
    "n": whole,
    "replicates": whole,
    Interval: lambda value, _: interval_from_dict(value),
    RQMCWarning: lambda value, _: warning_of(str(value["code"]), str(value["message"])),
}
# For a result that rests on a learned proposal, by whether its interval is guaranteed.
UNVISITED = {
    False: "A region that no point came near cannot be seen, and the interval does not include it.",
    True: "A region that no point came near cannot be seen, but the interval allows for it.",
}
_NOT_TRACEABLE = (
    "JAX cannot trace through rqmc, which needs f's values as numbers. For a gradient, take points "
    "from Sobol(dim).points(n, seed=..., like=...) and average over them in JAX"
)


def _is_checkpoint(path: str) -> bool:
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):  # Reading would drain a pipe.
        return False
    with open(path, "rb") as file:
        return file.read(64).startswith(b"rqmc checkpoint")


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Saved(Reported):
    """The base of every result, which is a dataclass. Its fields are what is saved."""

    _format: ClassVar[str]
    _also_written: ClassVar[tuple[str, ...]] = ("estimate",)  # For other readers of the file.
    warnings: tuple[RQMCWarning, ...] = dataclasses.field(default=(), kw_only=True, repr=False)

    def __init_subclass__(cls) -> None:
        _KINDS.setdefault(cls._format, cls)

    @classmethod
    def _from_dict(cls, data: Any) -> Any:
        return from_stored(cls, data, _READERS)

    def _check(self) -> None:
        """After loading, raise a ValueError unless the fields fit together."""

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON, in the versioned format of `save`."""
        also = {name: to_plain(getattr(self, name)) for name in self._also_written}
        return {"format": self._format, "version": _VERSION, **also, **stored_fields(self)}

    def _report(self) -> Document:
        raise NotImplementedError

    def _document(self) -> Document:
        own = self._report()
        notes = [*(f"Warning: {x}" for x in self.warnings), *own.notes]
        return dataclasses.replace(own, notes=notes)

    def to_frame(self) -> Any:
        """A pandas table of the estimates and their intervals, with a row for each output."""
        return self.interval.to_frame()  # type: ignore[attr-defined]

    def save(self, path: PathLike) -> None:
        """Write JSON that `load` opens in this and every later release.

        It replaces an existing file, unless that is read-only or a checkpoint.
        """
        refuse_read_only(name := path_of(path, "path"))
        if _is_checkpoint(name):
            raise ValueError(f"{name!r} is a checkpoint; save the result under another name")
        with replacing(name) as file:
            file.write(json.dumps(self.to_dict(), allow_nan=False).encode() + b"\n")

    @classmethod
    def load(cls: type[_Kind], path: PathLike) -> _Kind:
        """Open what `save` wrote, whichever kind of result it is."""
        name = path_of(path, "path")
        if _is_checkpoint(name):
            raise ValueError(f"{name!r} is a checkpoint; give it to integrate as checkpoint=")
        with open(name, "rb") as file:
            content = file.read()
        try:
            loaded: _Kind = cls._unpickle(json.loads(content))
            loaded._check()  # noqa: SLF001
        except _SIGNS_OF_DAMAGE as error:
            reason = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise ValueError(f"{name!r} cannot be opened as a saved result: {reason}") from error
        return loaded

    @staticmethod
    def _unpickle(data: Any) -> Any:
        """Stored pickles name this method, and hold the versioned format."""
        if not isinstance(data, dict) or data.get("format") not in _KINDS:
            raise ValueError("it was not written by Result.save")
        if data["version"] != _VERSION:
            raise ValueError(
                f"it has format {data['version']} and this release reads {_VERSION}; upgrade rqmc"
            )
        return _KINDS[data["format"]]._from_dict(data)  # noqa: SLF001

    def __reduce__(self) -> tuple[Any, ...]:
        return restore, ("Result", "_unpickle", self.to_dict())

    def __eq__(self, other: object) -> bool:
        # A resumed run is the same run, even with a warning about its checkpoint or fewer extremes.
        # So is one with another batch, for which the check of f's rows takes other evaluations.
        aside = dict.fromkeys(("tails", "warnings", "evaluations", "probe_cost"))
        return isinstance(other, Saved) and self.to_dict() | aside == other.to_dict() | aside

    def __hash__(self) -> int:
        return hash((self._format, vars(self)["seed"]))


def _without_path(warning: RQMCWarning, path: str) -> RQMCWarning:
    """Results are shared, and a path can name a user or a client."""
    quoted = f"(the )?checkpoint {re.escape(printable(repr(path)))}"
    return warning_of(warning.code, re.sub(quoted, "the checkpoint", str(warning)))


def keeping_warnings(job: Callable[_Arguments, _Kind]) -> Callable[_Arguments, _Kind]:
    """The job's result gets all the warnings that the call gave, and a late error gets advice."""

    @functools.wraps(job)
    def run(*given: _Arguments.args, **options: _Arguments.kwargs) -> _Kind:
        with collecting_warnings() as found, attempting() as attempt:
            try:
                result = job(*given, **options)
            except TypeError as error:
                if type(error).__module__ == "jax.errors":
                    raise TypeError(_NOT_TRACEABLE) from error
                raise
        if attempt.checkpoint is not None:
            found = [_without_path(each, attempt.checkpoint) for each in found]
        object.__setattr__(result, "warnings", tuple(found))
        return result

    return run


def notes_on_tolerance(converged: bool) -> list[str]:
    return [] if converged else ["The tolerance was not shown to be met."]


def notes_on_failures(count: int) -> list[str]:
    words = "of them failed; the interval is valid whatever they would have given within bounds."
    return [f"{count:,} {words}"] if count else []


def account_of_work(evaluations: int, replicates: int, n: int, seed: int) -> str:
    work = f"{replicates:,} replicates of {n:,} point{'s' * (n > 1)}"
    return f"{evaluations:,} evaluations: {work}; seed {seed}."
