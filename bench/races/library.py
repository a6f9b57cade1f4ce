"""The C++ library alone, timed by rqmc_bench: beside Intel MKL, and beside its own tuned path."""

import functools
import json
import math
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import rqmc
from apart import OnFirstUse, seconds_apart
from races.peer_methods import Mkl
from races.timing import Timing, in_turn

_TILES = (128, 512, 2048, 8192)


def library_timings(executable: Path | None, rounds: int) -> Iterator[Timing]:
    if executable is None:
        print("The races in C++ need a built --rqmc-bench.")
        return

    def ours(case: str, n: int = 2**16, dim: int = 16) -> Callable[[], float]:
        command = [str(executable), case, "--n", str(n), "--dim", str(dim), "--json"]
        return lambda: json.loads(subprocess.check_output(command))["results"][-1]["ns"]

    def against_own(work: str, case: str, base: str, most: float, **shape: int) -> Timing:
        own, tuned = in_turn(
            [ours(f"fused/{case}", **shape), ours(f"fused/{base}", **shape)], rounds
        )
        return Timing(work, f"our {base}", 1 / most, own, tuned)

    for dim in (16, 256):
        yield against_own(f"Brownian bridge, {dim} times", "bridge", "normal", 1.4, dim=dim)
    for n, most in ((2**16, 8), (16, math.inf)):
        yield against_own(f"interlaced by 2, n = {n:,}", "interlaced", "lms", 4, n=n)
        yield against_own(f"Halton, n = {n:,}", "halton", "lms", most, n=n)
    try:
        mkl = Mkl(16)
    except FileNotFoundError:
        print("The races with MKL need MKL.")
        return
    # MKL has other direction numbers, but in the first two coordinates there is no choice.
    if not np.array_equal(mkl.sobol(128, 128)[:, :2], rqmc.Sobol(2, None).points(128, start=1)):
        sys.exit("the points of rqmc and MKL differ")
    own_mkl = OnFirstUse(functools.partial(Mkl, 16))

    def theirs(make: Callable[[Mkl, int, int], object], tile: int) -> Callable[[], object]:
        return lambda: make(own_mkl(), 2**20, tile)

    for work, case, peer, make, target in (
        ("LMS tiles in C++", "tiles/lms", "MKL Sobol', unscrambled", Mkl.sobol, 2),
        ("independent tiles in C++", "tiles/iid", "MKL Philox, 64 bits", Mkl.philox, 1),
    ):
        best = min(seconds_apart([theirs(make, tile) for tile in _TILES], rounds))
        [own] = in_turn([ours(case, 2**20)], rounds)
        yield Timing(work, peer, target, own, best * 1e9 / 2**24)
