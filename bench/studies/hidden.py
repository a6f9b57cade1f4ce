"""Events and peaks with hidden parts, and otbenchmark's problems. It takes about ten minutes.

An error is a relative root mean square. A gross miss is a run that is off by more than three half
widths and does not warn. The last table needs `pip install otbenchmark openturns==1.24`.
"""

import importlib.util
import math
import statistics
import time
import warnings
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import rqmc
from common import parser_for, print_table
from problems import hard
from problems.hard import Problem
from problems.hidden import EVENTS, PEAKS

HEADER = ["problem", "error %", "missed %", "gross %", "warned %", "pilot", "ms"]


def one_run(is_event: bool, problem: Problem, budget: int, seed: int) -> list[float]:
    f, dim, answer = problem
    options: dict[str, Any] = {"measure": rqmc.Normal(), "budget": budget, "seed": seed}
    began = time.perf_counter()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result: Any = (
            rqmc.probability(f, dim, below=0, **options)
            if is_event
            else rqmc.integrate(f, dim, log=True, adapt=True, **options)
        )
    seconds, gap = time.perf_counter() - began, result.estimate - answer
    warns = any(each.category is rqmc.RQMCWarning for each in caught)
    return [
        gap / answer if is_event else math.expm1(min(gap, 9)),
        not warns and answer not in result.interval,
        not warns and not abs(gap) <= 1.5 * result.interval.width,
        warns,
        result.evaluations - result.n * result.replicates,
        1e3 * seconds,
    ]


def row_of(is_event: bool, problem: Problem, budget: int, seeds: int) -> list[float]:
    runs = np.array([one_run(is_event, problem, budget, seed) for seed in range(seeds)])
    error = 100 * math.sqrt(np.mean(runs[:, 0] ** 2))
    return [error, *(100 * runs[:, 1:4].mean(axis=0)), *np.median(runs[:, 4:], axis=0)]


def report(title: str, rows: dict[str, list[float]]) -> None:
    table = np.array(list(rows.values()))
    overall = [
        statistics.median(table[:, 0]),
        *table[:, 1:4].mean(axis=0),
        *np.median(table[:, 4:], axis=0),
    ]
    rows |= {"median, or mean share": overall, "worst": table.max(axis=0).tolist()}
    print_table(title, HEADER, [[name, *map(float, row)] for name, row in rows.items()])


def of_otbenchmark() -> dict[str, Problem]:
    """Its answers have about three digits, so we use exact ones where hard.py has them."""
    exact = {name.split(",")[0]: problem.answer for name, problem in hard.EVENTS.items()}
    import otbenchmark

    def problem_of(given: Any) -> Problem:
        event = given.getEvent()
        inputs, function = event.getAntecedent().getDistribution(), event.getFunction()
        to_inputs = inputs.getInverseIsoProbabilisticTransformation()
        sign = 1 if event.getOperator()(0, 1) else -1

        def margin(z: Any) -> Any:
            # OpenTURNS's transformation refuses a score whose Phi rounds to 1.
            values = np.array(function(to_inputs(np.clip(z, -8, 8))))[:, 0]
            return sign * (values - event.getThreshold())

        return Problem(
            margin, inputs.getDimension(), exact.get(given.getName(), given.getProbability())
        )

    return {x.getName(): problem_of(x) for x in otbenchmark.ReliabilityBenchmarkProblemList()}


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--seeds", type=int, default=40, help="runs on each problem")
    parser.add_argument("--groups", nargs="*", default=[*EVENTS, "otbenchmark"])
    options = parser.parse_args()
    seeds, budgets = (1, [2048]) if options.quick else (options.seeds, [2**16, 10_000])
    with threadpool_limits(1):
        for group in [name for name in options.groups if name in EVENTS]:
            makers = {name: (True, make) for name, make in EVENTS[group].items()}
            makers |= (
                {}
                if options.quick
                else {name: (False, make) for name, make in PEAKS[group].items()}
            )
            problems = {name: (is_event, make()) for name, (is_event, make) in makers.items()}
            for budget in budgets:
                rows = {name: row_of(*own, budget, seeds) for name, own in problems.items()}
                report(f"The {group} problems, at {budget:,} evaluations", rows)
        if "otbenchmark" in options.groups and importlib.util.find_spec("otbenchmark"):
            rows = {
                name: row_of(True, own, budgets[-1], seeds)
                for name, own in of_otbenchmark().items()
            }
            report(f"otbenchmark, at {budgets[-1]:,} evaluations", rows)


if __name__ == "__main__":
    main()
