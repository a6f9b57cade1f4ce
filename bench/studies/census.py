"""How often a call with no option misses, on ordinary problems. It takes about five minutes.

A miss counts whether or not the run warned. It is gross if the truth is off by more than three
times the distance from the estimate to the end on that side. The unseen problems were kept out
of tuning. Easy ones are compared with Student's interval from 16 plain replicates.
"""

import functools
import math
import statistics
import warnings
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

import rqmc
from common import median_seconds, parser_for, print_table
from problems.census import CENSUS, Problem
from problems.unseen import UNSEEN

DEFAULT_BUDGET, PLAIN_REPLICATES = 2**16, 16
GROSS = 3
LISTED_SHARE = 0.25  # Of a problem's runs. Chance alone gives that many misses of 20 once in 400.


class Outcome(NamedTuple):
    misses: bool
    is_gross: bool
    is_open: bool


def interval_of(problem: Problem, seed: int, **more: Any) -> Any:
    found = getattr(rqmc, problem.job)(problem.f, seed=seed, **problem.options, **more)
    return found.log_evidence if problem.job == "posterior" else found.interval


def outcome_of(found: Any, truth: float) -> Outcome:
    end = found.high if truth > found.estimate else found.low
    misses = not found.low <= truth <= found.high
    is_gross = misses and abs(truth - found.estimate) > GROSS * abs(end - found.estimate)
    return Outcome(misses, is_gross, math.isinf(found.width))


def shares_of(outcomes: list[Outcome]) -> list[float]:
    return [statistics.mean(column) for column in zip(*outcomes, strict=True)]


def report(title: str, problems: list[Problem], budget: int | None, seeds: int) -> None:
    by_job: dict[str, list[Outcome]] = {}
    listed = {}
    for problem in problems:
        found = [interval_of(problem, seed, budget=budget) for seed in range(seeds)]
        outcomes = [outcome_of(each, problem.truth) for each in found]
        by_job.setdefault(f"all of {problem.job}", []).extend(outcomes)
        misses, gross, opened = shares_of(outcomes)
        if max(misses, opened) >= LISTED_SHARE or gross:
            listed[problem.name] = outcomes
    rows = [
        [name, *(f"{x:.1%}" for x in shares_of(own))] for name, own in (by_job | listed).items()
    ]
    size = f"{budget:,} evaluations" if budget else "the default budget"
    print_table(f"{title}, at {size}", ["", "missed", "gross", "an infinite end"], rows)


def costs_of(problem: Problem, seeds: int) -> tuple[float, float]:
    """The width and the time, over those of the plain run."""
    n = DEFAULT_BUDGET // PLAIN_REPLICATES
    plain: dict[str, Any] = {"n": n, "replicates": PLAIN_REPLICATES, "method": "student"}
    calls: list[Any] = [
        functools.partial(interval_of, problem, **options) for options in ({}, plain)
    ]
    widths = [statistics.mean(call(seed).width for seed in range(seeds)) for call in calls]
    seconds = median_seconds([functools.partial(call, 0) for call in calls], seeds)
    return widths[0] / widths[1], seconds[0] / seconds[1]


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--seeds", type=int, default=20, help="runs on each problem")
    options = parser.parse_args()
    seeds, budgets = (1, [4096]) if options.quick else (options.seeds, [None, 4096])
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        for title, problems in (("The census", CENSUS), ("The unseen problems", UNSEEN)):
            for budget in budgets:
                report(title, problems, budget, seeds)
            easy = [problem for problem in problems if problem.is_easy][
                : 2 if options.quick else None
            ]
            costs = {problem.name: costs_of(problem, seeds) for problem in easy}
            widths, times = zip(*costs.values(), strict=True)
            costs["median"] = statistics.median(widths), statistics.median(times)
            rows = [[name, *ratios] for name, ratios in costs.items()]
            print_table("Its easy problems, over a plain run", ["", "width", "time"], rows)


if __name__ == "__main__":
    main()
