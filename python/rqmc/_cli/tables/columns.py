"""The cells of a table's columns, as numbers. Every cell gives a value or an error."""

import contextlib
import math
import re
from typing import Any

import numpy as np

from ..._base.checks import Pair, shown
from .layout import LOST, Request
from .rows import TRUTHS, LineError, Row, number_in

_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # Or three decimals.


def _fault_of(cell: str) -> str:
    what = f"{shown(cell)} is not a plain, finite number" if cell else "the value is empty"
    if re.match(r"[^\w#]{0,2}\d", cell) and number_in(cell) is None and "#" not in cell:
        return f"{what}; remove units, thousands separators and other marks"
    return f"{what}; if that run failed, run it again, or give --failed to 'rqmc analyze'"


def texts_in(rows: list[Row], place: int, name: str) -> list[str]:
    if "" in (cells := [row.cells[place] for row in rows]):
        raise LineError(rows[cells.index("")].line, f"{name} is empty; supply it in every row")
    return cells


class Numbers:
    """One decimal mark holds for the whole table."""

    def __init__(self, request: Request, delimiter: str) -> None:
        self._request, self._mark = request, {"point": ".", "comma": ",", None: ""}[request.decimal]
        # Semicolons go with decimal commas, and there it is a point that may mark thousands.
        self._unusual_mark = "" if request.decimal else "." if delimiter == ";" else ","
        self._first_doubt: tuple[int, str] | None = None
        self._has_whole = False

    def column_in(self, rows: list[Row], place: int, name: str, bounds: Pair | None) -> Any:
        """Of categories, if it may be and most cells are no numbers."""
        cells, failed = [row.cells[place] for row in rows], self._request.failed
        if name in self._request.texts and 2 * list(map(number_in, cells)).count(None) > len(cells):
            return np.array(texts_in(rows, place, name))
        if name in self._request.inputs:
            texts_in(rows, place, f"the input {name}")
        may_fail = failed is not None and name not in self._request.inputs
        joined, (low, high) = "".join(cells), bounds or (-math.inf, math.inf)
        values = np.full(len(cells), np.nan)
        if self._mark == "." != self._unusual_mark and joined.isascii() and "_" not in joined:
            with contextlib.suppress(
                ValueError
            ):  # The fast way leaves every error to the slow one.
                values = np.fromiter(map(float, cells), float)
        are_truths = all(cell.lower() in TRUTHS for cell in cells)
        for k in np.flatnonzero(~np.isfinite(values)).tolist():
            word = cells[k].casefold()
            if not (may_fail and (word in ("", *(failed or ())) or LOST.fullmatch(word))):
                values[k] = TRUTHS[word] if are_truths else self._number(rows[k].line, cells[k])
        for k in np.flatnonzero((values < low) | (values > high))[:1]:
            remedy = "give bounds that hold for every possible value"
            raise LineError(rows[k].line, f"{cells[k]} is outside the bounds {bounds}; {remedy}")
        return values

    def _number(self, line: int, cell: str) -> float:
        if (value := number_in(cell)) is None or not math.isfinite(value):
            raise LineError(line, _fault_of(cell))
        mark = next((mark for mark in ".," if mark in cell), "")
        self._mark, self._has_whole = self._mark or mark, self._has_whole or not mark
        if mark not in self._mark:
            raise LineError(line, f"{cell!r} has another decimal mark than {self._mark!r}; use one")
        if mark and not _THOUSANDS.fullmatch(cell):
            self._unusual_mark = ""
        elif mark and mark == self._unusual_mark:
            self._first_doubt = self._first_doubt or (line, cell)
        return value

    def refuse_thousands(self) -> None:
        """At the end, unless some cell has shown that the mark is for decimals."""
        if self._first_doubt and (
            self._unusual_mark == "," or (self._unusual_mark and self._has_whole)
        ):
            line, cell = self._first_doubt
            raise LineError(
                line,
                f"the mark in {cell!r} could be for decimals or thousands; name a decimal mark "
                "with --decimal, or remove thousands separators",
            )
