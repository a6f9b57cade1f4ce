"""Limits for counts over seeds. A call that learns gives other numbers on another processor."""

from scipy import stats

FALSE_ALARMS = 1e-3  # How often a sound method fails one such check.


def most_by_chance(runs, rate=0.05):
    """Of runs that each go wrong at this rate."""
    return int(stats.binom.isf(FALSE_ALARMS, runs, rate))
