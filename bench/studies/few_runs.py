"""`analyze` beside OpenTURNS's sparse polynomial chaos and SALib. It takes about twenty minutes.

Errors are root mean squares over seeds, in deviations of f for a mean, and the largest of all first
and total orders for the indices. Over the models they are joined by geometric means.
"""

import functools
import math
import warnings
from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

import rqmc
from apart import seconds_apart
from common import geometric_mean, parser_for, print_table
from problems.few_runs import MODELS, OTHERS, Model

LEVELS = [0.05, 0.5, 0.95]


class Truth(NamedTuple):
    """From long runs of the sampling jobs, as intervals, since ours may be narrower."""

    mean: Any
    std: Any
    quantiles: Any
    indices: Any


@functools.cache
def truth_of(name: str, points: int) -> Truth:
    f, inputs = (MODELS | OTHERS)[name]
    call: dict[str, Any] = {"measure": inputs, "seed": 1}
    shift = f(rqmc.Marginals(inputs).transform(np.full((1, len(inputs)), 0.5)))[0]
    moments = rqmc.integrate(lambda x: (f(x) - shift)[:, None] ** [1, 2], budget=4 * points, **call)
    indices = rqmc.sobol_indices(f, budget=points * min(len(inputs), 12), **call)
    return Truth(
        shift + np.array(list(moments.interval))[:, 0],
        list(moments.derive(lambda m: math.sqrt(m[1] - m[0] ** 2))),
        list(rqmc.quantile(f, level=LEVELS, budget=points // 4, **call).interval),
        np.hstack([list(indices.first_order), list(indices.total_order)]),
    )


def study_of(model: Model, design: str, runs: int, seed: int) -> rqmc.Analysis:
    measure, dim = rqmc.Marginals(model.inputs), len(model.inputs)
    if design == "Sobol'":
        return rqmc.analyze(model.f, measure=measure, budget=runs, seed=seed)
    is_random = design == "random"
    engine = rqmc.IID(dim).engine(seed) if is_random else stats.qmc.LatinHypercube(dim, seed=seed)
    x = measure.transform(engine.random(runs))
    return rqmc.analyze_runs(x, model.f(x), measure=measure)


def indices_of(study: Any) -> Any:
    """Rows of the low ends, the high ends and the estimates."""
    return np.hstack([[*x, x.estimate] for x in (study.first_order, study.total_order)])


def covers(found: Any, truth: Any) -> float:
    (low, high), (least, most) = list(found)[:2], truth
    return float(np.mean((low <= np.asarray(most)) & (np.asarray(least) <= high)))


def by_openturns(model: Model, x: Any, y: Any) -> tuple[float, Any, Any]:
    """Least angle regression at degrees 2 to 10, kept by the corrected leave-one-out error."""
    import openturns as ot

    makers = {
        "uniform": lambda law: ot.Uniform(*law.support()),
        "norm": lambda law: ot.Normal(law.mean(), law.std()),
        "lognorm": lambda law: ot.LogNormalMuSigma(law.mean(), law.std()).getDistribution(),
        "gumbel_r": lambda law: ot.GumbelMuSigma(law.mean(), law.std()).getDistribution(),
    }
    laws, dim = [makers[law.dist.name](law) for law in model.inputs], x.shape[1]
    order = ot.HyperbolicAnisotropicEnumerateFunction(dim, 0.75)
    factories = list(map(ot.StandardDistributionPolynomialFactory, laws))
    basis = ot.OrthogonalProductPolynomialFactory(factories, order)
    selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())

    def fit(rows: Any, degree: int) -> Any:
        sample = ot.Sample(x[rows]), ot.Sample(y[rows, None])
        strategy = ot.FixedStrategy(basis, order.getBasisSizeFromTotalDegree(degree))
        algorithm = ot.FunctionalChaosAlgorithm(
            *sample, ot.JointDistribution(laws), strategy, ot.LeastSquaresStrategy(selection)
        )
        algorithm.run()
        return algorithm.getResult()

    fits = {}
    for degree in range(2, 11):
        fits[degree] = fit(slice(None), degree)
        if order.getBasisSizeFromTotalDegree(degree + 1) > 1500:
            break
    degree = min(fits, key=lambda k: min(fits[k].getErrorHistory()))
    shares = ot.FunctionalChaosSobolIndices(fits[degree])
    indices = [
        get(j) for get in (shares.getSobolIndex, shares.getSobolTotalIndex) for j in range(dim)
    ]
    return fits[degree].getCoefficients()[0, 0], indices, functools.partial(fit, degree=degree)


def bootstrap_of_mean(refit: Any, runs: int) -> Any:
    resamples = np.random.default_rng(0).integers(runs, size=(40, runs))
    means = [refit(rows).getCoefficients()[0, 0] for rows in resamples]
    return np.quantile(means, [0.025, 0.975])


def by_salib(model: Model, runs: int, seed: int) -> Any:
    from SALib.analyze import sobol as analysis
    from SALib.sample import sobol as design

    dim = len(model.inputs)
    problem = {"num_vars": dim, "names": list(map(str, range(dim))), "bounds": [[0, 1]] * dim}
    cube = design.sample(problem, max(runs // (dim + 2), 2), calc_second_order=False, seed=seed)
    y = model.f(rqmc.Marginals(model.inputs).transform(cube.clip(1e-12)))
    found = analysis.analyze(problem, y, calc_second_order=False, num_resamples=2)
    return np.r_[found["S1"], found["ST"]]


def report(title: str, header: list[str], rows: dict[str, Any]) -> None:
    columns = np.transpose(list(rows.values()))
    means = [
        x.mean() if "%" in name else geometric_mean(x)
        for name, x in zip(header, columns, strict=True)
    ]
    table = [[name, *map(float, row)] for name, row in (rows | {"mean": means}).items()]
    print_table(title, ["model", *header], table)


def widths(name: str, seeds: int) -> list[float]:
    model = (MODELS | OTHERS)[name]
    ours = [study_of(model, "Sobol'", 256, seed) for seed in range(seeds)]
    plain = [rqmc.integrate(model.f, measure=model.inputs, budget=256, seed=k) for k in range(50)]
    return [
        np.median([x.mean.width for x in ours]) / np.median([x.interval.width for x in plain]),
        np.median([np.diff(indices_of(x)[:2], axis=0).max() for x in ours]),
    ]


def beside_peers(name: str, points: int, seeds: int, has_bootstrap: bool) -> list[float]:
    model, truth, rows = MODELS[name], truth_of(name, points), []
    mean, std, indices = (np.mean(x, axis=0) for x in (truth.mean, truth.std, truth.indices))
    for seed in range(seeds):
        ours = study_of(model, "Sobol'", 128, seed)
        # Some of our runs go to extreme inputs. The peer gets the whole sequence in their place.
        cube = rqmc.Sobol(len(model.inputs)).points(128, seed=seed)
        y = model.f(x := rqmc.Marginals(model.inputs).transform(cube))
        their_mean, their_indices, refit = by_openturns(model, x, y)
        means = (np.array([ours.mean.estimate, their_mean]) - mean) / std
        estimates = indices_of(ours)[2], their_indices, by_salib(model, 128, seed)
        is_covered = covers(bootstrap_of_mean(refit, 128), truth.mean) if has_bootstrap else np.nan
        rows.append([*means, *np.abs(np.array(estimates) - indices).max(axis=1), is_covered])
    errors, table = np.sqrt(np.mean(np.square(rows), axis=0)), np.array(rows)
    ratios = errors[[0, 2, 2]] / errors[[1, 3, 4]]
    calls = [lambda: study_of(model, "Sobol'", 128, 0), lambda: by_openturns(model, x, y)]
    own, peers = seconds_apart(calls, 3)
    return [*ratios, own / peers, 100 * table[:, 5].mean()]


def coverage(name: str, design: str, runs: int, points: int, seeds: int) -> Any:
    truth, rows = truth_of(name, points), []
    for seed in range(seeds):
        study = study_of((MODELS | OTHERS)[name], design, runs, seed)
        found = study.mean, study.std, study.quantile(LEVELS), indices_of(study)
        rows.append([*map(covers, found, truth), bool(study.warnings)])
    return 100 * np.mean(rows, axis=0)


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--seeds", type=int, default=12, help="for each model, design and size")
    parser.add_argument("--parts", nargs="*", default=["widths", "peers", "coverage"])
    parser.add_argument("--bootstrap", action="store_true", help="OpenTURNS's, which is slow")
    options = parser.parse_args()
    seeds, points = (1, 2**12) if options.quick else (options.seeds, 2**20)
    warnings.simplefilter("ignore")
    names = ["Ishigami"] if options.quick else list(MODELS | OTHERS)
    if "widths" in options.parts:
        header = ["mean, over integrate's", "widest index"]
        for models in [names] if options.quick else [list(MODELS), list(OTHERS)]:
            report("Widths at 256 runs", header, {name: widths(name, seeds) for name in models})
    if "peers" in options.parts and not options.quick:
        header = ["mean", "indices", "indices, over SALib's", "time", "its bootstrap covers %"]
        rows = {name: beside_peers(name, points, seeds, options.bootstrap) for name in MODELS}
        report("Our errors over OpenTURNS's, at 128 runs", header, rows)
    if "coverage" in options.parts:
        cases = [(x, n) for x in ("Sobol'", "Latin", "random") for n in (64, 256, 1024)]
        cases = cases[:1] if options.quick else cases
        table = np.array([[coverage(x, *case, points, seeds) for case in cases] for x in names])
        header = [f"{name} %" for name in ("mean", "deviation", "quantiles", "indices", "warned")]
        report("Coverage by model", header, dict(zip(names, table.mean(axis=1), strict=True)))
        labels = [f"{design}, {runs}" for design, runs in cases]
        report("Coverage by design", header, dict(zip(labels, table.mean(axis=0), strict=True)))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
