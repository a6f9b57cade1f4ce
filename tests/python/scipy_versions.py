"""Marks for tests that need a later SciPy than the oldest that we support."""

import pytest
import scipy
from numpy.lib import NumpyVersion
from scipy import stats


def needs_from_stats(name):
    return pytest.mark.skipif(not hasattr(stats, name), reason=f"this SciPy lacks stats.{name}")


def with_accurate_scipy(*values):
    """A case whose reference, or whose input, is a function that SciPy used to get wrong."""
    is_old = NumpyVersion(scipy.__version__) < "1.13.0"
    return pytest.param(*values, marks=pytest.mark.skipif(is_old, reason="this SciPy errs here"))
