"""The distribution of the inputs, from --measure or from named --input options."""

import argparse
import contextlib
import inspect
from typing import Any, NamedTuple

import numpy as np

from .._inputs.measures.base import Measure
from .._inputs.measures.box import Box
from .._inputs.measures.gaussian import BrownianMotion, Normal
from .._inputs.measures.marginals import Marginals
from .options import numbers


class Input(NamedTuple):
    name: str
    distribution: Any


def add_input_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the inputs").add_mutually_exclusive_group().add_argument
    add(
        "--measure",
        metavar="NAME",
        help="normal, brownian:END_TIME, or box:LOWS:HIGHS such as box:0,-1:2,1",
    )
    add(
        "--input",
        type=_input,
        action="append",
        metavar="NAME=DISTRIBUTION:SHAPES:LOC:SCALE",
        help="one coordinate, from a distribution of scipy.stats, such as load=lognorm:0.3:0:120; "
        "repeat for each. For a table in 'rqmc analyze', NAME alone takes the column's own",
    )


def _input(text: str) -> Input:
    from scipy import stats

    def refusal(remedy: str) -> Exception:
        return argparse.ArgumentTypeError(f"{text!r} {remedy}")

    if "=" not in text and text.strip() and ":" not in text:
        return Input(text.strip(), None)  # Only a table can say what it is.
    name, _, called = (part.strip() for part in text.rpartition("="))
    if not name or not name.isprintable():
        raise refusal("needs a name on one line; give one such as load=lognorm:0.3:0:120")
    family_name, *words = called.split(":")
    family = getattr(stats, family_name.lower(), None)
    if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
        raise refusal("names no distribution of scipy.stats; give one such as norm or weibull_min")
    known = [*(family.shapes or "").replace(",", " ").split(), "loc"]
    known += ["scale"] * isinstance(family, stats.rv_continuous)
    try:
        values = [float(word) for word in words]
        with np.errstate(all="ignore"):
            is_valid = np.isfinite((distribution := family(*values)).ppf(0.5))
    except (TypeError, ValueError):
        is_valid = False
    if not is_valid:
        raise refusal(f"has invalid parameters; give {':'.join([family_name, *known])}")
    return Input(name, distribution)


def dim_from(options: argparse.Namespace) -> int | None:
    if options.input and options.dim not in (None, len(options.input)):
        raise ValueError(
            f"--dim is {options.dim} but there are {len(options.input)} of --input; leave --dim out"
        )
    return len(options.input) if options.input else options.dim


def names_from(options: argparse.Namespace, dim: int) -> list[str]:
    names = [each.name for each in options.input or ()] or [f"x{j + 1}" for j in range(dim)]
    seen = {"replicate"}
    for name in names:
        if name.casefold() in seen:
            raise ValueError(f"two columns would be named {name!r}; give --input another name")
        seen.add(name.casefold())
    return names


def in_order_of_parameters(inputs: list[Input], f: Any) -> list[Input]:
    """f is handed its inputs by position, so those named after its parameters must line up."""
    try:
        parameters = list(inspect.signature(f).parameters)[: len(inputs)]
    except (TypeError, ValueError):
        return inputs
    if sorted(parameters) == sorted(each.name for each in inputs):
        return sorted(inputs, key=lambda each: parameters.index(each.name))
    for each, parameter in zip(inputs, parameters, strict=False):
        if each.name != parameter and each.name in parameters and len(parameters) == len(inputs):
            raise ValueError(
                f"--input {each.name} would go to f's parameter {parameter}; "
                f"name the inputs {', '.join(parameters)}, or give them in that order"
            )
    return inputs


def _takes_the_point(f: Any, inputs: list[Input]) -> bool:
    """Whether f's first parameter has the name of the only input. It is given an array."""
    with contextlib.suppress(TypeError, ValueError):
        return [each.name for each in inputs] == list(inspect.signature(f).parameters)[:1]
    return False


def measure_from(options: argparse.Namespace, dim: int, f: Any = None) -> Measure | None:
    for name in [name for name, law in options.input or () if law is None][:1]:
        raise ValueError(
            f"--input {name} needs a name and a distribution, such as load=norm:100:20"
        )
    if options.input:
        named = dict(options.input)
        is_named = len(named) == len(options.input) and not _takes_the_point(f, options.input)
        return Marginals(named if is_named else [each.distribution for each in options.input])
    if (text := options.measure) is None:
        return None
    name, *parts = text.lower().split(":")
    try:
        settings = [np.squeeze(numbers(part)) for part in parts]
    except argparse.ArgumentTypeError as error:
        raise ValueError(f"--measure is {text!r}: {error}") from None
    if (name, len(settings)) == ("normal", 0):
        return Normal()
    if (name, len(settings)) == ("box", 2):
        return Box(*settings)
    if (name, len(settings)) == ("brownian", 1) and settings[0].ndim == 0:
        return BrownianMotion(np.arange(1, dim + 1) / dim * settings[0])
    raise ValueError(f"--measure is {text!r}; give normal, brownian:END_TIME or box:LOWS:HIGHS")
