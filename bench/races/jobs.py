"""Control variates, Sobol' indices and multilevel, each timed beside a peer in new processes."""

import runpy
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import qmcpy
from scipy import stats

import rqmc
from apart import OnFirstUse, seconds_apart, with_new_seeds
from common import parser_for, print_table
from problems.bounded import Floats

SPOT, RATE = 100.0, 0.05
Job = Callable[[int], tuple[float, float]]  # From a seed to an estimate and the work it took.


def race(title: str, unit: str, jobs: dict[str, Job], rounds: int) -> None:
    times, rows = seconds_apart(list(map(with_new_seeds, jobs.values())), rounds), []
    for (name, job), seconds in zip(jobs.items(), times, strict=True):
        estimate, work = np.median([job(seed) for seed in range(rounds)], axis=0)
        rows.append([name, f"{estimate:.4f}", f"{work:,.0f}", seconds, seconds / times[0]])
    print_table(title, ["", "estimate", unit, "seconds", "time over ours"], rows)


def asian_call(atol: float, rounds: int) -> None:
    """Both sides get the same payoff, control and principal components, and one thread."""
    volatility, times = 0.5, np.arange(1, 13) / 12
    drift, discount = np.log(SPOT) + (RATE - volatility**2 / 2) * times, np.exp(-RATE)

    def arithmetic(motion: Floats) -> Any:
        return discount * np.maximum(np.exp(drift + volatility * motion).mean(axis=-1) - SPOT, 0)

    def geometric(motion: Floats) -> Any:
        return discount * np.maximum(np.exp((drift + volatility * motion).mean(axis=-1)) - SPOT, 0)

    mean, deviation = drift.mean(), volatility * np.minimum.outer(times, times).mean() ** 0.5
    d = (mean - np.log(SPOT)) / deviation
    forward = np.exp(mean + deviation**2 / 2)
    known = float(discount * (forward * stats.norm.cdf(d + deviation) - SPOT * stats.norm.cdf(d)))

    def ours(seed: int) -> tuple[float, float]:
        found = rqmc.integrate(
            lambda motion: {"price": arithmetic(motion), "geometric": geometric(motion)},
            12,
            measure=rqmc.BrownianMotion(times, "pca"),
            controls={"geometric": known},
            atol=atol,
            seed=seed,
            threads=1,
        )
        return found.estimate, found.evaluations

    def theirs(seed: int) -> tuple[float, float]:
        motion = qmcpy.BrownianMotion(qmcpy.DigitalNetB2(12, seed=seed))
        estimate, data = qmcpy.CubQMCNetG(
            qmcpy.CustomFun(motion, arithmetic),
            abs_tol=atol,
            control_variates=[qmcpy.CustomFun(motion, geometric)],
            control_variate_means=[known],
        ).integrate()
        return float(estimate), float(data.n_total)

    jobs: dict[str, Job] = {"rqmc": ours, "QMCPy CubQMCNetG": theirs}
    race(f"An Asian call with its geometric control, to {atol}", "evaluations", jobs, rounds)


def ishigami(n: int, seeds: range) -> None:
    def f(x: Floats) -> Any:
        return np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2

    inputs, ours, theirs = [stats.uniform(-np.pi, 2 * np.pi)] * 3, [], []
    for seed in seeds:
        found = rqmc.sobol_indices(
            lambda x: f(x.T), 3, measure=rqmc.Box(-np.pi, np.pi), budget=5 * n, seed=seed
        )
        ours.append(np.r_[found.first_order.width, found.total_order.width])
        peer = stats.sobol_indices(func=f, n=n, dists=inputs, rng=seed).bootstrap(n_resamples=199)
        ends = peer.first_order.confidence_interval, peer.total_order.confidence_interval
        theirs.append(np.concatenate([each.high - each.low for each in ends]))
    widths = np.mean(ours), np.mean(theirs)
    print_table(
        f"Ishigami's six indices from {5 * n:,} evaluations: the mean width",
        ["rqmc", "SciPy's bootstrap", "ratio (target 0.4)"],
        [[*widths, widths[0] / widths[1]]],
    )


def european_call(atol: float, rounds: int) -> None:
    script = str(Path(__file__).parents[2] / "python/examples/multilevel_call.py")
    example = OnFirstUse(lambda: runpy.run_path(script))

    def ours(seed: int) -> tuple[float, float]:
        found = example()["price"](atol, seed)
        return found.estimate, sum(level.cost for level in found.levels)

    def theirs(seed: int) -> tuple[float, float]:
        option = qmcpy.FinancialOption(
            qmcpy.DigitalNetB2(1, replications=32, seed=seed),
            option="EUROPEAN",
            volatility=0.2,
            start_price=SPOT,
            strike_price=SPOT,
            interest_rate=RATE,
        )
        estimate, data = qmcpy.CubMLQMC(option, abs_tol=atol, alpha=0.05).integrate()
        return float(estimate), float(32 * data.n_level @ 2.0 ** np.arange(len(data.n_level)))

    title = f"A European call by multilevel Milstein, to {atol} (target 2,800,000 steps)"
    race(title, "steps", {"rqmc": ours, "QMCPy CubMLQMC": theirs}, rounds)


def main() -> None:
    quick = parser_for(__doc__).parse_args().quick
    warnings.filterwarnings("ignore", module="qmcpy")
    asian_call(*((1e-2, 1) if quick else (1e-3, 7)))
    for n in [256] if quick else [2**10, 2**12, 2**14]:  # SciPy needs memory of the order of n^2.
        ishigami(n, range(1 if quick else 3))
    european_call(*((0.05, 1) if quick else (0.005, 7)))


if __name__ == "__main__":
    main()
