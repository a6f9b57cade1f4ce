"""Inputs with any distributions, by their quantile functions."""

import functools
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ... import _core
from ..._base.checks import Floats, is_iterable, real, require_memory, shown
from ..._base.storage.frozen import Computed
from ..._base.values.labels import by_name
from ..devices.quantiles import Block
from ..naming import Naming
from .base import Copula, CubeMap, Density, Measure, blocks_under, fixed_identity, split_named
from .copula import copula_factor, correlation_matrix, student_map
from .covariance import normal_log_density
from .distributions import (
    block_of,
    check_against_cdf,
    check_parameters,
    closed_form_of,
    far_quantiles,
    has_atoms,
    is_distribution,
    quantiles_of,
    restore_normals,
    scipy_needs_one_thread,
    support_of,
)
from .empirical import as_marginal

_APART = "give the dependent inputs a Marginals of their own, in a list or a dict beside the rest"


class Marginals(Measure):
    """Inputs with the distributions given, independent or joined by a copula.

    A quantile function with no closed form is tabulated on demand, so a slow one costs little.
    The table is accurate to 1e-11, and exact for a discrete distribution.

    Parameters
    ----------
    scipy_distributions
        One for each dimension: any object with a vectorized `ppf` or `icdf`, or an `Empirical`. A
        dict names them, and a plain number in it is a fixed input.
    correlation
        The correlation matrix of the inputs' normal scores, close to their rank correlation.
        For named inputs, a DataFrame or a dict such as ``{("a", "b"): 0.5}`` may give only some
        pairs; the others are uncorrelated.
    df
        The degrees of freedom of a Student copula, under which extremes tend to come together,
        even without correlation. By default the copula is Gaussian.

    Examples
    --------
    >>> from scipy import stats
    >>> inputs = rqmc.Marginals([stats.gamma(2), stats.poisson(3)])
    >>> round(rqmc.integrate(lambda x: x[:, 0] * x[:, 1], measure=inputs, seed=1).estimate, 1)
    6.0
    """

    scipy_distributions: Any
    correlation: Floats | None = None
    df: float | None = None
    _laws: tuple[Any, ...]
    _factor: Floats | None

    def __init__(
        self,
        scipy_distributions: Iterable[Any],
        correlation: Any = None,
        *,
        df: float | None = None,
    ) -> None:
        remedy = "give a list of distributions, such as [scipy.stats.gamma(2), scipy.stats.norm()]"
        if not is_iterable(scipy_distributions):
            raise TypeError(f"the marginals are {shown(scipy_distributions)}; {remedy}")
        given = by_name(scipy_distributions)
        listed = dict(given) if isinstance(given, Mapping) else tuple(given)
        arguments: dict[str, Any] = {"scipy_distributions": listed}
        if not listed:
            raise ValueError(f"there are no marginals; {remedy}")
        self.__setstate__(arguments)
        for label, law in self._distinct():
            if getattr(law, "numargs", 0) > 0:
                raise TypeError(
                    f"marginal {label} lacks its parameters; give {law.name}({law.shapes})"
                )
            if not is_distribution(law):
                raise TypeError(f"marginal {label} is {shown(law)}; {remedy}")
            if not closed_form_of(law):
                check_parameters(law, label)
        dim, factor = len(self._laws), None
        if correlation is not None or df not in (None, np.inf):
            require_memory(32 * dim * dim, f"a copula of {dim:,} inputs", _APART)
        if correlation is not None:
            names = list(self._naming.labels()) if self._naming else None
            arguments["correlation"] = correlation_matrix(correlation, names)
            factor = copula_factor(arguments["correlation"], dim)
        if df is not None and df != np.inf:
            arguments["df"] = real(df, "df", 0, strict=True)
            factor = np.eye(dim) if factor is None else factor
        self._freeze(arguments, _factor=factor)

    def __getstate__(self) -> dict[str, Any]:
        """The factor travels too, so that every machine maps a point to the same inputs."""
        return self._arguments | {"_factor": self._factor}

    def __setstate__(self, state: dict[str, Any]) -> None:
        arguments = {name: value for name, value in state.items() if name != "_factor"}
        given, naming = state["scipy_distributions"], None
        if isinstance(given, dict):
            random, fixed = split_named(given)
            naming = Naming({name: int(name in random) for name in given}, fixed)
            given = random.values()
        laws = tuple(map(as_marginal, given))
        for law in laws:
            restore_normals(law)
        factor = state.get("_factor")
        self._freeze(arguments, _laws=laws, _dim=len(laws), _factor=factor, _naming=naming)

    def _distinct(self) -> list[tuple[int | str, Any]]:
        """Each object once, after the name or the number of its first place."""
        names = self._naming.labels() if self._naming else ()
        labels: Iterable[int | str] = map(repr, names) if names else range(len(self._laws))
        first: dict[int, tuple[int | str, Any]] = {}
        for label, law in zip(labels, self._laws, strict=True):
            first.setdefault(id(law), (label, law))
        return list(first.values())

    @functools.cached_property
    def _tabulated(self) -> _core.Map:
        tables, scores = {}, None
        for label, law in self._distinct():
            tables[id(law)] = closed_form_of(law) or _table_of(law, label)
        if (factor := self._factor) is not None:
            scores = student_map(np.zeros(len(factor)), factor, self.df or np.inf, as_scores=True)
        return _core.marginals([tables[id(law)] for law in self._laws], scores)

    def _map(self, dim: int) -> CubeMap:
        is_serial = scipy_needs_one_thread() and (
            self.df is not None or not all(closed_form_of(law) for _, law in self._distinct())
        )
        return CubeMap(self._tabulated, calls_python=is_serial)

    def _device_blocks(self, dim: int) -> list[Block] | None:
        blocks = [block for law in self._laws if (block := block_of(law))]
        return blocks if self._factor is None and len(blocks) == dim else None

    def _blocks(self, dim: int) -> list[int]:
        return [0] * dim if self.df else blocks_under(self.correlation, dim)

    def _copulas(self, dim: int) -> list[Copula]:
        if self._factor is None:
            return super()._copulas(dim)
        apart = Marginals(self._laws)._map(dim).core  # noqa: SLF001
        return [Copula(apart, dim, self._factor @ self._factor.T, self.df)]

    def _density(self, dim: int) -> Density:
        are_discrete = tuple(map(has_atoms, self._laws))
        names = ["logpmf" if is_discrete else "logpdf" for is_discrete in are_discrete]
        logs = [getattr(*pair, None) for pair in zip(self._laws, names, strict=True)]
        if not all(logs) or self.df or (self._factor is not None and any(are_discrete)):
            return super()._density(dim)
        joint = None if self._factor is None else normal_log_density(np.zeros(dim), self._factor)

        def log_at(x: Floats) -> Floats:
            terms = [log(column) for log, column in zip(logs, x.T, strict=True) if log]
            total = np.sum(terms, axis=0)
            if joint is not None:
                z = self._scores(x)
                total += joint(z) - normal_log_density(np.zeros(dim), np.ones(dim))(z)
            return np.asarray(total)

        supports = {id(each): support_of(each) for _, each in self._distinct()}
        return Density(log_at, are_discrete, tuple(supports[id(each)] for each in self._laws))

    def _scores(self, x: Floats) -> Floats:
        scores = np.empty_like(x)
        for j, each in enumerate(self._laws):
            below, above = each.cdf(x[:, j]), (getattr(each, "sf", None) or each.ccdf)(x[:, j])
            tail = np.maximum(np.minimum(below, above), 1e-300)[:, None]
            scores[:, j] = _core.standard_normal().apply(tail)[0][:, 0] * np.sign(above - below)
        return scores

    def _quantiles(self, points: Floats) -> Floats:
        pairs = enumerate(self._laws)
        return np.column_stack([quantiles_of(each, j, points[:, j]) for j, each in pairs])

    def _identity(self) -> list[Any]:
        # SciPy's distributions have no equality, so they are told by parameters and quantiles.
        tail = 0.5 ** np.linspace(1, 30, 100)
        levels = np.concatenate([tail, 1 - tail])[:, None]
        quantiles = self._quantiles(np.tile(levels, len(self._laws)))
        parameters = [
            np.asarray(value).tolist()
            for known in self._laws
            for value in (*getattr(known, "args", ()), *getattr(known, "kwds", {}).values())
        ]
        # Quantiles do not show where a discrete distribution jumps, but its cdf there does.
        chances = [
            known.cdf(column)
            for known, column in zip(self._laws, quantiles.T, strict=True)
            if hasattr(known, "cdf")
        ]
        even = self._quantiles(np.tile(np.linspace(0, 1, 1001)[1:-1, None], quantiles.shape[1]))
        finer = np.hstack([*chances, np.arcsinh(even).mean(axis=0)])
        texts = [Computed(f"{x:.9e}" for x in each) for each in (quantiles.flat, finer)]
        texts[0].values, texts[0].slack = _comparable(self._laws, quantiles, even, levels)
        texts[0].has_atoms = any(map(has_atoms, self._laws))
        return [
            "Marginals",
            parameters,
            *texts,
            *([] if self.correlation is None else [self.correlation.tolist()]),
            *([] if self.df is None else [self.df]),
            *fixed_identity(self),
        ]


def _comparable(
    laws: tuple[Any, ...], far: Floats, even: Floats, levels: Floats
) -> tuple[Floats, Floats]:
    """Numbers that have no unit, and how far rounding may move each."""
    unit = np.maximum(np.abs(even[[9, -10]]).max(axis=0), 1e-300)
    jumps = [
        law.cdf(x) if has_atoms(law) and hasattr(law, "cdf") else 0 * x
        for law, x in zip(laws, far.T, strict=True)
    ]
    with np.errstate(over="ignore"):
        sizes = [np.arcsinh(np.clip(x / unit, -1e300, 1e300)) for x in (far, even)]
    values = np.vstack([np.log(unit), sizes[1].mean(axis=0), np.transpose(jumps), sizes[0]])
    # A quantile that is found from the CDF loses digits in the tails.
    slack = np.r_[1e-10, 1e-10, [1e-12] * len(far), 1e-10 + 1e-15 / (levels * (1 - levels))[:, 0]]
    return values.T.ravel(), np.tile(slack, len(laws))


def _table_of(law: Any, label: int | str) -> _core.QuantileTable:
    check_against_cdf(law, label)
    exact = functools.partial(quantiles_of, law, label)
    far = functools.partial(far_quantiles, law, label=label)
    return _core.quantile_table(exact, far, has_atoms(law))
