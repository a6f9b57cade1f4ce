"""Rows at an end of a table that sum up the others, such as their mean or their maximum."""

import warnings

import numpy as np

from ..checks import Floats

MOST_SUMMARIES = 10
_FEWEST_ROWS, _MOST_ROWS = 8, 2**20  # A spreadsheet has no more.
_MOST_COLUMNS = 8
_USUAL_LEVELS = 0.01, 0.05, 0.1, 0.25, 0.75, 0.9, 0.95, 0.99
_MOST_CHANCE = 1e-6  # That a real row agrees as closely with a statistic.
_FEWEST_DIGITS = 1e-12  # Relative, since other programs add in another order.


def last_place(value: float) -> float:
    """The unit of its last digit, as it was printed."""
    digits, _, exponent = np.format_float_scientific(value).partition("e")
    return min(10.0 ** (int(exponent) - len(digits.partition(".")[2])), 1)


def _is_summary(row: Floats, body: Floats) -> bool:
    """Columns with few different values agree too often by chance, and are left out."""
    row, body = row[:_MOST_COLUMNS], body[:, :_MOST_COLUMNS]
    is_varied = [2 * len(np.unique(x)) > len(x) for x in body[:1000].T] & np.isfinite(row)
    if not is_varied.any() or (body == row).all(axis=1).any():
        return False
    row, body = row[is_varied], body[:, is_varied]
    units = np.maximum(list(map(last_place, row)), _FEWEST_DIGITS * np.abs(row))
    low, high, deviation = np.nanmin(body, 0), np.nanmax(body, 0), np.nanstd(body, 0, ddof=1)
    found = [np.nanmean(body, 0), np.nanmedian(body, 0), np.nansum(body, 0), low, high]
    found += [deviation, deviation**2, np.nanstd(body, 0), np.full(len(row), len(body))]
    found += [*np.nanquantile(body, _USUAL_LEVELS, 0)]
    for statistic in found:
        is_far = np.maximum(low - statistic, statistic - high) > high - low
        chances = np.where(is_far, _MOST_CHANCE / 2, np.minimum(units / deviation, 1))
        if (
            np.abs(row - statistic) <= units / 2 * (1 + 1e-6)
        ).all() and chances.prod() < _MOST_CHANCE:
            return True
    return False


def summary_rows(table: Floats) -> int:
    """How many rows there are from the first of those on."""
    if len(table) > _MOST_ROWS:
        return 0
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # Of columns that are all NaN.
        counts = range(min(MOST_SUMMARIES, len(table) - _FEWEST_ROWS), 0, -1)
        return next((k for k in counts if _is_summary(table[-k], table[:-k])), 0)
