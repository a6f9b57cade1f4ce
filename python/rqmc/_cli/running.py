"""What the commands that run a function share: loading it, its options, and its workers."""

import argparse
import contextlib
import importlib.machinery
import importlib.util
import multiprocessing
import os
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from types import ModuleType
from typing import Any

from .. import integrands
from .._base.checks import whole
from .inputs import add_input_options, dim_from, in_order_of_parameters, measure_from
from .options import add_point_options, count, sampler_from

SCRIPT_MODULE = "rqmc_user_script"
_BUILT_IN = [name for name in integrands.__all__ if name != "Integrand"]


def add_run_options(
    parser: argparse.ArgumentParser, takes_sizes: bool = True, other: str = ""
) -> Any:
    """Returns the function that adds one more option of the run."""
    parser.add_argument(
        "f", help=f"{other}FILE.py:FUNCTION of an (m, dim) array, or one of {', '.join(_BUILT_IN)}"
    )
    add_point_options(parser, takes_sizes)
    add_input_options(parser)
    add = parser.add_argument_group("the run").add_argument
    add(
        "--budget",
        type=count,
        help="the maximum evaluations (default: 2^16; 2^30 with a tolerance; 256 for analyze)",
    )
    add(
        "--vectorized",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="whether the function takes a batch of points (the default) or one",
    )
    add("--batch", type=count, metavar="ROWS", help="points per function call, a power of two")
    add("--threads", type=count, help="for a compiled function (default: all)")
    add("--workers", type=count, help="evaluate in this many processes")
    add("--checkpoint", metavar="FILE", help="save progress here, and resume from it")
    add("--progress", action=argparse.BooleanOptionalAction, help="default: on in a terminal")
    return add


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


def _start_worker(path: str | None, writes_json: bool) -> None:
    """A worker that was not forked has neither the script nor the redirection."""
    if writes_json:
        sys.stdout = sys.stderr
    _load_script(path)


def _end_workers(executor: ProcessPoolExecutor) -> None:
    """After Ctrl-C or an error, their tasks are of no use and may be long."""
    for worker in multiprocessing.active_children() if sys.exc_info()[0] else ():
        worker.terminate()
    executor.shutdown()


@contextlib.contextmanager
def loaded(
    options: argparse.Namespace, *passed_on: str, make_sampler: Callable[..., Any] = sampler_from
) -> Iterator[tuple[Any, Any, dict[str, Any]]]:
    """The function, the sampler, and the arguments for its job."""
    path, _, name = options.f.rpartition(":")
    dim = dim_from(options)
    with contextlib.ExitStack() as stack:
        # What the user's code prints must not spoil the JSON.
        stack.enter_context(contextlib.redirect_stdout(sys.stderr if options.json else sys.stdout))
        f = _function(_load_script(path or None), name, dim)
        if options.input and not options.vectorized:
            options.input = in_order_of_parameters(options.input, f)
        shared = ("budget", "vectorized", "batch", "seed", "threads", "checkpoint", "progress")
        arguments = {name: getattr(options, name) for name in (*shared, *passed_on)}
        if options.workers is not None:
            most = 61 if sys.platform == "win32" else 4096
            workers = whole(options.workers, "--workers", 1, most)
            executor = arguments["executor"] = ProcessPoolExecutor(
                workers, initializer=_start_worker, initargs=(path or None, options.json)
            )
            stack.callback(_end_workers, executor)
        dim = f.dim if isinstance(f, integrands.Integrand) else dim
        sampler = make_sampler(options, dim)
        arguments["measure"] = measure_from(options, sampler.dim if dim is None else dim, f)
        yield f, sampler, arguments
