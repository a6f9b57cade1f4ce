"""Read replicate means from a text table. Every row gives a value or an error."""

import itertools
import math
import re
from collections import defaultdict
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.checks import Floats, Pair, shown
from ..._base.decoding import blocks_of_lines
from ..._base.values.columns import unit_of
from ..._base.values.precision import FULL
from ..._base.warning import warn
from .cells import COMMENT, THOUSANDS, cells_of, content_of, number_in
from .doubts import Gaps, check_first_row, check_rows_are_replicates
from .layout import Layout, LineError, Request, layout_of, thousands_error
from .sources import SIZE_LIMIT, check_size
from .tidying import is_truth, tidied, with_quoted_lines_joined, with_truths_as_numbers

_SAMPLE_ROWS = 1000
_EMPTY_ROWS = re.compile(r"\n[\s,;|]*\n")
_SUMMARY = re.compile(r'[\s"]*(total|sum|summe|mean|average)\b', re.IGNORECASE)


class Replicates(NamedTuple):
    """One column."""

    rows: Floats  # (replicates, the values in each)
    name: str
    notes: list[str]  # Of the lines that gave no value.
    precision: str = FULL

    @property
    def means(self) -> Floats:
        rows = self.rows
        if rows.shape[1] == 1:
            return rows[:, 0]
        unit = unit_of(rows)
        means: Floats = (rows / unit).mean(axis=1) * unit
        return means.clip(rows.min(axis=1), rows.max(axis=1), out=means)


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
            special = rf"[\n#%!/{re.escape(delimiter) if delimiter else ' '}]"
            if re.search(special, inside) or '""' in block:
                return None
            block = block.replace('"', "")
        if any(mark in block for mark in "#%!/`~"):
            block = COMMENT.sub("", block)
        cells = _cells_of_block(_EMPTY_ROWS.sub("\n", f"\n{block}")[1:], delimiter, width)
        if cells is None:
            return None
        texts = cells[column :: width + 1]
        joined = "\n".join(texts)
        marks = {mark for mark in ".," if mark in joined} | {self._mark} - {None}
        is_mark_in_doubt = len(marks) > 1 or (marks and self._mark is None)
        if is_mark_in_doubt or "_" in joined or not joined.isascii():
            return None
        if any(letter in joined for letter in ",dD"):
            texts = joined.replace(",", ".").replace("d", "e").replace("D", "e").split("\n")
        try:
            values = np.fromiter(map(float, texts), np.float64, len(texts))
        except ValueError:
            return None
        labels = [] if replicate_column is None else cells[replicate_column :: width + 1]
        low, high = self._bounds
        are_usable = (np.isfinite(values) & (low <= values) & (values <= high)).all()
        if not are_usable or not all(map(str.strip, set(labels))):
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
                    f"{width}; correct it, and supply any value that was lost",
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
            raise LineError(line, _fault_of(cell))
        if mark := next((mark for mark in ".," if mark in cell), None):
            is_unusual = (mark == ",") != (self._layout.delimiter == ";")
            if self._mark is None and is_unusual and THOUSANDS.fullmatch(cell):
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


def _fault_of(cell: str) -> str:
    """Why a cell is no value, with the remedy for that."""
    what = f"{shown(cell)} is not a plain, finite number" if cell else "the value is empty"
    if re.match(r"[^\w#]{0,2}\d", cell) and number_in(cell) is None and "#" not in cell:
        return f"{what}; remove units, thousands separators and other marks"
    return f"{what}; if that run failed, run it again, since leaving it out biases the mean"


def _cells_of_block(block: str, delimiter: str | None, width: int) -> list[str] | None:
    """All cells in order, with a marker after each row; None if rows are ragged."""
    gap, rows = delimiter or " ", block.count("\n")
    cells = block.replace("\n", f"{gap}\0{gap}").split(delimiter)
    if delimiter:
        cells.pop()
    is_regular = len(cells) == rows * (width + 1) and cells[width :: width + 1].count("\0") == rows
    return cells if is_regular else None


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


def _has_numbered_labels(lines: list[tuple[int, str]]) -> bool:
    """Whether a line such as "#1 well,5" is a row: it is if no line starts with a number."""
    starts = (re.split(r"[,;|\t]", line) for _, line in lines if not re.match(r"#\D", line))
    return all(len(cells) > 1 and number_in(cells[0].strip()) is None for cells in starts)


def _layout_and_kind(opening: list[tuple[int, str]], request: Request) -> tuple[Layout, bool]:
    """And whether the values are True and False, which count only where no numbers are meant."""
    lines = _first_lines(opening, request.skip)
    if _has_numbered_labels(lines):
        lines = [(number, re.sub(r"^#(?=\d)", "No.", line)) for number, line in lines]
    as_numbers = [(number, with_truths_as_numbers(line)) for number, line in lines]
    try:
        layout = layout_of(lines, request)
        if not (layout.first_rows and is_truth(layout.first_rows[0][layout.column])):
            return layout, False
    except LineError:
        if as_numbers == lines:
            raise
    return layout_of(as_numbers, request), True


def grouped(values: Floats, codes: NDArray[np.int64], labels: list[str]) -> Floats:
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
            "table",
            f"replicate {keys[np.argmax(np.diff(keys) > 1)] + 1:.0f} is absent; "
            "if it was lost, the mean may be biased",
        )
    return values[np.argsort(ranks[codes], kind="stable")].reshape(len(keys), usual)


def read_replicates(file: BinaryIO, name: str, request: Request, bounds: Pair | None) -> Replicates:
    check_size(file, name)
    lines = blocks_of_lines(file, name, SIZE_LIMIT)
    blocks = ((first, with_quoted_lines_joined(block)) for first, block in lines)
    opening = list(itertools.islice(blocks, 2))
    try:
        layout, has_truths = _layout_and_kind(opening, request)
        reader, parts, gaps = _Reader(layout, bounds), [], Gaps(layout)
        last_line, last_rows = layout.first_line, [""]
        for first, block in itertools.chain(opening, blocks):
            above = max(0, layout.first_line - first)
            body = tidied(block.split("\n", above)[-1], layout)
            numeric = with_truths_as_numbers(body) if has_truths else body
            parts.append(reader.read(first + above, numeric))
            if text := body.rstrip():
                gaps.look_through(first + above, text)
                last_line, last_rows = first + above + text.count("\n"), text.rsplit("\n", 3)[-3:]
        if _SUMMARY.match(last_rows[-1]) and not all(map(_SUMMARY.match, last_rows)):
            raise LineError(last_line, f"{shown(last_rows[-1])} sums up other rows; remove it")
        check_first_row(layout, request)
        if layout.replicate_column is None and not request.independent:
            check_rows_are_replicates(layout)
    except LineError as error:
        raise ValueError(f"{name}, {error}") from None
    values, codes = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    notes = gaps.notes(last_line - layout.first_line + 1, values.size)
    if len(layout.skipped) > 1 or (layout.skipped and not layout.header):
        notes.insert(0, f"taken as title, header or units: {shown(layout.skipped)}")
    heading = layout.header[layout.column] if layout.header else ""
    is_grouped = layout.replicate_column is not None
    rows = grouped(values, codes, list(reader.codes)) if is_grouped else values[:, None]
    return Replicates(rows, heading or f"column {layout.column + 1}", notes)
