"""Set up and close the runner of one job, from the options that all jobs share."""

import contextlib
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from .._base.checks import Seed, seed_of, thread_count
from .._base.storage.files import PathLike, path_of
from .goal import Goal
from .problem import Problem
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
def running(goal: Goal, options: RunOptions, **of_problem: Any) -> Iterator[Runner]:
    """However the block ends, the bar is closed and the checkpoint saved."""
    with contextlib.ExitStack() as stack:
        seed, checkpoint = options.seed, None
        if options.checkpoint is not None:
            from .checkpoint import Checkpoint

            checkpoint = Checkpoint(path_of(options.checkpoint, "checkpoint"))
            stack.enter_context(checkpoint.held())
            seed = checkpoint.seed if seed is None else seed
        threads = 1 if options.threads is None and options.executor is not None else options.threads
        problem = Problem(
            seed=seed_of(seed),
            threads=thread_count(threads),
            reading=goal.reading,
            output_names=goal.output_names,
            **of_problem,
        )
        problem.check()
        if checkpoint is not None:
            checkpoint.claim(problem, goal.strategy, goal.fixed_n, " and ".join(goal.job) or None)
        progress = Progress(options.progress, goal.budget * goal.cost, bool(goal.tolerances))
        stack.callback(progress.close)
        runner = Runner(problem, progress, options.executor, checkpoint, goal)
        yield runner
        runner.warn_if_work_is_unused()
