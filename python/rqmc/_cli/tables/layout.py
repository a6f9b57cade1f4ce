"""Work out a table's delimiter, header and columns from its first lines."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..._base.checks import shown
from ..._base.values.labels import folded
from .rows import SPACES, TRUTHS, LineError, Row, cells_of, is_blank, number_in, rows_of

LOST = re.compile(r"[+-]?(nan(\(.*\))?|n/?a|null|none|inf(inity)?|[?.-]|#.*|err:\d+)", re.I)
_LIKE_A_NUMBER = re.compile(r"[+-]?[<>~$]?[.,]?\d\S*")
_FAILURE = re.compile(r"$|\*+$|missing|err(or)?\b|fail(ed|ure)?\b|crash|diverge|timeout", re.I)
_UNIT = re.compile(r"[\[(].*[\])]|[^\d\s]\S{0,7}|")
_DELIMITERS = "\t;|,"
_ONE_COLUMN = "\x1f"  # A delimiter that no text has.

Sample = list[tuple[int, str]]
Shape = tuple[bool, ...]  # Which cells of a row are numbers.


class Request(NamedTuple):
    columns: Sequence[str] = ()
    replicate_column: str | None = None
    decimal: str | None = None
    skip: int = 0
    no_header: bool = False  # The first row is values, however it looks.
    independent: bool = False  # Each row is a replicate, whatever the other columns suggest.
    inputs: Sequence[str] = ()  # The columns in which no run can fail.
    texts: Sequence[str] = ()  # Those of them that may hold categories.
    failed: Sequence[str] | None = None  # The words that mark a failed run, if any may fail.
    delimiter: str | None = None

    @property
    def wanted(self) -> list[str]:
        return [*self.columns, *filter(None, [self.replicate_column])]


class Layout(NamedTuple):
    delimiter: str
    header: list[str]
    above: list[Row]  # The title, the header and any units.
    rows: list[Row]  # The first of the values.
    shape: Shape

    def index_of(self, wanted: str) -> int:
        names, key = list(map(_key_of, self.header)), _key_of(wanted)
        line, width = self.rows[0].line, len(self.shape)
        if names.count(key) > 1 and self.header.count(wanted) != 1:
            raise LineError(line, f"several columns are named {wanted!r}; give the number of one")
        if key in names:
            return self.header.index(wanted) if wanted in self.header else names.index(key)
        if key.isdecimal() and 1 <= int(key) <= width:
            return int(key) - 1
        known = f"one of {shown(self.header)}, or " if self.header else ""
        raise LineError(line, f"there is no column {wanted!r}; give {known}a number up to {width}")


def _key_of(name: str) -> str:
    """A name that a spreadsheet would take for a formula is written after an apostrophe."""
    return str(folded(re.sub(r"^'(?=[-=+@])", "", name.strip())))


def _shape_of(cells: list[str]) -> Shape:
    return tuple(number_in(cell) is not None for cell in cells)


def _usual_shape(rows: list[Row]) -> Shape:
    """True and False count only where there are no numbers."""
    shapes = [_shape_of(row.cells) for row in reversed(rows)]
    if not any(map(any, shapes)):
        shapes = [tuple(cell.lower() in TRUTHS for cell in row.cells) for row in rows]
    return next(iter(Counter(filter(any, shapes)).most_common(1)), ((), 0))[0]


def _filled(sample: Sample, delimiter: str) -> list[Row]:
    """A row may start with a label such as "#2 well"."""
    rows = [row for row in rows_of(sample, delimiter) if row.cells]
    return [x for x in rows if not x.is_comment or (x.cells[1:] and re.match(r"#\d", x.cells[0]))]


def _is_decoration(cells: list[str], shape: Shape) -> bool:
    """A rule, or units over the numbers. A failed run would still have its inputs or its label."""
    if any(cells) and all(re.fullmatch(r":?[-=]{3,}:?|", cell) for cell in cells):
        return True
    given = [cell for cell in cells if cell not in ("", "-", "[-]")]
    is_label = [
        cell in given and not is_number for cell, is_number in zip(cells, shape, strict=False)
    ]
    are_units = all(
        _UNIT.fullmatch(x) and not (LOST.fullmatch(x) or _FAILURE.match(x)) for x in given
    )
    return 1 < len(cells) == len(shape) and are_units and not any(is_label)


def _named_layouts(sample: Sample, names: list[str], given: str | None) -> Iterator[Layout]:
    """For each line that has all the names. NumPy writes its header as a comment."""
    keys = set(map(_key_of, names))
    for k, (number, line) in enumerate(sample):
        texts = dict.fromkeys([re.sub(r"\s#\s.*", "", line.lstrip("#%! ")), line])
        for text, mark in itertools.product(texts, given or f"{_DELIMITERS}{SPACES}{_ONE_COLUMN}"):
            header = cells_of(text, mark)
            if not keys <= set(map(_key_of, header)) or (
                len(header) < 2 and mark != (given or _ONE_COLUMN)
            ):
                continue
            rows, above = _filled(sample[k + 1 :], mark), _filled(sample[:k], mark)
            shape, above = _usual_shape(rows), [*above, Row(number, header)]
            is_title = rows and keys <= set(map(_key_of, rows[0].cells))
            while rows and _is_decoration(rows[0].cells, shape):
                above.append(rows.pop(0))
            if len(shape) == len(header) + 1 and mark != "," and line.startswith('"'):
                header = ["", *header]  # R leaves the column of row names unnamed.
            while not header[-1] and len(header) > len(shape):
                header = header[:-1]
            if rows and not is_title and (len(shape) >= len(header) or mark != SPACES):
                yield Layout(
                    mark, header, above, rows, (*shape, *[False] * len(header))[: len(header)]
                )


def _delimiter_of(lines: Sample, request: Request) -> str:
    body = [re.sub(r'"[^"]*"', "q", line) for _, line in lines if re.search(r"\d", line)][-200:]

    def is_usual(pattern: str) -> bool:
        hits = [bool(re.search(pattern, line)) for line in body]
        return 2 * sum(hits) + any(hits[-1:]) > len(hits)

    for mark, pattern in ((";", ";"), ("|", r"\|"), ("\t", r"[^\s,] *\t *\S")):
        if is_usual(pattern):
            return mark
    is_spaced = is_usual(r"\w +[+-]?\d+,\d|\d,\d+ +[+-]?\d") and not is_usual(r"\.\d|\D,|,\D")
    if not is_usual(",") or is_spaced or request.decimal == "comma":
        return SPACES
    # Lines such as 0,25 may be one number each.
    matches = [re.fullmatch(r"\s*[+-]?\d+(?:,(\d+(?:[eEdD][+-]?\d+)?))?\s*", x) for _, x in lines]
    pairs = list(filter(None, matches))
    if 2 * len(pairs) < len(lines) - 2 or not pairs or request.decimal or "2" in request.wanted:
        return ","
    number, line = lines[first := matches.index(pairs[0])]
    above = lines[first - 1][1] if first else ""
    if above.count(",") == 1 and ", " not in above:
        return ","
    if (above and "," not in above) or any(
        not x[1] or re.match(r"0\d|.*[eEdD]", x[1]) for x in pairs
    ):
        return SPACES
    raise LineError(
        number, f"{line.strip()!r} could be one number or two; give --decimal comma or point"
    )


def _first_of_values(rows: list[Row], shape: Shape) -> int:
    """The first row that has numbers or lost ones, or a doubtful row just above that."""

    def values_in(cells: list[str]) -> list[str]:
        fits = len(cells) == len(shape)
        return list(itertools.compress(cells, shape) if fits else filter(None, cells))

    def has_values(cells: list[str]) -> bool:
        if cells[1:] and cells == ["", *map(str, range(len(cells) - 1))]:
            return False  # pandas numbers the columns that have no names.
        if len(cells) != len(shape):
            return all(_shape_of(values_in(cells)))
        is_value = (
            LOST.fullmatch(x) or _LIKE_A_NUMBER.fullmatch(x) or x.lower() in TRUTHS
            for x in values_in(cells)
        )
        return any(is_value) and not _is_decoration(cells, shape)

    first = next((k for k, row in enumerate(rows) if has_values(row.cells)), 0)
    # "failed" is a fine name for a column of zeros and ones.
    are_flags = {x.lower() for row in rows[first:] for x in values_in(row.cells)} <= {
        "0",
        "1",
        *TRUTHS,
    }
    while first and not _is_decoration(cells := rows[first - 1].cells, shape):
        has_header = (
            first > 1 and len(rows[first - 2].cells) == len(shape) and all(rows[first - 2].cells)
        )
        has_failed = any(map(_FAILURE.match, values_in(cells))) and (has_header or not are_flags)
        is_spoiled = (
            re.search(r"\d[.,]\d", " ".join(values_in(cells))) or len(cells) == len(shape) > 1
        )
        if not ((has_failed and len(shape) == 1) or (has_header and (has_failed or is_spoiled))):
            break
        first -= 1
    return first


def _unnamed_layout(sample: Sample, request: Request) -> Layout:
    filled = [(number, line) for number, line in sample if not is_blank(line)]
    delimiter = request.delimiter or _delimiter_of(filled, request)
    rows = _filled(sample, delimiter)
    if not (shape := _usual_shape(rows)):
        number, last = filled[-1] if filled else (1, "")
        remedy = "give plain numbers, without units or thousands separators"
        raise LineError(number, f"no numbers were found up to {shown(last.strip())}; {remedy}")
    first = 0 if request.no_header else _first_of_values(rows, shape)
    comments = [line.lstrip("#%! ") for number, line in sample if number < rows[first].line]
    headers = [row.cells for row in rows[:first]] or [cells_of(x, delimiter) for x in comments]
    fitting = [cells for cells in headers if len(cells) == len(shape)]
    header = next(
        (x for x in fitting[::-1] if not _is_decoration(x, shape)), next(iter(fitting[-2:]), [])
    )
    if (
        delimiter == ","
        and not header
        and first
        and 1 < len(headers[-1]) < len(shape)
        and not re.search(r"[\s\d]", "".join(headers[-1]))
    ):
        header, shape = headers[-1], shape[: len(headers[-1])]  # The rows are then refused.
    return Layout(delimiter, header, rows[:first], rows[first:], shape)


def layout_of(sample: Sample, request: Request) -> Layout:
    first = next((k for k, (_, line) in enumerate(sample) if line.strip()), 0)
    if sample and (declared := re.fullmatch(r'"?sep=([^"])"?\s*', sample[first][1], re.I)):
        sample, request = sample[first + 1 :], request._replace(delimiter=declared[1])
    # A small number counts the columns, unless a name shows where the header is.
    names = [name for name in request.wanted if not name.isdecimal() or len(name) > 3]
    named = _named_layouts(sample, names, request.delimiter) if names else iter(())
    return next(named, None) or _unnamed_layout(sample, request)
