"""Options that several commands share."""

import argparse
import json
import re
import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._base.checks import SIDES
from .._base.warning import plain_warning, warnings_so_far
from .._inputs.generator_files import read_sampler
from .._inputs.sampler import Sampler
from .._inputs.samplers import IID, Halton, Lattice, Sobol
from .._intervals.methods import METHODS

_FAMILIES = {"sobol": Sobol, "lattice": Lattice, "halton": Halton, "iid": IID}


def count(text: str) -> int:
    """A whole number, also as 1e6, 2^20 or 2**20."""
    if power := re.fullmatch(r"(\d{1,3})(?:\^|\*\*)(\d{1,2})", text):
        return int(int(power[1]) ** int(power[2]))
    if re.fullmatch(r"-?\d{1,30}", text):
        return int(text)
    if re.fullmatch(r"\d+\.?\d*[eE]\d\d?", text) and float(text).is_integer():
        return int(float(text))
    raise argparse.ArgumentTypeError(f"{text!r} is not a whole number such as 4096, 1e6 or 2^20")


def numbers(text: str) -> list[float]:
    try:
        return [float(word) for word in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a number, or several with commas"
        ) from None


def _pair(text: str) -> list[float]:
    if text.count(",") != 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not two numbers, LOW HIGH")
    return numbers(text)


def with_bounds_joined(arguments: Sequence[str]) -> list[str]:
    """argparse takes -1e-3 for an option, so '--bounds LOW HIGH' becomes '--bounds=LOW,HIGH'."""
    joined, rest = [], list(arguments)
    while rest:
        word = rest.pop(0)
        if word == "--bounds" and rest:
            taken = 1 if "," in rest[0] else 2
            word, rest = f"--bounds={','.join(rest[:taken])}", rest[taken:]
        elif word in ("--below", "--above", "--failed") and rest:
            word = f"{word}={rest.pop(0)}"
        joined.append(word)
    return joined


def add_report_options(parser: argparse.ArgumentParser) -> Any:
    """Returns the function that adds one more option of the interval."""
    add = parser.add_argument_group("the interval").add_argument
    add("--confidence", type=float, default=0.95, metavar="P", help="default: 0.95")
    add("--json", action="store_true", help="print JSON")
    return add


def add_failures_option(add: Any, effect: str) -> None:
    words = f"with 'bound', a NaN or an exception {effect}"
    add("--failures", choices=("raise", "bound"), default="raise", help=words)


def add_interval_options(parser: argparse.ArgumentParser) -> None:
    add = add_report_options(parser)
    add(
        "--bounds",
        type=_pair,
        action="append",
        metavar="LOW HIGH",
        help="limits on every possible value; repeat for each output if they differ",
    )
    add(
        "--method",
        choices=METHODS,
        type=str.lower,
        metavar="NAME",
        help=f"{', '.join(METHODS)} (default: one that suits the bounds, if any)",
    )
    add("--side", choices=SIDES, default="two-sided", help="which end of the interval to compute")
    add(
        "--sigma",
        type=numbers,
        action="extend",
        help="a known bound on the standard deviation of a replicate",
    )
    add("--simultaneous", action="store_true", help="joint confidence for all outputs")
    add("--compare", action="store_true", help="show every interval that applies")


def interval_arguments(options: argparse.Namespace) -> dict[str, Any]:
    names = ("confidence", "side", "sigma", "simultaneous")
    bounds = options.bounds and tuple(np.array(options.bounds).T)
    return {"bounds": bounds, **{name: getattr(options, name) for name in names}}


def note(words: str) -> None:
    print(f"rqmc: note: {words}", file=sys.stderr)


def show(report: Any, options: argparse.Namespace, **more: object) -> None:
    if given := warnings_so_far():  # Those from outside a job, as in reading a table.
        more["warnings"] = [plain_warning(x) for x in (*given, *getattr(report, "warnings", ()))]
    print(json.dumps(report.to_dict() | more, allow_nan=False) if options.json else report)


def add_point_options(parser: argparse.ArgumentParser, takes_sizes: bool = True) -> None:
    add = parser.add_argument_group("the points").add_argument
    add("--dim", type=count, help="the number of coordinates")
    if takes_sizes:
        add("--n", type=count, help="points in a replicate, best a power of two")
        add("--replicates", type=count, metavar="R", help="independent randomizations")
    add("--seed", type=count, help="default: random, and printed")
    add(
        "--sampler",
        default="sobol",
        metavar="NAME",
        help=f"{', '.join(_FAMILIES)}, or a file with a lattice or a net (default: sobol)",
    )
    add("--scramble", choices=("lms", "owen", "shift", "none"), help="for a net (default: lms)")
    add("--modulus", type=count, help="the number of points that a lattice's vector was made for")
    add("--interlace", type=count, metavar="K", help="the interlacing order of Sobol' points")


def sampler_from(options: argparse.Namespace, dim: int | None) -> Sampler:
    names = ("scramble", "interlace", "modulus")
    given = {name: value for name in names if (value := getattr(options, name)) is not None}
    if given.get("scramble") == "none":
        given["scramble"] = None
    family: Callable[..., Sampler] | None = _FAMILIES.get(options.sampler.lower())
    if family is not None and dim is None:
        raise ValueError("the dimension is missing; give --dim")
    try:
        return family(dim, **given) if family else read_sampler(options.sampler, dim, **given)
    except FileNotFoundError:
        raise ValueError(
            f"--sampler is {options.sampler!r}; give {', '.join(_FAMILIES)}, or a file that exists"
        ) from None
    except TypeError:
        raise ValueError(
            f"--{' or --'.join(given)} does not apply to the sampler {options.sampler}; "
            "leave it out"
        ) from None
