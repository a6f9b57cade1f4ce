"""The coverage and the widths of `derivatives`, beside QuantLib's Greeks and OpenTURNS's FORM."""

import collections
import time
import warnings
from typing import Any

import numpy as np

import rqmc
from common import parser_for, print_table
from problems.derivatives import (
    BARRIER,
    HESTON,
    PROBLEMS,
    RATE,
    STRIKE,
    Problem,
    beam,
    margin,
)

Greeks = dict[Any, float]


def by_quantlib(name: str) -> Greeks:
    """Its analytic engines. Those for a barrier and for Heston's model give only prices."""
    import QuantLib as ql

    today, days = ql.Settings.instance().evaluationDate, ql.Actual365Fixed()
    rate, none = (ql.YieldTermStructureHandle(ql.FlatForward(today, x, days)) for x in (RATE, 0.0))
    exercise, call = ql.EuropeanExercise(today + 365), ql.PlainVanillaPayoff(ql.Option.Call, STRIKE)

    def process(spot: float, vol: float) -> Any:
        vols = ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(today, ql.NullCalendar(), vol, days)
        )
        return ql.BlackScholesMertonProcess(ql.QuoteHandle(ql.SimpleQuote(spot)), none, rate, vols)

    def barrier_price(spot: float, vol: float) -> float:
        """Broadie, Glasserman and Kou's shift of a continuous barrier."""
        level = BARRIER * np.exp(-0.5826 * vol / np.sqrt(252 if "252" in name else 12))
        option = ql.BarrierOption(ql.Barrier.DownOut, level, 0, call, exercise)
        option.setPricingEngine(ql.AnalyticBarrierEngine(process(spot, vol)))
        return float(option.NPV())

    def heston_price(spot: float, variance: float) -> float:
        quote, option = ql.QuoteHandle(ql.SimpleQuote(spot)), ql.VanillaOption(call, exercise)
        model = ql.HestonModel(ql.HestonProcess(rate, none, quote, variance, *HESTON.values()))
        option.setPricingEngine(ql.AnalyticHestonEngine(model))
        return float(option.NPV())

    if name.startswith(("barrier", "Heston")):
        price = heston_price if name.startswith("Heston") else barrier_price
        return PROBLEMS[name]._replace(mean=price).truths()
    if name not in ("European call", "digital"):
        return {}
    payoff = call if name != "digital" else ql.CashOrNothingPayoff(ql.Option.Call, STRIKE, 100)
    option = ql.VanillaOption(payoff, exercise)
    option.setPricingEngine(ql.AnalyticEuropeanEngine(process(100, 0.2)))
    return {"spot": option.delta(), "vol": option.vega(), ("spot", "spot"): option.gamma()}


def by_form() -> Greeks:
    """The design variable scales the strength, so it acts as that one's median does."""
    import openturns as ot

    load, strength, factor = beam().values()
    by_moments = ot.GumbelMuSigma(load.mean(), load.std())
    laws = [
        ot.ParametrizedDistribution(by_moments),
        ot.LogNormal(np.log(strength.median()), strength.args[0]),
        ot.Normal(factor.mean(), factor.std()),
    ]
    inputs = ot.RandomVector(ot.JointDistribution(laws))
    function = ot.PythonFunction(3, 1, lambda x: [margin(*x)])
    event = ot.ThresholdEvent(ot.CompositeRandomVector(function, inputs), ot.Less(), 0)
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(inputs.getMean())
    form = ot.FORM(solver, event)
    form.run()
    of_load, of_strength, *_ = form.getResult().getEventProbabilitySensitivity()
    return {"mean_load": of_load[0], "load_deviation": of_load[1], "size": of_strength[0] / 10.4}


def rows_for(name: str, problem: Problem, seeds: int, peers: Greeks) -> list[list[Any]]:
    began = time.perf_counter()
    runs = [rqmc.derivatives(problem.f, seed=seed, **problem.options) for seed in range(seeds)]
    seconds, rows = (time.perf_counter() - began) / seeds, []
    for key, truth in problem.truths().items():
        covered = 100 * np.mean([truth in run[key] for run in runs])
        half_width = 50 * np.median([run[key].width for run in runs]) / abs(truth)
        [(method, _)] = collections.Counter(run.methods[key] for run in runs).most_common(1)
        peers_error = 100 * abs(peers[key] / truth - 1) if key in peers else ""
        by = ", ".join(key) if isinstance(key, tuple) else key
        rows.append([name, by, method, covered, half_width, seconds, peers_error])
    return rows


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    options, rows = parser.parse_args(), []
    warnings.simplefilter("ignore", rqmc.RQMCWarning)
    for name, problem in PROBLEMS.items():
        if not options.quick:
            peers = by_form() if "below" in problem.options else by_quantlib(name)
            rows += rows_for(name, problem, options.seeds, peers)
        elif name.startswith(("digital", "failure")):
            rows += rows_for(name, problem, 2, {})
    header = ["problem", "by", "usual method", "covered %", "half width %", "s", "peer's error %"]
    print_table(
        "At 2^16 evaluations, with all of a problem's derivatives in one call", header, rows
    )
    print(f"Overall coverage: {np.mean([row[3] for row in rows]):.1f}%")


if __name__ == "__main__":
    main()
