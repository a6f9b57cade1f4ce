"""A title, a table and notes, as text, Markdown or HTML. Whatever is in them stays text."""

import html
import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass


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


def numbered(
    header: list[str], rows: list[list[str]], several: bool
) -> tuple[list[str], list[list[str]]]:
    """The table, with a first column that counts the outputs if there are several."""
    if not several:
        return header, rows
    return ["output", *header], [[str(output), *row] for output, row in enumerate(rows)]
