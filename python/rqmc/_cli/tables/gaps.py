"""Account for the lines among the values that gave none. A clean file draws no note."""

import re

from ..._base.warning import warn
from .layout import Layout
from .tidying import FILLER, looks_like_a_row

# In a single column, a lost value leaves nothing, or a spreadsheet's row of hashes.
_NOTHING = re.compile(r"(?m)(?:^(?:[^\S\n]|[,;|])*(?:#{4,}[^\S\n]*)?\n)+")
_COMMENTED = re.compile(r"(?m)^[^\S\n]*#.*$")


class Gaps:
    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._fillers = self._empty = 0
        self._first_empty: int | None = None
        self._first_commented_row: int | None = None

    def look_through(self, first: int, text: str) -> None:
        """`text` starts at line `first`."""
        self._fillers += f"\n{text}".count(f"\n{FILLER}")
        if self._layout.width == 1:
            for match in _NOTHING.finditer(text):
                self._empty += 1
                self._first_empty = self._first_empty or first + text.count("\n", 0, match.start())
        elif "#" in text and self._first_commented_row is None:
            for match in _COMMENTED.finditer(text):
                if looks_like_a_row(match[0].strip(), self._layout):
                    self._first_commented_row = first + text.count("\n", 0, match.start())
                    return

    def notes(self, lines: int, values: int) -> list[str]:
        """Warns where a value may be lost."""
        # Some tools leave an empty line after every row.
        if self._empty and (values < 3 or self._empty < 0.99 * (values - 1)):
            warn(
                "table",
                f"line {self._first_empty} holds no value; if one was lost there or later, "
                "the mean may be biased, so supply it, or remove the line",
            )
            return []
        if self._first_commented_row is not None:
            warn(
                "table",
                f"line {self._first_commented_row} is skipped as a comment but looks like a row; "
                'if it is one, put its first cell in quotes, as "#a"',
            )
        skipped = lines - values - self._fillers
        plural = "s" * (skipped > 1)
        if skipped <= 0:
            return []
        return [f"skipped {skipped:,} empty or comment line{plural} below the first value"]
