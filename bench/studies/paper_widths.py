"""The widths study of Jain, Hickernell, Owen and Sorokin (2025): 95% intervals from LMS points."""

import itertools
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

import rqmc
from common import RIDGE_DIMS, RIDGES, geometric_mean, parser_for, print_table, read_csv
from rqmc import allocation, integrands
from rqmc._inputs.built_in import Bundle

Key = tuple[str, int, int, int]  # integrand, dim, budget, n
Widths = dict[Key, NDArray[np.float64]]  # [repeat][method]

METHODS = ("student", "empirical-bernstein", "betting")
SIZES = [2**k for k in range(7)]
# The two integrands in one dimension, their variances, and the paper's Table 3 by budget.
LINES = {
    "step-third": (integrands.StepThird(), [(4, 4), (8, 4), (8, 8), (16, 16), (32, 16)]),
    "x-exp": (integrands.XExp(), [(4, 2), (4, 4), (8, 4), (8, 8), (16, 8)]),
}


def measure(budgets: list[int], repeats: int) -> Widths:
    widths = defaultdict(list)
    runs = list(itertools.product(RIDGE_DIMS, budgets, SIZES, range(repeats)))
    for seed, (dim, budget, n, _) in enumerate(tqdm(runs, "intervals", disable=None)):
        fs: dict[str, integrands.Integrand] = {name: ridge(dim) for name, ridge in RIDGES.items()}
        fs |= {name: f for name, (f, _) in LINES.items() if dim == 1}
        result = rqmc.integrate(Bundle(tuple(fs.values())), dim, n=n, budget=budget, seed=seed)
        bounded = [
            rqmc.interval(result.replicate_means, method, bounds=(0, 1)).width
            for method in METHODS[1:]
        ]
        for name, row in zip(fs, np.transpose([result.interval.width, *bounded]), strict=True):
            widths[name, dim, budget, n].append(row)
    return {key: np.array(rows) for key, rows in widths.items()}


def exact_variance(name: str, n: int) -> float:
    """A scramble in one dimension is stratified sampling."""
    if name == "step-third":
        return 2 / (9 * n * n)
    nodes, weights = np.polynomial.legendre.leggauss(8)
    values = LINES[name][0](((np.arange(n)[:, None] + (nodes + 1) / 2) / n)[..., None])
    return float(((values - values @ weights[:, None] / 2) ** 2 @ weights / 2).mean() / n)


def report_against_n(widths: Widths, budgets: list[int]) -> None:
    rows = [
        [
            budget,
            method,
            *(
                float(
                    np.mean(
                        [
                            widths[name, dim, budget, n][:, k]
                            for name in RIDGES
                            for dim in RIDGE_DIMS
                        ]
                    )
                )
                for n in SIZES
            ),
        ]
        for budget in budgets
        for k, method in enumerate(METHODS)
    ]
    print_table(
        "Mean width on the ridge integrands", ["N", "method", *(f"n = {n}" for n in SIZES)], rows
    )


def report_lines(widths: Widths, budgets: list[int]) -> None:
    ratios, best = [], []
    for (name, (_, published)), budget in itertools.product(LINES.items(), budgets):
        betting = np.array([widths[name, 1, budget, n][:, 2].mean() for n in SIZES])
        bennett = np.array(
            [allocation.bennett_width(budget, n, exact_variance(name, n)) for n in SIZES]
        )
        ratios.append([name, budget, *(betting / bennett).tolist()])
        theirs = published[(budget.bit_length() - 9) // 2]
        best.append(
            [name, budget, SIZES[bennett.argmin()], theirs[0], SIZES[betting.argmin()], theirs[1]]
        )
    print_table(
        "Betting width over Bennett's", ["integrand", "N", *(f"n = {n}" for n in SIZES)], ratios
    )
    print_table(
        "The best n (Table 3)",
        ["integrand", "N", "Bennett", "published", "betting", "published"],
        best,
    )


def report_wins(widths: Widths) -> None:
    student, bernstein, betting = np.vstack(
        [rows for key, rows in widths.items() if key[0] in RIDGES]
    ).T
    padded = np.minimum(betting + 0.001, 1)  # What the paper's grid adds to a betting interval.
    shares = {
        "betting than empirical Bernstein": (betting < bernstein, padded < bernstein, "92.1%"),
        "Student than betting": (student < betting, student < padded, "99.6%"),
    }
    print_table(
        f"How often one is narrower, of {betting.size:,} ridge samples",
        ["", "ours", "with betting padded by 0.001", "published"],
        [
            [name, f"{exact.mean():.1%}", f"{rough.mean():.1%}", published]
            for name, (exact, rough, published) in shares.items()
        ],
    )


def report_default_split(path: Path, budgets: list[int], repeats: int) -> None:
    """With only a budget and bounds given, against the paper's betting at its best n."""
    best: dict[tuple[str, int, int], float] = {}
    for row in read_csv(path):
        key = row["integrand"], int(row["dim"]), int(row["budget"])
        best[key] = min(best.get(key, 1), float(row["betting"]))

    def ratio(name: str, dim: int, budget: int, method: str) -> float:
        runs = (
            rqmc.integrate(
                RIDGES[name](dim), dim, budget=budget, bounds=(0, 1), method=method, seed=seed
            )
            for seed in range(repeats)
        )
        return float(np.mean([run.interval.width for run in runs])) / best[name, dim, budget]

    rows = [
        [
            method,
            budget,
            allocation.split(budget, method).n,
            geometric_mean(
                ratio(name, dim, budget, method) for name in RIDGES for dim in RIDGE_DIMS
            ),
        ]
        for method in ("betting", "gaffke")
        for budget in budgets
        if ("jump", 1, budget) in best
    ]
    print_table(
        "The default split: our width over the best published (geometric mean)",
        ["method", "N", "n", "ratio"],
        rows,
    )


def main() -> None:
    options = parser_for(__doc__, "published-widths.csv").parse_args()
    budgets, repeats = (
        ([2**8, 2**10], 2) if options.quick else ([2**k for k in range(8, 17, 2)], 20)
    )
    warnings.simplefilter("ignore", rqmc.RQMCWarning)  # Four replicates of a jump often agree.
    widths = measure(budgets, repeats)
    report_against_n(widths, budgets)
    report_lines(widths, budgets)
    report_wins(widths)
    if options.data:
        report_default_split(options.data / "published-widths.csv", budgets, repeats)


if __name__ == "__main__":
    main()
