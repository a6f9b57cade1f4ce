"""Save a run's stages, and take them up again.

Format 1: the line ``rqmc checkpoint``, a line of JSON, little-endian doubles, and the SHA-256 of
all that. docs/formats.md gives the fields.
"""

import hashlib
import json
import math
import os
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.checks import Floats
from .._base.files import replacing
from .._base.warning import warn
from .accumulator import Range, Stage, Tally
from .fingerprint import changed_number, describe, digest, same_sums, unchanged_part
from .problem import Outcome, Piece, Problem

_MAGIC = b"rqmc checkpoint\n"
_VERSION = 1
_SAVE_SECONDS = 1.0
_FEW_VALUES = 8


class Checkpoint:
    def __init__(self, path: str) -> None:
        self._path = path
        self._header: dict[str, Any] = {}
        self._stages: dict[Range, Stage] = {}
        self._probe: Floats | None = None
        self._changed = False
        self._due = time.monotonic() + _SAVE_SECONDS
        folder = os.path.dirname(os.path.abspath(path))
        if (
            not os.access(folder, os.W_OK)
            or not os.path.isdir(folder)
            or os.path.isdir(path)
            or not path
        ):
            raise ValueError(
                f"checkpoint {path!r} cannot be written; give a file in a folder that exists"
            )
        if os.path.exists(path):
            self._read()

    @property
    def seed(self) -> int | None:
        return int(self._header["problem"]["seed"]) if self._header else None

    def claim(self, problem: Problem, strategy: str) -> None:
        """Refuse the file if it belongs to another problem."""
        settings = {
            "sampler": digest(problem.sampler._identity()),
            "measure": digest(problem.measure._identity() if problem.measure else None),
            "bounds": [list(pair) for pair in problem.bounds],
            "seed": problem.seed,
            "strategy": strategy,
        }
        self._f, self._integrand = problem.f, describe(problem.f)
        stored = self._header.setdefault("problem", settings)
        for name, value in settings.items():
            if stored[name] != value:
                detail = "" if name in ("sampler", "measure") else f" ({stored[name]}, not {value})"
                if str(stored[name]).startswith("n="):
                    detail += f", whose work a call with {stored[name]} reuses"
                raise self._refusal(f"belongs to a run with another {name}{detail}")

    def resume(self, evaluate: Callable[[Piece], Outcome]) -> dict[Range, Stage]:
        """The stored stages, once f has been seen to be the same. Later saves follow this dict."""
        if self._probe is not None:
            probe = self._header["probe"]
            if not same_sums(self._probe, evaluate(Piece(*probe["piece"])).sums):
                raise self._refusal(
                    "belongs to another f, which had other values at the first points"
                )
            self._compare_with(probe["integrand"], probe["distinct_values"])
        return self._stages

    def _compare_with(self, stored: dict[str, Any], distinct_values: int) -> None:
        """f agrees on the first piece. The fewer values it took there, the less that shows."""
        assert self._probe is not None
        number = changed_number(stored, self._integrand)
        if number is None and stored["code"] == self._integrand["code"]:
            is_opaque = stored["code"] is None and not stored["numbers"]
            if is_opaque and not self._probe.any():
                warn(
                    f"f is compiled and is 0 at the first points, so checkpoint {self._path!r} "
                    "cannot tell it from another; if it has changed, use another path"
                )
            return
        change = "its code differs" if number is None else f"{number} differs"
        if distinct_values == 1 or (number is not None and distinct_values <= _FEW_VALUES):
            raise self._refusal(f"belongs to another f: {change}")
        warn(
            f"f is not quite the f of checkpoint {self._path!r} ({change}), though it agrees at "
            "the first points; "
            "the stored work is reused, so if its values have changed, use another path"
        )

    def note(self, piece: Piece, outcome: Outcome) -> None:
        """Called before each piece is added to its stage."""
        if self._probe is None:
            self._header["probe"] = {
                "piece": list(piece),
                "integrand": unchanged_part(self._integrand, describe(self._f)),
                "distinct_values": outcome.distinct_values,
            }
            self._probe = outcome.sums
        self._changed = True

    def save_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self.save()

    def save(self) -> None:
        if not self._changed or self._probe is None:
            return
        began = time.monotonic()
        arrays, stages = [self._probe], []
        for span, stage in self._stages.items():
            replicates, parts = stage.tally
            arrays += [stage.rows[:replicates], *(sums for _, sums in parts)]
            stages.append(
                {
                    **span._asdict(),
                    "replicates": replicates,
                    "parts": [points for points, _ in parts],
                }
            )
        header = {
            **self._header,
            "version": _VERSION,
            "outputs": list(self._probe.shape[2:]),
            "stages": stages,
        }
        checksum = hashlib.sha256()
        with replacing(self._path) as file:
            chunks: list[bytes | memoryview] = [_MAGIC, json.dumps(header).encode() + b"\n"]
            chunks += [np.ascontiguousarray(array, "<f8").reshape(-1).data for array in arrays]
            for chunk in chunks:
                checksum.update(chunk)
                file.write(chunk)
            file.write(checksum.digest())
        self._changed = False
        # A very large state is saved less often, so that saving stays a small part of the run.
        self._due = time.monotonic() + max(_SAVE_SECONDS, 5 * (time.monotonic() - began))

    def _read(self) -> None:
        with open(self._path, "rb") as file:
            if file.read(len(_MAGIC)) != _MAGIC:
                raise self._refusal("is damaged, or is not an rqmc checkpoint")
            line, rest = file.readline(), memoryview(file.read())
        checksum = hashlib.sha256(_MAGIC + line)
        checksum.update(rest[:-32])
        if checksum.digest() != rest[-32:]:
            raise self._refusal("is damaged: its checksum is wrong")
        self._header = json.loads(line)
        if self._header["version"] != _VERSION:
            raise ValueError(
                f"checkpoint {self._path!r} has format {self._header['version']} and this release "
                f"reads {_VERSION}; upgrade rqmc"
            )
        numbers = np.frombuffer(rest[:-32], "<f8")
        row = (2, *self._header["outputs"])

        def take(*shape: int) -> Floats:
            nonlocal numbers
            taken, numbers = np.split(numbers, [math.prod(shape)])
            return taken.reshape(shape).astype(np.float64)

        self._probe = take(self._header["probe"]["piece"][1], *row)
        for entry in self._header["stages"]:
            stage = Stage(Range(entry["first_replicate"], entry["start"], entry["points"]))
            stage.rows = take(entry["replicates"], *row)
            stage.tally = Tally(
                entry["replicates"], tuple((points, take(*row)) for points in entry["parts"])
            )
            self._stages[stage.span] = stage

    def _refusal(self, reason: str) -> ValueError:
        return ValueError(
            f"checkpoint {self._path!r} {reason}; "
            "it is left untouched, so repeat the original call or use another path"
        )
