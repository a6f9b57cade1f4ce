"""Sobol' indices beside SALib at equal evaluations: errors, widths, coverage and time."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from SALib.analyze import sobol as analysis
from SALib.sample import sobol as design

import rqmc
from apart import seconds_apart, with_new_seeds
from common import geometric_mean, parser_for, print_table

Floats = NDArray[np.float64]


class Model(NamedTuple):
    """On the unit cube, with the variances of its inputs, of its pairs, and in total."""

    f: Callable[[Floats], Any]
    first: Floats
    second: Floats
    total: Floats
    variance: float


def ishigami() -> Model:
    def f(u: Floats) -> Any:
        x = np.pi * (2 * u - 1)
        return np.sin(x[:, 0]) * (1 + x[:, 2] ** 4 / 10) + 7 * np.sin(x[:, 1]) ** 2

    first, second = np.array([(1 + np.pi**4 / 50) ** 2 / 2, 49 / 8, 0]), np.zeros((3, 3))
    second[0, 2] = second[2, 0] = np.pi**8 * 8 / 22500
    return Model(f, first, second, first + second.sum(axis=0), first.sum() + second[0, 2])


def product(factor: Callable[[Floats], Floats], parts: Floats) -> Model:
    """Of factors with the mean 1 and these variances."""
    whole = float((1 + parts).prod())
    total = parts / (1 + parts) * whole
    return Model(lambda u: factor(u).prod(axis=1), parts, np.outer(parts, parts), total, whole - 1)


_G, _SLOPES = np.array([0, 1, 4.5, 9, 99, 99, 99, 99]), 2 / np.arange(1, 13)
MODELS = {
    "Ishigami, 3 inputs": ishigami(),
    "Sobol's g, 8 inputs": product(
        lambda u: (abs(4 * u - 2) + _G) / (1 + _G), 1 / 3 / (1 + _G) ** 2
    ),
    "a product, 12 inputs": product(lambda u: 1 + _SLOPES * (u - 0.5), _SLOPES**2 / 12),
}


def joined(first: Any, total: Any, second: Any) -> Floats:
    pairs = [] if second is None else second[np.triu_indices(len(first), 1)]
    return np.concatenate([first, total, pairs])


def salib(model: Model, points: int, has_pairs: bool, seed: int) -> tuple[Floats, Floats]:
    dim = len(model.first)
    problem = {"num_vars": dim, "names": list(map(str, range(dim))), "bounds": [[0, 1]] * dim}
    values = model.f(design.sample(problem, points, calc_second_order=has_pairs, seed=seed))
    found = analysis.analyze(problem, values, calc_second_order=has_pairs, seed=seed)
    estimates = joined(found["S1"], found["ST"], found.get("S2"))
    return estimates, joined(found["S1_conf"], found["ST_conf"], found.get("S2_conf"))


def ours(model: Model, points: int, has_pairs: bool, seed: int) -> tuple[Floats, Floats]:
    dim = len(model.first)
    budget = points * ((1 + has_pairs) * dim + 2)
    found = rqmc.sobol_indices(
        model.f, dim, budget=budget, second_order=has_pairs, seed=seed, threads=1
    )
    orders = found.first_order, found.total_order, found.second_order
    estimates = joined(*(each and each.estimate for each in orders))
    return estimates, joined(*(each and each.width / 2 for each in orders))


def measured(run: Any, model: Model, points: int, has_pairs: bool, seeds: int) -> Floats:
    """The root mean square error, the mean half width, the seconds, and the share covered."""
    truth = joined(model.first, model.total, model.second if has_pairs else None) / model.variance
    call = functools.partial(run, model, points, has_pairs)
    estimates, halves = np.swapaxes([call(k + 1) for k in range(seeds)], 0, 1)
    [seconds], errors = seconds_apart([with_new_seeds(call)], 3), np.abs(estimates - truth)
    return np.array(
        [np.sqrt(np.mean(errors**2)), halves.mean(), seconds, np.mean(errors <= halves + 1e-12)]
    )


def main() -> None:
    quick = parser_for(__doc__).parse_args().quick
    sizes, seeds = ([512], 2) if quick else ([512, 1024, 2048, 4096], 12)
    rows = []
    for name, model in MODELS.items():
        for has_pairs in (False, True):
            peer, own = (
                np.array([measured(run, model, n, has_pairs, seeds) for n in sizes])
                for run in (salib, ours)
            )
            error, width, seconds = map(geometric_mean, (own / peer).T[:3])
            covered = (f"{each[:, 3].mean():.1%}" for each in (own, peer))
            rows.append(
                [name, "second" if has_pairs else "first", error, width, 1 / seconds, *covered]
            )
    header = ["model", "order", "error / its", "width / its", "its time / ours", "we cover", "it"]
    print_table(f"Geometric means over {', '.join(map(str, sizes))} points", header, rows)


if __name__ == "__main__":
    main()
