"""Read replicate means from a text table. Every row gives a value or an error."""

import itertools
import math
import os
import re
from collections import defaultdict
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.checks import Floats, Pair, shown
from ..._base.columns import unit_of
from ..._base.decoding import blocks_of_lines, size_refusal
from ..._base.warning import warn
from .cells import COMMENT, THOUSANDS, cells_of, content_of, number_in
from .layout import Layout, LineError, Request, layout_of, thousands_error

SIZE_LIMIT = 2**31
_SAMPLE_ROWS = 1000
_EMPTY_ROWS = re.compile(r"\n[\s,;|]*\n")
_SUMMARY = re.compile(r'[\s"]*(total|sum|summe|mean|average)\b', re.IGNORECASE)


class Replicates(NamedTuple):
    means: Floats
    n: int  # Rows in each.
    notes: list[str]  # Of the lines that gave no value.


class _Reader:
    def __init__(self, layout: Layout, bounds: Pair | None) -> None:
        self._layout, self._mark = layout, layout.decimal_mark
        self._bounds = bounds or (-math.inf, math.inf)
        self.codes: dict[str, int] = defaultdict(itertools.count().__next__)

    def read(self, first: int, block: str) -> tuple[Floats, NDArray[np.int64]]:
        values, labels = self._all_at_once(block) or self._line_by_line(first, block)
        return values, np.fromiter(map(self.codes.__getitem__, labels), np.int64, len(labels))

    def _all_at_once(self, block: str) -> tuple[Floats, list[str]] | None:
        """The fast way, for a clean block. It leaves every error to the slow way."""
        _, delimiter, width, column, replicate_column, *_ = self._layout
        if '"' in block:
            inside = "".join(block.split('"')[1::2])
            if (
                re.search(rf"[\n#%!/{re.escape(delimiter) if delimiter else ' '}]", inside)
                or '""' in block
            ):
                return None
            block = block.replace('"', "")
        if any(mark in block for mark in "#%!/"):
            block = COMMENT.sub("", block)
        cells = _cells_of_block(_EMPTY_ROWS.sub("\n", f"\n{block}")[1:], delimiter, width)
        if cells is None:
            return None
        texts = cells[column :: width + 1]
        joined = "\n".join(texts)
        marks = {mark for mark in ".," if mark in joined} | {self._mark} - {None}
        if (
            len(marks) > 1
            or "_" in joined
            or not joined.isascii()
            or (marks and self._mark is None)
        ):
            return None
        if any(letter in joined for letter in ",dD"):
            texts = joined.replace(",", ".").replace("d", "e").replace("D", "e").split("\n")
        try:
            values = np.fromiter(map(float, texts), np.float64, len(texts))
        except ValueError:
            return None
        labels = [] if replicate_column is None else cells[replicate_column :: width + 1]
        low, high = self._bounds
        if not (np.isfinite(values) & (low <= values) & (values <= high)).all() or not all(
            map(str.strip, set(labels))
        ):
            return None
        self._mark = next(iter(marks), None)
        return values, labels

    def _line_by_line(self, first: int, block: str) -> tuple[Floats, list[str]]:
        _, delimiter, width, column, replicate_column, *_ = self._layout
        values, labels = [], []
        for number, line in enumerate(block.split("\n"), first):
            if not (content := content_of(line)):
                continue
            cells = cells_of(content, delimiter)
            if len(cells) < width or any(cells[width:]):
                raise LineError(
                    number,
                    f"{shown(content.strip())} has {len(cells)} cells but other rows have "
                    f"{width}; mend it, and supply any value that was lost",
                )
            values.append(self._value(number, cells[column]))
            if replicate_column is not None:
                if not cells[replicate_column]:
                    raise LineError(number, "the replicate is empty; name it in every row")
                labels.append(cells[replicate_column])
        return np.array(values, dtype=np.float64), labels

    def _value(self, line: int, cell: str) -> float:
        value = number_in(cell)
        if value is None or not math.isfinite(value):
            what = f"{shown(cell)} is not a plain, finite number" if cell else "the value is empty"
            raise LineError(
                line,
                f"{what}; remove units and thousands separators, and supply a lost value, since "
                "leaving it out biases the mean",
            )
        if mark := next((mark for mark in ".," if mark in cell), None):
            if (
                self._mark is None
                and THOUSANDS.fullmatch(cell)
                and (mark == ",") != (self._layout.delimiter == ";")
            ):
                raise thousands_error(line, cell)
            self._mark = self._mark or mark
            if mark != self._mark:
                raise LineError(
                    line,
                    f"{cell!r} has the decimal mark {mark!r} where {self._mark!r} is expected; "
                    "use one throughout",
                )
        if not self._bounds[0] <= value <= self._bounds[1]:
            raise LineError(
                line,
                f"{cell} is outside the bounds {self._bounds}; "
                "give bounds that hold for every possible value",
            )
        return value


def _cells_of_block(block: str, delimiter: str | None, width: int) -> list[str] | None:
    """All cells in order, with a marker after each row; None if rows are ragged."""
    gap, rows = delimiter or " ", block.count("\n")
    cells = block.replace("\n", f"{gap}\0{gap}").split(delimiter)
    if delimiter:
        cells.pop()
    return (
        cells
        if len(cells) == rows * (width + 1) and cells[width :: width + 1].count("\0") == rows
        else None
    )


def _first_lines(blocks: list[tuple[int, str]], skip: int) -> list[tuple[int, str]]:
    """The lines that hold the first rows, comments included."""
    lines: list[tuple[int, str]] = []
    rows = 0
    for first, block in blocks:
        for number, line in enumerate(block.split("\n"), first):
            if rows == _SAMPLE_ROWS:
                return lines
            if line and number > skip:
                lines.append((number, line))
                rows += bool(content_of(line))
    return lines


def _grouped(values: Floats, codes: NDArray[np.int64], labels: list[str]) -> Floats:
    """A row for each replicate, in the order of the labels, which cannot depend on the values."""
    names = np.array([label.strip().casefold() for label in labels], dtype=object)
    numbers = [number_in(name) for name in names]
    is_numeric = all(number is not None and abs(number) < 2**53 for number in numbers)
    keys, first, ranks = np.unique(
        np.array(numbers) if is_numeric else names, return_index=True, return_inverse=True
    )
    sizes = np.bincount(ranks[codes])
    usual = int(sizes.max() - np.bincount(sizes)[::-1].argmax())  # Of equally common, the largest.
    if (sizes != usual).any():
        odd = int(np.argmax(sizes != usual))
        raise ValueError(
            f"replicate {shown(labels[first[odd]].strip())} has {sizes[odd]} rows but others have "
            f"{usual}; a lost simulation biases the mean, so run it again"
        )
    if is_numeric and (np.diff(keys) == 1).sum() * 2 >= len(keys) - 1 and (np.diff(keys) > 1).any():
        warn(
            f"replicate {keys[np.argmax(np.diff(keys) > 1)] + 1:.0f} is absent; "
            "if it was lost, the mean may be biased"
        )
    return values[np.argsort(ranks[codes], kind="stable")].reshape(len(keys), usual)


def read_replicates(file: BinaryIO, name: str, request: Request, bounds: Pair | None) -> Replicates:
    if os.fstat(file.fileno()).st_size > SIZE_LIMIT:
        raise ValueError(f"{size_refusal(name, SIZE_LIMIT)}; give one mean for each replicate")
    blocks = blocks_of_lines(file, name, SIZE_LIMIT)
    opening = list(itertools.islice(blocks, 2))
    try:
        layout = layout_of(_first_lines(opening, request.skip), request)
        reader, parts = _Reader(layout, bounds), []
        last_line, last_rows = layout.first_line, [""]
        for first, block in itertools.chain(opening, blocks):
            above = max(0, layout.first_line - first)
            body = block.split("\n", above)[-1]
            parts.append(reader.read(first + above, body))
            if text := body.rstrip():
                last_line, last_rows = first + above + text.count("\n"), text.rsplit("\n", 3)[-3:]
        if _SUMMARY.match(last_rows[-1]) and not all(map(_SUMMARY.match, last_rows)):
            raise LineError(last_line, f"{shown(last_rows[-1])} sums up other rows; remove it")
    except LineError as error:
        raise ValueError(f"{name}, {error}") from None
    values, codes = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    notes = [f"taken as title or header: {shown(layout.skipped)}"] if layout.skipped else []
    if gaps := last_line - layout.first_line + 1 - values.size:
        notes.append(
            f"skipped {gaps:,} empty or comment line{'s' * (gaps > 1)} below the first value"
        )
    if layout.replicate_column is None:
        return Replicates(values, 1, notes)
    rows, unit = _grouped(values, codes, list(reader.codes)), unit_of(values)
    means = np.clip((rows / unit).mean(axis=1) * unit, rows.min(axis=1), rows.max(axis=1))
    return Replicates(means, rows.shape[1], notes)
