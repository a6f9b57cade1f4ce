"""OpenTURNS on an event and vegas on a peak, each at about a given number of evaluations."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from problems.hard import Problem


class Outcome(NamedTuple):
    error: float  # Relative.
    covers: bool
    warns: bool = False
    evaluations: int = 0


def _outcome(ratio: float, deviation: float, evaluations: int) -> Outcome:
    """`ratio` is the estimate over the answer, and `deviation` is its stated error."""
    return Outcome(ratio - 1, abs(ratio - 1) <= 1.96 * deviation, False, evaluations)


def by_openturns(method: str, problem: Problem, budget: int, seed: int) -> Outcome:
    import openturns as ot

    ot.Log.Show(ot.Log.NONE)
    ot.RandomGenerator.SetSeed(seed)
    rows = []

    def margins(z: Any) -> Any:
        rows.append(len(z))
        return problem.f(np.asarray(z))[:, None]

    inputs, function = (
        ot.Normal(problem.dim),
        ot.PythonFunction(problem.dim, 1, func_sample=margins),
    )
    event = ot.ThresholdEvent(
        ot.CompositeRandomVector(function, ot.RandomVector(inputs)), ot.Less(), 0
    )
    # A step of the first two gains a factor of 10. They are told the answer, to split the budget.
    size = budget // math.ceil(-math.log10(problem.answer)) // 10 * 10
    try:
        if method == "subset sampling":
            run = ot.SubsetSampling(event, 2.0, 0.1)
        elif method == "cross entropy":
            run = ot.StandardSpaceCrossEntropyImportanceSampling(event, 0.1)
        else:
            solver = ot.AbdoRackwitz()
            solver.setStartingPoint(np.full(problem.dim, 0.1))
            form = ot.FORM(solver, event)
            form.run()
            run, size = (
                ot.PostAnalyticalImportanceSampling(form.getResult()),
                max(budget - sum(rows), 100),
            )
        run.setMaximumOuterSampling(1)
        run.setBlockSize(size)
        run.setMaximumCoefficientOfVariation(0)
        run.setStopCallback(lambda: sum(rows) > 4 * budget)
        run.run()
    except (RuntimeError, TypeError):  # It gave up, which counts as an estimate of 0.
        return Outcome(-1, False, True, sum(rows))
    found = run.getResult()
    ratio, deviation = found.getProbabilityEstimate(), found.getStandardDeviation()
    return _outcome(ratio / problem.answer, deviation / problem.answer, sum(rows))


def by_vegas(problem: Problem, budget: int, seed: int) -> Outcome:
    """Five iterations train its map, and five more are averaged. It is told the answer's scale."""
    import vegas

    rows = []

    def scaled(u: Any) -> Any:
        rows.append(len(u))
        return np.exp(problem.f(special.ndtri(u)) - problem.answer)

    f, random = vegas.lbatchintegrand(scaled), np.random.default_rng(seed).random
    run = vegas.Integrator([[0, 1]] * problem.dim, ran_array_generator=random)
    with np.errstate(all="ignore"):
        run(f, nitn=5, neval=budget // 10)
        found = run(f, nitn=5, neval=budget // 10)
    return _outcome(found.mean, found.sdev, sum(rows))
