"""Race rqmc against SciPy, QMCPy, QuantLib and Intel MKL, on one thread unless said.

Each side runs in a new process. They are timed in turn, after a check that their answers agree.
'./dev bench' installs the peers and runs this for each instruction set; RQMC_ISA chooses one.
"""

import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import qmcpy
from scipy import integrate, special
from scipy.stats import qmc

import rqmc
from common import parser_for, print_table
from races.library import library_timings
from races.measures import measure_timings
from races.peer_methods import numpy_betting, ridge_for_qmc_quad, ridge_of_normals
from races.timing import HEADER, Call, Race, Timing, by_isa, repeated
from races.whole_jobs import job_timings

RIDGE = rqmc.integrands.RidgeSmooth(16)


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
    yield Race(
        "2^20 Owen points", "SciPy LMS", by_isa(1, 0), owen, scipy_lms, both_uniform, long_run
    )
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
    normal = rqmc.Normal()

    def close(a: Any, b: Any) -> bool:
        return np.allclose(a, b, rtol=1e-12, atol=0)

    yield Race(
        "normal quantile",
        "SciPy ndtri",
        by_isa(7, 5.5),
        repeated(lambda: normal.transform(u), 20),
        repeated(lambda: special.ndtri(u), 20),
        close,
        (20 * u.size, 20 * u.size),
    )
    yield Race(
        "betting, R = 4,096",
        "NumPy, brentq",
        5,
        repeated(lambda: tuple(rqmc.interval(values, "betting", bounds=(0, 1))), 20),
        repeated(lambda: numpy_betting(values), 20),
        close,
        (20 * 4096, 20 * 4096),
    )
    many = rqmc.IID(1).points(10**6, seed=1)[:, 0]
    yield Race(
        "Gaffke, R = 10^6",
        "our betting",
        1 / 3,
        lambda: rqmc.interval(many, "gaffke", bounds=(0, 1)),
        lambda: rqmc.interval(many, "betting", bounds=(0, 1)),
        lambda a, b: abs(a.low - b.low) < b.width / 2,
        (10**6, 10**6),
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
        u = qmcpy.DigitalNetB2(16, replications=4096, seed=1, order="GRAY")(16)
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
        "guaranteed, 4,096 x 16, two threads",
        "QMCPy and NumPy",
        0,
        ours(ridge_of_normals, 2, n=16, bounds=(0, 1), **normal),
        glued,
        near(3e-3),
    )
    yield Race(
        "20 calls at a budget of 1,024",
        "qmc_quad",
        1,
        repeated(ours(ridge_of_normals, 1, budget=1024, **normal), 20),
        repeated(quad(64), 20),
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

    def together() -> list[Any]:
        with ThreadPoolExecutor(2) as pool:
            return list(pool.map(half, (1, 2)))

    yield Race(
        "two separate runs at once",
        "one after the other",
        1,
        together,
        lambda: [half(1), half(2)],
        lambda a, b: a == b,
    )


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--rqmc-bench", type=Path, help="the executable, for the races in C++")
    parser.add_argument("--only", metavar="GROUP", help="run only this group")
    options = parser.parse_args()
    rounds = 1 if options.quick else 7
    warnings.filterwarnings("ignore", module="qmcpy")
    warnings.simplefilter("ignore", qmcpy.util.MaxSamplesWarning)

    def timings(*groups: Callable[[], Iterator[Race]]) -> Iterator[Timing]:
        return (race.run(rounds) for races in groups for race in races())

    groups = {
        "points": timings(point_races),
        "kernels": timings(kernel_races),
        "measures": measure_timings(rounds),
        "calls": timings(integration_races, machine_race),
        "jobs": job_timings(rounds),
        "library": library_timings(options.rqmc_bench, rounds),
    }
    rows = [
        timing.row()
        for name, group in groups.items()
        if options.only in (None, name)
        for timing in group
    ]
    print_table(f"{rqmc.build_info()}; ns are for one number", HEADER, rows)


if __name__ == "__main__":
    main()
