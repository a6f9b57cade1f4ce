"""rqmc points"""

import argparse
import contextlib
import gzip
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._base.checks import Floats, floor_power_of_two, seed_of, whole
from .._base.storage.files import refuse_read_only, replacing
from .._base.warning import warn
from .._engine.goal import Sizes, Split
from .._inputs.measures.base import cube_map_of
from .._inputs.sampler import Sampler, point_set_of
from .._intervals.ends import OutputSpec
from .._intervals.methods import default_method
from .._jobs.run.splitting import split_for
from .inputs import add_input_options, dim_from, measure_from, names_from
from .options import add_point_options, count, note, sampler_from

SUMMARY = "write a design for an external simulator"
EXAMPLES = """The CSV columns are replicate, x1, x2, ..., or the names of --input.
A .npy file has the shape (replicates, n, dim).
There are 16 replicates by default. The seed is printed to standard error.

examples:
  rqmc points --dim 8 --n 256 --replicates 16 --seed 7 > design.csv
  rqmc points --dim 3 --n 2^20 --measure normal --output design.npy
  rqmc points --budget 2000 --guaranteed --input load=lognorm:0.3:0:120 --input gap=norm:5:1"""
_OTHER_FORMATS = (
    *(".xlsx", ".xls", ".xlsm", ".ods", ".parquet", ".feather", ".arrow", ".h5", ".hdf5", ".nc"),
    *(".mat", ".npz", ".pkl", ".rds", ".json", ".zip", ".bz2", ".xz", ".zst", ".tar", ".tgz"),
)


def add_options(parser: argparse.ArgumentParser) -> None:
    add_point_options(parser)
    add_input_options(parser)
    parser.add_argument("--budget", type=count, help="the maximum total rows, instead of --n")
    parser.add_argument(
        "--guaranteed",
        action="store_true",
        help="split the budget into many small replicates, for 'rqmc interval --bounds'",
    )
    parser.add_argument(
        "--start", type=count, default=0, help="skip this many points, to add runs under one --seed"
    )
    parser.add_argument("--output", "-o", metavar="FILE", help="default: standard output")
    parser.add_argument("--force", action="store_true", help="replace a file with other contents")
    parser.add_argument(
        "--format", choices=("csv", "npy"), help="default: by the file's name, or csv"
    )


def _split(options: argparse.Namespace, sampler: Sampler) -> Split:
    budget, n, replicates = (
        None if (value := getattr(options, name)) is None else whole(value, f"--{name}")
        for name in ("budget", "n", "replicates")
    )
    if options.guaranteed and (budget is None or n or replicates):
        raise ValueError("--guaranteed chooses --n and --replicates; give it with --budget alone")
    if budget is not None:
        method, sizes = default_method(options.guaranteed), Sizes(budget, n or 0, replicates or 0)
        return split_for(point_set_of(sampler), method, OutputSpec(0.95, "two-sided"), sizes)
    if n is None:
        raise ValueError("the size of the design is missing; give --n or --budget")
    return Split(n, replicates or 16)


def as_text(name: str) -> str:
    """A cell of CSV that a spreadsheet does not take for a formula."""
    cell = f"'{name}" if name[0] in "=+-@" else name
    return '"' + cell.replace('"', '""') + '"' if set(cell) & set('",;') else cell


def _blocks(
    sampler: Sampler, split: Split, skipped: int, seed: int
) -> Iterator[tuple[int, Floats]]:
    """The design in order, as (first replicate, points[replicate][point][coordinate])."""
    (n, replicates), rows = split, floor_power_of_two(2**16 // sampler.dim)
    together = max(1, rows // n)
    for first in range(0, replicates, together):
        for start in range(0, n, rows):
            block = np.empty((min(together, replicates - first), min(rows, n - start), sampler.dim))
            point_set_of(sampler).core.fill(block, first, skipped + start, seed, 1)
            yield first, block


def _csv(first: int, block: Floats) -> bytes:
    lines = (
        f"{replicate},{','.join(map(repr, point))}\n"
        for replicate, points in enumerate(block.tolist(), first)
        for point in points
    )
    return "".join(lines).encode()


@contextlib.contextmanager
def _opened(path: str | None, force: bool) -> Iterator[Any]:
    if path is None:
        yield sys.stdout.buffer
        return
    refuse_read_only(path)
    refusal = ValueError(f"{path} exists with other contents; give another name, or --force")
    with replacing(path, if_different=None if force else refusal) as file:
        if not path.lower().endswith(".gz"):
            yield file
        else:
            with gzip.GzipFile("", "wb", 1, file, mtime=0) as packed:
                yield packed


def run(options: argparse.Namespace) -> None:
    sampler, seed = sampler_from(options, dim_from(options)), seed_of(options.seed)
    (n, replicates), names = _split(options, sampler), names_from(options, sampler.dim)
    points = point_set_of(sampler)
    if (skipped := whole(options.start, "--start", 0)) and options.seed is None:
        raise ValueError("--start continues a design; give the --seed that its first part reported")
    points.core.check_span(replicates, skipped, n)
    measure = measure_from(options, sampler.dim)
    if measure is not None:
        points.core.check_replicate_size(n)
        core = cube_map_of(measure, sampler.dim).core
        if core.is_weighted:
            raise ValueError(
                "an infinite box weights its points, and a design has no weights; "
                "use 'rqmc integrate'"
            )
        if (volume := core.common_weight) != 1:
            note(
                f"the box has the volume {volume:.15g}; 'rqmc interval' gives the mean over it, so "
                "multiply your values by that for the integral"
            )
    path = None if options.output == "-" else options.output
    name = (path or "").lower().removesuffix(".gz")
    if name.endswith(_OTHER_FORMATS):
        raise ValueError(f"{path} names an unsupported format; use .csv, .npy or .csv.gz")
    as_npy = options.format == "npy" or (options.format is None and name.endswith(".npy"))
    if as_npy and path is None and sys.stdout.isatty():
        raise ValueError("a terminal cannot show .npy; give --output")
    if replicates > 1:  # One sequence is for 'rqmc analyze', which takes any number of runs.
        points.warn_if_unbalanced(skipped + n)
    if options.scramble == "none" and replicates > 1:
        warn("sampler", "without a scramble all replicates are the same, and give no interval")

    with _opened(path, options.force) as file:
        account = f"{replicates} replicates of {n} points from {points.label}; seed {seed}"
        print(f"rqmc: {account}", file=sys.stderr)
        if as_npy:
            header = {"descr": "<f8", "fortran_order": False, "shape": (replicates, n, sampler.dim)}
            np.lib.format.write_array_header_1_0(file, header)
        else:
            file.write(",".join(["replicate", *map(as_text, names)]).encode() + b"\n")
        for first, cube in _blocks(sampler, Split(n, replicates), skipped, seed):
            block = cube if measure is None else measure.transform(cube)
            file.write(block.astype("<f8").tobytes() if as_npy else _csv(first, block))
