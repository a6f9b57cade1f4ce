"""rqmc integrate"""

import argparse
import contextlib
import importlib.machinery
import importlib.util
import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from types import ModuleType
from typing import Any

from .. import integrands
from .._base.checks import whole
from .._jobs.integrate import integrate
from .inputs import (
    add_input_options,
    called_by_name,
    dim_from,
    in_order_of_parameters,
    measure_from,
)
from .options import (
    add_interval_options,
    add_point_options,
    count,
    interval_arguments,
    numbers,
    sampler_from,
    show,
)

SUMMARY = "estimate the mean of a function, with a confidence interval"
EXAMPLES = """examples:
  rqmc integrate RidgeSmooth --dim 16 --budget 2^20 --seed 7
  rqmc integrate model.py:payoff --dim 12 --measure normal --bounds 0 1 --atol 1e-3
  rqmc integrate model.py:slow --dim 5 --no-vectorized --workers 8 --checkpoint run.ckpt --json"""
SCRIPT_MODULE = "rqmc_user_script"

_BUILT_IN = [name for name in integrands.__all__ if name != "Integrand"]


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "f", help=f"FILE.py:FUNCTION of an (m, dim) array, or one of {', '.join(_BUILT_IN)}"
    )
    add_point_options(parser)
    add_input_options(parser)
    add_interval_options(parser)
    add = parser.add_argument_group("the run").add_argument
    add(
        "--budget",
        type=count,
        help="the most evaluations (default: 2^16, or 2^30 with a tolerance)",
    )
    add("--atol", type=numbers, action="extend", help="run until the half width is this small")
    add("--rtol", type=numbers, action="extend", help="or this share of the mean")
    add("--adapt", action="store_true", help="learn the function first, for a narrower interval")
    add(
        "--vectorized",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="whether the function takes a batch of points (the default) or one",
    )
    add("--batch", type=count, metavar="ROWS", help="in each call of the function, a power of two")
    add(
        "--failures",
        choices=("raise", "bound"),
        default="raise",
        help="bound: a NaN or an exception counts at the worse of --bounds",
    )
    add("--threads", type=count, help="for a compiled function (default: all)")
    add("--workers", type=count, help="share the work among this many processes")
    add("--checkpoint", metavar="FILE", help="save progress here, and resume from it")
    add("--progress", action=argparse.BooleanOptionalAction, help="default: in a terminal")


def _load_script(path: str | None) -> ModuleType | None:
    if path is None:
        return None
    loader = importlib.machinery.SourceFileLoader(SCRIPT_MODULE, path)
    specification = importlib.util.spec_from_file_location(SCRIPT_MODULE, path, loader=loader)
    assert specification is not None
    module = sys.modules[SCRIPT_MODULE] = importlib.util.module_from_spec(specification)
    module.__file__ = path
    sys.path.insert(0, os.path.dirname(os.path.abspath(path)))  # As for any script.
    loader.exec_module(module)
    return module


def _function(module: ModuleType | None, name: str, dim: int | None) -> Any:
    if module is not None:
        if not hasattr(module, name):
            raise ValueError(f"{module.__file__} defines no {name!r}; give FILE.py:FUNCTION")
        return getattr(module, name)
    for known in _BUILT_IN:
        if known.lower() == name.lower().replace("-", "").replace("_", ""):
            if dim is None and known not in ("StepThird", "XExp"):
                raise ValueError("the dimension is missing; give --dim")
            return getattr(integrands, known)(1 if dim is None else dim)
    raise ValueError(
        f"there is no integrand {name!r}; give FILE.py:FUNCTION, or one of {', '.join(_BUILT_IN)}"
    )


def _end_workers(executor: ProcessPoolExecutor) -> None:
    """After Ctrl-C or an error, their tasks are of no use and may be long."""
    for worker in multiprocessing.active_children() if sys.exc_info()[0] else ():
        worker.terminate()
    executor.shutdown()


def run(options: argparse.Namespace) -> None:
    path, _, name = options.f.rpartition(":")
    dim = dim_from(options)
    with contextlib.ExitStack() as stack:
        # What the user's code prints must not spoil the JSON.
        stack.enter_context(contextlib.redirect_stdout(sys.stderr if options.json else sys.stdout))
        f = _function(_load_script(path or None), name, dim)
        if options.input and not options.vectorized:
            options.input = in_order_of_parameters(options.input, f)
            f = called_by_name(f, options.input)
        elif options.input and called_by_name(f, options.input) is not f:
            raise ValueError(f"{name} takes the inputs one by one; give --no-vectorized")
        sampler = sampler_from(options, f.dim if isinstance(f, integrands.Integrand) else dim)
        executor = None
        if options.workers is not None:
            workers = whole(options.workers, "--workers", 1, 4096)
            executor = ProcessPoolExecutor(
                workers, initializer=_load_script, initargs=(path or None,)
            )
            stack.callback(_end_workers, executor)
        passed_on = (
            "budget",
            "n",
            "replicates",
            "atol",
            "rtol",
            "adapt",
            "method",
            "vectorized",
            "batch",
            "failures",
            "seed",
            "threads",
            "checkpoint",
            "progress",
        )
        result = integrate(
            f,
            sampler,
            measure=measure_from(options, sampler.dim),
            executor=executor,
            **interval_arguments(options),
            **{name: getattr(options, name) for name in passed_on},
        )
    show(result.compare() if options.compare else result, options)
