"""A title, a table and notes, as text, Markdown or HTML. Whatever is in them stays text."""

import html
import re
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from .outputs import Outputs


def _markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&~$#!@])", r"\\\1", " ".join(text.split()))


@dataclass(frozen=True)
class Document:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()
    drawing: str = ""  # Kept as it is, in a fixed-width font.

    def text(self) -> str:
        table = [self.header, *self.rows]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
        notes = [textwrap.fill(note, 88, break_on_hyphens=False) for note in self.notes]
        return "\n".join(filter(None, [self.title, *lines, self.drawing, *notes]))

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
            return "".join(
                f"<{tag}>{html.escape(text)}</{tag}>"
                for text in texts
                if text or tag in ("th", "td")
            )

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
