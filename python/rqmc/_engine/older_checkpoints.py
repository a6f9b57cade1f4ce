"""All that is known of the checkpoints of formats 1 to 4. docs/formats.md says what each lacks.

`convert` rewrites the header as it is read. What a file never held can only be found with f at
hand: the maps of its pilot's stages, the order of its outputs, and today's digests of f and of the
measure. `ConvertedCheckpoint` does that as the run resumes.
"""

import hashlib
import json
import math
import pickle
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _core
from .._base.checks import Floats
from .._base.outputs import Outputs
from .._base.storage.frozen import Frozen, identity_of
from .._base.warning import warn
from .._inputs.sampler import point_set_of
from .accumulator import Accumulator, Done, Key
from .checkpoint import Checkpoint
from .checkpoint_file import Contents
from .decision import doubts_itself, effort_of, packed
from .fingerprint import FEW_VALUES, SHORT, Reach, digest, outline_of, plain_text, same_moments
from .goal import Goal
from .likeness import Likeness
from .problem import Problem
from .second_look import Evaluate, Piece, pieces_of
from .task import Keep, Outcome, Request, Span, Task

_PICKLED = "pickle "  # Marks a map that is known only by the digest of its pickle.
_POINTS_TO_COMPARE = 64
_ROUNDING = 1e-7  # Of another instruction set, after a fit has magnified it.
_KEPT_TAILS = re.compile(r"(\d+) smallest and (\d+) largest of (\d+)")


def was_converted(contents: Contents) -> bool:
    return "converted_from" in contents.header


def convert(header: dict[str, Any]) -> None:
    for step in (_from_1, _from_2, _from_3, _from_4)[header["version"] - 1 :]:
        step(header)
    header["converted_from"] = header["version"]


def _from_1(header: dict[str, Any]) -> None:
    """It kept moments alone, and wrote a fixed n into the strategy's name."""
    problem, probe = header["problem"], header["probe"]
    _, is_fixed, n = problem["strategy"].partition("n=")
    problem.update({"strategy": "fixed n", "n": int(n)} if is_fixed else {"n": None})
    problem["job"] = None
    *probe["span"], probe["batch"], _ = probe.pop("piece")
    for stage in header["stages"]:
        stage.update(learned="", values=0, extremes=[], extremes_among=0, exponents=[])


def _from_2(header: dict[str, Any]) -> None:
    """It kept no decisions and no names. Its pilot was the first learner."""
    header.update(decisions={}, learner=1)
    for stage in header["stages"]:
        stage["columns"] = math.prod(header["outputs"])
        stage["learned"] = stage["learned"] and _PICKLED + stage["learned"]


def _from_3(header: dict[str, Any]) -> None:
    """It wrote the digest of the measure of Sobol' indices into the job's name."""
    problem, start = header["problem"], "indices under "
    if (job := problem["job"] or "").startswith(start):
        problem["measure"], *rest = job.removeprefix(start).split(" and ")
        problem["job"] = " and ".join(["indices", *rest])


def _from_4(header: dict[str, Any]) -> None:
    """It kept only the maps of its decisions, and a decision for each budget and tolerance."""
    header.setdefault("learner", 3)  # It was written only for a run with a pilot.
    header["lacks_names"] = "names" not in header
    header.setdefault("names", None)
    usual = {"keep": (), "learned": "", "lengths": (), "is_first": True, "position": None}
    header["probe"] = usual | header["probe"]
    header["probe"]["integrand"].setdefault("steps", None)
    digests = {"the measure": header["problem"].pop("measure"), **header.pop("parts", {})}
    known = header.get("likenesses", {})
    header["likenesses"] = {x: known.get(x, {}) | {"exact": digests[x]} for x in digests}
    for stage in header["stages"]:
        stage.update(asked=None, is_set_aside=False, ahead=stage.get("ahead", ()))
    older, header["decisions"], header["maps"] = header["decisions"], {}, []
    for asked, entry in older.items():
        if kind := entry["learned"]:
            entry["learned"] = len(header["maps"])
            header["maps"].append([kind, entry["numbers"]])
        if "split" in entry["plan"]:
            _add_pilot(header["decisions"], json.loads(asked), entry)
        else:
            header["decisions"][asked] = entry | {
                "budget": 0,
                "effort": (1, 0, 0),
                "is_doubted": False,
            }


def _add_pilot(decisions: dict[str, Any], asked: list[Any], entry: dict[str, Any]) -> None:
    own, range_term, _confidence, side, _simultaneous, tolerances, budget, _batch, names = asked
    plan, effort = entry["plan"], effort_of(budget, tolerances)
    plan.update({"has_arrived": True, "is_thin": False, "mode_shares": [], "rounding": 0} | plan)
    plan["regions"] = [{"output": 0} | region for region in plan["regions"]]
    is_event = isinstance(own, list) and any(isinstance(x, bool) for x in own)  # The job has it.
    question = json.dumps([None if is_event else own, range_term, side, bool(tolerances), names])
    if question not in decisions or effort.over(decisions[question]["effort"]) > 1:
        more = {"budget": budget, "effort": effort, "is_doubted": doubts_itself(plan)}
        decisions[question] = entry | more


def _as_numpy_2(value: Any) -> str:
    text = plain_text(value)
    is_numpy = isinstance(value, np.generic)
    return f"np.{type(value).__name__}({text.strip('()')})" if is_numpy else text


class ConvertedCheckpoint(Checkpoint):
    def __init__(self, path: str, contents: Contents) -> None:
        super().__init__(path, contents)
        self._stages = contents.accumulators
        self._in_doubt: tuple[str, Likeness] | None = None
        self._named = 0  # The columns that have names, whose order is still to be checked.
        self._is_of_first_release = "thorough" not in self._header["probe"]["integrand"]
        # That release may have computed a measure in another way, to within 1e-9.
        self._is_rounded_otherwise = self._is_of_first_release

    def claim(self, problem: Problem, goal: Goal) -> None:
        stored, measure = self._header["problem"], self._header["likenesses"]["the measure"]
        if self._is_of_first_release and problem.measure is not None:
            identity = identity_of(problem.measure) or []
            if measure["exact"] == digest(identity[:3]):
                measure["exact"] = digest(identity)
        if (kept := _KEPT_TAILS.fullmatch(stored["job"] or "")) and goal.levels and goal.fixed_n:
            *counts, total = map(int, kept.groups())
            wanted = np.array(goal.keep[:2]) * total / math.prod(goal.split)
            if (wanted <= counts).all() and total <= math.prod(goal.split):
                stored["job"] = " and ".join(goal.job)
        super().claim(problem, goal)
        if (goal.fixed_n or math.inf) < (stored["n"] or 0):
            raise self._refusal(f"has replicates of n={stored['n']}, which this call would shorten")
        self._convert_description(self._header["probe"]["integrand"])

    def _convert_description(self, stored: dict[str, Any]) -> None:
        """Give today's digest to all that has the older one."""
        reach, now, numbers = Reach(self._f), self._integrand["numbers"], stored["numbers"]
        for name, value in reach.values:
            older = {f"the value of {name}": outline_of(value, _as_numpy_2)}
            older |= {name: identity_of(value)} if isinstance(value, Frozen) else {}
            for key, data in older.items():
                if key in now and numbers.get(key) == digest(data)[:SHORT]:
                    numbers[key] = now[key]
        if not self._is_of_first_release:
            return
        # It looked at no inner functions, and named the constants in another way.
        if stored["code"] == digest([each.__code__.co_code.hex() for each in reach.functions]):
            stored["code"] = self._integrand["code"]
        constants = {value for name, value in numbers.items() if "constants." in name}
        if stored["code"] == self._integrand["code"] and not constants <= set(now.values()):
            raise self._refusal("belongs to another f: a constant differs")

    def _has_inputs(self, name: str, own: Likeness) -> bool:
        """A digest alone is changed by another processor's last digits, so f's values decide."""
        known = self._header["likenesses"]
        if name not in known or "form" in known[name]:
            return super()._has_inputs(name, own)
        if known[name]["exact"] == own.exact:
            known[name] = own.stored()
            return True
        self._in_doubt, self._is_rounded_otherwise = (name, own), True
        return bool(own.computed)

    def claim_part(self, name: str, problem: Problem) -> None:
        super().claim_part(name, problem)
        self._settle_doubt(is_shown=False)

    def resume(self, evaluate: Callable[[Task], Outcome]) -> dict[Key, Accumulator]:
        work = super().resume(evaluate)
        self._settle_doubt(is_shown=self._header["probe"]["distinct_values"] > FEW_VALUES)
        return work

    def _object_to(self, stored: Floats, fresh: Floats, keep: Keep) -> None:
        if self._in_doubt:
            raise self._refusal("belongs to a run with another measure")
        super()._object_to(stored, fresh, keep)

    def _settle_doubt(self, is_shown: bool) -> None:
        """`is_shown` if f's first values agree, and vary enough to show a change in an input."""
        if self._in_doubt is None:
            return
        (name, own), self._in_doubt = self._in_doubt, None
        if not is_shown or any(part.has_atoms for part in own.computed):
            warn(
                "checkpoint",
                f"the digest of {name} differs from that in checkpoint {self._path!r}, as it may "
                "on another processor, and the first points cannot show whether it has changed; "
                "the stored evaluations are reused, so if it has, use another path",
            )

    def _compare_names(self, outputs: Outputs | None) -> None:
        super()._compare_names(outputs)
        if self._header["lacks_names"] and outputs and outputs.names:
            self._named = outputs.columns

    def _check_extremes(self, done: Done, request: Request, evaluate: Evaluate) -> None:
        if done.values:  # It does not say where in a replicate an extreme lies.
            super()._check_extremes(done, request, evaluate)

    def take_up(self, key: Key, request: Request, problem: Problem, evaluate: Evaluate) -> None:
        self._evaluate = evaluate
        if request.learned and key not in self._contents.requests:
            self._adopt(key, request, problem)
        is_unchecked = self._named and key in self._stages and key not in self._checked
        if is_unchecked and not self._has_same_order(key, request.learned):
            raise self._refusal(
                "has the outputs in another order (a dict of bounds or tolerances sets the "
                "order), or belongs to another f"
            )
        super().take_up(key, request, problem, evaluate)

    def _adopt(self, key: Key, request: Request, problem: Problem) -> None:
        """The pilot runs again, and gives the same maps but perhaps for rounding."""
        unknown = self._stages.keys() - self._contents.requests.keys()
        for old in [each for each in self._stages if each in unknown and each[:3] == key[:3]]:
            if request.keep.as_returned:
                if _adopt_weights(self._stages[old], request, problem):
                    self._stages[key] = self._stages.pop(old)
                    return
            elif key not in self._stages and old.learned and self._has_map(old, request):
                for each in [each for each in self._stages if each.learned == old.learned]:
                    self._stages[each._replace(learned=key.learned)] = self._stages.pop(each)

    def _has_map(self, key: Key, request: Request) -> bool:
        if key.learned == _PICKLED + hashlib.sha256(pickle.dumps(request.learned, 4)).hexdigest():
            return True
        if key.purpose == "main" and not key.learned.startswith(_PICKLED):
            return False  # Its map is that of a stored decision.
        # Every corrected value holds the integral of the whole surrogate, so a few show any change.
        for span, moments, _, exponents in self._pieces(key):
            count = min(span.replicates, _POINTS_TO_COMPARE // span.points or 1)
            few = span._replace(replicates=count)
            return self._repeats(few, moments[:count], exponents, request.learned)
        return False

    def _has_same_order(self, key: Key, learned: _core.Map | None) -> bool:
        """The probe has shown that for all the columns that differ in it."""

        def digits(moments: Any) -> Any:
            """As (replicates, 2, columns), without the last bits, which rounding may change."""
            return np.ascontiguousarray(moments[..., : self._named]).view(np.int64) >> 24

        seen = digits(self._contents.probe_moments)
        for span, moments, _, exponents in self._pieces(key):
            stored = digits(moments)
            while True:
                # Find a replicate that tells apart two columns which have agreed so far.
                _, first, group = np.unique(seen, return_index=True, return_inverse=True, axis=2)
                differs = (stored != stored[..., first[group.ravel()]]).any(axis=(1, 2))
                if not differs.any():
                    break
                row = int(differs.argmax())
                one = Span(span.first_replicate + row, 1, span.start, span.points)
                if not self._repeats(one, moments[row : row + 1], exponents, learned):
                    return False
                seen = np.concatenate([seen, stored[row : row + 1]])
        return True

    def _pieces(self, key: Key) -> list[Piece]:
        whole = Span(key.first_replicate, 0, key.start, key.points)
        return list(pieces_of(whole, self._stages[key]))

    def _repeats(
        self, span: Span, moments: Floats, exponents: tuple[float, ...], learned: _core.Map | None
    ) -> bool:
        fresh = self._evaluate(Request(span, Keep(), learned))
        if exponents:
            fresh = _core.raise_exponents(fresh, exponents)
        return same_moments(moments, fresh.moments, _ROUNDING)


def _adopt_weights(stored: Accumulator, request: Request, of: Problem) -> bool:
    """Whether a stage has this request's map, by the log weight that ends each row of its values.

    A chosen point had a weighted sum of its scores added to that, which is now taken out.
    """
    span, learned = request.span, request.learned
    assert learned
    if are_chosen := isinstance(learned, _core.ChosenPoints):
        scores = np.frombuffer(packed(learned)[1])[3:][: span.size * of.sampler.dim]
        scores = scores.reshape(span.size, -1)
        weights = scores @ (3.0 + np.arange(scores.shape[1]) % 7)
    else:
        points = np.empty((span.replicates, span.points, of.sampler.dim))
        point_set_of(of.sampler).core.fill(points, span.first_replicate, span.start, of.seed, 1)
        scores, weights = learned.apply(points.reshape(span.size, -1))
    of_measure = np.zeros(span.size)
    if of.cube_map and of.cube_map.core.is_weighted:
        of_measure = of.cube_map.core.apply(scores, are_scores=True)[1]
    pieces = [(x.span.position_in(span), x.values[:, -1]) for x in pieces_of(span, stored)]
    for at, column in pieces:
        expected = (weights + of_measure)[at : at + len(column)]
        if len(expected) < len(column) or not np.allclose(column, expected, 1e-4, 1e-4):
            return False
    for at, column in pieces * are_chosen:
        column[:] = of_measure[at : at + len(column)]
    return True
