"""Set up and close the runner of one job, from the options that all jobs share."""

import contextlib
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from .._base.checks import Seed, seed_of, thread_count
from .._base.storage.files import PathLike, path_of
from .problem import Problem, Strategy
from .progress import Progress, ProgressOption
from .runner import Runner


@dataclass(frozen=True)
class RunOptions:
    seed: Seed = None
    threads: int | None = None
    executor: Executor | None = None
    checkpoint: PathLike | None = None
    progress: ProgressOption = False


@contextlib.contextmanager
def running(strategy: Strategy, options: RunOptions, **of_problem: Any) -> Iterator[Runner]:
    """However the block ends, the bar is closed and the checkpoint saved."""
    with contextlib.ExitStack() as stack:
        seed, checkpoint = options.seed, None
        if options.checkpoint is not None:
            from .checkpoint import Checkpoint

            checkpoint = Checkpoint(path_of(options.checkpoint, "checkpoint"))
            stack.enter_context(checkpoint.held())
            seed = checkpoint.seed if seed is None else seed
        threads = 1 if options.threads is None and options.executor is not None else options.threads
        problem = Problem(seed=seed_of(seed), threads=thread_count(threads), **of_problem)
        problem.check()
        if checkpoint is not None:
            checkpoint.claim(problem, strategy.name, strategy.n, strategy.job)
        progress = Progress(options.progress, strategy.budget, strategy.is_cap)
        stack.callback(progress.close)
        runner = Runner(problem, progress, options.executor, checkpoint, strategy)
        yield runner
        runner.warn_if_work_is_unused()
