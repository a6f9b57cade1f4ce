"""The steps that every job takes: check, prepare, plan, fit, run, and undo in reverse."""

import contextlib
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeVar

from ... import _core
from ..._base.checks import Pair, Seed, seed_of, thread_count
from ..._base.storage.files import PathLike, path_of
from ..._base.values.precision import FULL
from ..._base.warning import warnings_so_far
from ..._engine.goal import Goal
from ..._engine.problem import Problem
from ..._engine.progress import Progress, ProgressOption
from ..._engine.runner import Runner
from ..._inputs.calling import Calling, checked_calling
from ..._inputs.measures.base import Measure, cube_map_of, naming_of
from ..._inputs.measures.given import MeasureLike, inputs_of
from ..._inputs.naming import Naming, as_batch_function, naming_points
from ..._inputs.sampler import Sampler, point_set_of
from .attempt import current_attempt
from .planning import check_rows, plan, plan_row_check, refuse_clashes
from .short_inputs import input_rounding

if TYPE_CHECKING:
    from ..._engine.checkpoint import Checkpoint

_Run = TypeVar("_Run")
_DOUBTS_ABOUT_PILOT = (
    "not-reached",
    "thin-fit",
    "region-missed",
    "few-points",
    "heavy-tail",
    "zero-width",
)


class RunOptions(NamedTuple):
    seed: Seed = None
    threads: int | None = None
    executor: Executor | None = None
    checkpoint: PathLike | None = None
    progress: ProgressOption = False
    like: Any = None


class Call(NamedTuple):
    """What all jobs are given."""

    f: Any  # As a function of a batch.
    sampler: Sampler
    measure: Measure | None
    calling: Calling
    options: RunOptions
    naming: Naming | None
    input_rounding: float


def checked_call(
    f: Any,
    sampler: Any,
    measure: MeasureLike,
    vectorized: Any,
    batch: Any,
    options: RunOptions,
    more: int = 0,
) -> Call:
    """`more` counts the arguments that f takes after its inputs."""
    inputs = inputs_of(sampler, measure)
    calling = checked_calling(f, vectorized, batch, options.like)
    naming = naming_of(inputs[1])
    batched = as_batch_function(f, naming, calling, more)
    precision = calling.device.precision if calling.device else FULL
    rounding = input_rounding(inputs[1], inputs[0].dim, precision)
    return Call(batched, *inputs, calling, options, naming, rounding)


class Transform:
    """A change to what is averaged. Every default is the identity.

    A job lists its transforms in this order: logarithms, failures, a pilot, controls, jackknife.
    """

    name: ClassVar[str] = ""  # Of its option, as in the table of refusals.

    def prepare(self, goal: Goal) -> None:
        """Before f runs, and before the plan is made."""

    def fit(self, runner: Runner, goal: Goal) -> None:
        """After the plan is made. It may run a pilot."""

    def undo(self, run: Any) -> None:
        """After the main run."""


def estimate(
    call: Call, goal: Goal, transforms: Sequence[Transform], main: Callable[[Runner, Goal], _Run]
) -> _Run:
    """`main` makes the main run. For means it is `run_for_means`."""
    refuse_clashes([transform.name for transform in transforms], goal)
    bounds_of_f, attempt = goal.spec.bounds, current_attempt()
    goal.input_rounding = call.input_rounding
    goal.input_names = call.naming.labels() if call.naming else ()
    # However the run ends, the bar is closed and the checkpoint saved.
    with naming_points(call.naming), contextlib.ExitStack() as stack:
        checkpoint = None
        if call.options.checkpoint is not None:
            from ..._engine.opening import opened_checkpoint

            attempt.checkpoint = path_of(call.options.checkpoint, "checkpoint")
            checkpoint = stack.enter_context(opened_checkpoint(attempt.checkpoint))
            stack.callback(_note_doubts, checkpoint)
            goal.stored_strategy = checkpoint.strategy
        points = point_set_of(call.sampler)
        plan_row_check(points, goal, checkpoint.learner if checkpoint else _core.latest_learner)
        for transform in transforms:
            transform.prepare(goal)
        if not goal.strategy:
            plan(points, goal)
        runner = _runner_for(call, goal, bounds_of_f, checkpoint)
        attempt.runner, attempt.seed = runner, runner.problem.seed
        stack.callback(runner.progress.close)
        goal.budget -= runner.evaluations  # Those of a pilot that this call has outgrown.
        if goal.checks_rows:
            check_rows(runner, goal)
        for transform in transforms:
            transform.fit(runner, goal)
        if runner.reuse and goal.split.replicates:
            goal.split = runner.reuse.split_for(goal)
        run = main(runner, goal)
        runner.progress.finish(runner.evaluations)
        for transform in reversed(transforms):
            transform.undo(run)
        runner.warn_if_work_is_unused()
        return run


def _note_doubts(checkpoint: "Checkpoint") -> None:
    if any(warning.code in _DOUBTS_ABOUT_PILOT for warning in warnings_so_far()):
        checkpoint.reuse.note_doubt()


def _runner_for(
    call: Call, goal: Goal, bounds: list[Pair], checkpoint: "Checkpoint | None"
) -> Runner:
    seed, threads, executor, _, shows, _ = call.options
    seed = checkpoint.seed if checkpoint and seed is None else seed
    threads = thread_count(1 if threads is None and executor is not None else threads)
    inputs = call.f, call.sampler, call.measure, bounds, seed_of(seed), threads
    problem = Problem(*inputs, goal.reading, goal.output_names, call.calling)
    problem.check()
    if checkpoint is not None:
        checkpoint.claim(problem, goal)
    progress = Progress(shows, goal.budget * goal.cost, bool(goal.tolerances))
    return Runner(problem, progress, executor, checkpoint, goal)


def require_distribution(call: Call, needs_bounds: bool) -> None:
    measure = call.measure
    cube_map = cube_map_of(measure, call.sampler.dim) if measure else None
    if cube_map and not cube_map.is_distribution:
        raise ValueError(
            f"{measure!r} is not a probability distribution; give the distribution of the inputs, "
            "or Importance with that as its target"
        )
    if needs_bounds and cube_map and cube_map.core.is_weighted:
        raise ValueError(
            f"{measure!r} weights its points, and a guarantee needs a limit on the weights; give "
            "the distribution of the inputs itself"
        )


def work_of(runner: Runner) -> dict[str, Any]:
    """The fields that say how a result was made."""
    label = point_set_of(runner.problem.sampler).label
    return {"evaluations": runner.evaluations, "seed": runner.problem.seed, "sampler": label}
