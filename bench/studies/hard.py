"""Rare events, peaks and a far quantile, beside OpenTURNS and vegas. It takes about seven minutes.

Errors are relative root mean squares. A miss is a run whose interval lacks the answer and that does
not warn. Times are medians, in a new process on one thread, and are given only beside a peer.
"""

import functools
import math
import statistics
import subprocess
import sys
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

import rqmc
from apart import seconds_apart, with_new_seeds
from common import geometric_mean, parser_for, print_table
from problems.hard import EVENTS, PEAKS, Problem
from studies.hard_peers import Outcome, by_openturns, by_vegas

Method = Callable[[Problem, int, int], Outcome]
PEER_SEEDS = 20


def by_rqmc(is_event: bool, problem: Problem, budget: int, seed: int) -> Outcome:
    f, dim, answer = problem
    options: dict[str, Any] = {
        "measure": rqmc.Normal(),
        "budget": budget,
        "seed": seed,
        "threads": 1,
    }
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if is_event:
            chance = rqmc.probability(f, dim, below=0, **options)
            found, error = chance.interval, chance.estimate / answer - 1
        else:
            found = rqmc.integrate(f, dim, log=True, adapt=True, **options).interval
            error = math.expm1(found.estimate - answer)
    return Outcome(error, answer in found, bool(caught), budget)


class Score(NamedTuple):
    error: float  # These three are in per cent.
    missed: float
    warned: float
    milliseconds: float  # Scaled to the budget, where a peer took more or fewer evaluations.


def score(method: Method, problem: Problem, budget: int, seeds: int, is_timed: bool) -> Score:
    call = functools.partial(method, problem, budget)
    runs = list(map(call, range(seeds)))
    [seconds] = seconds_apart([with_new_seeds(call)], 7) if is_timed else [math.nan]
    return Score(
        100 * math.sqrt(statistics.fmean(run.error**2 for run in runs)),
        100 * statistics.fmean(not (run.covers or run.warns) for run in runs),
        100 * statistics.fmean(run.warns for run in runs),
        1e3 * seconds * budget / statistics.median(run.evaluations for run in runs),
    )


def compare(
    title: str, problems: dict[str, Problem], budget: int, seeds: int, peers: dict[str, Method]
) -> None:
    ours = functools.partial(by_rqmc, problems is EVENTS)
    rows = {
        name: [score(ours, problem, budget, seeds, bool(peers))]
        + [score(peer, problem, budget, min(seeds, PEER_SEEDS), True) for peer in peers.values()]
        for name, problem in problems.items()
    }
    table = np.array(list(rows.values()))  # As (problems, methods, figures).
    means = table.mean(axis=0)
    means[:, [0, 3]] = np.exp(np.log(table[:, :, [0, 3]]).mean(axis=0))
    labels, table = [*rows, "mean", "worst"], np.r_[table, [means, table.max(axis=0)]]
    header = ["problem", "error %", "missed %", "warned %", "ms"]
    header += [words for name in peers for words in (f"{name}: error %", "missed %", "ms")]
    cells = [[*row[0].tolist(), *row[1:, [0, 1, 3]].ravel().tolist()] for row in table]
    print_table(
        f"{title}, at {budget:,} evaluations. Means of errors and times are geometric.",
        header,
        [[label, *row] for label, row in zip(labels, cells, strict=True)],
    )
    if len(peers) > 1:
        best = geometric_mean(table[:-2, 1:, 0].min(axis=1))
        print(f"The best of the peers on each problem has a mean error of {best:.3g}%.\n")


def far_quantile(seeds: int) -> None:
    inputs, answer = rqmc.Marginals([stats.expon()] * 10), stats.gamma(10).isf(1e-6)
    found = [
        rqmc.quantile(
            lambda x: x.sum(axis=1),
            level=1 - 1e-6,
            measure=inputs,
            adapt=True,
            budget=2**15,
            seed=seed,
        ).interval
        for seed in range(seeds)
    ]
    print_table(
        "The 1 - 1e-6 quantile of a sum of ten exponentials, at 2^15",
        ["median half width %", "widest %", "covered %"],
        [
            [
                50 * statistics.median(each.width for each in found) / answer,
                50 * max(each.width for each in found) / answer,
                100 * statistics.fmean(answer in each for each in found),
            ]
        ],
    )


def peak_memory(log2_budget: int) -> None:
    calls = {
        "probability": "probability(lambda z: z[:, 0] + z[:, 1], 2, above=7",
        "integrate": "integrate(lambda z: -1e3 * (z * z).sum(axis=1), 2, log=True, adapt=True",
    }
    rows = []
    for name, call in calls.items():
        code = (
            f"import resource, rqmc; rqmc.{call}, measure=rqmc.Normal(), budget=2**{log2_budget}); "
            "print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
        )
        rows.append([name, int(subprocess.check_output([sys.executable, "-c", code])) / 1e6])
    print_table(f"Peak memory at a budget of 2^{log2_budget}", ["job", "GB"], rows)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--seeds", type=int, default=200, help="our runs on each problem")
    options = parser.parse_args()
    seeds = 2 if options.quick else options.seeds
    names = () if options.quick else ("subset sampling", "cross entropy", "FORM")
    openturns: dict[str, Method] = {name: functools.partial(by_openturns, name) for name in names}
    with threadpool_limits(1):
        compare("Events", EVENTS, 10_000, seeds, openturns)
        compare("Events", EVENTS, 2_000, seeds, {})
        compare("Peaks", PEAKS, 2**16, seeds, {} if options.quick else {"vegas": by_vegas})
    far_quantile(seeds)
    if sys.platform == "linux":  # Others lack the figure, or give it in other units.
        peak_memory(16 if options.quick else 30)


if __name__ == "__main__":
    main()
