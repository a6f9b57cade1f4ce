"""A title, a table and notes, as text, Markdown or HTML. Whatever is in them stays text."""

import decimal
import html
import math
import re
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from .checks import printable
from .outputs import Outputs

_EXACT = decimal.Context(prec=800)
Axes = list[tuple[str, Sequence[Any]]]  # The name and the labels of each.


def axes_of(outputs: Outputs, name: str = "output") -> Axes:
    if outputs.names:
        return [(name, outputs.names)]
    if len(outputs.shape) == 1:
        return [(name, range(outputs.shape[0]))]
    return [(f"{name}_{k}", range(size)) for k, size in enumerate(outputs.shape)]


def frame_of(columns: dict[str, Any], axes: Axes) -> Any:
    """Each column is an array with those axes."""
    try:
        import pandas as pd
    except ImportError as error:
        raise ImportError("to_frame needs pandas; install it, or use to_dict") from error

    index = None
    if axes:
        index = pd.MultiIndex.from_product([x for _, x in axes], names=[x for x, _ in axes])
        index = index.get_level_values(0) if len(axes) == 1 else index
    return pd.DataFrame({name: np.array(x).ravel() for name, x in columns.items()}, index)


def _rounded(x: float, place: int, rounding: str, scientific: bool) -> str:
    if math.isinf(x):
        return str(x)
    number = Decimal(repr(x)).quantize(Decimal((0, (1,), place)), rounding, _EXACT)
    if not number:
        return "0"
    return f"{number:e}" if scientific else f"{number:f}"


def digits(estimate: float, low: float, high: float, side: str) -> tuple[str, str, str]:
    """Two digits of the distance from the estimate to an end. The ends round outward."""
    gaps = {"lower": [estimate - low], "upper": [high - estimate]}.get(
        side, [(high - low) / 2, estimate - low, high - estimate]
    )
    reach = next((abs(gap) for gap in gaps if 0 < abs(gap) < math.inf), None)
    if reach is None or math.isinf(estimate):
        return repr(estimate), repr(low), repr(high)
    place = math.floor(math.log10(reach)) - 1
    size = max(abs(estimate), reach)
    scientific = size < 1e-5 or size >= 1e15 or place > 3

    def end(x: float, rounding: str, estimated: bool) -> str:
        return _rounded(x, place, rounding, scientific) if estimated else repr(x).removesuffix(".0")

    middle = _rounded(estimate, place, decimal.ROUND_HALF_EVEN, scientific)
    return (
        f"{estimate:.2g}" if middle == "0" and estimate else middle,  # Only 0 prints as 0.
        end(low, decimal.ROUND_FLOOR, side != "upper"),
        end(high, decimal.ROUND_CEILING, side != "lower"),
    )


def percent(probability: float) -> str:
    return f"{Decimal(repr(probability)).scaleb(2, _EXACT):f}%"


def _markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&~$#!@])", r"\\\1", printable(" ".join(text.split())))


@dataclass(frozen=True)
class Document:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()
    drawing: str = ""  # Kept as it is, in a fixed-width font.

    def text(self) -> str:
        table = [list(map(printable, row)) for row in (self.header, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
        notes = [textwrap.fill(printable(note), 88, break_on_hyphens=False) for note in self.notes]
        return "\n".join(filter(None, [printable(self.title), *lines, self.drawing, *notes]))

    def markdown(self) -> str:
        table = [
            map(_markdown_text, self.header),
            ["---"] * len(self.header),
            *(map(_markdown_text, row) for row in self.rows),
        ]
        parts = [
            f"**{_markdown_text(self.title)}**",
            "\n".join(f"| {' | '.join(row)} |" for row in table),
            textwrap.indent(self.drawing, "    "),
            *map(_markdown_text, self.notes),
        ]
        return "\n\n".join(filter(None, parts)) + "\n"

    def html(self) -> str:
        def tagged(tag: str, texts: Sequence[str]) -> str:
            kept = texts if tag in ("th", "td") else filter(None, texts)
            return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in kept)

        rows = "".join(f"<tr>{tagged('td', row)}</tr>" for row in self.rows)
        table = f"<table><tr>{tagged('th', self.header)}</tr>{rows}</table>"
        below = tagged("pre", [self.drawing]) + tagged("p", self.notes)
        return f"<div>{tagged('b', [self.title])}{table}{below}</div>"


def shown_columns(outputs: Outputs, most: int = 40) -> list[int]:
    """All of a few, or the first and the last of more."""
    count = outputs.columns
    return list(range(count)) if count <= most else [*range(min(8, most - 2)), count - 2, count - 1]


def table_by_output(
    outputs: Outputs, header: list[str], rows_of: Callable[[int], list[list[str]]]
) -> tuple[list[str], list[list[str]]]:
    """The header and the rows, after a column that names the outputs if there are several."""
    if outputs.is_one_number:
        return header, rows_of(0)
    rows, last = [], -1
    for column in shown_columns(outputs):
        if column > last + 1:
            rows.append([f"({column - last - 1:,} more)", *[""] * len(header)])
        rows += [[outputs.label(column), *row] for row in rows_of(column)]
        last = column
    return ["output", *header], rows


class Reported:
    """Prints its document as text, as Markdown, and as HTML in a notebook."""

    def _document(self) -> Document:
        raise NotImplementedError

    def to_markdown(self) -> str:
        """The report as Markdown."""
        return self._document().markdown()

    def __str__(self) -> str:
        return self._document().text()

    def _repr_html_(self) -> str:
        return self._document().html()
