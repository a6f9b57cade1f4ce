"""rqmc analyze"""

import argparse
import math
import os
from typing import Any

from .._jobs.analysis.job import USUAL_RUNS, analyze, analyze_runs
from .._jobs.analysis.result import Analysis
from .finished_runs import save_finished_runs
from .inputs import names_from
from .options import add_report_options, show
from .running import add_run_options, loaded
from .sobol_indices import add_group_option, groups_from
from .tables.layout import Request
from .tables.options import add_table_options, read_columns
from .tables.rows import number_in

SUMMARY = "estimate the mean, quantiles and Sobol' indices from a few hundred runs"
EXAMPLES = """A table has a row for each run, and a column with the name of each --input.

examples:
  inputs="--input load=gumbel_r:100:20 --input length=uniform:2:0.1"
  rqmc points --n 128 --replicates 1 --seed 7 $inputs --output design.csv
  rqmc analyze runs.csv $inputs --column deflection
  rqmc analyze model.py:deflection $inputs --no-vectorized --checkpoint runs.ckpt"""


def add_options(parser: argparse.ArgumentParser) -> None:
    add_run_options(parser, takes_sizes=False, other="a table of runs (- for standard input), ")
    add_table_options(parser)(
        "--failed",
        action="append",
        metavar="MARK",
        help="a number or a word that marks a failed run, as an empty cell and NaN then do too; "
        "repeat for several. Add 'none' to say that no other value is a mark",
    )
    add_group_option(add_report_options(parser))


def run(options: argparse.Namespace) -> None:
    is_table = options.column or options.f == "-" or os.path.isfile(options.f)
    show((_of_table if is_table else _of_function)(options, groups_from(options)), options)


def _of_function(options: argparse.Namespace, groups: Any) -> Analysis:
    options.budget = USUAL_RUNS if options.budget is None else options.budget
    with loaded(options, "confidence") as (f, sampler, arguments):
        try:
            return analyze(f, sampler, groups=groups, failed=_marks(options), **arguments)
        except BaseException as error:
            runs = getattr(error, "finished_runs", None)
            if runs and len(runs.x) and not options.checkpoint:
                save_finished_runs(runs, names_from(options, sampler.dim))
            raise


def _marks(options: argparse.Namespace) -> Any:
    """As `failed` takes them. A word has been read as NaN."""
    words = [word.casefold() for word in options.failed or ()]
    numbers = [
        math.nan if (x := number_in(word)) is None else x for word in words if word != "none"
    ]
    codes = [x for x in numbers if not math.isnan(x)] or numbers[:1]
    return codes if "none" in words or codes[1:] else next(iter(codes), None)


def _of_table(options: argparse.Namespace, groups: Any) -> Analysis:
    if not (options.input and options.column):
        raise ValueError(
            f"for the table {options.f}, give each input as --input NAME or NAME=DISTRIBUTION, and "
            "the output as --column NAME; for a function, give FILE.py:FUNCTION"
        )
    names, measure = names_from(options, dim := len(options.input)), dict(options.input)
    words = [word.casefold() for word in options.failed or () if word.casefold() != "none"]
    texts = [name for name in names if measure[name] is None]
    request = Request(
        [*names, *options.column], independent=True, inputs=names, texts=texts, failed=words or None
    )
    tables = read_columns(options.f, request, options, [])
    x = {name: table.means for name, table in zip(names, tables, strict=False)}
    y = {table.name: table.means for table in tables[dim:]}
    shared = {"confidence": options.confidence, "progress": options.progress, "groups": groups}
    outputs = y if len(y) > 1 else tables[dim].means
    return analyze_runs(x, outputs, measure=measure, failed=_marks(options), **shared)
