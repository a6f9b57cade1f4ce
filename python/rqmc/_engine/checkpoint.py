"""Save what a run has computed, and take it up again if the problem is the same."""

import itertools
import time
from collections.abc import Callable
from typing import Any

from .. import _core
from .._base.checks import Floats, shown
from .._base.outputs import Outputs
from .._base.storage.files import replacing
from .._base.storage.frozen import identity_of
from .._base.values.precision import ROUNDINGS
from .._base.warning import warn
from .._inputs.adapters import adapter_for, users_own, wrapped_measure
from .._inputs.python_function import Lengths
from . import checkpoint_file, fingerprint
from .accumulator import Accumulator, Done, Key, failures_explain
from .checkpoint_file import Contents
from .decision import digest_of
from .fingerprint import describe, digest
from .goal import Goal
from .likeness import Likeness, likeness_of
from .problem import Problem
from .reuse import Reuse
from .second_look import Evaluate, changes_at_extremes, retry_failures
from .task import Keep, Outcome, Request, Span, Task

_SAVE_SECONDS = 1.0
_ROUNDINGS_APART, _MOST_APART = 32, 0.02
_EXTREME_POINTS = 8  # That are evaluated again, in all.


def refusal(path: str, reason: str) -> ValueError:
    return ValueError(
        f"checkpoint {path!r} {reason}; "
        "it is left untouched, so repeat the original call or use another path"
    )


class Checkpoint:
    def __init__(self, path: str, contents: Contents) -> None:
        self._path, self._contents, self._header = path, contents, contents.header
        self.reuse = Reuse(contents, self._refusal, self._note_change)
        self._changed = self.has_new_work = False
        self._due = time.monotonic() + _SAVE_SECONDS
        self._has_warned = self._is_rounded_otherwise = False
        self._checked, self._looks_left = set[Key](), _EXTREME_POINTS

    @property
    def seed(self) -> int | None:
        return int(self._header["problem"]["seed"]) if self._header else None

    @property
    def learner(self) -> int:
        """The version of the pilot that the file began with, and that goes on with it."""
        return int(self._header.get("learner", _core.latest_learner))

    @property
    def strategy(self) -> str:
        return str(self._header["problem"]["strategy"]) if self._header else ""

    def claim(self, problem: Problem, goal: Goal) -> None:
        """Refuse the file if it belongs to another problem."""
        settings = {
            "sampler": digest(identity_of(problem.sampler)),
            "bounds": [list(pair) for pair in problem.bounds],
            "seed": problem.seed,
            "strategy": goal.strategy,
            "job": " and ".join(goal.job) or None,
            "n": goal.fixed_n,
        }
        stored = self._header.setdefault("problem", settings)
        self._header.setdefault("learner", _core.latest_learner)
        if not goal.sizes.n:  # Then the run fits its own to what is stored.
            settings = settings | {"n": stored["n"]}
        for name, value in settings.items():
            if stored[name] != value:
                detail = "" if name == "sampler" else f" ({stored[name]}, not {value})"
                if name in ("strategy", "n") and stored["n"] is not None:
                    detail += f", which a call with n={stored['n']} can resume"
                raise self._refusal(f"belongs to a run with another {name}{detail}")
        measure = problem.measure or wrapped_measure(problem.f)
        if not self._has_inputs("the measure", likeness_of(identity_of(measure))):
            raise self._refusal("belongs to a run with another measure")
        self._may_fail, self._device = problem.reading.brackets_failures, problem.calling.device
        self._f = users_own(problem.f)
        self._integrand = describe(self._f)

    def claim_part(self, name: str, problem: Problem) -> None:
        """Refuse the file if this part of a job had other inputs."""
        own = likeness_of([identity_of(problem.sampler), identity_of(problem.measure)])
        if not self._has_inputs(name, own):
            raise self._refusal(f"belongs to a run with another sampler or measure at {name}")

    def _has_inputs(self, name: str, own: Likeness) -> bool:
        stored = self._header.setdefault("likenesses", {}).setdefault(name, own.stored())
        self._is_rounded_otherwise |= stored["exact"] != own.exact
        return own.agrees_with(stored)

    def resume(self, evaluate: Callable[[Task], Outcome]) -> dict[Key, Accumulator]:
        """The stored work, once f has been seen to be the same. Later saves follow this dict."""
        if (stored := self._contents.probe_moments) is not None:
            probe = self._header["probe"]
            maps = {"": None} | {
                key.learned: x.learned for key, x in self._contents.requests.items()
            }
            request = Request(Span(*probe["span"]), Keep(*probe["keep"]), maps[probe["learned"]])
            batching = probe["is_first"], Lengths(*probe["lengths"]), probe["position"]
            outcome = evaluate(Task(request, probe["batch"], *batching))
            self._compare_names(outcome.outputs)
            fresh, tolerance = outcome.summary.moments, self._tolerance(outcome.precision)
            if not fingerprint.same_moments(stored, fresh, tolerance):
                self._object_to(stored, fresh, request.keep)
            self._compare_with(probe["integrand"], probe["distinct_values"], not stored.any())
        self.reuse.forget_outage()
        return self._contents.accumulators

    def _tolerance(self, returned: str) -> float:
        """For f's first values. A short float is rounded in another way in another batch."""
        rounding = ROUNDINGS[min(returned, self._device.precision)] if self._device else 0
        usual = 1e-9 if self._is_rounded_otherwise or self._device else 1e-12
        return max(usual, min(_ROUNDINGS_APART * rounding, _MOST_APART))

    def _compare_names(self, outputs: Outputs | None) -> None:
        names = outputs and outputs.names
        if names and self._header["names"] not in (None, list(names)):
            raise self._refusal(
                f"has the outputs {shown(self._header['names'])}, in that order, and this call has "
                f"{shown(list(names))} (a dict of bounds or tolerances sets the order)"
            )

    def _object_to(self, stored: Floats, fresh: Floats, keep: Keep) -> None:
        """f has other values on the first task. But a failure need not come again."""
        if not (self._may_fail and (keep.as_returned or failures_explain(stored, fresh))):
            raise self._refusal("belongs to another f, which had other values at the first points")
        warn(
            "checkpoint",
            f"f has other values at the first points than checkpoint {self._path!r} has, which "
            "failures may explain; the checkpoint is reused, so if f has changed, use a new path",
        )

    def _compare_with(self, stored: dict[str, Any], distinct: int, is_zero: bool) -> None:
        """f agrees on the first task. The fewer values it took there, the less that shows."""
        if (number := fingerprint.changed_number(stored, self._integrand)) is not None:
            raise self._refusal(f"belongs to another f: {number} differs")
        if stored["code"] == self._integrand["code"]:
            if stored["code"] is None and is_zero and not adapter_for(self._f).is_known_to_be_fast:
                warn(
                    "checkpoint",
                    f"f is compiled and is 0 at the first points, so checkpoint {self._path!r} "
                    "cannot tell it from another; if it has changed, use another path",
                )
            return
        if distinct == 1:
            raise self._refusal(
                "belongs to another f: its code differs, as it does under another version of Python"
            )
        warn(
            "checkpoint",
            f"f is not quite the f of checkpoint {self._path!r}, since its code differs; it is "
            "reused if f agrees at a few points, so if f has new values, use another path",
        )

    def take_up(self, key: Key, request: Request, problem: Problem, evaluate: Evaluate) -> None:
        """Before a request is served: note it, and check any work that is stored for it."""
        self._contents.requests[key] = request
        if key in self._checked:
            return
        self._checked.add(key)
        stored = self._contents.accumulators.setdefault(key, Accumulator(key.points))
        self._check_extremes(self._with_later_pieces(key), request, evaluate)
        if request.keep.allows_failures or (self._may_fail and not request.keep.as_returned):
            self._changed |= retry_failures(stored, request, evaluate)

    def _with_later_pieces(self, key: Key) -> Done:
        """The first piece of some replicates stands for all, whose extremes say where they lie."""
        work = self._contents.accumulators
        if (done := work[key].done).values or done.exponents:
            return done
        pieces = (x for k, x in work.items() if k.has_replicates_of(key))
        extremes = tuple(each for piece in pieces for each in piece.done.extremes)
        return done._replace(extremes=() if key.start else extremes)

    def _check_extremes(self, done: Done, request: Request, evaluate: Evaluate) -> None:
        changes = changes_at_extremes(done, request, evaluate, self._may_fail)
        for has_changed in itertools.islice(changes, self._looks_left):
            self._looks_left -= 1
            if has_changed:
                raise self._refusal("belongs to another f, which had another extreme value")

    def warn_of_unused(self, evaluations: int) -> None:
        warn(
            "checkpoint",
            f"{evaluations:,} evaluations in checkpoint {self._path!r} were not used, because this "
            "call needs other points (another n, or another learned map); they stay in the file",
        )

    def note(self, task: Task, outcome: Outcome) -> None:
        """Called before each outcome is accumulated. The first becomes the probe."""
        self.has_new_work = True
        if self._contents.probe_moments is None:
            if outcome.outputs is None:
                return  # An f that has only raised is to be fixed, not recognised.
            self._header["outputs"] = [outcome.summary.moments.shape[2]]
            self._header["names"] = outcome.outputs.names
            self._header["probe"] = {
                "span": list(task.request.span),
                "keep": task.request.keep if task.request.keep.as_returned else (),
                "learned": digest_of(task.request.learned),
                "batch": task.batch,
                "is_first": task.is_first,
                "lengths": task.lengths,
                "position": task.position,
                "integrand": fingerprint.unchanged_part(self._integrand, describe(self._f)),
                "distinct_values": fingerprint.distinct_values(outcome.first_values),
            }
            self._contents.probe_moments = outcome.summary.moments
        self._changed = True

    def _note_change(self) -> None:
        self._changed = self._contents.probe_moments is not None

    def save_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self.save()

    def save(self) -> None:
        if not self._changed:
            return
        began = time.monotonic()
        try:
            with replacing(self._path) as file:
                checkpoint_file.write(file, self._contents)
            self._changed = False
        except OSError as error:
            # The work is worth more than its copy, and a later save may succeed.
            if not self._has_warned:
                self._has_warned = True
                warn(
                    "checkpoint",
                    f"checkpoint {self._path!r} could not be written ({error.strerror or error}); "
                    "the run continues, but unsaved evaluations are lost if it is interrupted",
                )
        # A very large state is saved less often, so that saving stays a small part of the run.
        self._due = time.monotonic() + max(_SAVE_SECONDS, 5 * (time.monotonic() - began))

    def _refusal(self, reason: str) -> ValueError:
        return refusal(self._path, reason)
