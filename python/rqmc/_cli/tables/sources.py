"""Open a file of results, whatever its name says: text, NumPy's format, or either under gzip."""

import contextlib
import gzip
import io
import os
import tempfile
import zlib
from collections.abc import Iterator
from typing import Any, BinaryIO

from ..._base.decoding import size_refusal

SIZE_LIMIT = 2**31
ROW_LIMIT = 2**27
NPY_START = b"\x93NUMPY"
_GZIP_START = b"\x1f\x8b"
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def start_of(file: Any) -> bytes:
    return bytes(file.peek(len(NPY_START)))[: len(NPY_START)]


def _copy(source: Any, target: BinaryIO, name: str) -> None:
    rows, is_array = 0, False
    try:
        while chunk := source.read(2**22):
            is_array = is_array or (not target.tell() and chunk.startswith(NPY_START))
            _check_rows(rows := rows + (0 if is_array else _lines_in(chunk)), name)
            if target.tell() + len(chunk) > SIZE_LIMIT:
                raise _too_large(name)
            target.write(chunk)
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise ValueError(f"{name} is damaged or cut short ({error}); copy it again") from None
    target.seek(0)


def _too_large(name: str) -> ValueError:
    return ValueError(f"{size_refusal(name, SIZE_LIMIT)}; give one mean for each replicate")


def _lines_in(chunk: bytes) -> int:
    return chunk.count(b"\n") or chunk.count(b"\r")


def _check_rows(rows: int, name: str) -> None:
    if rows > ROW_LIMIT:
        raise ValueError(
            f"{name} has more than {ROW_LIMIT:,} rows, which is the limit; "
            "give one mean for each replicate"
        )


def check_size(file: BinaryIO, name: str) -> None:
    if (size := os.fstat(file.fileno()).st_size) > SIZE_LIMIT:
        raise _too_large(name)
    if size > ROW_LIMIT and start_of(file) != NPY_START:
        start = file.tell()
        _check_rows(sum(map(_lines_in, iter(lambda: file.read(2**22), b""))), name)
        file.seek(start)


@contextlib.contextmanager
def unpacked(file: Any, name: str, is_reread: bool) -> Iterator[BinaryIO]:
    """The content. A pipe goes through a temporary file only if it must be read more than once."""
    with contextlib.ExitStack() as stack:
        if not hasattr(file, "peek"):
            file = io.BufferedReader(file)
        is_packed = start_of(file).startswith(_GZIP_START)
        if is_packed or (not file.seekable() and (is_reread or start_of(file) == NPY_START)):
            copy = stack.enter_context(tempfile.TemporaryFile())
            source = gzip.GzipFile(fileobj=file) if is_packed else file
            _copy(source, copy, f"{name}, unpacked," if is_packed else name)
            file = copy
        if start_of(file).startswith(_WORKBOOK_STARTS):
            raise ValueError(f"{name} is a workbook or an archive; save the sheet as CSV")
        yield file
