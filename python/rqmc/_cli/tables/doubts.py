"""Where a table could mean something else, ask or warn. Nothing here changes how it is read."""

import re

from ..._base.checks import shown
from ..._base.warning import warn
from .cells import cells_of, number_in
from .layout import FAILURE, Layout, LineError, Request
from .tidying import FILLER, looks_like_a_row

_REPLICATE_NAME = re.compile(r"(rep|repl|replicate|replication|replica)([ _.]?(id|no|nr|num\w*))?")
# In a single column, a lost value leaves nothing, or a spreadsheet's row of hashes.
_NOTHING = re.compile(r"(?m)(?:^(?:[^\S\n]|[,;|])*(?:#{4,}[^\S\n]*)?\n)+")
_COMMENTED = re.compile(r"(?m)^[^\S\n]*#.*$")


def _stands_apart(cells: list[str]) -> bool:
    """Whether the first number is much farther from the others than they are from each other."""
    first, *rest = (number_in(cell) for cell in cells)
    others = [number for number in rest if number is not None]
    if first is None or len(set(others)) < 3:
        return False
    return max(min(others) - first, first - max(others)) > 8 * (max(others) - min(others))


def check_first_row(layout: Layout, request: Request) -> None:
    """A header of numbers looks like values, and a failed first run looks like a header."""
    line, (first, *rest) = layout.first_line, layout.first_rows or [[]]
    values = [cells[layout.column] for cells in layout.first_rows]
    if layout.skipped and not request.skip:
        _check_header(layout, request, values)
    if layout.skipped or request.no_header or request.skip or not rest:
        return
    alone_is_whole = values[0].isdigit() and not any(v.lstrip("+-").isdigit() for v in values[1:])
    apart = all(_stands_apart(list(cells)) for cells in zip(*layout.first_rows, strict=True))
    remedy = f"if it is a header give --skip {line}, and otherwise --no-header"
    # pandas numbers the columns that have no names.
    is_numbered = first == [str(k) for k in range(layout.width)]
    if (is_numbered and alone_is_whole) or (apart and layout.width > 1):
        raise LineError(line, f"{shown(', '.join(first))} could be a header or values; {remedy}")
    if apart or (alone_is_whole and len(values) > 4):
        warn(
            "table",
            f"line {line} is read as the value {values[0]}, which is unlike the others; {remedy}",
        )


def _check_header(layout: Layout, request: Request, values: list[str]) -> None:
    cells = cells_of(layout.skipped[-1], layout.delimiter)
    name = cells[layout.column] if len(cells) == layout.width else ""
    line = layout.first_line - 1
    if re.fullmatch(r"\*{3,}", name):
        raise LineError(
            line, f"{name!r} is how Fortran prints a number that is too wide; run that one again"
        )
    is_named = (request.column or "").casefold() == name.casefold()
    # "failed" is a fine name for a column of zeros and ones.
    if FAILURE.match(name) and name and not is_named and not set(values) <= {"0", "1"}:
        warn(
            "table",
            f"line {line}, {name!r}, is taken for a header; if it is a failed run, a value is lost "
            f"and the mean may be biased, and if not, give --skip {line}",
        )


def _counts_replicates(labels: list[str]) -> bool:
    """Such as 0, 0, 1, 1, 2, 2 or 1, 2, 3, 1, 2, 3."""
    if not all(label.isdecimal() for label in labels) or labels[0] not in ("0", "1"):
        return False
    steps = [int(label) - int(labels[0]) for label in labels]
    kinds, run = len(set(steps)), steps.count(0)
    places = range(len(steps))
    in_blocks, in_turn = [k // run for k in places], [k % kinds for k in places]
    return 1 < kinds <= len(steps) / 2 and steps in (in_blocks, in_turn)


def check_rows_are_replicates(layout: Layout) -> None:
    for k, name in enumerate(layout.header):
        labels = [cells[k] for cells in layout.first_rows]
        if k == layout.column or len(set(labels)) == len(labels):
            continue
        is_named_so = _REPLICATE_NAME.fullmatch(name.casefold())
        if is_named_so or (layout.skipped and _counts_replicates(labels)):
            raise LineError(
                layout.first_line,
                f"the column {name!r} looks like a replicate number, and rows that share one are "
                f"not independent; give --replicate-column {name or k + 1}, or else --independent",
            )


class Gaps:
    """Accounts for the lines among the values that gave none. A clean file draws no note."""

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
                f"line {self._first_empty} has no value; if one was lost there or later, "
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
        lines_skipped = f"{skipped:,} empty or comment line{'s' * (skipped > 1)}"
        return [f"skipped {lines_skipped} below the first value"] if skipped > 0 else []
