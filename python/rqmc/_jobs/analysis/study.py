"""From runs to an `Analysis`: choose the basis, fit, and allow for what the runs cannot show."""

import contextlib
import itertools
from typing import Any, NamedTuple

import numpy as np

from ... import _core
from ..._base.checks import Floats, probability, require_memory, whole
from ..._base.outputs import Outputs
from ..._base.values.precision import FULL, rounding_of
from ..._engine.progress import Progress, ProgressOption
from ..._inputs.measures.base import Measure, cube_map_of, naming_of
from ..._inputs.samplers import Sobol
from ..._intervals.doubts import warn_of_rounding
from ..sobol_indices.estimators import groups_of
from ..sobol_indices.indices import as_square
from .basis import MOST_DEGREE, Basis, basis_for, errors_of, table_of, unseen_share
from .cross_fitting import FOLDS, Context, CrossFit, Figures, cross_fit
from .distribution import without_surrogate
from .neighbours import least_variance, total_limits
from .quadrature import SCORES, rules_for
from .result import ROUGH, Analysis, interval_of
from .selection import Polynomial, least_errors
from .unseen import Allowances
from .variables import Variables

LEAST_RUNS, MOST_RUNS = 32, 2**15
_MOST_INPUTS, _MOST_OUTPUTS, _MOST_VALUES = 100, 1000, 2**21
_MOST_PATHS = 8  # More outputs than this share their terms with their neighbours.
_PLAIN_GAIN = 4
_BEYOND = 4  # Mean gaps between runs, by which an own column's range may pass its values.
_EPSILON = np.finfo(float).eps
_SIMULATED = 2**13  # Points for the distribution of each fold's polynomial.


class Runs(NamedTuple):
    x: Floats
    values: Floats  # Of the variables.
    order: Any  # The folds are blocks of the runs in this order.
    seed: int | None = None
    is_even: bool = False
    probe: tuple[Floats, Floats] | None = None  # The variables at extreme inputs, and f there.


class Study:
    """All that is checked before f runs."""

    precision = FULL  # The type of float that its values came in.

    def __init__(
        self, measure: Measure, dim: int, groups: Any, confidence: object, progress: ProgressOption
    ) -> None:
        whole(dim, "the number of inputs", 1, _MOST_INPUTS)
        if cube_map_of(measure, dim).core.is_weighted:
            raise ValueError(f"{measure!r} weights its points; give the distribution of the inputs")
        self.measure, self.confidence, self.dim = measure, probability(confidence), dim
        self.groups, self.variables = groups_of(groups, measure, dim), Variables(measure, dim)
        self.labels = naming.labels() if (naming := naming_of(measure)) else None
        self.names = self.labels or tuple(map(str, range(dim)))
        self.is_own = np.zeros(dim, bool)  # Whether an input's distribution is that of the runs.
        self._progress = False if callable(progress) else progress
        self._rules = rules_for(self.variables.at_scores, dim)
        self.levels = [rule.distinct() for rule in self._rules]
        quantiles = self.variables.at_scores(np.tile(SCORES[:, None], dim)).T
        self._plain, self._bounded = (
            tuple(
                basis_for(*own, x, is_bounded)
                for own, x in zip(self.levels, quantiles, strict=True)
            )
            for is_bounded in (False, True)
        )
        self._owners = np.zeros(dim, int)
        for k, columns in enumerate(() if self.groups.dependence else self.groups.columns):
            self._owners[list(columns)] = k

    def check_size(self, runs: int, outputs: Outputs) -> None:
        if outputs.is_complex:
            raise TypeError(f"f returned {outputs}; give the real and imaginary parts as two")
        count = whole(outputs.columns, "the number of outputs", 1, _MOST_OUTPUTS)
        whole(count * runs, "the number of outputs times the number of runs", 1, _MOST_VALUES)
        size = 8 * runs * 60 * self.dim + count * (80 * runs + 60 * self.dim**2)
        require_memory(size, f"{runs:,} runs of {count:,} outputs", "give fewer outputs at a time")

    def of(self, runs: Runs, y: Floats, outputs: Outputs, warns: bool = True) -> Analysis:
        unit = np.maximum(np.abs(y).max(axis=0), 1e-300)  # So that no square overflows.
        is_constant = np.ptp(y / unit, axis=0) < 1e-15
        centre, scale = unit * (y / unit).mean(axis=0), unit * (y / unit).std(axis=0) * ~is_constant
        divisor, values = np.where(is_constant, np.inf, scale), runs.values[runs.order]
        standard = (y[runs.order] - centre) / divisor
        paths = np.array_split(np.arange(y.shape[1]), min(y.shape[1], _MOST_PATHS))
        bases, table = self._table_for(values, standard)
        fits, figures, unexplained = self._fit(bases, table, standard, paths, runs.is_even)
        for k in np.flatnonzero((unexplained > ROUGH) & ~is_constant).tolist():
            # One wild residual spoils the surrogate's limit on the variance, but not the runs' own.
            low, _, estimate = figures[:, k, 1]
            figures[0, k, 1] = np.clip(
                least_variance(standard[:, k], self.confidence), low, estimate
            )
            self._limit_indices(figures[:, k], values, standard[:, k])

        allowances = Allowances(figures, outputs, len(y), self.confidence, warns)
        allowances.for_tails(standard, unexplained)
        if runs.probe:
            at_probe = table_of(bases, runs.probe[0])
            expected = np.hstack([fit.best.at(at_probe) for fit in fits])
            allowances.for_probe((runs.probe[1] - centre) / divisor - expected, standard)
        for own, levels, seen, name in zip(
            self._plain, self.levels, values.T, self.names, strict=True
        ):
            allowances.for_input(name, unseen_share(own, *levels, seen))
        for j in np.flatnonzero(self.is_own).tolist():
            allowances.for_own_column(values[:, j], self._owners[j], self._owners.max() + 1)
        scale = np.where(is_constant, allowances.for_constants(y, is_constant), scale)

        outward = np.array([[-1], [1], [0]])
        rounding = rounding_of(y, self.precision) * np.hypot(centre, scale)
        mean = centre + scale * figures[..., 0] + outward * (rounding + 4 * _EPSILON * unit)
        std = (scale * np.sqrt(np.maximum(figures[..., 1], 0)) + outward * rounding).clip(0)
        warn_of_rounding(rounding, mean[0], mean[1], outputs.which)
        # An index is a ratio of two variances, whose roots each move by half of that at most.
        indices = (figures[..., 2:] + (outward * 2 * rounding / divisor)[..., None]).clip(0, 1)
        scale = scale * ~is_constant

        def in_units(g: Polynomial, own: Any) -> Polynomial:
            constant = np.eye(len(g.terms), 1) * centre[own]
            return Polynomial(g.terms, g.coefficients * scale[own] + constant)

        ranges = self.variables.quantiles[[0, -1]]
        predicted, simulated = without_surrogate(y)
        if not self.is_own.any():
            predicted = (
                y - scale * np.hstack([fit.residuals for fit in fits])[np.argsort(runs.order)]
            )
            simulated = centre + scale * self._simulated(bases, fits, len(y))
        return Analysis(
            interval_of(mean, outputs, self.confidence, "mean"),
            interval_of(std, outputs, self.confidence, "deviation"),
            outputs.gathered(unexplained),
            runs.x,
            outputs.shaped(y),
            len(y),
            runs.seed,
            self.groups.names,
            outputs.names,
            self.labels,
            self.groups.dependence,
            predicted,
            simulated,
            () if self.variables.is_opaque.any() else bases,
            tuple(self.variables.whitenings),
            tuple(map(in_units, (fit.best for fit in fits), paths)),
            *([] if self.groups.dependence else self._indices(indices, outputs)),
            _ranges=ranges + outward[:2] * self.is_own * _BEYOND * np.ptp(ranges, axis=0) / len(y),
            _own_inputs=tuple(itertools.compress(self.names, self.is_own)),
        )

    def _table_for(self, values: Floats, y: Floats) -> tuple[tuple[Basis, ...], Floats]:
        """Only an f that plain polynomials fit far better can be trusted to follow them outward."""
        plain, bounded = table_of(self._plain, values), table_of(self._bounded, values)
        if np.array_equal(plain, bounded) or all(
            _PLAIN_GAIN * least_errors(plain, y) <= least_errors(bounded, y) + 1e-20
        ):
            return self._plain, plain
        return self._bounded, bounded

    def _fit(
        self, bases: tuple[Basis, ...], table: Floats, y: Floats, paths: list[Any], is_even: bool
    ) -> tuple[list[CrossFit], Floats, Floats]:
        """With the figures as (low, high, estimate; output; figure), and what is unexplained."""
        errors = np.concatenate([[0], *map(errors_of, bases, self._rules)])
        is_sampled = np.r_[False, np.repeat(self.is_own, MOST_DEGREE)]
        has_tails = any(basis.squash is not None for basis in self._bounded)
        context = Context(self._owners, self.confidence, is_even, has_tails, errors, is_sampled)
        progress = Progress(self._progress, FOLDS * len(paths) + y.shape[1], False, "fits")
        steps, fits, found = itertools.count(1), [], []
        with contextlib.closing(progress):
            for own in paths:
                fits.append(cross_fit(table, y[:, own], lambda: progress.report(next(steps))))
                for each in map(Figures(fits[-1], context).of, range(len(own))):
                    found.append(each)
                    progress.report(next(steps))
        figures, unexplained = zip(*found, strict=True)
        return fits, np.stack(figures, axis=1), np.array(unexplained)

    def _limit_indices(self, figures: Floats, values: Floats, y: Floats) -> None:
        """No index of a group is more than its total one."""
        count = self._owners.max() + 1
        ranking = np.argsort(-figures[2, 2 + count : 2 + 2 * count], kind="stable")
        limits = total_limits(values, y, self._owners, ranking, self.confidence)
        limits /= max(figures[0, 1], 1e-300)
        of_pairs = np.minimum.outer(limits, limits)[np.triu_indices(count, 1)]
        figures[:, 2:] = np.minimum(figures[:, 2:], np.r_[limits, limits, limits, of_pairs])

    def _simulated(self, bases: tuple[Basis, ...], fits: list[CrossFit], runs: int) -> Floats:
        """The quantiles of all the folds' polynomials together."""
        scores = _core.standard_normal().apply(Sobol(self.dim).points(FOLDS * _SIMULATED, seed=0))[
            0
        ]
        values = np.empty((sum(fit.residuals.shape[1] for fit in fits), FOLDS, _SIMULATED))
        for k, own in enumerate(np.split(scores, FOLDS)):
            table = table_of(bases, self.variables.at_scores(own))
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
