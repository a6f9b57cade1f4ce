"""Randomized quasi-Monte Carlo with confidence intervals.

    >>> import rqmc
    >>> result = rqmc.integrate(lambda x: x.prod(axis=1), 3, bounds=(0, 1), seed=1)
    >>> 1 / 8 in result.interval
    True

`integrate` is the main function. `interval` and `compare` take replicates from any simulator.
"""

import sys as _sys

from ._base import loading as _loading  # noqa: F401

# isort: split
from . import _core, allocation, integrands, robust
from ._base.build_info import BuildInfo, build_info
from ._base.storage import pickles as _pickles
from ._base.warning import RQMCWarning
from ._inputs.generator_files import read_sampler
from ._inputs.measures.base import Measure
from ._inputs.measures.box import Box
from ._inputs.measures.empirical import Empirical
from ._inputs.measures.gaussian import BrownianMotion, Normal
from ._inputs.measures.importance import Importance
from ._inputs.measures.marginals import Marginals
from ._inputs.sampler import Sampler
from ._inputs.samplers import IID, DigitalNet, Halton, Lattice, Sobol
from ._intervals.comparison import Comparison, compare
from ._intervals.coverage import Coverage, coverage
from ._intervals.diagnostics import Diagnostics, diagnose
from ._intervals.interval import Interval
from ._intervals.sequence import ConfidenceSequence
from ._intervals.spec import interval
from ._jobs.analysis.job import analyze, analyze_runs
from ._jobs.analysis.result import Analysis
from ._jobs.derivatives.job import derivatives
from ._jobs.derivatives.result import Derivatives
from ._jobs.integrate.job import integrate
from ._jobs.integrate.result import Result
from ._jobs.multilevel.job import multilevel
from ._jobs.multilevel.result import Level, MultilevelResult
from ._jobs.normal_probability.job import normal_probability, truncated_normal
from ._jobs.normal_probability.result import BoxProbability
from ._jobs.posterior.job import posterior
from ._jobs.posterior.result import Posterior
from ._jobs.probability.job import probability
from ._jobs.probability.result import ProbabilityResult, Region
from ._jobs.quantile.job import quantile
from ._jobs.quantile.result import QuantileResult
from ._jobs.sobol_indices.job import sobol_indices
from ._jobs.sobol_indices.result import SobolIndices
from ._jobs.transforms.adapt import Adaptation

__version__ = _core.version

__all__ = [
    "IID",
    "Adaptation",
    "Analysis",
    "Box",
    "BoxProbability",
    "BrownianMotion",
    "BuildInfo",
    "Comparison",
    "ConfidenceSequence",
    "Coverage",
    "Derivatives",
    "Diagnostics",
    "DigitalNet",
    "Empirical",
    "Halton",
    "Importance",
    "Interval",
    "Lattice",
    "Level",
    "Marginals",
    "Measure",
    "MultilevelResult",
    "Normal",
    "Posterior",
    "ProbabilityResult",
    "QuantileResult",
    "RQMCWarning",
    "Region",
    "Result",
    "Sampler",
    "Sobol",
    "SobolIndices",
    "allocation",
    "analyze",
    "analyze_runs",
    "build_info",
    "compare",
    "coverage",
    "derivatives",
    "diagnose",
    "integrands",
    "integrate",
    "interval",
    "multilevel",
    "normal_probability",
    "posterior",
    "probability",
    "quantile",
    "read_sampler",
    "robust",
    "sobol_indices",
    "truncated_normal",
]


_restore = _pickles.restore
for _prefix, _module in (("", _sys.modules[__name__]), ("allocation.", allocation)):
    for _name in _module.__all__:
        if isinstance(_class := getattr(_module, _name), type):
            _pickles.pickle_as(_prefix + _name, _class)

# Pickles of release 0.1.0 name these modules.
_sys.modules["rqmc._split"] = _sys.modules["rqmc._pilot"] = allocation
_sys.modules["rqmc._result"] = _sys.modules["rqmc._integrate"] = _sys.modules[__name__]
