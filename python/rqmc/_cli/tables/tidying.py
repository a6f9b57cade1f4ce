"""Rewrite what some tools put in a table into plain rows. Every line keeps its number."""

import re

from .cells import cells_of, content_of, number_in
from .layout import Layout

FILLER = "//"  # A comment that stands for a line which was rewritten away.
_QUOTED_CELL = re.compile(r'(?<![^,;\t\n])"[^"]*(?:""[^"]*)*"(?=[,;\t\n])')
_TRUTH = re.compile(r"(?<![^\s,;|\"])(true|false)(?![^\s,;|\"])", re.IGNORECASE)


def with_quoted_lines_joined(block: str) -> str:
    """A quoted cell may hold line ends. Its row becomes one line, after fillers for the rest."""
    if '"' not in block or all(line.count('"') % 2 == 0 for line in block.split("\n")):
        return block
    marked = _QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", "\0"), block)
    return "\n".join(
        f"{FILLER}\n" * line.count("\0") + line.replace("\0", " ") for line in marked.split("\n")
    )


def is_truth(cell: str) -> bool:
    return cell.casefold() in ("true", "false")


def with_truths_as_numbers(text: str) -> str:
    return _TRUTH.sub(lambda word: "1" if len(word[0]) == len("true") else "0", text)


def looks_like_a_row(line: str, layout: Layout) -> bool:
    cells = cells_of(line, layout.delimiter)
    return 1 < len(cells) == layout.width and number_in(cells[layout.column]) is not None


def tidied(body: str, layout: Layout) -> str:
    """Without the headers of files that were joined, and with labels such as "#2 well" kept."""
    for header in layout.skipped:
        if header in body:
            body = re.sub(rf"(?m)^[^\S\n]*{re.escape(header)}[^\S\n]*$", FILLER, body)
    starts_with_text = all(number_in(cells[0]) is None for cells in layout.first_rows)

    def kept(match: re.Match[str]) -> str:
        line = match[0]
        # Among numbers, a row that starts with "#2" was commented out.
        may_be_label = starts_with_text or not line.lstrip().startswith("#")
        is_cut_short = not looks_like_a_row(content_of(line), layout)
        is_label = may_be_label and is_cut_short and looks_like_a_row(line, layout)
        return re.sub(r"#(?=\d)", "No.", line) if is_label else line

    return re.sub(r"(?m)^.*#\d.*$", kept, body) if "#" in body else body
