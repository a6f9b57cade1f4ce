"""`posterior` beside dynesty, and what exact draws and a stack of covariances cost.

It takes about five minutes. Errors are root mean squares.
"""

import warnings
from typing import Any

import numpy as np
from scipy import special
from threadpoolctl import threadpool_limits

import rqmc
from common import median_seconds, parser_for, print_table
from problems.posterior import MODELS, Model


def fits(model: Model, budget: int, seeds: int) -> list[rqmc.Posterior]:
    options: dict[str, Any] = {"measure": rqmc.Normal(), "budget": budget}
    return [rqmc.posterior(*model[:2], seed=seed, **options) for seed in range(seeds)]


def size_of(errors: Any) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))


def accuracy(model: Model, budget: int, seeds: int) -> list[float]:
    """The means are judged by one run that is 64 times as long. Errors omit runs that warned."""
    runs, long = (
        fits(model, budget, seeds),
        rqmc.posterior(*model[:2], measure=rqmc.Normal(), budget=64 * budget, seed=seeds),
    )
    quiet = [x for x in runs if not x.warnings] or runs
    means, deviations = long.mean.estimate, long.draws(500, 1).std(axis=0)
    return [
        size_of([x.log_evidence.estimate - model.log_evidence for x in quiet]),
        max(map(size_of, np.transpose([(x.mean.estimate - means) / deviations for x in quiet]))),
        100 * np.mean([model.log_evidence in x.log_evidence for x in runs]).item(),
        100 * np.mean([(x.mean.low <= means) & (means <= x.mean.high) for x in runs]).item(),
        100 * np.mean([bool(x.warnings) for x in runs]).item(),
    ]


def beside_dynesty(model: Model, seeds: int) -> list[float]:
    import dynesty

    errors, calls = [], []
    for seed in range(seeds):
        sampler = dynesty.NestedSampler(
            lambda z: float(model.log_likelihood(z[None])[0]),
            special.ndtri,
            model.dim,
            nlive=200,
            rstate=np.random.default_rng(seed),
        )
        sampler.run_nested(print_progress=False)
        errors.append(sampler.results.logz[-1] - model.log_evidence)
        calls.append(sampler.ncall)
    ours = fits(model, budget := int(np.median(calls)), 10)
    own = size_of([x.log_evidence.estimate - model.log_evidence for x in ours])
    return [budget, size_of(errors), own, own / size_of(errors)]


def cost_of_draws(dim: int, size: int) -> list[Any]:
    call: dict[str, Any] = {"cov": (np.eye(dim) + 1) / 2, "low": 3, "seed": 1, "threads": 1}
    draws, points = median_seconds(
        [
            lambda: rqmc.truncated_normal(size=size, **call),
            lambda: rqmc.normal_probability(budget=size, method="gaffke", **call),
        ],
        5,
    )
    return [f"an accepted draw in {dim}, over a point of normal_probability", draws / points]


def cost_of_stack(count: int) -> list[Any]:
    random = np.random.default_rng(1)
    roots, high = random.normal(size=(count, 4, 8)), random.normal(size=(count, 4))
    stack = roots @ roots.swapaxes(1, 2) / 8
    own, one = median_seconds(
        [
            lambda cov=cov: rqmc.normal_probability(cov, high=high, budget=256, log=True, threads=1)
            for cov in (stack, stack[0])
        ],
        3,
    )
    return [f"{count:,} boxes with their own covariances, over one", own / one]


def main() -> None:
    is_quick = parser_for(__doc__).parse_args().quick
    warnings.simplefilter("ignore")
    models = {name: make() for name, make in list(MODELS.items())[: 1 if is_quick else None]}
    budget, seeds, size = (1024, 2, 100) if is_quick else (8192, 100, 2**18)
    header = [
        "model",
        "log evidence",
        "worst mean, in deviations",
        "covers %",
        "means %",
        "warned %",
    ]
    rows = [[name, *accuracy(model, budget, seeds)] for name, model in models.items()]
    print_table(f"Errors at {budget:,} evaluations", header, rows)
    rows = [*(cost_of_draws(dim, size) for dim in (3, 10, 50)), cost_of_stack(min(size, 10_000))]
    print_table("Times, on one thread", ["work", "ratio"], rows)
    if not is_quick:
        header = ["model", "evaluations", "dynesty's", "ours", "ratio"]
        rows = [[name, *beside_dynesty(model, 4)] for name, model in models.items()]
        print_table("Errors of the log evidence", header, rows)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
