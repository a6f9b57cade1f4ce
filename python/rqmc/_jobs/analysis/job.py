"""The two calls: make or take the runs, and then fit."""

import dataclasses
from collections.abc import Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np

from ..._base.checks import Floats, Seed, probability, require_memory, whole
from ..._base.outputs import Outputs
from ..._base.storage.files import PathLike
from ..._base.values.precision import FULL, precision_of, rounding_of
from ..._engine.goal import Goal
from ..._engine.progress import ProgressOption
from ..._engine.runner import Runner
from ..._inputs.measures.base import Measure, cube_map_of, naming_of
from ..._inputs.measures.box import Box
from ..._inputs.measures.given import MeasureLike, measure_of
from ..._inputs.sampler import Sampler
from ..._inputs.samplers import Sobol
from ..._intervals.doubts import diagnosing, tails_of, warn_of_rounding
from ..._intervals.long_tails import unseen_beyond
from ..run.estimate import RunOptions, checked_call, estimate
from ..run.saved import keeping_warnings
from ..sobol_indices.estimators import groups_of
from ..sobol_indices.indices import as_square
from .basis import basis_for, table_of
from .cross_fitting import FOLDS, CrossFit, cross_fit, figures_of
from .design import check_design
from .result import Analysis, interval_of
from .runs import first_points, first_values, keeping_finished_runs
from .selection import Polynomial, least_errors
from .tables import inputs_in, outputs_in
from .variables import Variables

USUAL_RUNS, _LEAST_RUNS, _MOST_RUNS = 256, 32, 2**15
_MOST_INPUTS, _MOST_OUTPUTS = 100, 1000
_MOST_PATHS = 8  # More outputs than this share their terms with their neighbours.
_PLAIN_GAIN = 4
_EPSILON = np.finfo(float).eps
_SIMULATED = 2**13  # Points for the distribution of each fold's polynomial.


@keeping_warnings
def analyze(
    f: Any,
    sampler: Sampler | int | None = None,
    *,
    measure: MeasureLike = None,
    budget: float | None = None,
    groups: Mapping[str, Any] | None = None,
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
        The number of runs, from 32 to 32,768. With a `checkpoint`, a larger one reuses every run.
        By default there are 256, and 16 more evaluations check that f treats each row alone.
    groups
        As in `sobol_indices`.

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
    runs = whole(wanted, "budget", _LEAST_RUNS, min(_MOST_RUNS, call.sampler.max_points))
    study = _Study(call.measure or Box(0, 1), call.sampler.dim, groups, confidence)

    def run(runner: Runner, _: Goal) -> tuple[Floats, Runner]:
        return first_values(runner, runs, is_saved=checkpoint is not None), runner

    goal = Goal(strategy="one sequence", job=("analysis",), budget=runs)
    goal.checks_rows = budget is None and vectorized
    goal.check_outputs = lambda outputs: study.check_size(runs, outputs)
    call = call._replace(calling=call.calling._replace(keeps_each_call=True))
    with keeping_finished_runs(study.measure):
        y, runner = estimate(call, goal, [], run)
        seed, study.precision = runner.problem.seed, runner.precision
        x = study.measure.transform(cube := first_points(runner.problem, runs))
        # In their own order, each fold is spread evenly, and so is the rest.
        order = np.arange(runs)
        found = study.of(x, study.variables.of_runs(x, cube), y, runner.outputs, order, seed)
    return dataclasses.replace(found, evaluations=runner.evaluations) if goal.checks_rows else found


@keeping_warnings
def analyze_runs(
    x: Any,
    y: Any,
    *,
    measure: MeasureLike,
    groups: Mapping[str, Any] | None = None,
    confidence: float = 0.95,
) -> Analysis:
    """As `analyze`, from existing runs of a random, Latin hypercube or Sobol' design.

    Parameters
    ----------
    x
        A row of inputs for each run. A table or a dict of columns is matched with named inputs by
        name, and may have other columns.
    y
        The output of each run, or a row of them, or a table of named outputs.
    measure
        The distribution that the inputs were drawn from, as in `integrate`.
    groups
        As in `sobol_indices`.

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
    inputs = Box(0, 1) if measure is None else measure_of(measure)
    points = inputs_in(x, naming_of(inputs))
    runs, dim = points.shape
    whole(runs, "the number of runs", _LEAST_RUNS, _MOST_RUNS)
    values, outputs = outputs_in(y, x, runs)
    study = _Study(inputs, dim, groups, confidence)
    study.precision = precision_of(y)
    study.check_size(runs, outputs)
    if study.variables.is_opaque.any():
        raise ValueError(
            f"given runs cannot be traced back to independent variables under {inputs!r}; give "
            "independent inputs, or continuous ones with a copula or a covariance of full rank, or "
            "use analyze"
        )
    variables = study.variables.of_runs(points, None)
    check_design(points, variables, study.variables, study.labels or list(map(str, range(dim))))
    # The folds must not follow the order of the rows, which may be sorted.
    order = np.random.default_rng(0).permutation(np.lexsort(points.T))
    return study.of(points, variables, values, outputs, order, None)


class _Study:
    """All that is checked before f runs."""

    precision = FULL  # The type of float that its values came in.

    def __init__(self, measure: Measure, dim: int, groups: Any, confidence: object) -> None:
        whole(dim, "the number of inputs", 1, _MOST_INPUTS)
        if cube_map_of(measure, dim).core.is_weighted:
            raise ValueError(f"{measure!r} weights its points; give the distribution of the inputs")
        self.measure, self.confidence = measure, probability(confidence)
        self.groups, self.variables = groups_of(groups, measure, dim), Variables(measure, dim)
        self.labels = naming.labels() if (naming := naming_of(measure)) else None
        rules = list(zip(self.variables.quadratures(), self.variables.are_discrete, strict=True))
        self._bases, self._bounded = (
            tuple(basis_for(*rule, is_discrete, is_bounded) for rule, is_discrete in rules)
            for is_bounded in (False, True)
        )

    def _table_for(self, values: Floats, y: Floats) -> Floats:
        """Only an f that plain polynomials fit far better can be trusted to follow them outward."""
        plain, bounded = table_of(self._bases, values), table_of(self._bounded, values)
        if np.array_equal(plain, bounded) or all(
            _PLAIN_GAIN * least_errors(plain, y) <= least_errors(bounded, y) + 1e-20
        ):
            return plain
        self._bases = self._bounded
        return bounded

    def check_size(self, runs: int, outputs: Outputs) -> None:
        if outputs.is_complex:
            raise TypeError(f"f returned {outputs}; give the real and imaginary parts as two")
        count = whole(outputs.columns, "the number of outputs", 1, _MOST_OUTPUTS)
        size = 8 * runs * 60 * len(self._bases) + count * (80 * runs + 60 * len(self._bases) ** 2)
        require_memory(size, f"{runs:,} runs of {count:,} outputs", "give fewer outputs at a time")

    def of(
        self, x: Floats, values: Floats, y: Floats, outputs: Outputs, order: Any, seed: int | None
    ) -> Analysis:
        """`values` are those of the variables. The folds are blocks of the runs in this `order`."""
        unit = np.maximum(np.abs(y).max(axis=0), 1e-300)  # So that no square overflows.
        is_constant = np.ptp(y / unit, axis=0) < 1e-15
        centre, scale = unit * (y / unit).mean(axis=0), unit * (y / unit).std(axis=0) * ~is_constant
        standard = (y[order] - centre) / np.where(is_constant, np.inf, scale)
        paths = np.array_split(np.arange(y.shape[1]), min(y.shape[1], _MOST_PATHS))
        table, owners = self._table_for(values[order], standard), np.zeros(len(self._bases), int)
        for k, columns in enumerate(() if self.groups.dependence else self.groups.columns):
            owners[list(columns)] = k
        fits = [cross_fit(table, standard[:, own]) for own in paths]
        found = [figures_of(fit, owners, self.confidence) for fit in fits]
        parts, missed = zip(*found, strict=True)
        figures, unexplained = np.hstack(parts), np.concatenate(missed)
        figures[:, is_constant] = 0
        self._widen_for_tails(figures, standard, unexplained, is_constant, outputs)

        def in_units(g: Polynomial, own: Any) -> Polynomial:
            constant = np.eye(len(g.terms), 1) * centre[own]
            return Polynomial(g.terms, g.coefficients * scale[own] + constant)

        outward = np.array([[-1], [1], [0]])
        rounding = rounding_of(y, self.precision) * np.hypot(centre, scale)
        mean = centre + scale * figures[..., 0] + outward * (rounding + 4 * _EPSILON * unit)
        std = (scale * np.sqrt(np.maximum(figures[..., 1], 0)) + outward * rounding).clip(0)
        warn_of_rounding(rounding, mean[0], mean[1], outputs.which)
        # An index is a ratio of two variances, whose roots each move by half of that at most.
        reach = 2 * rounding / np.where(is_constant, np.inf, scale)
        moved = figures[..., 2:] + (outward * reach)[..., None]
        figures[..., 2:] = np.where(reach[:, None] > 0, moved.clip(0, 1), figures[..., 2:])
        if is_constant.all():  # Nothing shows how large an event that no run met would be.
            mean[0], mean[1], std[1] = -np.inf, np.inf, np.inf
        return Analysis(
            interval_of(mean, outputs, self.confidence, "mean"),
            interval_of(std, outputs, self.confidence, "deviation"),
            outputs.gathered(unexplained),
            x,
            outputs.shaped(y),
            len(y),
            seed,
            self.groups.names,
            outputs.names,
            self.labels,
            self.groups.dependence,
            y - scale * np.hstack([fit.residuals for fit in fits])[np.argsort(order)],
            centre + scale * self._simulated(fits, len(y)),
            () if self.variables.is_opaque.any() else self._bases,
            tuple(self.variables.whitenings),
            tuple(map(in_units, (fit.best for fit in fits), paths)),
            *([] if self.groups.dependence else self._indices(figures[..., 2:], outputs)),
        )

    def _simulated(self, fits: list[CrossFit], runs: int) -> Floats:
        """The quantiles of all the folds' polynomials together."""
        cube = Sobol(len(self._bases)).points(FOLDS * _SIMULATED, seed=0)
        values = np.empty((sum(fit.residuals.shape[1] for fit in fits), FOLDS, _SIMULATED))
        for k, own in enumerate(np.split(cube, FOLDS)):
            table = table_of(self._bases, self.variables.at_cube(own))
            values[:, k] = np.vstack([fit.polynomials[k].at(table).T for fit in fits])
        (values := values.reshape(len(values), -1)).sort()
        count = min(max(4 * runs, 1024), 8192)
        return np.asarray(values[:, (2 * np.arange(count) + 1) * values.shape[1] // count // 2].T)

    def _indices(self, figures: Floats, outputs: Outputs) -> list[Any]:
        count, names = len(self.groups.columns), self.groups.names
        *orders, pairs = np.split(figures, count * np.arange(1, 4), axis=2)
        found = []
        for part in (*orders, as_square(pairs, count)):
            shape = outputs.shape + part.shape[2:]
            form = Outputs(shape, names=names if len(shape) == 1 else None)
            found.append(interval_of(part, form, self.confidence, "index"))
        return found

    def _widen_for_tails(
        self, figures: Floats, y: Floats, missed: Floats, is_flat: Any, outputs: Outputs
    ) -> None:
        """Warns of doubted tails, and allows for them in the mean and the variance.

        A tail that the surrogate explains does no harm.
        """
        tails = tails_of(np.stack([y.T, 0 * y.T], axis=2), len(y), [0.0] * y.shape[1])
        pairs = zip(tails, missed, strict=True)
        tails = [tail if share > 0.01 else tail._replace(caveat="none") for tail, share in pairs]
        found = [(0, 0, 1, "zero_width" if is_flat.all() else "none")] * len(tails)
        with diagnosing((), outputs.which) as diagnosis:
            diagnosis.check_means(found, tails, len(y))
        for k, tail in enumerate(tails if diagnosis.found() else ()):
            if tail.caveat != "none":
                seen = tail, y[:, k], 0.0, len(y), (1 - self.confidence) / 2
                figures[:2, k, 0] += np.multiply(unseen_beyond(*seen), [-1, 1])
                figures[1, k, 1] += max(unseen_beyond(*seen, power=2))
