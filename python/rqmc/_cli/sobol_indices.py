"""rqmc sobol-indices"""

import argparse
from typing import Any

from .._jobs.sobol_indices.job import sobol_indices
from .options import add_report_options, sampler_from, show
from .running import add_run_options, loaded

SUMMARY = "estimate how much of a function's variance each input accounts for"
EXAMPLES = """examples:
  rqmc sobol-indices model.py:f --dim 3 --measure box:-3.14:3.14 --second-order
  rqmc sobol-indices model.py:margin --input c=norm:20:2 --input phi=norm:30:3 \\
    --input load=gumbel_r:100:20 --group soil=c,phi"""


def _group(text: str) -> tuple[str, list[str]]:
    name, _, members = text.partition("=")
    if not (name and members):
        raise argparse.ArgumentTypeError(f"{text!r} is not a group such as soil=c,phi")
    return name, [member.strip() for member in members.split(",")]


def add_group_option(add: Any) -> None:
    add(
        "--group",
        type=_group,
        action="append",
        metavar="NAME=INPUT,INPUT",
        help="inputs that share one index, by name or by number from 0; repeat for each group",
    )


def groups_from(options: argparse.Namespace) -> dict[str, list[str | int]]:
    groups: dict[str, list[str | int]] = {}
    for name, members in options.group or ():
        own = groups.setdefault(name, [])
        own += [int(x) if x.isdecimal() and not options.input else x for x in members]
    return groups


def add_options(parser: argparse.ArgumentParser) -> None:
    add = add_run_options(parser)
    add("--atol", type=float, help="run until every half width is this small")
    add = add_report_options(parser)
    add_group_option(add)
    add("--second-order", action="store_true", help="also the interaction of each pair")
    add("--simultaneous", action="store_true", help="joint confidence for all the intervals")


def _sampler_from(options: argparse.Namespace, dim: int | None) -> Any:
    if dim is None:
        raise ValueError("the dimension is missing; give --dim or --input")
    chosen = options.scramble, options.interlace, options.modulus
    is_usual = options.sampler == "sobol" and chosen == (None, None, None)
    return dim if is_usual else sampler_from(options, 2 * dim)


def run(options: argparse.Namespace) -> None:
    passed_on = ("n", "replicates", "atol", "second_order", "confidence", "simultaneous")
    with loaded(options, *passed_on, make_sampler=_sampler_from) as (f, sampler, arguments):
        result = sobol_indices(f, sampler, groups=groups_from(options), **arguments)
    show(result, options)
