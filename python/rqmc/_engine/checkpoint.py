"""Save what a run has computed, and take it up again if the problem is the same."""

import contextlib
import itertools
import os
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .. import _core
from .._base.checks import Floats, shown
from .._base.outputs import Outputs
from .._base.storage.files import replacing
from .._base.storage.frozen import identity_of
from .._base.storage.locks import locked
from .._base.warning import warn
from .._inputs.adapters import adapter_for, users_own, wrapped_measure
from .._inputs.python_function import Lengths
from . import checkpoint_file, fingerprint
from .accumulator import Accumulator, Key, failures_explain
from .decision import Decision
from .fingerprint import FEW_VALUES, describe, digest
from .likeness import Likeness, likeness_of
from .older_work import OLD_DIGEST, OlderWork, adopt_stage
from .problem import Problem
from .second_look import Evaluate, changes_at_extremes, retry_failures
from .task import Keep, Outcome, Request, Span, Task

_SAVE_SECONDS = 1.0
_EXTREME_POINTS = 8  # That are evaluated again, in all.
_FIRST_OF_MAIN_RUNS = 0, _core.reserved_replicates["repair"]
_FIRST_OF_PILOTS = _core.reserved_replicates["learning"]


class Checkpoint:
    def __init__(self, path: str) -> None:
        self._path = path
        self._contents = checkpoint_file.Contents()
        self._changed = self.has_new_work = False
        self._due = time.monotonic() + _SAVE_SECONDS
        folder = os.path.dirname(os.path.abspath(path))
        can_write = os.path.isdir(folder) and os.access(folder, os.W_OK)
        if not path or os.path.isdir(path) or not can_write:
            raise ValueError(
                f"checkpoint {path!r} cannot be written; give a file in a folder that exists"
            )
        self._has_warned = self._is_rounded_otherwise = False
        self._in_doubt: tuple[str, Likeness] | None = None
        self._named = 0  # The columns that have names, whose order an older format does not hold.
        self._checked, self._looks_left = set[Key](), _EXTREME_POINTS

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        """Read the file, keep other runs from it, and save it however the block ends."""
        with locked(self._path, self._refusal("is in use by another run")):
            if os.path.exists(self._path):
                try:
                    with open(self._path, "rb") as file:
                        self._contents = checkpoint_file.read(file)
                except checkpoint_file.UnreadableError as error:
                    raise self._refusal(str(error)) from None
            try:
                yield
            finally:
                self._save()

    @property
    def seed(self) -> int | None:
        header = self._contents.header
        return int(header["problem"]["seed"]) if header else None

    @property
    def learner(self) -> int:
        """The version of the pilot that the file began with, and that goes on with it."""
        return int(self._contents.header.get("learner", _core.latest_learner))

    @property
    def decisions(self) -> dict[str, Decision]:
        return self._contents.decisions

    def keep(self, asked: str, decision: Decision) -> None:
        self.decisions[asked] = decision
        self._changed = self._contents.probe_moments is not None

    def claim(self, problem: Problem, strategy: str, n: int | None, job: str | None) -> None:
        """Refuse the file if it belongs to another problem. `n` is None where the run picks it."""
        measure = problem.measure or wrapped_measure(problem.f)
        own = likeness_of(identity_of(measure))
        settings = {
            "sampler": digest(identity_of(problem.sampler)),
            "measure": own.exact,
            "bounds": [list(pair) for pair in problem.bounds],
            "seed": problem.seed,
            "strategy": strategy,
            "n": n,
            "job": job,
        }
        header = self._contents.header
        thorough = "probe" not in header or "thorough" in header["probe"]["integrand"]
        self._may_fail = problem.reading.brackets_failures
        self._f = users_own(problem.f)
        self._is_built_in = adapter_for(self._f).is_known_to_be_fast
        self._integrand = describe(self._f, thorough)
        stored = header.setdefault("problem", settings)
        header.setdefault("learner", _core.latest_learner)
        if not thorough and problem.measure is not None:  # As 0.1.0 knew it.
            settings["measure"] = digest((identity_of(problem.measure) or [])[:3])
        if self._may_be_same("the measure", own, stored["measure"] == settings["measure"]):
            settings["measure"] = stored["measure"]
        for name, value in settings.items():
            if stored[name] != value:
                detail = "" if name in ("sampler", "measure") else f" ({stored[name]}, not {value})"
                if name in ("strategy", "n") and stored["n"] is not None:
                    detail += f", which a call with n={stored['n']} can resume"
                raise self._refusal(f"belongs to a run with another {name}{detail}")

    def claim_part(self, name: str, problem: Problem) -> None:
        """Refuse the file if this part of a job had other inputs."""
        own = likeness_of([identity_of(problem.sampler), identity_of(problem.measure)])
        stored = self._contents.header.setdefault("parts", {}).setdefault(name, own.exact)
        if not self._may_be_same(name, own, stored == own.exact):
            raise self._refusal(f"belongs to a run with another sampler or measure at {name}")
        self._settle_doubt(is_shown=False)

    def _may_be_same(self, name: str, own: Likeness, has_same_digest: bool) -> bool:
        """An older file has only a digest, which another processor's last digits would change."""
        known = self._contents.header.setdefault("likenesses", {})
        if has_same_digest:
            known.setdefault(name, own.stored())
        elif name in known:
            self._is_rounded_otherwise = True
            return own.agrees_with(known[name])
        elif own.computed:
            self._in_doubt, self._is_rounded_otherwise = (name, own), True
        return has_same_digest or bool(own.computed)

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

    def resume(self, evaluate: Callable[[Task], Outcome]) -> dict[Key, Accumulator]:
        """The stored work, once f has been seen to be the same. Later saves follow this dict."""
        stored = self._contents.probe_moments
        if stored is not None:
            probe = self._contents.header["probe"]
            request = Request(Span(*probe["span"]), Keep(*probe.get("keep", ())))
            lengths = Lengths(*probe.get("lengths", ()))
            is_first, position = probe.get("is_first", True), probe.get("position")
            outcome = evaluate(Task(request, probe["batch"], is_first, lengths, position))
            fresh = outcome.summary.moments
            self._compare_names(outcome.outputs)
            # Another release may compute a measure in another way, to within 1e-9.
            is_alike = "thorough" in probe["integrand"] and not self._is_rounded_otherwise
            agrees = fingerprint.same_moments(stored, fresh, 1e-12 if is_alike else 1e-9)
            if self._in_doubt and not agrees:
                raise self._refusal("belongs to a run with another measure")
            if not agrees:
                self._object_to(stored, fresh, request.keep)
            self._compare_with(probe["integrand"], probe["distinct_values"], not stored.any())
            self._settle_doubt(is_shown=probe["distinct_values"] > FEW_VALUES)
        self._forget_pilot_after_failures()
        return self._contents.accumulators

    def _forget_pilot_after_failures(self) -> None:
        """They may have been an outage's, so it runs again unless a main run rests on it."""
        stages = self._contents.accumulators
        has_main_run = any(
            x.points_done and key.learned and key.first_replicate in _FIRST_OF_MAIN_RUNS
            for key, x in stages.items()
        )
        values = (rows for stage in stages.values() for rows in stage.done.values)
        if not has_main_run and any(np.isnan(rows).any() for rows in values):
            self.decisions.clear()

    def _compare_names(self, outputs: Outputs | None) -> None:
        if outputs is None or (names := outputs.names) is None:
            return
        self._named, header = outputs.columns, self._contents.header
        if header.get("names") not in (None, list(names)):
            raise self._refusal(
                f"has the outputs {shown(header['names'])}, in that order, and this call has "
                f"{shown(list(names))} (a dict of bounds or tolerances sets the order)"
            )

    def take_up(self, key: Key, request: Request, problem: Problem, evaluate: Evaluate) -> None:
        """Before a request is served: find and check any work for it under another digest."""
        stages, probe = self._contents.accumulators, self._contents.probe_moments
        older, learned = OlderWork(stages, evaluate), request.learned
        is_older = "names" not in self._contents.header and probe is not None
        if learned and request.keep.allows_failures:
            adopt_stage(stages, key, request, problem)
        elif learned and (is_older or key.first_replicate >= _FIRST_OF_PILOTS):
            older.adopt(key, learned, OLD_DIGEST if is_older else "")
        is_new = key not in self._checked
        self._checked.add(key)
        if not (is_new and key in stages and probe is not None):
            return
        if is_older and self._named and not older.has_same_order(key, learned, probe, self._named):
            raise self._refusal(
                "has the outputs in another order (a dict of bounds or tolerances sets the "
                "order), or belongs to another f"
            )
        self._look_again(stages[key], request, evaluate)

    def _look_again(self, stored: Accumulator, request: Request, evaluate: Evaluate) -> None:
        # An older file does not say where its extremes lie.
        if stored.done.values or self.learner >= _core.first_with_repairs:
            changes = changes_at_extremes(stored, request, evaluate, self._may_fail)
            for has_changed in itertools.islice(changes, self._looks_left):
                self._looks_left -= 1
                if has_changed:
                    raise self._refusal("belongs to another f, which had another extreme value")
        if request.keep.allows_failures or (self._may_fail and not request.keep.as_returned):
            self._changed |= retry_failures(stored, request, evaluate)

    def warn_of_unused(self, evaluations: int) -> None:
        warn(
            "checkpoint",
            f"{evaluations:,} evaluations in checkpoint {self._path!r} were not used, because this "
            "call needs other points (another n, or another learned map); they stay in the file",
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
        number = fingerprint.changed_number(stored, self._integrand)
        if number is None and stored["code"] == self._integrand["code"]:
            if stored["code"] is None and is_zero and not self._is_built_in:
                warn(
                    "checkpoint",
                    f"f is compiled and is 0 at the first points, so checkpoint {self._path!r} "
                    "cannot tell it from another; if it has changed, use another path",
                )
            return
        if number is not None:
            raise self._refusal(f"belongs to another f: {number} differs")
        if distinct == 1:
            raise self._refusal(
                "belongs to another f: its code differs, as it does under another version of Python"
            )
        warn(
            "checkpoint",
            f"f is not quite the f of checkpoint {self._path!r}, since its code differs; it is "
            "reused if f agrees at a few points, so if f has new values, use another path",
        )

    def note(self, task: Task, outcome: Outcome) -> None:
        """Called before each outcome is accumulated. The first becomes the probe."""
        self.has_new_work = True
        if self._contents.probe_moments is None:
            if outcome.outputs is None:
                return  # An f that has only raised is to be fixed, not recognised.
            self._contents.header["outputs"] = [outcome.summary.moments.shape[2]]
            self._contents.header["names"] = outcome.outputs.names
            self._contents.header["probe"] = {
                "span": list(task.request.span),
                "keep": task.request.keep if task.request.keep.as_returned else (),
                "batch": task.batch,
                "is_first": task.is_first,
                "lengths": task.lengths,
                "position": task.position,
                "integrand": fingerprint.unchanged_part(self._integrand, describe(self._f)),
                "distinct_values": fingerprint.distinct_values(outcome.first_values),
            }
            self._contents.probe_moments = outcome.summary.moments
        self._changed = True

    def save_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self._save()

    def _save(self) -> None:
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
        return ValueError(
            f"checkpoint {self._path!r} {reason}; "
            "it is left untouched, so repeat the original call or use another path"
        )
