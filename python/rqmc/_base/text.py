"""From the bytes of a file to its lines."""

import io
from collections.abc import Iterator

# With more to choose from, a Western header in a file of numbers is often garbled.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]
_ANY_MESS = 10  # A title in another code page is garbled, but its numbers are not.
_NOT_TEXT = "this is not a text file that can be read; save it as UTF-8"


def lines_of(content: bytes, name: str, encoding: str | None = None) -> Iterator[str]:
    """Without their ends, and without the marks that files get at their start or from DOS."""
    import charset_normalizer

    if encoding is None:
        matches = charset_normalizer.from_bytes(
            content, cp_isolation=_ENCODINGS, threshold=_ANY_MESS
        )
        # Valid UTF-8 beyond ASCII does not come by chance, however odd its letters look.
        found = min(
            matches, key=lambda x: not (x.encoding == "utf_8" and x.multi_byte_usage), default=None
        )
        if found is None:
            raise ValueError(f"{name}, line 1: {_NOT_TEXT}")
        encoding = found.encoding
    text = io.TextIOWrapper(io.BytesIO(content), encoding, errors="replace")
    for number, line in enumerate(text, 1):
        if "\0" in line:
            raise ValueError(f"{name}, line {number}: {_NOT_TEXT}")
        yield line.strip("\n\ufeff\x1a")
