"""What adapt=True gains, and what it costs. Ratios are geometric means, over five seeds."""

import contextlib
import functools
import time
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import ndtr

import rqmc
from common import (
    RIDGE_DIMS,
    RIDGES,
    geometric_mean,
    median_seconds,
    parser_for,
    print_table,
    read_csv,
)
from problems.bounded import PROBLEMS, SPOT, Floats, Problem, basket_prices, stepped_prices

WIDTH_TARGETS = {10: 0.58, 12: 0.40, 16: 0.19, 20: 0.11}
UNBOUNDED: dict[str, tuple[Callable[[Floats], Any], int]] = {
    "Asian call, 12 dates": (lambda u: (stepped_prices(u, 0.5).mean(1) - SPOT).clip(min=0), 12),
    "Asian call, 64 dates": (lambda u: (stepped_prices(u, 0.2).mean(1) - SPOT).clip(min=0), 64),
    "basket call, 10 stocks": (lambda u: (basket_prices(u).mean(1) - SPOT).clip(min=0), 10),
}


def means_over_seeds(
    problem: Problem, seeds: Iterable[int], **options: Any
) -> tuple[float, float, float]:
    """The mean width, evaluations and seconds."""
    rows = []
    for seed in seeds:
        began = time.perf_counter()
        result = rqmc.integrate(problem.f, problem.dim, seed=seed, progress=False, **options)
        rows.append((result.interval.width, result.evaluations, time.perf_counter() - began))
    width, evaluations, seconds = np.mean(rows, axis=0)
    return width, evaluations, seconds


def ratios(problem: Problem, seeds: range, **options: Any) -> Floats:
    """Those three, with adapt over without."""
    plain, learned = (means_over_seeds(problem, seeds, adapt=a, **options) for a in (False, True))
    return np.divide(learned, plain)


def with_summary(rows: dict[str, list[float]]) -> list[list[object]]:
    columns = list(zip(*rows.values(), strict=True))
    rows = rows | {
        "geometric mean": list(map(geometric_mean, columns)),
        "worst": list(map(max, columns)),
    }
    return [[name, *row] for name, row in rows.items()]


def with_bounds(seeds: range, sizes: list[int], share: float) -> None:
    rows = {}
    for name, problem in PROBLEMS.items():
        bounds = low, high = problem.bounds
        rows[name] = [ratios(problem, seeds, bounds=bounds, budget=2**k)[0] for k in sizes]
        rows[name] += list(ratios(problem, seeds, bounds=bounds, atol=share * (high - low))[1:])
    print_table(
        f"With adapt over without: widths at N, and the cost to atol = {share:g} of the range",
        ["problem", *(f"2^{k}" for k in sizes), "evaluations", "time"],
        [*with_summary(rows), ["target", *(WIDTH_TARGETS[k] for k in sizes), 1 / 6, 1]],
    )


def without_bounds(seeds: range, budget: int) -> None:
    """adapt also turns to hall, which is wider on skewed replicates, so Student's is shown too."""

    def both(problem: Problem) -> list[float]:
        return [ratios(problem, seeds, budget=budget, method=m)[0] for m in (None, "student")]

    payoffs = {name: both(Problem(*entry)) for name, entry in UNBOUNDED.items()}
    *_, mean, worst = with_summary({name: both(problem) for name, problem in PROBLEMS.items()})
    print_table(
        f"Without bounds, N = {budget:,}: width with adapt over without (targets 0.3, 1.4)",
        ["problem", "by default", "with student"],
        [*with_summary(payoffs), ["the 21 problems", *mean[1:]], ["their worst", *worst[1:]]],
    )


def against_published(path: Path, seeds: range) -> None:
    rows = [row for row in read_csv(path) if int(row["budget"]) == 2**16]

    def ratio(name: str, dim: int) -> float:
        own = [row for row in rows if (row["integrand"], int(row["dim"])) == (name, dim)]
        ours = means_over_seeds(Problem(RIDGES[name](dim), dim), seeds, bounds=(0, 1), adapt=True)
        return ours[0] / min(float(row["betting"]) for row in own)

    mean = geometric_mean(ratio(name, dim) for name in RIDGES for dim in RIDGE_DIMS)
    print(f"Width over the best published on the 16 ridges, N = 2^16: {mean:.3f} (target 0.07)\n")


def costs(budget: int, rounds: int) -> None:
    """The pilot is timed by ending the run at its first report after it."""

    class PilotEndedError(Exception):
        pass

    def curved(z: Floats) -> Any:
        return ndtr(z.sum(axis=1) / 4 + z[:, 0] * z[:, 1] / 5)

    rows = []
    for name, f, measure in (
        ("compiled jump", rqmc.integrands.RidgeJump(16), None),
        ("Python, normal inputs", curved, rqmc.Normal()),
    ):
        run = functools.partial(
            rqmc.integrate, f, 16, measure=measure, bounds=(0, 1), budget=budget, seed=1, threads=1
        )
        adaptation = run(adapt=True).adaptation
        assert adaptation is not None
        pilot = adaptation.evaluations

        def pilot_alone(run: Callable[..., object] = run, pilot: int = pilot) -> None:
            def stop(done: int, _: int) -> None:
                if done > pilot:
                    raise PilotEndedError

            with contextlib.suppress(PilotEndedError):
                run(adapt=True, progress=stop)

        plain, whole, first = median_seconds(
            [run, functools.partial(run, adapt=True), pilot_alone], rounds
        )
        each = 1e9 * plain / budget
        rows.append(
            [
                name,
                each,
                1e9 * (whole - first) / (budget - pilot) - each,
                (1e9 * first / pilot - each) / 1e3,
            ]
        )
    header = ["integrand", "plain, ns", "more with adapt, ns (100)", "fit, microseconds (2)"]
    print_table("The cost of a point in 16 dimensions, on one thread (target)", header, rows)


def main() -> None:
    options = parser_for(__doc__, "published-widths.csv").parse_args()
    warnings.simplefilter("ignore", rqmc.RQMCWarning)
    seeds = range(1 if options.quick else 5)
    with_bounds(seeds, *(([10, 12], 5e-3) if options.quick else (list(WIDTH_TARGETS), 2e-4)))
    if options.data:
        against_published(options.data / "published-widths.csv", seeds)
    without_bounds(seeds, 2**13 if options.quick else 2**18)
    costs(*((2**14, 1) if options.quick else (2**20, 5)))


if __name__ == "__main__":
    main()
