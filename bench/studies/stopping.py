"""Coverage and cost of runs to atol = 1e-3 at 95%, in 4 dimensions, beside QMCPy's CubMCG."""

import contextlib
import statistics
import warnings
from typing import Any

from tqdm import tqdm

import rqmc
from common import parser_for, print_table

ATOL = 1e-3
SMOOTH, JUMP = rqmc.integrands.RidgeSmooth(4), rqmc.integrands.RidgeJump(4)
PROBLEMS: dict[str, tuple[Any, float]] = {
    "smooth ridge": (SMOOTH, SMOOTH.mean),
    "jump ridge": (JUMP, JUMP.mean),
    "rare event": (lambda x: 1.0 * (x.max(axis=-1) < 0.2), 0.2**4),
}


def cubmcg_evaluations(f: Any, runs: int) -> str:
    try:
        import qmcpy
    except ImportError:
        return "not installed"
    counts = []
    for seed in range(runs):
        integrand = qmcpy.CustomFun(qmcpy.Uniform(qmcpy.IIDStdUniform(4, seed=seed)), f)
        with contextlib.suppress(ValueError):  # It raises when its pilot sees no variance.
            counts.append(qmcpy.CubMCG(integrand, abs_tol=ATOL, alpha=0.05).integrate()[1].n_total)
    median = f"{statistics.median(map(float, counts)):,.0f}" if counts else "none"
    return median + f" ({runs - len(counts)} of {runs} runs raised)" * (len(counts) < runs)


def main() -> None:
    quick = parser_for(__doc__).parse_args().quick
    runs = 5 if quick else 1000
    warnings.simplefilter("ignore")  # A crossed interval counts by whether it covers.
    rows = []
    for name, (f, mean) in PROBLEMS.items():
        for bounds in ((0, 1), None):
            results = [
                rqmc.integrate(f, 4, atol=ATOL, bounds=bounds, seed=seed)
                for seed in tqdm(range(runs), name, disable=None)
            ]
            covered = statistics.mean(mean in result.interval for result in results)
            evaluations = statistics.median(result.evaluations for result in results)
            peer = cubmcg_evaluations(f, 1 if quick else 15) if bounds else ""
            rows.append(
                [name, results[0].interval.guarantee, f"{covered:.1%}", f"{evaluations:,.0f}", peer]
            )
    print_table(
        f"{runs:,} runs each",
        ["integrand", "guarantee", "coverage", "median evaluations", "CubMCG"],
        rows,
    )


if __name__ == "__main__":
    main()
