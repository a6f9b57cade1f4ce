"""What is known of the job in progress, so that an error can say how to repeat or resume it."""

import contextlib
import dataclasses
import time
from collections.abc import Iterator
from contextvars import ContextVar

from ..._base.errors import add_note
from ..._engine.runner import Runner

_LONG_SECONDS = 3.0  # A shorter run is simply started again.


@dataclasses.dataclass
class Attempt:
    seed: int | None = None
    runner: Runner | None = None  # Only a job that has one takes a checkpoint.
    checkpoint: str | None = None

    def advice(self) -> str:
        seed = f"the run had seed {self.seed}"
        if self.runner is None:
            return seed
        if self.checkpoint is None:
            return f"{seed}; give checkpoint=FILE to make such a run resumable"
        return f"{seed}; repeat it with checkpoint={self.checkpoint!r} to resume"


_current: ContextVar[Attempt] = ContextVar("attempt")


def current_attempt() -> Attempt:
    return _current.get(Attempt())


@contextlib.contextmanager
def attempting() -> Iterator[Attempt]:
    began, token = time.monotonic(), _current.set(attempt := Attempt())
    try:
        yield attempt
    except BaseException as error:
        if attempt.seed is not None and time.monotonic() - began > _LONG_SECONDS:
            add_note(error, attempt.advice())
        raise
    finally:
        _current.reset(token)
