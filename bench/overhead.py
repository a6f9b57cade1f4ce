"""What a call costs beyond the user's f, with all threads, beside the most that we aim for."""

import functools
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import stats

import rqmc
from common import geometric_mean, median_seconds, parser_for, print_table
from problems import PROBLEMS, Floats

Row = tuple[str, float, float]
_TIMES = np.arange(1, 13) / 12
MOTION = rqmc.BrownianMotion(_TIMES)


def asian_put(paths: Floats) -> Any:
    prices = 100 * np.exp(0.03 * _TIMES + 0.2 * paths)
    return np.exp(-0.05) * np.maximum(100 - prices.mean(axis=1), 0)


def ishigami(x: Floats) -> Any:
    return np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2


def many_outputs(x: Floats) -> Any:
    return x[:, :1] * np.arange(1, 1001)


def _on_put(job: Callable[..., Any] = rqmc.integrate, **options: Any) -> tuple[Any, Any]:
    return functools.partial(job, measure=MOTION, **options), asian_put


_ADAPT: dict[str, Any] = {"bounds": (0, 100), "adapt": True}
_CUBE = rqmc.Box(-np.pi, np.pi)
CALLS = {
    "a budget of 2^20": (*_on_put(budget=2**20), 1.1),
    "to atol=1e-4": (*_on_put(atol=1e-4), 1.15),
    "bounds and adapt at 2^16": (*_on_put(budget=2**16, **_ADAPT), 1.8),
    "bounds and adapt at 2^20": (*_on_put(budget=2**20, **_ADAPT), 1.8),
    "a quantile at 0.6, at 2^20": (*_on_put(rqmc.quantile, level=0.6, budget=2**20), 1.6),
    "Ishigami's indices at 2^20": (
        functools.partial(rqmc.sobol_indices, sampler=3, measure=_CUBE, budget=2**20),
        ishigami,
        1.3,
    ),
    "1,000 outputs": (
        functools.partial(rqmc.integrate, sampler=rqmc.Sobol(2, "owen")),
        many_outputs,
        3,
    ),
    "a budget of 512": (*_on_put(budget=512), 2.5),
}


def over_time_in_f(job: Callable[..., Any], f: Callable[[Floats], Any], rounds: int) -> float:
    inside = 0.0

    def timed(x: Floats) -> Any:
        nonlocal inside
        began = time.perf_counter()
        values = f(x)
        inside += time.perf_counter() - began
        return values

    ratios: list[float] = []
    first = time.perf_counter()
    while len(ratios) <= rounds or time.perf_counter() - first < rounds / 30:
        inside, began = 0.0, time.perf_counter()
        job(timed, seed=1)
        ratios.append((time.perf_counter() - began) / inside)
    return statistics.median(ratios[1:])


def _ratio(one: Callable[[], Any], other: Callable[[], Any], rounds: int) -> float:
    first, second = median_seconds([one, other], rounds)
    return first / second


def adapt_over_plain(rounds: int) -> float:
    def of(problem: Any) -> float:
        run = functools.partial(
            rqmc.integrate, problem.f, problem.dim, bounds=problem.bounds, seed=1
        )
        return _ratio(functools.partial(run, adapt=True), run, rounds)

    return geometric_mean(map(of, PROBLEMS.values()))


def new_marginals_over_ppf(rounds: int) -> float:
    laws = [
        stats.norm(1, 2), stats.lognorm(0.3, scale=5), stats.uniform(1, 2), stats.expon(0, 3),
        stats.weibull_min(1.5), stats.gumbel_r(2, 3), stats.triang(0.3),
    ]  # fmt: skip
    u = rqmc.Sobol(len(laws)).points(4096, seed=1).T.copy()
    return _ratio(
        lambda: rqmc.integrate(
            lambda x: x.sum(axis=1), measure=laws, budget=4096, method="student", seed=1
        ),
        lambda: [law.ppf(column) for law, column in zip(laws, u, strict=True)],
        10 * rounds,
    )


def importance_over_normal(rounds: int) -> float:
    run = functools.partial(rqmc.integrate, lambda x: x.sum(axis=1) > 5, 10, budget=2**20, seed=1)
    shifted = rqmc.Importance(rqmc.Normal(0.5), rqmc.Normal())
    return _ratio(lambda: run(measure=shifted), lambda: run(measure=rqmc.Normal()), rounds)


def kilobytes_an_output() -> float:
    """The growth of the peak resident memory, from 40,000 outputs to 80,000."""

    def peak(outputs: int) -> float:
        code = (
            "import numpy, rqmc; "
            f"rqmc.integrate(lambda x: x ** 2 * numpy.arange(1, {outputs} + 1), 1, budget=4096); "
            "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
        )
        return float(subprocess.check_output([sys.executable, "-W", "ignore", "-c", code]))

    return (peak(80_000) - peak(40_000)) / 40_000


def rows(rounds: int) -> Iterator[Row]:
    for name, (job, f, most) in CALLS.items():
        yield f"{name}, over the time in f", over_time_in_f(job, f, rounds), most
    yield "adapt with bounds over a plain call at 2^16", adapt_over_plain(rounds), 2.3
    yield "new marginals at 4,096, over SciPy's ppf", new_marginals_over_ppf(rounds), 1.5
    yield "Importance between normals, over Normal()", importance_over_normal(rounds), 1.6
    if sys.platform == "linux":
        yield "kB for each output", kilobytes_an_output(), 4


def main() -> None:
    found = rows(1 if parser_for(__doc__).parse_args().quick else 7)
    cells = [[name, x, f"{most:g}{' missed' * (x > most)}"] for name, x, most in found]
    print_table("Beyond the cost of f", ["work", "figure", "target"], cells)


if __name__ == "__main__":
    main()
