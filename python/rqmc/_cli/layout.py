"""Work out a table's delimiter, header, columns and decimal mark from its first lines."""

import re
from collections import Counter
from typing import NamedTuple

from .._checks import shown
from .cells import cells_of, content_of, number_in

_LOST_VALUE = re.compile(
    r"[+-]?(nan(\(.*\))?|n/?a|null|none|missing|inf(inity)?|err(or)?|fail(ed|ure)?|timeout|[?.-]|#.*|[<>~$]?[.,]?\d\S*)",
    re.IGNORECASE,
)
_COMMA_NUMBER = re.compile(r"\s*([+-]?\d+)(?:,(\d+(?:[eEdD][+-]?\d+)?))?\s*")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


class Request(NamedTuple):
    column: str | None
    replicate_column: str | None
    decimal: str | None


class Layout(NamedTuple):
    first_line: int  # Of the values.
    delimiter: str | None
    width: int
    column: int
    replicate_column: int | None
    decimal_mark: str | None  # None until a value shows one.
    skipped: list[str]  # The title and the header.


class LineError(ValueError):
    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")


_Rows = list[tuple[int, str]]


def _delimiter(rows: _Rows, request: Request) -> str | None:
    body = [re.sub(r'"[^"]*"', "q", line) for _, line in rows if re.search(r"\d", line)][-200:]

    def usual(pattern: str) -> bool:
        hits = [bool(re.search(pattern, line)) for line in body]
        return 2 * sum(hits) > len(hits) or (2 * sum(hits) == len(hits) > 0 and hits[-1])

    for mark in (";", "|"):
        if usual(re.escape(mark)):
            return mark
    if usual(r"\S *\t *\S") and not usual(r",\t"):
        return "\t"
    spaced_decimal_commas = usual(r"\w +[+-]?\d+,\d|\d,\d+ +[+-]?\d") and not usual(r"\.\d|\D,|,\D")
    if not usual(",") or spaced_decimal_commas or request.decimal == "comma":
        return None
    return None if _commas_are_decimal(rows, request) else ","


def _commas_are_decimal(rows: _Rows, request: Request) -> bool:
    """Whether lines such as 0,25 are one number each, not two."""
    matches = [_COMMA_NUMBER.fullmatch(line) for _, line in rows]
    pairs = [match for match in matches if match]
    if 2 * len(pairs) < len(rows) - 2 or not pairs or request.replicate_column or request.decimal:
        return False
    first = matches.index(pairs[0])
    if request.column == "2" or (
        first > 0
        and re.fullmatch(r"[^,]*,[^,]*", rows[first - 1][1])
        and (request.column or ", " not in rows[first - 1][1])
    ):
        return False
    if first > 0 and "," not in rows[first - 1][1] and len(rows[first - 1][1].split()) == 1:
        return True  # The header names one column.
    wholes = [pair[1] for pair in pairs]
    if (
        len(set(wholes)) == 1
        or "-0" in wholes
        or any(re.match(r"0\d|\d+[eEdD]|$", pair[2] or "") for pair in pairs)
    ):
        return True
    raise LineError(
        rows[first][0],
        f"{shown(rows[first][1].strip())} could be one number or two; "
        "give --decimal comma, or --decimal point and --column",
    )


def _shape(cells: list[str]) -> tuple[bool, ...]:
    return tuple(number_in(cell) is not None for cell in cells)


def _looks_like_values(cells: list[str], shape: tuple[bool, ...]) -> bool:
    """Whether a line above the first clean row is a spoiled row, not a title or a header."""
    if len(cells) == len(shape):
        return any(
            numeric and _LOST_VALUE.fullmatch(cell)
            for cell, numeric in zip(cells, shape, strict=True)
        )
    filled = [cell for cell in cells if cell]
    return all(_shape(filled)) or (_shape(filled)[0] and not filled[0].isdigit())


def _first_row(
    table: list[tuple[int, list[str]]], shape: tuple[bool, ...], request: Request
) -> int:
    """The first that has the usual shape, or looks like a spoiled one, or follows the header."""
    first = next(
        k
        for k, (_, cells) in enumerate(table)
        if _shape(cells) == shape or _looks_like_values(cells, shape)
    )
    name = (request.column or "").casefold()
    headers = [
        k
        for k in range(first)
        if len(table[k][1]) == len(shape) and name in map(str.casefold, filter(None, table[k][1]))
    ]
    if headers:
        return headers[-1] + 1
    # Fortran prints stars for a number that does not fit.
    while (
        first > 0
        and len(table[first - 1][1]) == len(shape)
        and any(set(cell) == {"*"} for cell in table[first - 1][1])
    ):
        first -= 1
    return first


def _index(wanted: str, header: list[str], width: int, line: int) -> int:
    names = [name.casefold() for name in header]
    key = wanted.strip().casefold()
    if names.count(key) > 1 and header.count(wanted) != 1:
        raise LineError(line, f"several columns are named {wanted!r}; give the number of one")
    if key in names:
        return header.index(wanted) if wanted in header else names.index(key)
    if key.isascii() and key.isdigit() and 1 <= int(key) <= width:
        return int(key) - 1
    known = f"one of {shown(header)}, or " if header else ""
    raise LineError(line, f"there is no column {wanted!r}; give {known}a number from 1 to {width}")


def _header(lines: _Rows, first_line: int, delimiter: str | None, width: int) -> list[str]:
    """The nearest line above the values that fits them. NumPy writes its header as a comment."""
    above = [
        line
        for number, line in reversed(lines)
        if number < first_line and re.search(r"[^\W\d]", line)
    ]
    for line in [*filter(None, map(content_of, above)), *(line.lstrip("#%! ") for line in above)]:
        cells = cells_of(line, delimiter)
        if len(cells) == width:
            return cells
        if width == 1:
            return [line.strip()]
    return []


def _decimal_mark(values: _Rows, delimiter: str | None, request: Request) -> str | None:
    if request.decimal:
        return "." if request.decimal == "point" else ","
    with_comma = [(number, cell) for number, cell in values if "," in cell]
    if (
        with_comma
        and delimiter != ";"
        and all(_MAYBE_THOUSANDS.fullmatch(cell) for _, cell in with_comma)
    ):
        number, cell = with_comma[0]
        raise LineError(
            number,
            f"the comma in {cell!r} could mark decimals or thousands; "
            "give --decimal comma, or remove it",
        )
    return next((mark for _, cell in values for mark in ".," if mark in cell), None)


def layout_of(lines: _Rows, request: Request) -> Layout:
    rows = [(number, content) for number, line in lines if (content := content_of(line))]
    declared = re.fullmatch(r'"?sep=(.)"?\s*', rows[0][1], re.IGNORECASE) if rows else None
    delimiter = declared[1].strip(' "') or None if declared else _delimiter(rows, request)
    table = [(number, cells_of(line, delimiter)) for number, line in rows[bool(declared) :]]
    shapes = Counter(shape for _, cells in reversed(table) if any(shape := _shape(cells)))
    if not shapes:
        raise LineError(
            rows[-1][0] if rows else 1,
            "no numbers were found up to here; give one value in each row",
        )
    shape = shapes.most_common(1)[0][0]

    first = _first_row(table, shape, request)
    first_line, width = table[first][0], len(shape)
    skipped = [line.strip() for number, line in rows[bool(declared) :] if number < first_line]
    header = _header(lines, first_line, delimiter, width)
    replicate_column = None
    if request.replicate_column is not None:
        replicate_column = _index(request.replicate_column, header, width, first_line)
    candidates = [k for k, numeric in enumerate(shape) if numeric and k != replicate_column]
    if request.column is not None:
        candidates = [_index(request.column, header, width, first_line)]
    elif len(candidates) != 1 or any(
        k not in (*candidates, replicate_column) and _shape(cells)[k]
        for _, cells in table[first:]
        if len(cells) == width
        for k in range(width)
    ):
        raise LineError(
            first_line,
            f"there are {width} columns{f' {shown(header)}' if header else ''}; "
            "choose the values with --column",
        )
    column = candidates[0]
    if column == replicate_column:
        raise LineError(
            first_line, "--column and --replicate-column are the same; give two different columns"
        )
    values = [(number, cells[column]) for number, cells in table[first:] if len(cells) == width]
    return Layout(
        first_line,
        delimiter,
        width,
        column,
        replicate_column,
        _decimal_mark(values, delimiter, request),
        skipped,
    )
