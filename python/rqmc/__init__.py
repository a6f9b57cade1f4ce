"""Randomized quasi-Monte Carlo with confidence intervals that can be trusted.

    >>> import rqmc
    >>> result = rqmc.integrate(lambda x: x.prod(axis=1), 3, bounds=(0, 1), seed=1)
    >>> 1 / 8 in result.interval
    True

`integrate` is the main job. `interval` and `compare` take replicates from any simulator.
"""

from . import _core, allocation, integrands, robust
from ._build_info import BuildInfo, build_info
from ._checks import RQMCWarning
from ._comparison import Comparison, compare
from ._coverage import Coverage, coverage
from ._diagnostics import Diagnostics, diagnose
from ._integrate import integrate
from ._interval import Interval, interval
from ._measures import Box, BrownianMotion, Marginals, Measure, Normal
from ._result import Result
from ._sampler_files import read_sampler
from ._samplers import IID, DigitalNet, Halton, Lattice, Sampler, Sobol
from ._sequence import ConfidenceSequence

__version__ = _core.version

__all__ = [
    "IID",
    "Box",
    "BrownianMotion",
    "BuildInfo",
    "Comparison",
    "ConfidenceSequence",
    "Coverage",
    "Diagnostics",
    "DigitalNet",
    "Halton",
    "Interval",
    "Lattice",
    "Marginals",
    "Measure",
    "Normal",
    "RQMCWarning",
    "Result",
    "Sampler",
    "Sobol",
    "allocation",
    "build_info",
    "compare",
    "coverage",
    "diagnose",
    "integrands",
    "integrate",
    "interval",
    "read_sampler",
    "robust",
]

# Pickles then name the public place of a class, so that private modules are free to move.
for _name in __all__:
    if isinstance(globals()[_name], type):
        globals()[_name].__module__ = __name__
