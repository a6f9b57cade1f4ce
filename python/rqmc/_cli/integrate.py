"""rqmc integrate"""

import argparse

from .._jobs.integrate.job import integrate
from .options import add_failures_option, add_interval_options, interval_arguments, numbers, show
from .running import add_run_options, loaded

SUMMARY = "estimate the mean of a function, with a confidence interval"
EXAMPLES = """examples:
  rqmc integrate RidgeSmooth --dim 16 --budget 2^20 --seed 7
  rqmc integrate model.py:payoff --dim 12 --measure normal --bounds 0 1 --atol 1e-3
  rqmc integrate model.py:slow --dim 5 --no-vectorized --workers 8 --checkpoint run.ckpt --json"""


def add_options(parser: argparse.ArgumentParser) -> None:
    add = add_run_options(parser)
    add("--atol", type=numbers, action="extend", help="run until the half width is this small")
    add("--rtol", type=numbers, action="extend", help="or this fraction of the mean")
    words = "always or never use a pilot run (default: if the run shows the need)"
    add("--adapt", action=argparse.BooleanOptionalAction, help=words)
    add_failures_option(add, "counts as whichever of --bounds widens the interval")
    add_interval_options(parser)


def run(options: argparse.Namespace) -> None:
    passed_on = ("n", "replicates", "atol", "rtol", "adapt", "method", "failures")
    with loaded(options, *passed_on) as (f, sampler, arguments):
        result = integrate(f, sampler, **interval_arguments(options), **arguments)
    show(result.compare() if options.compare else result, options)
