"""rqmc analyze"""

import argparse
import os
from typing import Any

from .._jobs.analysis.job import USUAL_RUNS, analyze, analyze_runs
from .._jobs.analysis.result import Analysis
from .finished_runs import save_finished_runs
from .inputs import measure_from, names_from
from .options import add_report_options, show
from .running import add_run_options, loaded
from .sobol_indices import add_group_option, groups_from
from .tables.layout import Request
from .tables.options import add_table_options, read_columns

SUMMARY = "estimate the mean, quantiles and Sobol' indices from a few hundred runs"
EXAMPLES = """A table has a row for each run, and a column with the name of each --input.

examples:
  inputs="--input load=gumbel_r:100:20 --input length=uniform:2:0.1"
  rqmc points --n 128 --replicates 1 --seed 7 $inputs --output design.csv
  rqmc analyze runs.csv $inputs --column deflection
  rqmc analyze model.py:deflection $inputs --no-vectorized --checkpoint runs.ckpt"""


def add_options(parser: argparse.ArgumentParser) -> None:
    add_run_options(parser, takes_sizes=False, other="a table of runs (- for standard input), ")
    add_table_options(parser)
    add_group_option(add_report_options(parser))


def run(options: argparse.Namespace) -> None:
    is_table = options.column or options.f == "-" or os.path.isfile(options.f)
    show((_of_table if is_table else _of_function)(options, groups_from(options)), options)


def _of_function(options: argparse.Namespace, groups: Any) -> Analysis:
    options.budget = USUAL_RUNS if options.budget is None else options.budget
    with loaded(options, "confidence") as (f, sampler, arguments):
        try:
            return analyze(f, sampler, groups=groups, **arguments)
        except BaseException as error:
            runs = getattr(error, "finished_runs", None)
            if runs and len(runs.x) and not options.checkpoint:
                save_finished_runs(runs, names_from(options, sampler.dim))
            raise


def _of_table(options: argparse.Namespace, groups: Any) -> Analysis:
    if not (options.input and options.column):
        raise ValueError(
            f"for the table {options.f}, give each input as --input NAME=DISTRIBUTION, and the "
            "output as --column NAME; for a function, give FILE.py:FUNCTION"
        )
    names = names_from(options, dim := len(options.input))
    tables = read_columns(
        options.f, Request([*names, *options.column], independent=True), options, []
    )
    x = {name: table.means for name, table in zip(names, tables, strict=False)}
    y = {table.name: table.means for table in tables[dim:]}
    outputs = y if len(y) > 1 else tables[dim].means
    measure, confidence = measure_from(options, dim), options.confidence
    return analyze_runs(x, outputs, measure=measure, groups=groups, confidence=confidence)
