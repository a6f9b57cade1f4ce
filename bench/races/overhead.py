"""What a call costs beyond the user's f, with all threads, and what learning costs."""

import functools
import subprocess
import sys
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import stats

import rqmc
from apart import seconds_apart
from common import parser_for, print_table
from problems.bounded import Floats

_TIMES = np.arange(1, 13) / 12
MOTION = rqmc.BrownianMotion(_TIMES)


def asian_put(paths: Floats) -> Any:
    prices = 100 * np.exp(0.03 * _TIMES + 0.2 * paths)
    return np.exp(-0.05) * np.maximum(100 - prices.mean(axis=1), 0)


def worst_of(z: Floats) -> Any:
    return np.maximum(1.1 - np.exp(0.25 * z - 0.03).min(axis=1), 0)


def ishigami(x: Floats) -> Any:
    return np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2


def fast_sine(x: Floats) -> Any:
    return np.sin(40 * x.sum(axis=1))


def many_outputs(x: Floats) -> Any:
    return x[:, :1] * np.arange(1, 1001)


def _on_put(job: Callable[..., Any] = rqmc.integrate, **options: Any) -> tuple[Any, Any]:
    return functools.partial(job, measure=MOTION, **options), asian_put


_CUBE = rqmc.Box(-np.pi, np.pi)
_CORRELATED = rqmc.Normal(0, (np.eye(20) + 1) / 2)
_ON_TWENTY = functools.partial(rqmc.integrate, measure=_CORRELATED, budget=2**20)
_STEPS = rqmc.BrownianMotion(np.arange(1, 257) / 256, "bridge")
CALLS = {
    "worst of 20 at 2^20": (_ON_TWENTY, worst_of),
    "worst of 256 steps at 2^16": (functools.partial(rqmc.integrate, measure=_STEPS), worst_of),
    "a budget of 2^20": _on_put(budget=2**20),
    "to atol=1e-4": _on_put(atol=1e-4),
    "a quantile at 0.6, at 2^20": _on_put(rqmc.quantile, level=0.6, budget=2**20),
    "Ishigami's indices at 2^20": (
        functools.partial(rqmc.sobol_indices, sampler=3, measure=_CUBE, budget=2**20),
        ishigami,
    ),
    "1,000 outputs": (
        functools.partial(rqmc.integrate, sampler=rqmc.Sobol(2, "owen")),
        many_outputs,
    ),
    "a budget of 512": _on_put(budget=512),
}
BOUNDED = {
    "worst of 20": functools.partial(_ON_TWENTY, worst_of, bounds=(0, 1.1)),
    "a fast sine": functools.partial(rqmc.integrate, fast_sine, 12, bounds=(-1, 1)),
    "the Asian put": functools.partial(rqmc.integrate, asian_put, measure=MOTION, bounds=(0, 100)),
}


def at_its_best(job: Callable[..., Any], f: Callable[[Floats], Any]) -> Callable[[], None]:
    """A call of f alone, on batches of the sizes and the layout that the job gives it."""
    batches: dict[tuple[int, ...], Floats] = {}
    shapes = []

    def recording(x: Floats) -> Any:
        shapes.append(x.shape)
        if x.shape not in batches:
            batches[x.shape] = x.copy(order="K")
        return f(x)

    def alone() -> None:
        np.empty(31 * 2**20, np.uint8)  # After this, glibc keeps f's temporary arrays mapped.
        for shape in shapes:
            f(batches[shape])

    job(recording, seed=1)
    return alone


def against_f(job: Callable[..., Any], f: Callable[[Floats], Any], rounds: int) -> list[float]:
    return seconds_apart([lambda: job(f, seed=1), at_its_best(job, f)], 3 * rounds)


def _ratio(one: Callable[[], Any], other: Callable[[], Any], rounds: int) -> float:
    first, second = seconds_apart([one, other], rounds)
    return first / second


def cost_of_learning(call: Callable[..., Any], rounds: int) -> float:
    """Width squared times time, with adapt over without. Below 1, it wins at equal time."""
    runs = [functools.partial(call, budget=2**20, adapt=adapt, seed=1) for adapt in (True, False)]
    learned, plain = (run().interval.width for run in runs)
    return float((learned / plain) ** 2 * _ratio(runs[0], runs[1], 3 * rounds))


def wide_event_over_narrow(rounds: int) -> float:
    def event(dim: int) -> Callable[[], Any]:
        return lambda: rqmc.probability(
            lambda z: z.sum(axis=1), dim, measure=rqmc.Normal(), above=4.5 * dim**0.5, seed=1
        )

    return _ratio(event(1000), event(100), min(rounds, 3))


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


def rows(rounds: int) -> Iterator[tuple[str, float]]:
    for name, (job, f) in CALLS.items():
        call, alone = against_f(job, f, rounds)
        yield f"{name} ({1e3 * call:.3g} ms), over f alone", call / alone
    if rounds > 1:
        yield "an event in 1,000 dimensions, over 100", wide_event_over_narrow(rounds)
    yield "new marginals at 4,096, over SciPy's ppf", new_marginals_over_ppf(rounds)
    yield "Importance between normals, over Normal()", importance_over_normal(rounds)
    if sys.platform == "linux":
        yield "kB for each output", kilobytes_an_output()


def main() -> None:
    rounds = 1 if parser_for(__doc__).parse_args().quick else 7
    print_table("Beyond the cost of f", ["work", "figure"], [list(row) for row in rows(rounds)])
    print_table(
        "Width squared times time at 2^20, with adapt over without (target 1.25)",
        ["problem", "figure"],
        [[name, cost_of_learning(call, rounds)] for name, call in BOUNDED.items()],
    )


if __name__ == "__main__":
    main()
