"""rqmc probability"""

import argparse

from .. import _core
from .._base.checks import SIDES
from .._jobs.probability import probability
from .options import add_failures_option, add_report_options, numbers, show
from .running import add_run_options, loaded

SUMMARY = "estimate the chance that a function passes a threshold, however rare that is"
EXAMPLES = """examples:
  rqmc probability model.py:margin --below 0 --rtol 0.05 \\
    --input load=gumbel_r:1500:350 --input strength=lognorm:0.1:0:7700"""


def add_options(parser: argparse.ArgumentParser) -> None:
    add = add_run_options(parser, takes_sizes=False)
    add("--atol", type=float, help="run until the half width is this small")
    add("--rtol", type=float, help="or this share of the probability")
    add_failures_option(add, "counts as in the event for the high end")
    event = parser.add_argument_group("the event").add_mutually_exclusive_group(required=True)
    event.add_argument("--below", type=numbers, metavar="X", help="that the function is below X")
    event.add_argument("--above", type=numbers, metavar="X", help="or above it")
    parser.add_argument(
        "--system",
        choices=("series", "parallel"),
        help="for several outputs: whether any or all must pass X, or each its own of X,Y,...",
    )
    add = add_report_options(parser)
    add("--method", choices=_core.Method.__members__, default="hall", help="default: hall")
    add("--side", choices=SIDES, default="two-sided", help="the end to estimate")


def run(options: argparse.Namespace) -> None:
    for word in ("below", "above"):
        if (given := getattr(options, word)) and len(given) == 1:
            setattr(options, word, given[0])
    of_event = ("below", "above", "system", "failures")
    passed_on = (*of_event, "atol", "rtol", "method", "confidence", "side")
    with loaded(options, *passed_on) as (f, sampler, arguments):
        result = probability(f, sampler, **arguments)
    show(result, options)
