"""What a call takes from a checkpoint's pilots and splits, whatever its budget or tolerance."""

from collections.abc import Callable

import numpy as np

from .. import _core
from .accumulator import Accumulator
from .checkpoint_file import Contents
from .decision import Decision, Effort, digest_of, doubts_itself
from .goal import Goal, Split
from .task import Request

_FEWEST_REPLICATES = 8  # That a smaller budget may leave.
_MAIN_RUNS = "main", "repair"


class Reuse:
    def __init__(
        self, contents: Contents, refusal: Callable[[str], Exception], on_change: Callable[[], None]
    ) -> None:
        self._contents, self._refusal, self._on_change = contents, refusal, on_change
        self.decisions, self.set_aside = contents.decisions, contents.set_aside
        self._in_use: list[str] = []  # The questions for which this call asks the most so far.

    def forget_outage(self) -> None:
        """A pilot that met failures runs again, unless a main run rests on it.

        They may have been an outage's. A stage that has nothing else was drawn blindly.
        """
        work = self._contents.accumulators
        main_runs = (x for key, x in work.items() if key.learned and key.purpose in _MAIN_RUNS)
        if any(run.points_done for run in main_runs):
            return
        for key, stage in list(work.items()):
            failed = [np.isnan(rows).any(axis=1) for rows in stage.done.values]
            if any(rows.any() for rows in failed):
                self.decisions.clear()
            if failed and all(rows.all() for rows in failed) and not stage.ahead:
                work[key] = Accumulator(key.points)

    def outgrow(self, effort: Effort, cost: int, keeps_plain_run: bool) -> None:
        """Drop any decision that this call should make again, if it can afford to."""
        work = self._contents.accumulators
        spent = cost * sum(stage.points_held for stage in work.values())
        for question, decision in list(self.decisions.items()):
            if effort.budget < (least := decision.least_budget):
                raise self._refusal(f"has a pilot that needs a budget of at least {least:,}")
            if 2 * spent > effort.budget or not decision.is_outgrown_by(effort):
                continue
            del self.decisions[question]
            others = (key for key in work if key.purpose != "probe")
            self.set_aside.update(
                key for key in others if not keeps_plain_run or key.learned or key.first_replicate
            )
            if not keeps_plain_run:
                self._contents.header.pop("splits", None)

    def recall(self, question: str, effort: Effort) -> Decision | None:
        if (decision := self.decisions.get(question)) is None:
            return None
        if effort.over(decision.effort) > 1 or effort.budget > decision.effort.budget:
            decision = decision._replace(effort=effort, is_doubted=doubts_itself(decision.plan))
        self.decisions[question] = decision
        self._in_use += [question] * (decision.effort == effort)
        return decision

    def keep(self, question: str, decision: Decision) -> None:
        self.decisions[question] = decision
        self._in_use.append(question)
        self._on_change()

    def note_doubt(self) -> None:
        """The run has ended with one, which a larger budget should meet with more learning."""
        for question in self._in_use:
            if not (decision := self.decisions[question]).is_doubted and decision.budget:
                self.keep(question, decision._replace(is_doubted=True))

    def stages_from(self, first_replicate: int) -> list[Request]:
        """See `stored_stages` in the core's engine."""
        work = self._contents.accumulators
        return [
            request
            for key, request in self._contents.requests.items()
            if key[:2] == (first_replicate, 0)
            and key not in self.set_aside
            and work[key].points_held
        ]

    def outgrown_stages(self) -> list[Request]:
        """See the core's engine."""
        work, requests = self._contents.accumulators, self._contents.requests
        known = sorted(key for key in self.set_aside & requests.keys() if key.purpose == "proposal")
        return [requests[key] for key in known if work[key].points_done == requests[key].span.size]

    def lengths_under(self, learned: _core.Map | None) -> tuple[int, int]:
        """Of the main run's replicates under this map: their first piece, and all their pieces."""
        digest = digest_of(learned)
        own = (
            x for x in self._contents.accumulators if not x.first_replicate and x.learned == digest
        )
        ends = [key.start + key.points for key in own]
        return min(ends, default=0), max(ends, default=0)

    def split_for(self, goal: Goal) -> Split:
        """The goal's own, changed as far as is needed to take in the main runs of earlier calls."""
        by_map = self._contents.header.setdefault("splits", {})
        earlier = by_map.setdefault(digest_of(goal.learned), {})
        call = f"{goal.budget} as {goal.split.n} x {goal.split.replicates}"
        first_piece, _ = self.lengths_under(goal.learned)
        split = Split(*earlier.get(call) or _around(list(earlier.values()), first_piece, goal))
        fewest = min(_FEWEST_REPLICATES, goal.split.replicates)
        # The values in a tail cannot be taken apart again, as moments can.
        has_tails = goal.levels and not goal.keep.values
        is_short = has_tails and any(np.greater(x, split).any() for x in earlier.values())
        if is_short or split.replicates < fewest:
            raise self._refusal("has longer or more replicates than this budget allows")
        earlier[call] = split
        return split


def _around(earlier: list[tuple[int, int]], first_piece: int, goal: Goal) -> Split:
    """Replicates may grow longer and more numerous, but no shorter than their first piece."""
    n, replicates = goal.split
    if not earlier or goal.sizes.n or goal.sizes.replicates:
        return goal.split
    lengths, counts = zip(*earlier, strict=True)
    count = max(counts)
    if goal.tolerances:
        return Split(n, count) if replicates < count <= goal.budget // max(n, 1) else goal.split
    budget = goal.budget - _core.wide_probe_size(goal.budget) * goal.repairs
    shortest = min(*lengths, first_piece or n)
    n = max(n, shortest)
    while n < max(lengths) and 2 * n * count <= budget:
        n *= 2
    while n >= 2 * shortest and n * count > budget:
        n //= 2
    return goal.split if n == goal.split.n and replicates >= count else Split(n, goal.budget // n)
