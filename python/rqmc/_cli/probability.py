"""rqmc probability"""

import argparse

from .. import _core
from .._base.checks import SIDES
from .._jobs.probability.job import probability
from .options import add_failures_option, add_report_options, numbers, show
from .running import add_run_options, loaded

SUMMARY = "estimate the probability, however small, that a function passes a threshold"
EXAMPLES = """examples:
  rqmc probability model.py:margin --below 0 --rtol 0.05 \\
    --input load=gumbel_r:1500:350 --input strength=lognorm:0.1:0:7700"""


def add_options(parser: argparse.ArgumentParser) -> None:
    add = add_run_options(parser, takes_sizes=False)
    add("--atol", type=float, help="run until the half width is this small")
    add("--rtol", type=float, help="or this fraction of the probability")
    add_failures_option(add, "counts as inside the event for the upper end")
    event = parser.add_argument_group("the event").add_mutually_exclusive_group(required=True)
    event.add_argument("--below", type=numbers, metavar="X", help="the function is below X")
    event.add_argument("--above", type=numbers, metavar="X", help="the function is above X")
    parser.add_argument(
        "--system",
        choices=("series", "parallel"),
        help="whether any output (series) or all (parallel) must pass; X,Y,... gives one X each",
    )
    add = add_report_options(parser)
    add("--method", choices=_core.Method.__members__, default="hall", help="default: hall")
    add("--side", choices=SIDES, default="two-sided", help="which end of the interval to compute")


def run(options: argparse.Namespace) -> None:
    for word in ("below", "above"):
        if (given := getattr(options, word)) and len(given) == 1:
            setattr(options, word, given[0])
    of_event = ("below", "above", "system", "failures")
    passed_on = (*of_event, "atol", "rtol", "method", "confidence", "side")
    with loaded(options, *passed_on) as (f, sampler, arguments):
        result = probability(f, sampler, **arguments)
    show(result, options)
