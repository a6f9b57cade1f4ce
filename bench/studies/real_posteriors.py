"""`posterior` at its defaults, on models of posteriordb. It takes about two minutes.

An error is that of the worst mean in any run, in posterior deviations. The reference draws have an
error of about 0.01 themselves. Coverage is of the means that are known exactly.
"""

import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import rqmc
from common import parser_for, print_table
from problems.posteriordb import MAKERS, Model, read


def row_of(model: Model, reference: dict[str, Any], seeds: int) -> list[float]:
    errors, sizes, covered, opened = [], [], [], []
    for seed in range(seeds):
        fit = rqmc.posterior(model.log_likelihood, measure=model.prior, seed=seed)
        gaps = fit.expect(model.reported).estimate - reference["mean"]
        errors.append(np.abs(gaps / reference["sd"]).max())
        sizes.append(fit.effective_size)
        opened.append(math.isinf(fit.log_evidence.width))
        ends = zip(fit.mean.low, model.exact_means, fit.mean.high, strict=False)
        covered += [low <= exact <= high for low, exact, high in ends]
    coverage = 100 * np.mean(covered) if covered else math.nan
    return [max(errors), round(min(sizes)), coverage, 100 * np.mean(opened)]


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("data", type=Path, help="the folder that problems/posteriordb.py describes")
    parser.add_argument("--seeds", type=int, default=10, help="runs on each model")
    parser.add_argument("--models", nargs="*", default=list(MAKERS), choices=list(MAKERS))
    options = parser.parse_args()
    references, rows = read(options.data / "reference.json"), []
    warnings.simplefilter("ignore")
    for name in options.models:
        data_set = name.partition("-")[0]
        model = MAKERS[name](read(options.data / f"{data_set}.json"))
        rows.append(
            [data_set, *row_of(model, references[name], 1 if options.quick else options.seeds)]
        )
    header = ["data", "worst error", "least effective size", "covered %", "infinite %"]
    print_table("Posterior means", header, rows)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
