"""Robust estimators with Monte Carlo and RQMC, after Gobet, Lerasle and Metivier (2022).

The table gives quantiles of the absolute error over many runs of 12 replicates, on products in 17
dimensions with standard deviation 1/2. Estimators are tuned for 95%.
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from tqdm import tqdm

import rqmc
from common import parser_for, print_table
from rqmc import integrands, robust
from rqmc._inputs.built_in import Bundle

DIM, REPLICATES = 17, 12
PRODUCTS = {"singular": 0.05, "mildly singular": 0.25, "smooth": 1.5}
SAMPLERS = {"Monte Carlo": rqmc.IID(DIM), "Sobol' LMS": rqmc.Sobol(DIM)}
ESTIMATORS: dict[str, Callable[[Any], Any]] = {
    "mean": lambda values: values.mean(axis=0),
    "median": robust.median,
    # The theorem's 24 blocks do not fit in 12 replicates.
    "median of means": lambda values: robust.median_of_means(values, 3),
    "trimmed": robust.trimmed_mean,
    "Huber": robust.huber,
    "Catoni": robust.catoni,
    "Lee-Valiant": robust.lee_valiant,
}


def main() -> None:
    quick = parser_for(__doc__).parse_args().quick
    n, runs = (2**7, 50) if quick else (2**14, 1000)
    products = Bundle(tuple(integrands.SingularProduct(DIM, nu) for nu in PRODUCTS.values()))
    # Heavy tails are the subject here, and the intervals are not used.
    warnings.simplefilter("ignore", rqmc.RQMCWarning)
    means = {
        name: np.array(
            [
                rqmc.integrate(
                    products, sampler, n=n, replicates=REPLICATES, seed=seed
                ).replicate_means
                for seed in tqdm(range(runs), name, disable=None)
            ]
        )
        for name, sampler in SAMPLERS.items()
    }
    rows = []
    for output, (product, nu) in enumerate(PRODUCTS.items()):
        for points, found in means.items():
            errors = [
                np.abs(estimate(found[:, :, output].T) - 1) for estimate in ESTIMATORS.values()
            ]
            rows += [
                [
                    f"{product}, nu = {nu}",
                    points,
                    f"{level:.0%}",
                    *(f"{np.quantile(error, level):.1e}" for error in errors),
                ]
                for level in (0.5, 0.95, 0.99)
            ]
    print_table(
        f"Error quantiles over {runs:,} runs of {REPLICATES} x {n:,} points",
        ["product", "points", "quantile", *ESTIMATORS],
        rows,
    )


if __name__ == "__main__":
    main()
