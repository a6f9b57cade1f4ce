"""The content of a file of results, whatever its name says."""

import contextlib
import gzip
import io
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

from ..._base.checks import shown

SIZE_LIMIT, _ROW_LIMIT = 2**31, 2**27
NPY_START, _GZIP_START = b"\x93NUMPY", b"\x1f\x8b"
_ERROR_CELL = re.compile(rb'<c r="[A-Z]+(\d+)"(?:[^>]* t="e"|[^>]*><f>[^<]*</f>(?!<v>[^<]))')
WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def _refusal(name: str, limit: str) -> ValueError:
    return ValueError(
        f"{name} is larger than the limit of {limit}; give one mean for each replicate"
    )


def content_of(path: str, name: str) -> bytes:
    """`path` is - for standard input."""
    size = f"{SIZE_LIMIT // 2**20:,} MiB"
    if path == "-" and sys.stdin.isatty():
        raise ValueError("there is no input; name a file, or pipe the values in")
    if path != "-" and os.path.getsize(path) > SIZE_LIMIT:
        raise _refusal(name, size)
    with contextlib.nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as file:
        content = file.read(SIZE_LIMIT + 1)
    if content.startswith(_GZIP_START):
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(SIZE_LIMIT + 1)
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise ValueError(f"{name} is damaged or cut short ({error}); copy it again") from None
        name = f"{name}, unpacked,"
    if len(content) > SIZE_LIMIT:
        raise _refusal(name, size)
    if not content.startswith(NPY_START) and content.count(b"\n") > _ROW_LIMIT:
        raise _refusal(name, f"{_ROW_LIMIT:,} rows")
    return content


def _quoted(cell: Any) -> str:
    text = str(cell).removesuffix(".0") if isinstance(cell, float) else " ".join(str(cell).split())
    return '"' + text.replace('"', '""') + '"' if text else ""


def _rows_with_errors(content: bytes) -> set[int]:
    """In any sheet. The library reads an error or a formula without a value as an empty cell."""
    if not zipfile.is_zipfile(file := io.BytesIO(content)):
        return set()
    with zipfile.ZipFile(file) as parts:
        sheets = (parts.read(x) for x in parts.namelist() if x.startswith("xl/worksheets/"))
        return {int(row) - 1 for sheet in sheets for row in _ERROR_CELL.findall(sheet)}


def lines_of_workbook(content: bytes, name: str, sheet: str | None) -> Iterator[str]:
    """The rows of one sheet, as text with tabs."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {each: book.get_sheet_by_name(each) for each in book.sheet_names}
    except CalamineError as error:
        raise ValueError(f"{name} is no readable workbook ({error}); save it as CSV") from None
    filled = [each for each, own in sheets.items() if own.height]
    chosen = [each for each in filled if sheet is None or each.casefold() == sheet.casefold()]
    if len(chosen) != 1:
        raise ValueError(f"{name} has the sheets {shown(filled)}; name one of them with --sheet")
    rows = sheets[chosen[0]].to_python(skip_empty_area=False)
    lines = ["\t".join(map(_quoted, row)) for row in rows]
    for k in _rows_with_errors(content):
        if k < len(rows) and not lines[k].strip():
            lines[k] = "\t".join(["#N/A"] * len(rows[k]))
    return iter(lines)
