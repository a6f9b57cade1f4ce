"""The coverage study of L'Ecuyer, Nakayama, Owen and Tuffin (2023), from our own pools.

A task is an integrand, a point set, a dimension, an n and an R. Each draws 1,000 samples of R
replicates from a pool of 10,000, and fails a 95% method that covers in fewer than 92.7% of them.
"""

import itertools
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

import rqmc
from common import geometric_mean, parser_for, print_table, read_csv
from rqmc import _core, integrands
from rqmc._inputs.built_in import Bundle

Floats = NDArray[np.float64]
Task = tuple[str, str, int, int]  # integrand, sampler, dim, log2 n

# The paper's one vector, found for n = 2^14 with weights 2 / (2 + j).
PAPER_VECTOR = (
    *(1, 6229, 2691, 3349, 5893, 7643, 7921, 7055, 4829, 5177, 5459, 4863, 4901, 2833, 2385, 3729),
    *(981, 957, 4047, 1013, 1635, 2327, 7879, 2805, 2353, 1081, 3999, 879, 5337, 7725, 4889, 5103),
)
SAMPLERS: dict[str, Callable[[int], rqmc.Sampler]] = {
    "Lat-RS": lambda dim: rqmc.Lattice(dim, PAPER_VECTOR, 2**14, tent=False),
    "Lat-RSB": lambda dim: rqmc.Lattice(dim, PAPER_VECTOR, 2**14),
    "Sob-DS": lambda dim: rqmc.Sobol(dim, "shift"),
    "Sob-LMS": rqmc.Sobol,
    "Sob-NUS": lambda dim: rqmc.Sobol(dim, "owen"),
}
INTEGRANDS = ("SumUeU", "MC2", "PieceLinGauss", "IndSumNormal", "SmoothGauss", "RidgeJohnsonSU")
PUBLISHED_FAILURES = {"percentile": 1698, "bootstrap-t": 81, "student": 3, "hall": None}
RESAMPLES = 1000


def make_pools(
    samplers: dict[str, Callable[[int], rqmc.Sampler]],
    dims: list[int],
    levels: list[int],
    size: int,
) -> dict[Task, Floats]:
    """The six integrands share the points and the normal quantiles."""
    pools: dict[Task, Floats] = {}
    designs = list(itertools.product(samplers, dims, levels))
    with tqdm(
        desc="pools",
        total=sum(dim << level for _, dim, level in designs),
        disable=None,
        unit_scale=True,
    ) as bar:
        for seed, (name, dim, level) in enumerate(designs):
            six = Bundle(tuple(getattr(integrands, f)(dim) for f in INTEGRANDS))
            means = rqmc.integrate(
                six, samplers[name](dim), n=2**level, replicates=size, seed=seed, progress=False
            ).replicate_means
            pools |= {
                (f, name, dim, level): pool for f, pool in zip(INTEGRANDS, means.T, strict=True)
            }
            bar.update(dim << level)
    return pools


def coverages(pool: Floats, replicates: int, trials: int, seed: int) -> dict[str, float]:
    """The true mean is 0. One resampling serves both bootstraps, as in the paper."""
    rng = np.random.default_rng(seed)
    samples = np.array([rng.choice(pool, replicates, replace=False) for _ in range(trials)])
    means, deviations = samples.mean(axis=1), samples.std(axis=1, ddof=1)
    varied = samples.min(axis=1) < samples.max(axis=1)
    scales = np.where(varied, deviations, 1.0)
    scaled = (samples - means[:, None]) / scales[:, None] * varied[:, None]
    resampled = np.array(
        [_core.resample(row, seed * trials + k, RESAMPLES) for k, row in enumerate(scaled)]
    )
    resampled.sort()
    (mean_low, t_low), (mean_high, t_high) = resampled[:, :, 24].T, resampled[:, :, 974].T
    gap = means / scales  # Where 0 lies below the sample's mean, in deviations.
    t = gap * np.sqrt(replicates)
    halls = (_core.hall(row, 0.95, _core.Side.__members__["two-sided"]) for row in samples)
    covered = {
        "percentile": (mean_low <= -gap) & (-gap <= mean_high),
        "bootstrap-t": (t_low <= t) & (t <= t_high),
        "student": np.abs(t) <= _core.student_quantile(0.025, replicates - 1),
        "hall": np.array([low <= 0 <= high for low, high, *_ in halls]),
    }
    return {method: float((hits & varied).mean()) for method, hits in covered.items()}


def report_failures(results: dict[tuple[Task, int], dict[str, float]]) -> None:
    failed = {
        method: [key for key, found in results.items() if found[method] < 0.927]
        for method in PUBLISHED_FAILURES
    }
    counts = sorted({replicates for _, replicates in results})
    print_table(
        f"Tasks of {len(results):,} with coverage under 92.7%",
        ["method", "ours", "published", *(f"R = {r}" for r in counts), "worst coverage"],
        [
            [
                method,
                len(keys),
                PUBLISHED_FAILURES[method] or "",
                *(sum(r == count for _, r in keys) for count in counts),
                min(found[method] for found in results.values()),
            ]
            for method, keys in failed.items()
        ],
    )
    for method in ("bootstrap-t", "student", "hall"):
        where = Counter(task[:2] for task, _ in failed[method])
        print_table(
            f"Where {method} failed",
            ["integrand", "points", "tasks"],
            [[*key, count] for key, count in where.most_common()],
        )


def report_variances(pools: dict[Task, Floats], path: Path, levels: list[int], size: int) -> None:
    published = {
        (row["integrand"], row["sampler"], int(row["dim"]), int(row["log2_n"])): float(
            row["variance"]
        )
        for row in read_csv(path)
    }
    ratios = {
        task: float(pool.var()) / published[task]
        for task, pool in pools.items()
        if task in published
    }
    groups = {
        "lattices": [ratio for task, ratio in ratios.items() if task[1].startswith("Lat")],
        **{
            f"{name}, SumUeU": [
                ratio for task, ratio in ratios.items() if task[:2] == ("SumUeU", name)
            ]
            for name in SAMPLERS
            if name.startswith("Sob")
        },
        "Sobol', other integrands": [
            ratio
            for task, ratio in ratios.items()
            if task[1].startswith("Sob") and task[0] != "SumUeU"
        ],
    }
    print_table(
        "Our pools' variance over the published",
        ["rows", "count", "least", "median", "most"],
        [
            [name, len(found), min(found), float(np.median(found)), max(found)]
            for name, found in groups.items()
            if found
        ],
    )
    built_in = make_pools({"Lat-RSB": rqmc.Lattice}, [4, 16], levels, size)
    by_level = [
        geometric_mean(
            float(pool.var()) / published[task]
            for task, pool in built_in.items()
            if task[3] == level and task in published
        )
        for level in levels
    ]
    print_table(
        "The built-in lattice's variance over the published Lat-RSB (geometric mean)",
        [*(f"n = 2^{level}" for level in levels), "up to 2^10"],
        [
            [
                *by_level,
                geometric_mean(
                    ratio for level, ratio in zip(levels, by_level, strict=True) if level <= 10
                ),
            ]
        ],
    )


def main() -> None:
    options = parser_for(__doc__, "pool-moments.csv").parse_args()
    dims, levels, counts = (
        ([4], [6], [5]) if options.quick else ([4, 8, 16, 32], [6, 8, 10, 12, 14], [5, 10, 20, 30])
    )
    size, trials = (1000, 300) if options.quick else (10_000, 1000)
    pools = make_pools(SAMPLERS, dims, levels, size)
    keys = list(itertools.product(pools, counts))
    with ThreadPoolExecutor(rqmc.build_info().threads) as threads:
        found = threads.map(
            lambda k: coverages(pools[keys[k][0]], keys[k][1], trials, k), range(len(keys))
        )
        report_failures(
            dict(zip(keys, tqdm(found, "intervals", len(keys), disable=None), strict=True))
        )
    if options.data:
        report_variances(pools, options.data / "pool-moments.csv", levels, size)


if __name__ == "__main__":
    main()
