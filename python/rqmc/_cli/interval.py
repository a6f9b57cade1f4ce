"""rqmc interval"""

import argparse

import numpy as np

from .. import _core
from .._base.checks import bound_pairs, checked_levels, seed_of
from .._base.outputs import Outputs
from .._base.values.precision import ROUNDINGS
from .._engine.goal import Goal
from .._intervals.comparison import comparison_of
from .._intervals.diagnostics import diagnostics_of
from .._intervals.doubts import diagnosing
from .._intervals.methods import GAFFKE, METHODS, STUDENT, confidence_and_side
from .._intervals.spec import IntervalSpec
from .._jobs.quantile.result import intervals_of, report_of
from .options import add_interval_options, count, interval_arguments, numbers, show
from .tables.layout import Request
from .tables.options import add_table_options, read_columns
from .tables.reader import Column
from .tables.sources import SIZE_LIMIT

SUMMARY = "a confidence interval from a file of results"
EXAMPLES = f"""Without --replicate-column each row is one replicate mean.
Files are limited to {SIZE_LIMIT // 2**30} GiB, once unpacked.

examples:
  rqmc interval means.txt
  rqmc interval results.csv --column cost --replicate-column replicate --bounds -1 1
  rqmc interval results.csv.gz --column loss --replicate-column replicate --quantile 0.99
  simulate | rqmc interval --bounds 0 1 --side upper --confidence 0.99 --json"""


def add_options(parser: argparse.ArgumentParser) -> None:
    described = "a text table, a workbook or .npy, gzipped or not (default: standard input)"
    parser.add_argument("file", nargs="?", default="-", help=described)
    add = add_table_options(parser)
    add("--replicate-column", metavar="NAME", help="which replicate each row belongs to")
    add("--independent", action="store_true", help="treat each row as its own replicate")
    add_interval_options(parser)
    parser.add_argument(
        "--quantile",
        type=numbers,
        action="extend",
        metavar="LEVEL",
        help="estimate this quantile instead of the mean; --method gaffke gives a guarantee",
    )
    parser.add_argument(
        "--seed", type=count, help="for the bootstraps (default: random, and printed)"
    )


def _account(table: Column) -> str:
    replicates, n = table.rows.shape
    return f"{replicates:,} replicates{f' of {n:,} rows' if n > 1 else ''}"


def _show_means(tables: list[Column], options: argparse.Namespace) -> None:
    seed, columns = seed_of(options.seed), [np.ascontiguousarray(each.means) for each in tables]
    names = tuple(each.name for each in tables)
    if len(set(names)) < len(names):
        raise ValueError(f"the columns are {', '.join(names)}; give each once, under its own name")
    outputs = Outputs((len(names),), names=names) if names[1:] else Outputs()
    chosen = STUDENT.name if options.compare else options.method or STUDENT.name
    spec = IntervalSpec.checked(chosen, **interval_arguments(options), options={})
    default = spec.with_default_method()
    method = METHODS[options.method] if options.method else default.method
    if options.compare:
        report: object = comparison_of(columns, outputs, spec, seed)
    else:
        used = spec if options.method else default
        report = used.interval(columns, outputs, seed, tables[0].precision)
    is_random, (replicates, n) = options.compare or method.resamples, tables[0].rows.shape
    show(report, options, replicates=replicates, n=n, **({"seed": seed} if is_random else {}))
    if not options.json:
        print(f"{_account(tables[0])}{f'; seed {seed}' * is_random}.")
        if replicates <= 2**20:
            for advice in diagnostics_of(columns, outputs, method.name, method.guarantee).advice:
                print(advice)


def _show_quantiles(table: Column, options: argparse.Namespace) -> None:
    levels, (replicates, n) = np.squeeze(checked_levels(options.quantile)), table.rows.shape
    method = METHODS[options.method or STUDENT.name]
    confidence, side = confidence_and_side(options.confidence, options.side)
    spec = IntervalSpec(method, confidence, side, simultaneous=options.simultaneous)
    if method not in (STUDENT, GAFFKE) or options.compare or options.sigma or options.bounds:
        raise ValueError(
            "--quantile takes --method student or gaffke, and no --bounds, --sigma or --compare; "
            "for a guarantee give --method gaffke alone"
        )
    STUDENT.check_count(replicates, spec.for_outputs(1)[0])
    goal = Goal(spec, levels=levels.ravel().tolist(), widens_for_doubts=not options.method)
    goal.rounding = ROUNDINGS[table.precision]
    with diagnosing((), None) as diagnosis:
        rows = _core.quantiles_of_table(table.rows, table.means.ravel(), goal, diagnosis)
    found, tail_mean = intervals_of(rows, levels, spec)
    if options.json:
        more = {"level": levels.tolist(), "tail_mean": tail_mean.to_dict()}
        show(found, options, **more, replicates=replicates, n=n)
    else:
        print(report_of(levels, found, tail_mean, "", [f"{_account(table)}."]).text())


def run(options: argparse.Namespace) -> None:
    bounds = bound_pairs(interval_arguments(options)["bounds"])
    request = Request(options.column, options.replicate_column, independent=options.independent)
    tables = read_columns(options.file, request, options, bounds)
    if not options.quantile:
        _show_means(tables, options)
    elif len(tables) == 1:
        _show_quantiles(tables[0], options)
    else:
        raise ValueError(f"there are {len(tables)} columns; for --quantile give one --column")
