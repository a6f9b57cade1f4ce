"""The bytes of a checkpoint.

The line ``rqmc checkpoint``, a line of JSON, little-endian doubles, and the SHA-256 of all that.
docs/formats.md gives the fields.
"""

import hashlib
import json
import math
from dataclasses import dataclass, field
from typing import Any, BinaryIO

import numpy as np

from .._base.checks import Floats, whole
from .accumulator import Accumulator, Done, Key
from .decision import Decision, packed, unpacked
from .older_work import OLD_DIGEST
from .task import Span, Summary

_MAGIC = b"rqmc checkpoint\n"
_VERSION = 5


class UnreadableError(Exception):
    """Its text goes after the file's name."""


@dataclass
class Contents:
    header: dict[str, Any] = field(default_factory=dict)  # All of it but the stages and decisions.
    probe_moments: Floats | None = None
    accumulators: dict[Key, Accumulator] = field(default_factory=dict)
    decisions: dict[str, Decision] = field(default_factory=dict)  # By what the pilot was asked.


def _entry_of(position: int, span: Span, summary: Summary) -> dict[str, Any]:
    return {
        "position": position,
        "span": span,
        "values": len(summary.values),
        "extremes": summary.extremes.shape[1],
        "extremes_among": summary.extremes_among,
        "exponents": summary.exponents,
    }


def write(file: BinaryIO, contents: Contents) -> None:
    arrays, stages = [contents.probe_moments], []
    for key, accumulator in contents.accumulators.items():
        done = accumulator.done
        arrays += [accumulator.moments[: done.replicates], *(row for _, row in done.parts)]
        arrays += [*done.values, *done.extremes]
        ahead = {at: x for at, x in accumulator.ahead.items() if at >= accumulator.points_done}
        arrays += [array for _, summary in ahead.values() for array in summary[:3]]
        held = [accumulator.moments, *(summary.moments for _, summary in ahead.values())]
        counts = {
            "columns": held[-1].shape[2],
            "replicates": done.replicates,
            "parts": [points for points, _ in done.parts],
            "values": sum(map(len, done.values)),
            "extremes": [each.shape[1] for each in done.extremes],
            "extremes_among": done.extremes_among,
            "exponents": done.exponents,
            "ahead": [_entry_of(at, *each) for at, each in ahead.items()],
        }
        stages.append(key._asdict() | counts)
    decisions = {}
    for asked, decision in contents.decisions.items():
        kind, state = packed(decision.learned) if decision.learned else (None, b"")
        arrays.append(np.frombuffer(state))
        served = [[*key, points] for key, points in decision.served.items()]
        stored = {"learned": kind, "numbers": len(state) // 8, "served": served}
        decisions[asked] = decision._asdict() | stored
    header = contents.header | {"version": _VERSION, "stages": stages, "decisions": decisions}
    chunks: list[bytes | memoryview] = [_MAGIC, json.dumps(header).encode() + b"\n"]
    chunks += [np.ascontiguousarray(array, "<f8").reshape(-1).data for array in arrays]
    checksum = hashlib.sha256()
    for chunk in chunks:
        checksum.update(chunk)
        file.write(chunk)
    file.write(checksum.digest())


def read(file: BinaryIO) -> Contents:
    if file.read(len(_MAGIC)) != _MAGIC:
        raise UnreadableError("is damaged, or is not an rqmc checkpoint")
    line, rest = file.readline(), memoryview(file.read())
    checksum = hashlib.sha256(_MAGIC + line)
    checksum.update(rest[:-32])
    if checksum.digest() != rest[-32:]:
        raise UnreadableError("is damaged: its checksum is wrong")
    try:
        return _contents_of(json.loads(line), np.frombuffer(rest[:-32], "<f8"))
    except (LookupError, TypeError, ValueError) as error:
        raise UnreadableError(f"is damaged ({error})") from None


def _contents_of(header: dict[str, Any], numbers: Floats) -> Contents:
    if header["version"] == 1:
        _migrate_from_1(header)
    if header["version"] in (1, 2):
        _migrate_from_2(header)
    if header["version"] in (1, 2, 3):
        _migrate_from_3(header)
    if header["version"] in (1, 2, 3, 4):
        header.setdefault("learner", 3)  # They wrote it only for a run with a pilot.
    elif header["version"] != _VERSION:
        raise UnreadableError(
            f"has format {header['version']}, so reading it needs an upgrade of rqmc"
        )

    def take(*shape: int) -> Floats:
        nonlocal numbers
        taken, numbers = np.split(numbers, [math.prod(shape)])
        return taken.reshape(shape).astype(np.float64)

    contents = Contents(header, take(header["probe"]["span"][1], 2, math.prod(header["outputs"])))
    for stage in header.pop("stages"):
        accumulator, outputs = Accumulator(stage["points"]), stage["columns"]
        accumulator.moments = take(stage["replicates"], 2, outputs)
        accumulator.done = Done(
            stage["replicates"],
            tuple((points, take(2, outputs)) for points in stage["parts"]),
            (take(stage["values"], outputs),) if stage["values"] else (),
            tuple(take(outputs, kept, 2) for kept in stage["extremes"]),
            stage["extremes_among"],
            tuple(stage["exponents"]),
        )
        for entry in stage.get("ahead", ()):
            span = Span(*entry["span"])
            summary = Summary(
                take(span.replicates, 2, outputs),
                take(entry["values"], outputs),
                take(outputs, entry["extremes"], 2),
                entry["extremes_among"],
                entry["exponents"],
            )
            accumulator.hold(entry["position"], span, summary)
        contents.accumulators[Key(*(stage[name] for name in Key._fields))] = accumulator
    for asked, entry in header.pop("decisions").items():
        state = take(entry["numbers"]).tobytes()
        question = _migrated_decision(asked, entry["plan"])
        contents.decisions[question] = Decision(
            entry["learned"] and unpacked(entry["learned"], state),
            dict(entry["plan"]),
            {Key(*key): whole(points, "points", 0) for *key, points in entry["served"]},
            *(whole(entry[name], name, 0) for name in ("unstored", "failures")),
        )
    return contents


def _migrated_decision(asked: str, plan: dict[str, Any]) -> str:
    """Fill in what an older plan lacks. Its question had any event, as the job's name has."""
    if "regions" in plan:
        plan.update({"is_thin": False, "mode_shares": []} | plan)
        plan["regions"] = [{"output": 0} | region for region in plan["regions"]]
    first, *rest = json.loads(asked)
    is_event = isinstance(first, list) and any(isinstance(x, bool) for x in first)
    return json.dumps([None if is_event else first, *rest])


def _migrate_from_3(header: dict[str, Any]) -> None:
    """Version 3 wrote the digest of the measure of Sobol' indices into the job's name."""
    problem, start = header["problem"], "indices under "
    if (job := problem["job"] or "").startswith(start):
        problem["measure"], *rest = job.removeprefix(start).split(" and ")
        problem["job"] = " and ".join(["indices", *rest])


def _migrate_from_2(header: dict[str, Any]) -> None:
    """Version 2 kept no decisions and no names. Its pilot was the first learner."""
    header.update(decisions={}, learner=1)
    for stage in header["stages"]:
        stage["columns"] = math.prod(header["outputs"])
        stage["learned"] = stage["learned"] and OLD_DIGEST + stage["learned"]


def _migrate_from_1(header: dict[str, Any]) -> None:
    """Version 1 kept moments alone, and wrote a fixed n into the strategy's name."""
    problem, probe = header["problem"], header["probe"]
    _, is_fixed, n = problem["strategy"].partition("n=")
    problem.update({"strategy": "fixed n", "n": int(n)} if is_fixed else {"n": None})
    problem["job"] = None
    *probe["span"], probe["batch"], _ = probe.pop("piece")
    for stage in header["stages"]:
        stage.update(learned="", values=0, extremes=[], extremes_among=0, exponents=[])
