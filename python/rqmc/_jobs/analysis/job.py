"""The two calls: make or take the runs, and then fit."""

import dataclasses
from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np

from ..._base.checks import Floats, Seed, whole
from ..._base.storage.files import PathLike
from ..._base.values.precision import precision_of
from ..._base.values.summaries import summary_rows
from ..._engine.goal import Goal
from ..._engine.progress import ProgressOption
from ..._engine.runner import Runner
from ..._inputs.measures.base import cube_map_of
from ..._inputs.measures.box import Box
from ..._inputs.measures.given import MeasureLike
from ..._inputs.sampler import Sampler, point_set_of
from ..run.estimate import RunOptions, checked_call, estimate
from ..run.saved import keeping_warnings
from .chosen_runs import count_of_probe_runs, probe_scores, rare_scores
from .cross_fitting import FOLDS
from .design import check_design, run_at
from .failures import analysis_of, failed_runs, marks_of
from .own_columns import inputs_of_runs
from .result import Analysis
from .runs import first_points, first_values, has_chosen_runs, keeping_finished_runs, values_at
from .study import LEAST_RUNS, MOST_RUNS, Runs, Study
from .tables import outputs_in, within
from .variables import normal_cdf

USUAL_RUNS = 256


@keeping_warnings
def analyze(
    f: Any,
    sampler: Sampler | int | None = None,
    *,
    measure: MeasureLike = None,
    budget: float | None = None,
    groups: Mapping[str, Any] | None = None,
    failed: Any = None,
    confidence: float = 0.95,
    vectorized: bool = True,
    batch: int | None = None,
    like: Any = None,
    seed: Seed = None,
    threads: int | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: ProgressOption = None,
) -> Analysis:
    """Estimate the mean, standard deviation, quantiles and Sobol' indices of `f` from few runs.

    It fits a sparse polynomial to one scrambled Sobol' sequence, and measures its error on
    held-out runs. Arguments not described here are as in `integrate`.

    Parameters
    ----------
    f
        With up to 100 inputs, and up to 1,000 real outputs.
    budget
        The number of runs, from 32 to 32,768. A few go to the rare levels of discrete inputs, and
        from 128 on, eight to extreme inputs, where f may fail. With a `checkpoint`, a larger budget
        reuses every run. By default the sequence has 256 runs, and the others are extra.
    groups
        As in `sobol_indices`.
    failed
        As in `analyze_runs`. A run at which f raises an exception has then failed too.

    Returns
    -------
    Analysis

    Notes
    -----
    An exception that ends the runs, including Ctrl-C, has the attribute ``finished_runs``. Its `x`
    and `y` are ready for `analyze_runs`, and `seed` repeats them.

    Examples
    --------
    >>> study = rqmc.analyze(lambda x: x[:, 0] + 2 * x[:, 1], 2, budget=64, seed=1)
    >>> round(study.mean.estimate, 6), study.total_order.estimate.round(6).tolist()
    (1.5, [0.2, 0.8])
    """
    options = RunOptions(seed, threads, executor, checkpoint, progress, like)
    call = checked_call(f, sampler, measure, vectorized, batch, options)
    wanted = USUAL_RUNS if budget is None else budget
    count = whole(wanted, "budget", LEAST_RUNS, min(MOST_RUNS, call.sampler.max_points))
    study = Study(call.measure or Box(0, 1), call.sampler.dim, groups, confidence, progress)
    may_fail = bool(marks_of(failed).size)

    def run(runner: Runner, _: Goal) -> tuple[Runs, Floats, Runner]:
        seed, is_new = runner.problem.seed, has_chosen_runs(runner)
        rare = rare_scores(study, count, seed) * is_new
        probed = count_of_probe_runs(count) * is_new * (not may_fail)
        length = count - (sum(map(len, rare)) + probed) * (budget is not None)
        y = first_values(runner, length, checkpoint is not None, may_fail)
        y = np.vstack([y, *(values_at(runner, scores, may_fail) for scores in rare)])
        runs = _runs_of(study, runner, length, rare)
        if probed:
            scores = probe_scores(study, seed)
            runs = runs._replace(probe=(_at(study, scores)[1], values_at(runner, scores, True)))
        return runs, y, runner

    goal = Goal(strategy="one sequence", job=("analysis",), budget=count)
    goal.checks_rows = budget is None and vectorized and not may_fail
    goal.check_outputs = lambda outputs: study.check_size(count, outputs)
    call = call._replace(calling=call.calling._replace(keeps_each_call=True))
    with keeping_finished_runs(study.measure, study.dim):
        runs, y, runner = estimate(call, goal, [], run)
        study.precision = runner.precision
        has_failed = failed_runs(y, runner.outputs, failed, is_table=False)
        found = analysis_of(study, runs, y, runner.outputs, has_failed)
    return dataclasses.replace(found, evaluations=runner.evaluations if budget is None else count)


def _at(study: Study, scores: Floats) -> tuple[Floats, Floats]:
    """The inputs and the variables."""
    x = cube_map_of(study.measure, study.dim).core.apply(scores, True)[0]
    return x, study.variables.of_runs(x, normal_cdf(scores))


def _runs_of(study: Study, runner: Runner, length: int, rare: list[Floats]) -> Runs:
    x = study.measure.transform(cube := first_points(runner.problem, length))
    parts = [(x, study.variables.of_runs(x, cube)), *(_at(study, scores) for scores in rare)]
    x, values = map(np.vstack, zip(*parts, strict=True))
    # In their own order, each fold is spread evenly. The runs of a rare level go to different ones.
    places = (2 * np.arange(len(x) - length) % FOLDS + 0.5) * length / FOLDS
    order = np.argsort(np.r_[:length, places], kind="stable")
    is_even = not (rare or point_set_of(runner.problem.sampler).core.is_independent)
    return Runs(x, values, order, runner.problem.seed, is_even)


@keeping_warnings
def analyze_runs(
    x: Any,
    y: Any,
    *,
    measure: MeasureLike = None,
    groups: Mapping[str, Any] | None = None,
    failed: Any = None,
    confidence: float = 0.95,
    progress: ProgressOption = None,
) -> Analysis:
    """As `analyze`, from existing runs of a random, Latin hypercube or Sobol' design.

    Parameters
    ----------
    x
        A row of inputs for each run. A table or a dict of columns is matched with named inputs by
        name, and may have other columns.
    y
        The output of each run, or a row of them, or a table of named outputs. Rows are paired with
        those of x by position.
    measure
        The distribution that the inputs were drawn from, as in `integrate`. Without it, every
        column of x is an input that has its own distribution, and may hold categories as text. In
        a dict, None asks for that for one input.
    groups
        As in `sobol_indices`.
    failed
        The value that marks a failed run, such as -1 or NaN. A NaN then always does. The result is
        of the runs that succeed, and its `failure` says how often and why the others fail. A
        repeated value far from all others is refused, unless this is a list of all the marks.

    Returns
    -------
    Analysis
        It does not depend on the order of the rows.

    Raises
    ------
    ValueError
        When the runs are clearly not a sample from the measure, for example a grid.

    Examples
    --------
    >>> x = rqmc.IID(2).points(100, seed=1)
    >>> 0.25 in rqmc.analyze_runs(x, x.prod(axis=1), measure=rqmc.Box(0, 1)).mean
    True
    """
    points, inputs, is_own, categories = inputs_of_runs(x, measure)
    count, dim = points.shape
    whole(count, "the number of runs", LEAST_RUNS, MOST_RUNS)
    values, outputs = outputs_in(y, x, count)
    table = np.hstack([values[:, :1], points])
    for rows in (np.arange(count), np.arange(count)[::-1]):
        if summaries := summary_rows(table[rows]):
            raise ValueError(f"{run_at(rows[-summaries])} seems to sum up the others; remove it")
    has_failed = failed_runs(values, outputs, failed, is_table=True)
    study = Study(inputs, dim, groups, confidence, progress)
    study.precision, study.is_own = precision_of(y), is_own
    study.check_size(count, outputs)
    if study.variables.is_opaque.any():
        raise ValueError(
            f"given runs cannot be traced back to independent variables under {inputs!r}; give "
            "independent inputs, or continuous ones with a copula or a covariance of full rank, or "
            "use analyze"
        )
    points = within(points, study.variables.quantiles[[0, -1]], study.names, may_be_rounded=True)
    variables = study.variables.of_runs(points, None)
    check_design(points, variables, study.variables, study.names, is_own)
    # The folds must not follow the order of the rows, which may be sorted.
    order = np.random.default_rng(0).permutation(np.lexsort(points.T))
    found = analysis_of(study, Runs(points, variables, order), values, outputs, has_failed)
    return dataclasses.replace(found, _categories=categories if any(categories) else ())
