"""Read some columns of a file, for any command."""

import argparse
import contextlib
import sys
from typing import Any

from ..._base.checks import Pair, for_each_output
from ..options import count, note
from .arrays import read_array
from .layout import Request
from .reader import Replicates, read_replicates
from .sources import NPY_START, start_of, unpacked


def add_table_options(parser: argparse.ArgumentParser) -> Any:
    """Returns the function that adds one more."""
    add = parser.add_argument_group("the table").add_argument
    add(
        "--column",
        action="append",
        metavar="NAME",
        help="the column of values: its name, or its number from 1; repeat for several",
    )
    add("--skip", type=count, default=0, metavar="LINES", help="ignore this many lines at the top")
    add("--no-header", action="store_true", help="read the first row as values")
    add("--decimal", choices=("point", "comma"), help="needed only where the file is ambiguous")
    return add


def read_columns(
    path: str, columns: list[str], options: argparse.Namespace, bounds: list[Pair]
) -> list[Replicates]:
    is_piped = path == "-"
    request = Request(
        None,
        options.replicate_column,
        options.decimal,
        options.skip,
        options.no_header,
        options.independent,
    )
    if is_piped and sys.stdin.isatty():
        raise ValueError("there is no input; name a file, or pipe the values in")
    name, found = "standard input" if is_piped else path, list[Replicates]()
    with (
        contextlib.nullcontext(sys.stdin.buffer) if is_piped else open(name, "rb") as source,
        unpacked(source, name, is_reread=len(columns) > 1) as file,
    ):
        if start_of(file) == NPY_START:
            found = read_array(file, name, request, columns, bounds)
        else:
            pairs = for_each_output(bounds, len(columns) or 1, "--bounds")
            origin = file.tell() if len(columns) > 1 else 0
            wanted: list[str | None] = [*columns] if columns else [None]
            for column, pair in zip(wanted, pairs, strict=True):
                if found:
                    file.seek(origin)
                found.append(read_replicates(file, name, request._replace(column=column), pair))
    for words in found[0].notes:
        note(words)
    return found
