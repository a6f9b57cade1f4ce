"""Work out a table's delimiter, header, columns and decimal mark from its first lines."""

import itertools
import re
from collections import Counter
from typing import NamedTuple

from ..._base.checks import shown
from .cells import THOUSANDS, cells_of, content_of, number_in

LOST_VALUE = re.compile(
    r"[+-]?(nan(\(.*\))?|n/?a|null|none|inf(inity)?|[?.-]|#.*|err:\d+|[<>~$]?[.,]?\d\S*)",
    re.IGNORECASE,
)
# Below a header these mark a lost value; as the first line they may name a column.
FAILURE = re.compile(
    r"$|\*+$|missing|err(or)?\b|fail(ed|ure)?\b|crash|diverge|timeout", re.IGNORECASE
)
_UNIT = re.compile(r"[\[(].*[\])]|[^\d\s]\S{0,7}")
_DECIMAL = re.compile(r"\d[.,]\d")
_COMMA_NUMBER = re.compile(r"\s*([+-]?\d+)(?:,(\d+(?:[eEdD][+-]?\d+)?))?\s*")


class Request(NamedTuple):
    column: str | None
    replicate_column: str | None
    decimal: str | None
    skip: int = 0
    no_header: bool = False  # The first row is values, however it looks.
    independent: bool = False  # Each row is a replicate, whatever the other columns suggest.


class Layout(NamedTuple):
    first_line: int  # Of the values.
    delimiter: str | None
    width: int
    column: int
    replicate_column: int | None
    decimal_mark: str | None  # None until a value shows one.
    skipped: list[str]  # The title, the header and any units.
    header: list[str]
    first_rows: list[list[str]]


class LineError(ValueError):
    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")


def thousands_error(line: int, cell: str) -> LineError:
    return LineError(
        line,
        f"the mark in {cell!r} could be for decimals or thousands; "
        "name a decimal mark with --decimal, or remove thousands separators",
    )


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
    above = rows[first - 1][1] if first > 0 else ""
    if request.column == "2" or (above.count(",") == 1 and (request.column or ", " not in above)):
        return False
    if len(above.split()) == 1 and "," not in above:
        return True  # The header names one column.
    wholes = {pair[1] for pair in pairs}
    has_odd_fraction = any(re.match(r"0\d|\d+[eEdD]|$", pair[2] or "") for pair in pairs)
    if wholes == {"0"} or "-0" in wholes or has_odd_fraction:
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
        return any(map(LOST_VALUE.fullmatch, itertools.compress(cells, shape)))
    filled = [cell for cell in cells if cell]
    return all(_shape(filled)) or (_shape(filled)[0] and not filled[0].isdigit())


def _is_units(table: list[tuple[int, list[str]]], k: int, shape: tuple[bool, ...]) -> bool:
    """Whether row k gives units below a header: words over the numbers, and no label."""
    above, cells = table[k - 1][1], table[k][1]
    if not 1 < len(cells) == len(above) == len(shape) or any(_shape(above)) or not all(above):
        return False
    given = [cell for cell in cells if cell not in ("", "-")]
    return (
        # A failed run would still have its inputs or its label.
        (bool(given) or "-" in cells)
        and all(_UNIT.fullmatch(cell) for cell in given)
        and not any(LOST_VALUE.fullmatch(cell) or FAILURE.match(cell) for cell in given)
        and all(
            numeric or cell in ("", "-", "[-]") for cell, numeric in zip(cells, shape, strict=True)
        )
    )


def _first_row(
    table: list[tuple[int, list[str]]], shape: tuple[bool, ...], request: Request
) -> int:
    """The first that has the usual shape or looks like a spoiled one, or a doubtful one above."""
    wanted, below_header, below_named = (request.column or "").casefold(), False, False
    doubtful: list[int] = []  # Lost values, unless a header follows them.
    for k, (_, cells) in enumerate(table):
        fits = len(cells) == len(shape)
        is_rule = all(re.fullmatch(r"[-=]{3,}", cell) for cell in cells)
        # pandas numbers the columns that have no names.
        is_numbered = k == 0 and len(cells) > 1 and cells == ["", *map(str, range(len(cells) - 1))]
        if is_rule or is_numbered or (below_header and _is_units(table, k, shape)):
            continue
        if below_named or _shape(cells) == shape or _looks_like_values(cells, shape):
            return min([*doubtful, k])
        below_named = fits and wanted in (cell.casefold() for cell in cells if cell)
        value_cells = list(itertools.compress(cells, shape) if fits else filter(None, cells))
        is_spoiled = any(FAILURE.match(cell) or _DECIMAL.search(cell) for cell in value_cells)
        if cells == [""] or (below_header and not below_named and is_spoiled):
            doubtful.append(k)
        elif fits and all(value_cells):
            # In a row of several cells, the others show that it is no title.
            below_header = True
            doubtful = [j for j in doubtful if 1 < len(table[j][1]) == len(shape)]
    raise LineError(table[-1][0], "there are no values below the header")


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


def _header(
    lines: _Rows, first_line: int, delimiter: str | None, row: list[str], width: int
) -> list[str]:
    """The nearest line above the values that fits them. NumPy writes its header as a comment."""
    earlier = (line for number, line in reversed(lines) if number < first_line)
    above = [line for line in earlier if re.search(r"[^\W\d]", line)]
    for line in [*filter(None, map(content_of, above)), *(line.lstrip("#%! ") for line in above)]:
        cells = cells_of(line, delimiter)
        if len(cells) == width:
            return cells
        if len(cells) == width - 1 and not row[-1]:
            return [*cells, ""]  # The rows end in a delimiter.
        if len(cells) == width - 1 and delimiter != "," and line.startswith('"'):
            return ["", *cells]  # R leaves the column of row names unnamed.
        if delimiter == "," and 1 < len(cells) < width and not re.search(r"[\s\d]", line.strip()):
            raise LineError(
                first_line,
                f"the header has {len(cells)} cells but the rows have {width}; "
                "if commas also mark decimals, save the file with semicolons",
            )
        if width == 1:
            return [line.strip()]
    return []


def _decimal_mark(values: _Rows, delimiter: str | None, request: Request) -> str | None:
    if request.decimal:
        return "." if request.decimal == "point" else ","
    marked = [(number, cell) for number, cell in values if "," in cell or "." in cell]
    if marked and all(THOUSANDS.fullmatch(cell) for _, cell in marked):
        # Semicolons go with decimal commas, and there it is a point that may mark thousands.
        doubtful = "." if delimiter == ";" else ","
        if doubtful in marked[0][1] and (doubtful == "," or len(marked) < len(values)):
            raise thousands_error(*marked[0])
    return next((mark for _, cell in values for mark in ".," if mark in cell), None)


def layout_of(lines: _Rows, request: Request) -> Layout:
    rows = [(number, content) for number, line in lines if (content := content_of(line))]
    declared = re.fullmatch(r'"?sep=(.)"?\s*', rows[0][1], re.IGNORECASE) if rows else None
    delimiter = declared[1].strip(' "') or None if declared else _delimiter(rows, request)
    table = [(number, cells_of(line, delimiter)) for number, line in rows[bool(declared) :]]
    shapes = Counter(shape for _, cells in reversed(table) if any(shape := _shape(cells)))
    if not shapes:
        number, last = rows[-1] if rows else (1, "")
        raise LineError(
            number,
            f"no numbers were found up to {shown(last.strip())}; "
            "give plain numbers, without units or thousands separators",
        )
    shape = shapes.most_common(1)[0][0]

    first = _first_row(table, shape, request)
    first_line, width = table[first][0], len(shape)
    skipped = [line.strip() for number, line in rows[bool(declared) :] if number < first_line]
    has_units = first > 1 and _is_units(table, first - 1, shape)
    header_ends = table[first - 1][0] if has_units else first_line
    header = _header(lines, header_ends, delimiter, table[first][1], width)
    body = {number: cells for number, cells in table[first:] if len(cells) == width}
    replicate_column = None
    if request.replicate_column is not None:
        replicate_column = _index(request.replicate_column, header, width, first_line)
    candidates = [k for k, numeric in enumerate(shape) if numeric and k != replicate_column]
    if request.column is not None:
        candidates = [_index(request.column, header, width, first_line)]
    elif len(candidates) != 1 or any(
        k not in (*candidates, replicate_column) and _shape(cells)[k]
        for cells in body.values()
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
    values = [(number, cells[column]) for number, cells in body.items()]
    mark, first_rows = _decimal_mark(values, delimiter, request), list(body.values())
    return Layout(
        first_line, delimiter, width, column, replicate_column, mark, skipped, header, first_rows
    )
