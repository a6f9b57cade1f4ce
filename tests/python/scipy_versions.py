"""Marks for tests that need a later SciPy than the oldest that we support."""

import pytest
from scipy import stats


def needs_from_stats(name):
    return pytest.mark.skipif(not hasattr(stats, name), reason=f"this SciPy lacks stats.{name}")
