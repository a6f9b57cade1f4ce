"""The options of a table, and reading one for any command."""

import argparse
from typing import Any

from ..._base.checks import Pair
from ..._base.text import lines_of
from ..options import count, note
from .arrays import read_array
from .layout import Request
from .reader import Column, read_text
from .sources import NPY_START, WORKBOOK_STARTS, content_of, lines_of_workbook


def add_table_options(parser: argparse.ArgumentParser) -> Any:
    """Returns the function that adds one more."""
    add = parser.add_argument_group("the table").add_argument
    words = "the column of values: its name, or its number from 1; repeat for several"
    add("--column", action="append", default=[], metavar="NAME", help=words)
    add("--skip", type=count, default=0, metavar="LINES", help="ignore this many lines at the top")
    add("--no-header", action="store_true", help="read the first row as values")
    add("--decimal", choices=("point", "comma"), help="needed only where the file is ambiguous")
    add("--encoding", metavar="NAME", help="such as cp1251 (default: Unicode, or else cp1252)")
    add("--sheet", metavar="NAME", help="of a workbook that has several")
    return add


def read_columns(path: str, request: Request, options: Any, bounds: list[Pair]) -> list[Column]:
    name = "standard input" if path == "-" else path
    request = request._replace(
        decimal=options.decimal, skip=options.skip, no_header=options.no_header
    )
    content = content_of(path, name)
    if content.startswith(NPY_START):
        found = read_array(content, name, request, bounds)
    elif content.startswith(WORKBOOK_STARTS):
        lines = lines_of_workbook(content, name, options.sheet)
        found = read_text(lines, name, request._replace(delimiter="\t"), bounds)
    else:
        found = read_text(lines_of(content, name, options.encoding), name, request, bounds)
    for words in found[0].notes:
        note(words)
    return found
