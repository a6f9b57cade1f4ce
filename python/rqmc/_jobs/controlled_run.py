"""A run with control variates: by regression without a guarantee, or after a pilot with one."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

from .. import _core
from .._base.checks import Pair, for_each_output
from .._engine.runner import Runner
from .._intervals.spec import IntervalSpec
from .bounded_controls import fit_on_pilot
from .controls import Controls
from .goal import goal_of, scaled
from .planning import Plan
from .runs import MainRun, Run, run_fixed, run_to_tolerance
from .splitting import Sizes


def run_with_controls(
    runner: Runner,
    given: dict[Any, float],
    spec: IntervalSpec,
    sizes: Sizes,
    plan: Plan,
    tolerances: list[Pair],
) -> tuple[Run, IntervalSpec]:
    """The run, and what is known of its replicates."""
    problem, budget = runner.problem, plan.strategy.budget
    run_main: Callable[[Runner, MainRun], Run] = run_to_tolerance if tolerances else run_fixed

    def main_run(own: IntervalSpec, **more: Any) -> MainRun:
        goal = goal_of(problem, own, tolerances, budget - runner.evaluations)
        return MainRun(scaled(own, problem.common_weight), goal, **more)

    if not spec.method.needs_bounds:
        # Which columns are controls is known only once f has run.
        later = functools.cache(lambda: Controls(given, runner.outputs, problem.common_weight))
        main = main_run(
            dataclasses.replace(spec, bounds=[]),
            split=plan.split,
            outputs=lambda: later().outputs,
            view=lambda summary, n: later().regressed(summary, n),
        )
        run = run_main(runner, main)
        later().warn_if_contradicted(run.before_view, run.n, [])
        return run, main.spec

    corrected, split = fit_on_pilot(runner, given, spec, sizes, plan.split, budget, tolerances)
    controls, of_f = (
        corrected.controls,
        for_each_output(spec.bounds, runner.outputs.columns, "bounds"),
    )
    own = dataclasses.replace(
        spec, bounds=corrected.bounds(), mean_bounds=[of_f[k] for k in controls.targets]
    )
    main = main_run(own, split=split, outputs=lambda: controls.outputs, source=corrected)
    run = run_main(runner, main)
    whole = runner.run_for_core((0, len(run.means), 0, run.n), _core.keep_for_tails, None, 0)
    controls.warn_if_contradicted(whole, run.n, of_f)
    return run, main.spec
