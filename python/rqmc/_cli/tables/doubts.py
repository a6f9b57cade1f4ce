"""Refuse a table that could mean something else. Nothing here changes how it is read."""

import re

from ..._base.checks import Floats, shown
from ..._base.values.summaries import summary_rows
from .layout import Layout
from .rows import LineError, Row, number_in

_REPLICATE_NAME = re.compile(r"(rep|repl|replicate|replication|replica)([ _.]?(id|no|nr|num\w*))?")
_SUMMARY = re.compile(r"(total|sum|summe|mean|average|min(imum)?|max(imum)?|median|std)\b", re.I)
_FAR_APART = 8  # Times the range of the other values.


def _stands_apart(cells: list[str]) -> bool:
    first, *rest = map(number_in, cells)
    others = {number for number in rest if number is not None}
    if first is None or len(others) < 3:
        return False
    return max(min(others) - first, first - max(others)) > _FAR_APART * (max(others) - min(others))


def refuse_numeric_header(layout: Layout) -> None:
    (line, first, _), width = layout.rows[0], len(layout.shape)
    columns = [[row.cells[k] for row in layout.rows if row.cells[k:]] for k in range(width)]
    are_whole = [x[0].isdigit() and not any(map(str.isdigit, x[1:])) for x in columns]
    is_numbered = first == list(map(str, range(width))) or (width == 1 and len(layout.rows) > 4)
    if layout.rows[1:] and ((is_numbered and any(are_whole)) or all(map(_stands_apart, columns))):
        remedy = f"if it is a header give --skip {line}, and otherwise --no-header"
        raise LineError(line, f"{shown(', '.join(first))} could be a header or values; {remedy}")


def _counts_replicates(labels: list[str]) -> bool:
    """Such as 0, 0, 1, 1, 2, 2 or 1, 2, 3, 1, 2, 3."""
    if not all(label.isdecimal() for label in labels) or labels[0] not in ("0", "1"):
        return False
    steps, places = [int(label) - int(labels[0]) for label in labels], range(len(labels))
    kinds, run = len(set(steps)), steps.count(0)
    in_blocks, in_turn = [k // run for k in places], [k % kinds for k in places]
    return 1 < kinds <= len(steps) / 2 and steps in (in_blocks, in_turn)


def refuse_hidden_replicates(layout: Layout, chosen: list[int]) -> None:
    for k, name in enumerate(layout.header):
        labels = [row.cells[k] for row in layout.rows if row.cells[k:]]
        if k in chosen or len(set(labels)) == len(labels):
            continue
        if _REPLICATE_NAME.fullmatch(name.casefold()) or _counts_replicates(labels):
            raise LineError(
                layout.rows[0].line,
                f"the column {name!r} looks like a replicate number, and rows that share one are "
                f"not independent; give --replicate-column {name or k + 1}, or else --independent",
            )


def refuse_summaries(last: list[Row], layout: Layout, values: Floats | None) -> None:
    """By their labels, by a count of the runs that breaks off, or by their values if given."""
    is_count = layout.shape[0] and all(row.cells[0].isdecimal() for row in layout.rows[:3])
    is_odd = [
        bool(_SUMMARY.match(row.cells[0]))
        or (is_count and len(row.cells) > 1 and number_in(row.cells[0]) is None)
        for row in last
    ]
    count = is_odd[::-1].index(False) if not all(is_odd) else 0
    doubted = last[-count:][:count]
    if values is not None:
        doubted += last[len(last) - summary_rows(values) :]
        doubted += layout.rows[: summary_rows(values[::-1])][::-1]
    for line, cells, _ in doubted[:1]:
        raise LineError(line, f"{shown(', '.join(cells))} seems to sum up other rows; remove it")
