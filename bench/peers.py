"""Race rqmc against SciPy, QMCPy and Intel MKL, in 16 dimensions, on one thread unless said.

Each pair is timed in turn, by medians, after a check that their answers agree. './dev bench'
installs the peers and runs this for each instruction set; RQMC_ISA chooses one by hand.
"""

import contextlib
import functools
import json
import statistics
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import qmcpy
from scipy import integrate, special
from scipy.stats import qmc
from threadpoolctl import threadpool_limits

import rqmc
from common import median_seconds, parser_for, print_table
from peer_methods import MklSobol, numpy_betting, ridge_for_qmc_quad, ridge_of_normals

RIDGE = rqmc.integrands.RidgeSmooth(16)
Call = Callable[[], Any]


class Race(NamedTuple):
    work: str
    peer: str
    target: float  # The least ratio of the peer's time to ours.
    ours: Call
    theirs: Call
    agree: Callable[[Any, Any], object]
    numbers: tuple[int, int] = (0, 0)  # How many each makes, where times are given by the number.


def both_uniform(*arrays: Any) -> bool:
    return all(abs(x.mean() - 0.5) < 2e-3 and abs(x.var() - 1 / 12) < 2e-3 for x in arrays)


def point_races() -> Iterator[Race]:
    def ours(family: Callable[[], rqmc.Sampler], n: int, replicates: int | None = None) -> Call:
        return lambda: family().points(n, replicates=replicates, seed=1, threads=1)

    def lms() -> rqmc.Sobol:
        return rqmc.Sobol(16)

    def scipy_lms() -> Any:
        return qmc.Sobol(16, seed=1).random_base2(20)

    def fill() -> Any:
        (out := np.empty((2**20, 16))).fill(0.5)
        return out

    def net(dim: int, n: int, randomize: str, replications: int | None = None) -> Call:
        return lambda: qmcpy.DigitalNetB2(
            dim, replications=replications, seed=1, randomize=randomize, order="GRAY"
        )(n)

    def lattice() -> Any:
        return qmcpy.Lattice(16, replications=16, seed=1, order="GRAY")(2**14)

    owen, long_run = ours(lambda: rqmc.Sobol(16, "owen"), 2**20), (2**24, 2**24)
    yield Race(
        "2^20 LMS points", "SciPy Sobol", 2, ours(lms, 2**20), scipy_lms, both_uniform, long_run
    )
    yield Race(
        "2^20 LMS points",
        "empty and fill",
        1 / 1.3,
        ours(lms, 2**20),
        fill,
        lambda a, b: a.shape == b.shape,
        long_run,
    )
    yield Race(
        "4,096 x 16 LMS points",
        "QMCPy",
        500,
        ours(lms, 16, 4096),
        net(16, 16, "LMS DS", 4096),
        both_uniform,
        (2**20, 2**20),
    )
    yield Race("2^20 Owen points", "SciPy LMS", 1, owen, scipy_lms, both_uniform, long_run)
    yield Race(
        "2^20 Owen points",
        "QMCPy (1,024 x 4)",
        1,
        owen,
        net(4, 1024, "NUS"),
        both_uniform,
        (2**24, 2**12),
    )
    yield Race(
        "16 lattices of 2^14",
        "QMCPy",
        15,
        ours(lambda: rqmc.Lattice(16, tent=False), 2**14, 16),
        lattice,
        both_uniform,
        (2**22, 2**22),
    )


def kernel_races() -> Iterator[Race]:
    u, values = rqmc.IID(16).points(2**14, seed=1), rqmc.IID(1).points(4096, seed=1)[:, 0]
    normal, target = rqmc.Normal(), 7 if rqmc.build_info().isa == "avx512" else 3

    def close(a: Any, b: Any) -> bool:
        return np.allclose(a, b, rtol=1e-12, atol=0)

    def repeated(call: Call) -> Call:
        return lambda: [call() for _ in range(20)][-1]

    yield Race(
        "normal quantile",
        "SciPy ndtri",
        target,
        repeated(lambda: normal.transform(u)[-99:].copy()),
        repeated(lambda: special.ndtri(u)[-99:].copy()),
        close,
        (20 * u.size, 20 * u.size),
    )
    yield Race(
        "betting, R = 4,096",
        "NumPy, brentq",
        5,
        repeated(lambda: tuple(rqmc.interval(values, "betting", bounds=(0, 1)))),
        repeated(lambda: numpy_betting(values)),
        close,
        (20 * 4096, 20 * 4096),
    )


def integration_races() -> Iterator[Race]:
    def ours(f: Any, threads: int, **options: Any) -> Call:
        return lambda: rqmc.integrate(f, 16, seed=1, threads=threads, **options).estimate

    def quad(n: int) -> Call:
        return lambda: (
            integrate.qmc_quad(
                ridge_for_qmc_quad,
                np.zeros(16),
                np.ones(16),
                n_estimates=16,
                n_points=n,
                qrng=qmc.Sobol(16, seed=1),
            ).integral
        )

    def glued() -> float:
        n, replicates = rqmc.allocation.split(2**16, "betting")
        u = qmcpy.DigitalNetB2(16, replications=replicates, seed=1, order="GRAY")(n)
        return sum(numpy_betting(ridge_of_normals(special.ndtri(u)).mean(axis=1))) / 2

    def near(tolerance: float) -> Callable[[float, float], bool]:
        return lambda *estimates: all(
            abs(estimate - RIDGE.mean) < tolerance for estimate in estimates
        )

    normal = {"measure": rqmc.Normal()}
    yield Race(
        "Python ridge, 16 x 2^16",
        "qmc_quad",
        6,
        ours(ridge_of_normals, 1, budget=2**20, **normal),
        quad(2**16),
        near(1e-4),
    )
    yield Race(
        "compiled, two threads",
        "qmc_quad",
        15,
        ours(RIDGE, 2, budget=2**20),
        quad(2**16),
        near(1e-4),
    )
    yield Race(
        "guaranteed, N = 2^16",
        "QMCPy and NumPy",
        200,
        ours(ridge_of_normals, 1, bounds=(0, 1), **normal),
        glued,
        near(3e-3),
    )
    yield Race(
        "budget of 1,024",
        "qmc_quad",
        1,
        ours(ridge_of_normals, 1, budget=1024, **normal),
        quad(64),
        near(2e-2),
    )
    for work, n in (("two threads, 2^19 x 16", 16), ("two threads, 2 x 2^22", 2**22)):
        sizes = {"n": n, "budget": 2**23}
        yield Race(
            work,
            "one thread",
            1.8,
            ours(RIDGE, 2, **sizes),
            ours(RIDGE, 1, **sizes),
            lambda a, b: a == b,
        )


def machine_race() -> Iterator[Race]:
    """What two threads can gain here when they share nothing: the limit for the races above."""

    def half(seed: int) -> Any:
        return rqmc.integrate(RIDGE, 16, budget=2**22, seed=seed, threads=1).estimate

    with ThreadPoolExecutor(2) as pool:
        yield Race(
            "two separate runs at once",
            "one after the other",
            1,
            lambda: list(pool.map(half, (1, 2))),
            lambda: [half(1), half(2)],
            lambda a, b: a == b,
        )


def row(work: str, peer: str, ours: float, theirs: float, unit: str, target: float) -> list[object]:
    def figure(x: float) -> str:
        return f"{x:,.0f}" if x >= 100 else f"{x:.3g}"

    # The targets are for AVX-512; only the quantile has one for AVX2 too.
    applies = rqmc.build_info().isa == "avx512" or work == "normal quantile"
    verdict = f"{target:.3g}{' missed' * (theirs / ours < target)}" if applies else ""
    return [
        work,
        peer,
        f"{figure(ours)} {unit}",
        f"{figure(theirs)} {unit}",
        figure(theirs / ours),
        verdict,
    ]


def run(race: Race, rounds: int) -> list[object]:
    if not race.agree(race.ours(), race.theirs()):
        sys.exit(f"the answers of rqmc and {race.peer} differ on: {race.work}")
    times = median_seconds([race.ours, race.theirs], rounds)
    ours, theirs = (
        1e9 * t / count if count else 1e3 * t for t, count in zip(times, race.numbers, strict=True)
    )
    return row(race.work, race.peer, ours, theirs, "ns" if race.numbers[0] else "ms", race.target)


def against_mkl(executable: Path, rounds: int) -> list[object]:
    mkl, command = MklSobol(16), [str(executable), "tiles/lms", "--n", "2^20", "--json"]
    # MKL has other direction numbers, but in the first two coordinates there is no choice.
    if not np.array_equal(mkl.last_tile(128, 128)[:, :2], rqmc.Sobol(2, None).points(128, start=1)):
        sys.exit("the points of rqmc and MKL differ")
    ours, theirs = [], []
    for _ in range(rounds):
        ours.append(json.loads(subprocess.check_output(command))["results"][-1]["ns"])
        calls = [functools.partial(mkl.last_tile, 2**20, tile) for tile in (128, 512, 2048, 8192)]
        theirs.append(median_seconds(calls, 1))
    best = float(np.median(theirs, axis=0).min()) * 1e9 / 2**24
    return row("LMS tiles in C++", "MKL, unscrambled", statistics.median(ours), best, "ns", 2)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--rqmc-bench", type=Path, help="the executable, for the race with MKL")
    options = parser.parse_args()
    rounds = 1 if options.quick else 7
    warnings.filterwarnings("ignore", module="qmcpy")
    with threadpool_limits(1, "blas"):
        rows = [
            run(race, rounds)
            for races in (point_races, kernel_races, integration_races, machine_race)
            for race in races()
        ]
        with contextlib.suppress(FileNotFoundError):
            rows += [against_mkl(options.rqmc_bench, rounds)] if options.rqmc_bench else []
    print_table(
        f"{rqmc.build_info()}; ns are for one number",
        ["work", "peer", "rqmc", "peer", "ratio", "target"],
        rows,
    )
    if "MKL" not in str(rows[-1]):
        print("The race with MKL needs MKL and a built --rqmc-bench.")


if __name__ == "__main__":
    main()
