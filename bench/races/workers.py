"""How far one driver scales: the speed-up with workers that only sleep, on a pool of threads.

Sleeping takes no CPU, so what is lost is the driver's work and the waits at a run's ends.
"""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import rqmc
from common import parser_for, print_table
from problems.bounded import Floats


def speed_up(workers: int, seconds: float, **options: Any) -> float:
    def simulate(x: Floats) -> Any:
        time.sleep(seconds * x.size / 3)
        return x.prod(axis=-1)

    with ThreadPoolExecutor(workers) as pool:
        # A cluster is up before the run, but threads start only when they are first needed.
        list(pool.map(threading.Barrier(workers).wait, [60] * workers))
        began = time.perf_counter()
        result = rqmc.integrate(simulate, 3, seed=1, executor=pool, progress=False, **options)
        return result.evaluations * seconds / (time.perf_counter() - began)


def main() -> None:
    quick = parser_for(__doc__).parse_args().quick
    runs: dict[str, tuple[float, dict[str, Any]]] = {
        "20 ms, budget 4,096": (0.02, {"budget": 4096}),
        "20 ms, budget 4,096, batch=4": (0.02, {"budget": 4096, "batch": 4}),
        "20 ms, to a tolerance": (0.02, {"atol": 3e-4}),
        "20 ms, to a guaranteed tolerance": (0.02, {"atol": 2e-3, "bounds": (0, 1)}),
        "20 ms, budget 2^15": (0.02, {"budget": 2**15}),
        "200 ms, budget 8,192": (0.2, {"budget": 8192}),
    }
    counts = [256] if quick else [64, 256, 1024]
    rows = [
        [name, *(round(speed_up(k, seconds, vectorized="batch" in run, **run)) for k in counts)]
        for name, (seconds, run) in list(runs.items())[: 2 if quick else None]
    ]
    print_table(
        "Speed-up (targets for 64 workers: 48 at a budget, 32 at a tolerance)",
        ["time for a point, and the run", *(f"{count:,} workers" for count in counts)],
        rows,
    )


if __name__ == "__main__":
    main()
