"""The steps that every job takes: check, prepare, plan, fit, run, and undo in reverse."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple, TypeVar

from ..._engine.goal import Goal
from ..._engine.runner import Runner
from ..._engine.session import RunOptions, running
from ..._inputs.calling import Calling, checked_calling
from ..._inputs.measures.base import Measure, naming_of
from ..._inputs.measures.given import MeasureLike, inputs_of
from ..._inputs.naming import Naming, as_batch_function, naming_points
from ..._inputs.sampler import Sampler, point_set_of
from .planning import plan, refuse_clashes

_Run = TypeVar("_Run")


class Call(NamedTuple):
    """What all jobs are given."""

    f: Any  # As a function of a batch.
    sampler: Sampler
    measure: Measure | None
    calling: Calling
    options: RunOptions
    naming: Naming | None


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
    inputs, calling = inputs_of(sampler, measure), checked_calling(f, vectorized, batch)
    naming = naming_of(inputs[1])
    return Call(as_batch_function(f, naming, calling, more), *inputs, calling, options, naming)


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
    inputs = {"f": call.f, "sampler": call.sampler, "measure": call.measure}
    bounds_of_f = goal.spec.bounds
    for transform in transforms:
        transform.prepare(goal)
    if not goal.strategy:
        plan(point_set_of(call.sampler), goal)
    with (
        naming_points(call.naming),
        running(goal, call.options, calling=call.calling, bounds=bounds_of_f, **inputs) as runner,
    ):
        for transform in transforms:
            transform.fit(runner, goal)
        run = main(runner, goal)
        for transform in reversed(transforms):
            transform.undo(run)
        return run


def require_distribution(runner: Runner, needs_bounds: bool) -> None:
    measure, cube_map = runner.problem.measure, runner.problem.cube_map
    if cube_map and not cube_map.is_distribution:
        raise ValueError(
            f"{measure!r} is not a probability distribution; give the distribution of the inputs, "
            "or Importance with that as its target"
        )
    if needs_bounds and runner.problem.is_weighted:
        raise ValueError(
            f"{measure!r} weights its points, and a guarantee needs a limit on the weights; give "
            "the distribution of the inputs itself"
        )


def work_of(runner: Runner) -> dict[str, Any]:
    """The fields that say how a result was made."""
    label = point_set_of(runner.problem.sampler).label
    return {"evaluations": runner.evaluations, "seed": runner.problem.seed, "sampler": label}
