"""Lines to cells, and cells to numbers."""

import csv
import re

# A spreadsheet's #N/A or #DIV/0! is a lost value, not a comment.
_HASH = r"#(?!(?:[¡¿]?[^\Wa-z]+(?:/[^\Wa-z]+[!?]?|[!?])|NV|ERROR|NaN)(?:$|[\s,;]))"
# The fences around a table in Markdown are skipped as comments are.
COMMENT = re.compile(rf"^[^\S\n]*(?:{_HASH}|[%!]|//|```|~~~).*|(?<=[\s,;]){_HASH}.*", re.MULTILINE)
# A lone "" is how a CSV writer marks a lost value in a single column.
_EMPTY_ROW = re.compile(r'(?!\s*""\s*$)[\s,;|"]*$')
_NUMBER = re.compile(r"([+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+))(?:[eEdD]([+-]?[0-9]+))?")
# Fortran leaves out the letter before an exponent of three digits.
_BARE_EXPONENT = re.compile(r"([+-]?[0-9]?\.[0-9]+)([+-][0-9]{3})")
THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # Or three decimals.


def content_of(line: str) -> str:
    """The line without its comment; empty if no cell holds anything."""
    for comment in COMMENT.finditer(line):
        if line.count('"', 0, comment.start()) % 2 == 0:
            line = line[: comment.start()]
    return "" if _EMPTY_ROW.match(line) else line


def cells_of(line: str, delimiter: str | None) -> list[str]:
    """None as delimiter is any run of white space."""
    if '"' not in line or len(line) > 100_000:
        return [cell.strip() for cell in line.split(delimiter)]
    text = line if delimiter else " ".join(line.split())
    cells = next(csv.reader([text], delimiter=delimiter or " ", skipinitialspace=True))
    return [cell.strip() for cell in cells]


def number_in(cell: str) -> float | None:
    """With a decimal point or a decimal comma."""
    text = cell.replace("\u2212", "-")
    match = len(text) < 2000 and (_NUMBER.fullmatch(text) or _BARE_EXPONENT.fullmatch(text))
    return float(f"{match[1].replace(',', '.')}e{match[2] or 0}") if match else None
