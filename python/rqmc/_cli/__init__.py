"""The command line: parse, call the package, print. Errors are one line."""

import argparse
import errno
import os
import sys
import traceback
import warnings
from collections.abc import Sequence
from typing import NoReturn

from .. import _core
from .._base.checks import printable
from .._base.warning import collecting_warnings
from . import analyze, integrate, interval, points, probability, running, sobol_indices
from .options import with_bounds_joined

_EXAMPLES = """examples:
  rqmc integrate RidgeJump --dim 4 --bounds 0 1 --atol 1e-3
  rqmc points --dim 8 --n 256 --replicates 16 --output design.csv
  rqmc interval results.csv --column cost --replicate-column replicate

'rqmc COMMAND --help' has more."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        _say("error", f"{message} (see '{self.prog} --help')")
        sys.exit(2)


def _say(kind: str, message: object) -> None:
    print(f"rqmc: {kind}: {printable(' '.join(str(message).split()))}", file=sys.stderr)


def _notes_on(error: BaseException) -> list[str]:
    """In the terms of the command line, which has its own way to hand over finished runs."""
    notes = [x for x in getattr(error, "__notes__", ()) if "error.finished_runs" not in x]
    return [x.replace(" checkpoint=", " --checkpoint ") for x in notes]


def _described(error: Exception) -> str:
    """An error from the user's own file says where it was raised."""
    script = getattr(sys.modules.get(running.SCRIPT_MODULE), "__file__", None)
    frames = [x for x in traceback.extract_tb(error.__traceback__) if x.filename == script]
    text = " ".join([str(error), *_notes_on(error)])
    if frames:
        return f"{frames[-1].filename}, line {frames[-1].lineno}: {type(error).__name__}: {text}"
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return text if isinstance(error, ValueError | TypeError) else f"{type(error).__name__}: {text}"


def _is_closed_pipe(error: Exception) -> bool:
    """Windows calls that an invalid argument, which then names no file."""
    is_invalid = isinstance(error, OSError) and error.errno == errno.EINVAL and not error.filename
    return isinstance(error, BrokenPipeError) or (is_invalid and sys.platform == "win32")


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _Parser(
        prog="rqmc",
        description="Randomized quasi-Monte Carlo with confidence intervals.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"rqmc {_core.version}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (integrate, probability, sobol_indices, analyze, points, interval):
        command = commands.add_parser(
            module.__name__.rpartition(".")[2].replace("_", "-"),
            help=module.SUMMARY,
            description=module.SUMMARY,
            epilog=module.EXAMPLES,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        module.add_options(command)
        command.set_defaults(run=module.run)
    words = with_bounds_joined(sys.argv[1:] if arguments is None else arguments)
    try:
        options = parser.parse_args(words)
        with warnings.catch_warnings(), collecting_warnings():
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
            options.run(options)
        sys.stdout.flush()
    except KeyboardInterrupt as error:
        hints = [x.removeprefix("rqmc: ") for x in _notes_on(error)]
        if not hints and any("--checkpoint" in word for word in words):
            hints = ["the same command resumes from the checkpoint"]
        _say("error", "; ".join(["interrupted", *hints]))
        return 130
    except Exception as error:
        if _is_closed_pipe(error):
            # Python flushes again at exit, and would complain.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        _say("error", _described(error))
        return 1
    return 0
