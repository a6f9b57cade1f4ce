"""Lines to cells, and cells to numbers."""

import csv
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

SPACES = " "  # As a delimiter, any run of white space.
# A spreadsheet's #N/A, #DIV/0! or row of hashes is a lost value, not a comment.
_HASH = r"#(?!(?:[¡¿]?[^\Wa-z]+(?:/[^\Wa-z]+[!?]?|[!?])|NV|ERROR|NaN)(?:$|[\s,;]))"
_COMMENT = re.compile(rf"\s*(?:{_HASH}|[%!]|//|```|~~~)")
_LATE_COMMENT = re.compile(rf'((?:[^"]|"[^"]*")*?[\s,;]){_HASH}(?!\d)')
_EMPTY = re.compile(r'(?!\s*""\s*$)[\s,;|"]*')  # A lone "" is a CSV writer's lost value.
_NUMBER = re.compile(r"([+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+))(?:[eEdD]([+-]?[0-9]+))?")
# Fortran leaves out the letter before an exponent of three digits.
_BARE_EXPONENT = re.compile(r"([+-]?[0-9]?\.[0-9]+)([+-][0-9]{3})")
TRUTHS = {"false": 0.0, "true": 1.0}

Lines = Iterable[tuple[int, str]]


class LineError(ValueError):
    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")


class Row(NamedTuple):
    line: int
    cells: list[str]  # None in an empty line.
    is_comment: bool = False


def is_blank(line: str) -> bool:
    return bool(_EMPTY.fullmatch(line) or _COMMENT.match(line))


def cells_of(line: str, delimiter: str) -> list[str]:
    text = " ".join(line.split()) if delimiter == SPACES else line
    cells = next(
        csv.reader([text[: csv.field_size_limit()]], delimiter=delimiter, skipinitialspace=True), []
    )
    return [cell.strip() for cell in cells]


def without_comment(line: str) -> str:
    return match[1] if "#" in line and (match := _LATE_COMMENT.match(line)) else line


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines has as many parts as a row, with numbers among them."""
    texts = (cell.replace("\n", delimiter).split(delimiter) for cell in cells if "\n" in cell)
    return any(
        len(parts) > max(len(cells), 2) and any(number_in(x.strip()) is not None for x in parts)
        for parts in texts
    )


def rows_of(lines: Lines, delimiter: str) -> Iterator[Row]:
    """A quoted cell may span lines, so only a line that starts a row can be a comment."""
    blanks, first, last = list[Row](), 0, 0

    def filled() -> Iterator[str]:
        nonlocal first, last
        for last, line in lines:
            if not first and not line[:1].isdigit() and is_blank(line):
                is_comment = not _EMPTY.fullmatch(line)
                blanks.append(Row(last, cells_of(line, delimiter) * is_comment, is_comment))
                continue
            line, first = line if first else without_comment(line), first or last
            yield (" ".join(line.split()) if delimiter == SPACES else line) + "\n"

    try:
        for cells in csv.reader(filled(), delimiter=delimiter, skipinitialspace=True):
            if blanks:
                yield from blanks
                blanks.clear()
            if last > first and _swallows_rows(cells, delimiter):
                raise LineError(first, "a quote here runs on over other rows; close it")
            yield Row(first, [cell.strip() for cell in cells])
            first = 0
    except csv.Error as error:
        raise LineError(first, f"a quote is not closed, or a cell is too long ({error})") from None
    yield from blanks


def number_in(cell: str) -> float | None:
    """With a decimal point or a decimal comma."""
    text = cell.replace("\u2212", "-")
    match = len(text) < 2000 and (_NUMBER.fullmatch(text) or _BARE_EXPONENT.fullmatch(text))
    return float(f"{match[1].replace(',', '.')}e{match[2] or 0}") if match else None
