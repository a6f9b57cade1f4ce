"""Normal box probabilities beside SciPy's, each in a new process on one thread.

The last table runs every problem with the default guarantee.
"""

import functools
import math
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats
from scipy.stats import _qmvnt
from threadpoolctl import threadpool_limits

import rqmc
from apart import seconds_apart, with_new_seeds
from common import parser_for, print_table
from problems.normal import INF, PROBLEMS, NormalProblem, mixed
from races.timing import HEADER, Timing


def ours(problem: NormalProblem, seed: int = 1, **options: Any) -> rqmc.BoxProbability:
    cov, low, high, _, df = problem
    return rqmc.normal_probability(cov, low, high, df=df, seed=seed, threads=1, **options)


def theirs(problem: NormalProblem, seed: int = 1) -> Any:
    law = stats.multivariate_normal(cov=problem.cov, seed=seed)
    return law.cdf(problem.high, lower_limit=problem.low)


def timing(work: str, target: float, calls: list[Callable[[], Any]], rounds: int) -> Timing:
    own, peers = seconds_apart(calls, rounds)
    return Timing(work, "SciPy", target, 1e3 * own, 1e3 * peers, "ms")


def cost_of_a_point(name: str, points: int, rounds: int) -> Timing:
    """SciPy's public call cannot be given a number of points."""
    problem, rng = PROBLEMS[name](), np.random.default_rng(1)

    def peer() -> Any:
        return _qmvnt._qmvn(points, problem.cov, problem.low, problem.high, rng)  # noqa: SLF001

    calls = [lambda: ours(problem, method="student", budget=points, log=True), peer]
    own, peers = (1e9 * each / len(problem.cov) for each in seconds_apart(calls, rounds))
    return Timing(f"a point and dimension, {name}", "SciPy", 5, own / points, peers / peer()[2])


def root_mean_square(errors: Any) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))


def to_its_error(name: str, target: float, seeds: int) -> Timing:
    """With the least power of two as budget whose error, over some seeds, is no larger."""
    problem = PROBLEMS[name]()
    truth = math.exp(problem.log_chance)
    allowed = root_mean_square([theirs(problem, seed) - truth for seed in range(seeds)])
    for budget in (2**power for power in range(7, 25)):
        own = functools.partial(ours, problem, method="student", budget=budget)
        if root_mean_square([own(seed).estimate - truth for seed in range(seeds)]) <= allowed:
            break
    calls = [with_new_seeds(own), with_new_seeds(functools.partial(theirs, problem))]
    return timing(f"to its error of {allowed / truth:.0e}, {name}", target, calls, min(seeds, 3))


def many_boxes(count: int, checked: int) -> Timing:
    """Both stop at an absolute tolerance. SciPy's time is scaled up from the boxes checked."""
    highs = np.random.default_rng(1).normal(0.5, 1, (count, 5))
    known = [mixed(5, -INF, high) for high in highs[:checked]]
    truths, boxes = np.exp([each.log_chance for each in known]), known[0]._replace(high=highs)
    few = boxes._replace(high=highs[:checked])
    allowed = root_mean_square(theirs(few) - truths)
    for atol in 2e-5 * 0.8 ** np.arange(20):
        if root_mean_square(ours(few, method="student", atol=atol).estimate - truths) <= allowed:
            break
    work = f"{count:,} boxes in 5 dimensions, to its error of {allowed:.0e}"
    calls = [lambda: ours(boxes, method="student", atol=atol), lambda: theirs(few)]
    found = timing(work, 20, calls, 1)
    return found._replace(theirs=found.theirs * count / checked)


def guaranteed(name: str, rounds: int) -> Timing:
    problem, dunnett = PROBLEMS[name](), PROBLEMS["dunnett-10"]()
    work = f"a guaranteed 0.1% on {name}, against dunnett-10"
    return timing(work, 5, [lambda: ours(problem), lambda: theirs(dunnett)], rounds)


def default_run(name: str) -> list[object]:
    problem = PROBLEMS[name]()
    began = time.perf_counter()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rqmc.RQMCWarning)
        found = ours(problem, log=True)
    taken, exact = time.perf_counter() - began, problem.log_chance
    cells = [found.estimate - exact, found.interval.width / 2, exact in found.interval]
    return [name, exact / math.log(10), *cells, f"{found.evaluations:,}", 1e3 * taken]


def main() -> None:
    quick = parser_for(__doc__).parse_args().quick
    rounds, seeds, points = (1, 2, 2**10) if quick else (5, 16, 2**17)
    costs = ["genz-3", "mixed-5", "dunnett-10", "tail-10", "mixed-20", "botev-50", "ar-100"]
    races = {"genz-3": 1, "mixed-5": 1, "dunnett-10": 4, "botev-10": 4, "ar-20": 4, "mixed-20": 4}
    some = slice(1 if quick else None)
    with threadpool_limits(1):
        timings = [
            *(cost_of_a_point(name, points, rounds) for name in costs[some]),
            *(to_its_error(name, races[name], seeds) for name in list(races)[some]),
            many_boxes(*((20, 5) if quick else (10_000, 400))),
            *(guaranteed(name, rounds) for name in ["dunnett-10", "tail-10", "mixed-20"][some]),
        ]
    print_table("Beside SciPy", HEADER, [each.row() for each in timings])
    header = ["problem", "log10 p", "error", "half width", "holds", "evaluations", "ms"]
    print_table("The default call, in logarithms", header, map(default_run, list(PROBLEMS)[some]))


if __name__ == "__main__":
    main()
