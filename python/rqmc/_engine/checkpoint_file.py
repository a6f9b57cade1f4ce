"""The bytes of a checkpoint.

The line ``rqmc checkpoint``, a line of JSON, little-endian doubles, and the SHA-256 of all that.
docs/formats.md gives the fields.
"""

import hashlib
import json
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, BinaryIO

import numpy as np

from .._base.checks import Floats, whole
from .accumulator import Accumulator, Done, Key
from .decision import Decision, Effort, digest_of, packed, unpacked
from .task import Keep, Request, Span, Summary

_MAGIC = b"rqmc checkpoint\n"
VERSION = 5


class UnreadableError(Exception):
    """Its text goes after the file's name."""


@dataclass
class Contents:
    header: dict[str, Any] = field(default_factory=dict)  # All of it but the stages and decisions.
    probe_moments: Floats | None = None
    accumulators: dict[Key, Accumulator] = field(default_factory=dict)
    requests: dict[Key, Request] = field(default_factory=dict)  # The last under each key.
    set_aside: set[Key] = field(default_factory=set)  # The work of an outgrown pilot, and its run.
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
        request = contents.requests.get(key)
        asked = request and {"replicates": request.span.replicates, "keep": request.keep}
        is_set_aside = key in contents.set_aside
        stages.append(key._asdict() | counts | {"asked": asked, "is_set_aside": is_set_aside})
    maps = {key.learned: request.learned for key, request in contents.requests.items()}
    maps |= {digest_of(x.learned): x.learned for x in contents.decisions.values()}
    states = {digest: packed(learned) for digest, learned in maps.items() if learned}
    arrays += [np.frombuffer(state) for _, state in states.values()]
    decisions = {}
    for question, decision in contents.decisions.items():
        served = [[*key, points] for key, points in decision.served.items()]
        place = list(states).index(digest_of(decision.learned)) if decision.learned else None
        decisions[question] = decision._asdict() | {"learned": place, "served": served}
    header = contents.header | {
        "version": VERSION,
        "stages": stages,
        "maps": [[kind, len(state) // 8] for kind, state in states.values()],
        "decisions": decisions,
    }
    chunks: list[bytes | memoryview] = [_MAGIC, json.dumps(header).encode() + b"\n"]
    chunks += [np.ascontiguousarray(array, "<f8").reshape(-1).data for array in arrays]
    checksum = hashlib.sha256()
    for chunk in chunks:
        checksum.update(chunk)
        file.write(chunk)
    file.write(checksum.digest())


def read(file: BinaryIO, convert: Callable[[dict[str, Any]], None]) -> Contents:
    """`convert` brings the header of an older version up to this one."""
    if file.read(len(_MAGIC)) != _MAGIC:
        raise UnreadableError("is damaged, or is not an rqmc checkpoint")
    line, rest = file.readline(), memoryview(file.read())
    checksum = hashlib.sha256(_MAGIC + line)
    checksum.update(rest[:-32])
    if checksum.digest() != rest[-32:]:
        raise UnreadableError("is damaged: its checksum is wrong")
    try:
        header = json.loads(line)
        if header["version"] > VERSION:
            raise UnreadableError(
                f"has format {header['version']}, so reading it needs an upgrade of rqmc"
            )
        if header["version"] < VERSION:
            convert(header)
        return _contents_of(header, np.frombuffer(rest[:-32], "<f8"))
    except (LookupError, TypeError, ValueError) as error:
        raise UnreadableError(f"is damaged ({error})") from None


def _contents_of(header: dict[str, Any], numbers: Floats) -> Contents:
    def take(*shape: int) -> Floats:
        nonlocal numbers
        taken, numbers = np.split(numbers, [math.prod(shape)])
        return taken.reshape(shape).astype(np.float64)

    contents = Contents(header, take(header["probe"]["span"][1], 2, math.prod(header["outputs"])))
    stages = header.pop("stages")
    for stage in stages:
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
        for entry in stage["ahead"]:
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
    maps = [unpacked(kind, take(count).tobytes()) for kind, count in header.pop("maps")]
    by_digest = {digest_of(learned): learned for learned in [None, *maps]}
    for key, stage in zip(contents.accumulators, stages, strict=True):
        if asked := stage["asked"]:
            span = Span(key.first_replicate, asked["replicates"], key.start, key.points)
            contents.requests[key] = Request(span, Keep(*asked["keep"]), by_digest[key.learned])
        if stage["is_set_aside"]:
            contents.set_aside.add(key)
    for question, entry in header.pop("decisions").items():
        contents.decisions[question] = Decision(
            None if entry["learned"] is None else maps[entry["learned"]],
            dict(entry["plan"]),
            {Key(*key): whole(points, "points", 0) for *key, points in entry["served"]},
            whole(entry["unstored"], "unstored", 0),
            whole(entry["failures"], "failures", 0),
            whole(entry["budget"], "budget", 0),
            Effort(*entry["effort"]),
            bool(entry["is_doubted"]),
        )
    return contents
