"""Look for cliffs: the cost by dimension and n, by the amount of work, and of small calls."""

import functools
import subprocess
import sys
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import rqmc
from common import median_seconds, parser_for, print_table
from rqmc.integrands import RidgeSmooth


def run(f: Any, dim: int, threads: int = 1, **options: Any) -> functools.partial[rqmc.Result]:
    return functools.partial(
        rqmc.integrate, f, dim, seed=1, threads=threads, progress=False, **options
    )


def by_shape(coordinates: int, dims: list[int], levels: list[int], rounds: int) -> None:
    reference = run(RidgeSmooth(16), 16, n=coordinates // 32, replicates=2)

    def relative_cost(dim: int, n: int) -> float | str:
        replicates = max(2, coordinates // (dim * n))
        if dim * n > 16 * coordinates:
            return "-"
        ours, base = median_seconds(
            [run(RidgeSmooth(dim), dim, n=n, replicates=replicates), reference], rounds
        )
        return ours / (dim * n * replicates) / (base / coordinates)

    rows = [[dim, *(relative_cost(dim, 2**level) for level in levels)] for dim in dims]
    print_table(
        "Cost of a coordinate in integrate(RidgeSmooth), over the 16-dimensional long run",
        ["dim", *(f"n = 2^{level}" for level in levels)],
        rows,
    )


def by_work(budget: int, rounds: int) -> None:
    rows = []
    runs: dict[str, dict[str, Any]] = {
        "long replicates": {"n": budget // 16},
        "n = 16, betting": {"n": 16, "bounds": (0, 1)},
    }
    for name, options in runs.items():
        once, tenfold = median_seconds(
            [run(RidgeSmooth(16), 16, budget=k * budget, **options) for k in (1, 10)], rounds
        )
        rows.append([name, tenfold / once])
    print_table(
        f"Time for ten times {budget:,} evaluations, over the time for once", ["run", "ratio"], rows
    )


def by_threads(levels: list[int], rounds: int) -> None:
    matrix = np.ones((16, 64)) / 16

    def with_blas(x: Any) -> Any:
        return ((x @ matrix) ** 2).sum(axis=1)

    rows = []
    for name, f in {"compiled": RidgeSmooth(16), "Python with BLAS": with_blas}.items():
        pairs = (
            median_seconds([run(f, 16, threads, budget=2**level) for threads in (1, 2)], 5 * rounds)
            for level in levels
        )
        rows.append([name, *(two / one for one, two in pairs)])
    print_table(
        "Time on two threads over one", ["f", *(f"N = 2^{level}" for level in levels)], rows
    )


def of_import(rounds: int) -> None:
    code = (
        "import time, numpy; began = time.perf_counter(); import rqmc; "
        "print(time.perf_counter() - began)"
    )
    seconds = np.median(
        [float(subprocess.check_output([sys.executable, "-c", code])) for _ in range(3 * rounds)]
    )
    print(f"import rqmc adds {seconds:.3f} s to import numpy")


def main() -> None:
    quick = parser_for(__doc__).parse_args().quick
    rounds = 1 if quick else 3
    with threadpool_limits(1, "blas"):
        by_shape(
            2**16 if quick else 2**23,
            [1, 2, 3, 5, 7, 9, 16, 17, 100, 333, 1000],
            [2, 4] if quick else [2, 4, 6, 10, 16, 24],
            rounds,
        )
        by_work(2**12 if quick else 2**20, 3 * rounds)
    by_threads([8] if quick else [8, 10, 12, 14, 16, 18], rounds)
    of_import(rounds)


if __name__ == "__main__":
    main()
