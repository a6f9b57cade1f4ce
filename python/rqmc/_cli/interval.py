"""rqmc interval"""

import argparse
import contextlib
import sys

from .._base.checks import bound_pairs, seed_of
from .._intervals.comparison import compare
from .._intervals.diagnostics import diagnose
from .._intervals.methods import METHODS, default_method
from .._intervals.spec import interval
from .options import add_interval_options, count, interval_arguments, note, show
from .tables.layout import Request
from .tables.reader import SIZE_LIMIT, read_replicates

SUMMARY = "a confidence interval from a file of results"
EXAMPLES = f"""Without --replicate-column each row is one replicate mean.
Files are limited to {SIZE_LIMIT // 2**30} GiB.

examples:
  rqmc interval means.txt
  rqmc interval results.csv --column cost --replicate-column replicate --bounds -1 1
  simulate | rqmc interval --bounds 0 1 --side upper --confidence 0.99 --json"""


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", nargs="?", default="-", help="a text table (default: standard input)"
    )
    add = parser.add_argument_group("the table").add_argument
    add(
        "--column",
        action="append",
        metavar="NAME",
        help="of the values: a name in the header, or a number from 1",
    )
    add("--replicate-column", metavar="NAME", help="which replicate each row belongs to")
    add("--skip", type=count, default=0, metavar="LINES", help="ignore this many lines at the top")
    add("--no-header", action="store_true", help="the first row is values, however it looks")
    add("--independent", action="store_true", help="each row is a replicate, however it looks")
    add("--decimal", choices=("point", "comma"), help="needed only where the file is ambiguous")
    add_interval_options(parser)
    parser.add_argument(
        "--seed", type=count, help="for the bootstraps (default: fresh, and reported)"
    )


def run(options: argparse.Namespace) -> None:
    arguments, seed = interval_arguments(options), seed_of(options.seed)
    bounds = bound_pairs(arguments["bounds"])
    column, *others = options.column or [None]
    if others or len(bounds) > 1:
        raise ValueError("--column or --bounds is given more than once; take one column at a time")
    request = Request(
        column,
        options.replicate_column,
        options.decimal,
        options.skip,
        options.no_header,
        options.independent,
    )
    piped = options.file == "-"
    if piped and sys.stdin.isatty():
        raise ValueError("there is no input; name a file, or pipe the values in")
    with contextlib.nullcontext(sys.stdin.buffer) if piped else open(options.file, "rb") as file:
        table = read_replicates(
            file,
            "standard input" if piped else options.file,
            request,
            bounds[0] if bounds else None,
        )

    for words in table.notes:
        note(words)

    method = options.method or default_method(bool(bounds)).name
    if options.compare:
        report: object = compare(table.means, seed=seed, **arguments)
    else:
        report = interval(table.means, method, seed=seed, **arguments)
    is_random = options.compare or METHODS[method].resamples
    facts = {"replicates": table.means.size, "n": table.n}
    show(report, options, **facts, **({"seed": seed} if is_random else {}))
    if not options.json:
        rows = f" of {table.n:,} rows" if table.n > 1 else ""
        print(f"{table.means.size:,} replicates{rows}{f'; seed {seed}' * is_random}.")
        if table.means.size <= 2**20:
            for advice in diagnose(table.means, method).advice:
                print(advice)
