"""Read some columns of a text table in one pass. Every row gives values or an error."""

import itertools
import re
import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._base.checks import Floats, Pair, for_each_output, shown
from ..._base.values.columns import unit_of
from ..._base.values.precision import FULL
from ..._base.values.summaries import MOST_SUMMARIES
from .columns import Numbers, texts_in
from .doubts import refuse_hidden_replicates, refuse_numeric_header, refuse_summaries
from .layout import Layout, Request, layout_of
from .rows import LineError, Lines, Row, number_in, rows_of

_SAMPLE_LINES = 1000
_ROWS_AT_ONCE = 2**16  # More than an analysis takes, so it sees a column of categories whole.
_JSON = re.compile(r'\s*(\{\s*("|$)|\[\s*([\[{"]|$|[-\d].*,))')


class Column(NamedTuple):
    rows: Any  # (replicates, the values in each). Categories are text.
    name: str
    notes: list[str]  # Of the lines that gave no value.
    precision: str = FULL

    @property
    def means(self) -> Any:
        if (rows := self.rows).shape[1] == 1:
            return rows[:, 0]
        means = (rows / (unit := unit_of(rows))).mean(axis=1) * unit
        return means.clip(rows.min(axis=1), rows.max(axis=1), out=means)


def grouped(values: Floats, replicates: Any) -> Floats:
    """A row for each replicate, in the order of the labels, which cannot depend on the values."""
    labels, codes = np.unique(replicates, return_inverse=True)
    names = [str(label).casefold() for label in labels]
    numbers = list(map(number_in, names))
    is_numeric = all(number is not None and abs(number) < 2**53 for number in numbers)
    keys, ranks = np.unique(np.array(numbers if is_numeric else names), return_inverse=True)
    sizes, remedy = np.bincount(ranks[codes]), "a lost simulation biases the mean, so run it again"
    usual = int(sizes.max() - np.bincount(sizes)[::-1].argmax())  # Of equally common, the largest.
    for odd in np.flatnonzero(sizes != usual)[:1]:
        label = shown(names[np.argmax(ranks == odd)])
        raise ValueError(
            f"replicate {label} has {sizes[odd]} rows but others have {usual}; {remedy}"
        )
    if is_numeric and 2 * ((gaps := np.diff(keys)) == 1).sum() >= len(gaps) and (gaps > 1).any():
        absent = keys[np.argmax(gaps > 1)] + 1
        raise ValueError(f"replicate {absent:.0f} is absent; {remedy}, or number them in a row")
    return values[np.argsort(ranks[codes], kind="stable")].reshape(len(keys), usual)


def _places_of(layout: Layout, request: Request) -> tuple[list[int], int | None]:
    """Of the values, and of the replicate."""
    labels = layout.index_of(request.replicate_column) if request.replicate_column else None
    line, chosen = layout.rows[0].line, list(map(layout.index_of, request.columns))
    if labels in chosen:
        raise LineError(
            line, "--column and --replicate-column are the same; give two different ones"
        )
    numeric = {
        k
        for x in layout.rows
        for k, cell in enumerate(x.cells[: len(layout.shape)])
        if layout.shape[k] or number_in(cell) is not None
    }
    if len(chosen := chosen or sorted(numeric - {labels})) != max(len(request.columns), 1):
        columns = f"{len(layout.shape)} columns{f' {shown(layout.header)}' * bool(layout.header)}"
        raise LineError(line, f"there are {columns}; choose the values with --column")
    return chosen, labels


def _could_be_row(cells: list[str], place: int) -> bool:
    """A run that failed has no value, but still has its number or its inputs."""
    is_number = [number_in(cell.removeprefix("#")) is not None for cell in cells]
    return is_number[0] or is_number[place] or 2 * sum(is_number) >= len(cells)


def _rows_of_values(lines: Lines, layout: Layout, place: int, skipped: list[int]) -> Iterator[Row]:
    """Lines that are passed over are added to `skipped`."""
    width, count, gaps = len(layout.shape), 0, dict[int, int]()
    repeated = [row.cells for row in layout.above]  # As when files are joined.
    for row in rows_of(lines, layout.delimiter):
        line, cells, is_comment = row
        if is_comment and 1 < len(cells) == width and _could_be_row(cells, place):
            if layout.shape[0] or not re.match(r"#\d", cells[0]):
                remedy = 'remove it, or if it is a row put its first cell in quotes, as "#a"'
                raise LineError(line, f"this comment looks like a row; {remedy}")
        elif is_comment or not cells or cells in repeated:
            skipped += [line] * (cells not in repeated)
            if width == 1 and (not cells or re.fullmatch("####+", cells[0])):
                gaps.setdefault(count, line)
            continue
        if len(cells) != width and (len(cells) < width or any(cells[width:])):
            raise LineError(
                line,
                f"{shown(', '.join(cells))} has {len(cells)} cells but others have {width}; supply "
                "any lost value, and if commas also mark decimals, save it with semicolons",
            )
        count += 1
        yield row
    # Some tools leave an empty line after every row.
    inner = [each for each in gaps.items() if each[0] < count]
    if inner and (count < 3 or len(inner) < 0.99 * (count - 1)):
        raise LineError(
            inner[0][1], "it has no value; if one was lost supply it, or else remove the line"
        )


def _read(lines: Lines, request: Request, bounds: list[Pair]) -> list[Column]:
    sample = list(itertools.islice(lines, _SAMPLE_LINES))
    for number, line in [each for each in sample if each[1].strip()][:1]:
        if _JSON.match(line):
            raise LineError(number, "this is JSON, and not a table; save the runs as CSV")
    layout = layout_of(sample, request)
    chosen, labels = _places_of(layout, request)
    if not (layout.above or request.no_header or request.skip):
        refuse_numeric_header(layout)
    if layout.above and labels is None and not request.independent:
        refuse_hidden_replicates(layout, chosen)

    body = itertools.chain((x for x in sample if x[0] >= layout.rows[0].line), lines)
    rows = _rows_of_values(body, layout, chosen[-1], skipped := list[int]())
    numbers, pairs = (
        Numbers(request, layout.delimiter),
        for_each_output(bounds, len(chosen), "--bounds"),
    )
    parts, replicates, last = [], list[str](), list[Row]()
    while block := list(itertools.islice(rows, _ROWS_AT_ONCE)):
        if labels is not None:
            replicates += map(sys.intern, texts_in(block, labels, "the replicate"))
        last = [*last, *block][-MOST_SUMMARIES - 1 :]
        if len(block) < _ROWS_AT_ONCE:
            refuse_summaries(last, layout, None)
        wanted = zip(chosen, request.columns or [""], pairs, strict=True)
        parts.append([numbers.column_in(block, *each) for each in wanted])
    numbers.refuse_thousands()
    columns = list(map(np.concatenate, zip(*parts, strict=True)))
    refuse_summaries(last, layout, np.column_stack([x for x in columns if x.dtype == float]))

    notes = [f"skipped {len(skipped):,} of the lines below the first value"] * bool(skipped)
    if len(layout.above) > bool(layout.header):
        texts = [", ".join(filter(None, row.cells)) for row in layout.above]
        notes.insert(0, f"taken as title, header or units: {shown(texts)}")
    names = [(layout.header or [""] * (k + 1))[k] or f"column {k + 1}" for k in chosen]
    shaped = (x[:, None] if labels is None else grouped(x, replicates) for x in columns)
    return [Column(x, name, notes) for x, name in zip(shaped, names, strict=True)]


def read_text(
    lines: Iterator[str], name: str, request: Request, bounds: list[Pair]
) -> list[Column]:
    try:
        return _read(itertools.islice(enumerate(lines, 1), request.skip, None), request, bounds)
    except LineError as error:
        raise ValueError(f"{name}, {error}") from None
