"""Decode text files as people really save them."""

import codecs
from collections.abc import Iterator
from typing import BinaryIO

_CHUNK_BYTES = 2**22
_LONGEST_LINE = 2**22
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _as_legacy(error: UnicodeError) -> tuple[str, int]:
    """Bytes that are not UTF-8 are read as Windows-1252. Numbers are ASCII in every code page."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("rqmc-legacy", _as_legacy)


def _encoding(head: bytes) -> str:
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    even, odd = head[0:4096:2].count(0), head[1:4096:2].count(0)
    if max(even, odd) > len(head[:4096]) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def size_refusal(name: str, limit: int) -> ValueError:
    return ValueError(f"{name} is larger than the limit of {limit // 2**20:,} MiB")


def blocks_of_lines(file: BinaryIO, name: str, limit: int) -> Iterator[tuple[int, str]]:
    """A few megabytes of whole lines at a time, after the number of the first."""
    raw = file.read(_CHUNK_BYTES)
    encoding = _encoding(raw)
    on_error = "rqmc-legacy" if "8" in encoding else "replace"
    decoder = codecs.getincrementaldecoder(encoding)(on_error)
    number, size, pending = 1, 0, ""
    while True:
        size += len(raw)
        if size > limit:
            raise size_refusal(name, limit)
        text = pending + decoder.decode(raw, final=not raw)
        if not raw:
            text = text.rstrip("\x1a") + "\n"  # DOS ends a file with Ctrl-Z.
        # A carriage return at the very end may be half of a pair.
        cut = max(text.rfind("\n"), text.rfind("\r", 0, len(text) - 2)) + 1
        text, pending = text[:cut], text[cut:]
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        if "\0" in text or "\0" in pending:
            line = number + text.count("\n", 0, (text + pending).index("\0"))
            raise ValueError(f"{name}, line {line}: this is not a text file; save it as plain text")
        if text:
            yield number, text.replace("\ufeff", "")
        number += text.count("\n")
        if len(pending) > _LONGEST_LINE:
            raise ValueError(
                f"{name}, line {number}: the line is longer than {_LONGEST_LINE:,} characters"
            )
        if not raw:
            return
        raw = file.read(_CHUNK_BYTES)
