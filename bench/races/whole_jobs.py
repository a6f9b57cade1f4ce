"""Three whole jobs, each beside what a user would otherwise pick."""

import ctypes
import itertools
import math
import subprocess
import tempfile
from collections.abc import Iterator
from typing import Any

import numba
import numpy as np
import qmcpy
import QuantLib as ql
from scipy import stats

import rqmc
from apart import OnFirstUse
from common import geometric_mean
from problems.bounded import RATE, RP8_MEANS, RP8_SHAPES, RP8_WEIGHTS, SPOT, Floats
from races.timing import Race, Timing

_VOLATILITY, _TIMES = 0.5, np.arange(1, 13) / 12
_DRIFT = math.log(SPOT) + (RATE - _VOLATILITY**2 / 2) * _TIMES
_DISCOUNT = math.exp(-RATE)
_RP8 = 7.9e-4


def asian_call(motion: Floats) -> Any:
    return _DISCOUNT * np.maximum(np.exp(_DRIFT + _VOLATILITY * motion).mean(axis=-1) - SPOT, 0)


def _asian_call_of_path(_: int, motion: Any) -> float:
    total = 0.0
    for k in range(12):
        total += math.exp(_DRIFT[k] + _VOLATILITY * motion[k])
    return _DISCOUNT * max(total / 12 - SPOT, 0.0)


def _asian_call_of_tile(count: int, _: int, motions: Any, out: Any) -> int:
    """Numba calls exp a number at a time. So this raises a series for exp(x / 16) to 16."""
    for i in range(count):
        out[i] = 0.0
    for k in range(12):
        column, scale = numba.carray(motions, (12, count))[k], math.exp(_DRIFT[k]) / 12
        for i in range(count):
            x, y = _VOLATILITY / 16 * column[i], 1.0
            for term in (10, 9, 8, 7, 6, 5, 4, 3, 2, 1):
                y = 1 + y * x * (1 / term)
            out[i] += scale * y**16
    for i in range(count):
        out[i] = _DISCOUNT * max(out[i] - SPOT, 0.0)
    return 1


def _vectorized_in_c() -> Any:
    """The C library has an exp for whole vectors, which Numba does not use."""
    source = f"""#include <math.h>
static const double drift[12] = {{{", ".join(map(repr, _DRIFT.tolist()))}}};
double payoff(int dim, double* motion) {{
  double total = 0;
  for (int k = 0; k < 12; ++k) total += exp(drift[k] + {_VOLATILITY} * motion[k]);
  return {_DISCOUNT} * fmax(total / 12 - {SPOT}, 0);
}}"""
    # Linking with -ffast-math would change the rounding of the whole process.
    options = ["-O3", "-march=native", "-ffast-math", "-fPIC", "-c", "-xc", "-", "-o", "payoff.o"]
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["cc", *options], input=source, text=True, cwd=folder, check=True)
        subprocess.run(["cc", "-shared", "payoff.o", "-lm", "-o", "f.so"], cwd=folder, check=True)
        payoff = ctypes.CDLL(f"{folder}/f.so").payoff
    payoff.restype, payoff.argtypes = (
        ctypes.c_double,
        [ctypes.c_int, ctypes.POINTER(ctypes.c_double)],
    )
    return payoff


def _by_quantlib(paths: int) -> float:
    today, days = ql.Date(1, 1, 2025), ql.Thirty360(ql.Thirty360.BondBasis)
    ql.Settings.instance().evaluationDate = today
    dates = [today + ql.Period(k + 1, ql.Months) for k in range(12)]
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(SPOT)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, RATE, days)),
        ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(today, ql.NullCalendar(), _VOLATILITY, days)
        ),
    )
    payoff, exercise = ql.PlainVanillaPayoff(ql.Option.Call, SPOT), ql.EuropeanExercise(dates[-1])
    option = ql.DiscreteAveragingAsianOption(ql.Average.Arithmetic, 0, 0, dates, payoff, exercise)
    option.setPricingEngine(
        ql.MCDiscreteArithmeticAPEngine(process, "ld", brownianBridge=True, requiredSamples=paths)
    )
    return float(option.NPV())


def _against_quantlib(price: float, paths: int, rounds: int) -> Iterator[Timing]:
    of_path = "float64(int32, CPointer(float64))"
    of_tile = "int32(int32, int32, CPointer(float64), CPointer(float64))"
    compiled = OnFirstUse(lambda: numba.cfunc(of_path, fastmath=True)(_asian_call_of_path))
    by_tiles = OnFirstUse(lambda: numba.cfunc(of_tile, fastmath=True)(_asian_call_of_tile))
    in_c = OnFirstUse(_vectorized_in_c)

    def ours(f: Any, threads: int, seed: int = 1) -> float:
        motion = rqmc.BrownianMotion(_TIMES)
        return float(
            rqmc.integrate(f(), measure=motion, budget=paths, threads=threads, seed=seed).estimate
        )

    own_error = math.sqrt(np.mean([(ours(compiled, 2, seed) - price) ** 2 for seed in range(16)]))
    print(
        f"The Asian call is {price:.5f}. At {paths:,} paths our root mean square error is "
        f"{own_error:.1e}, and QuantLib's error is {abs(_by_quantlib(paths) - price):.1e}."
    )
    for work, f, threads, target in (
        ("Asian call, NumPy payoff", lambda: asian_call, 1, 25),
        ("Asian call, Numba, two threads", compiled, 2, 0),
        ("Asian call, Numba by tiles, two threads", by_tiles, 2, 0),
        ("Asian call, C, two threads", in_c, 2, 100),
    ):
        yield Race(
            work,
            "QuantLib",
            target,
            lambda f=f, threads=threads: ours(f, threads),  # type: ignore[misc]
            lambda: _by_quantlib(paths),
            lambda a, b: abs(a - b) < 10 / paths**0.5,
        ).run(rounds)


def _evaluations_to(atol: float, construction: str, seeds: range) -> tuple[float, float, float]:
    """Ours, QMCPy's, and its time over ours.

    It keeps all its points, so it is capped at 2^24, which understates its longest run.
    """
    motion, own, theirs = rqmc.BrownianMotion(_TIMES, construction), list[float](), list[float]()

    def ours() -> float:
        found = rqmc.integrate(asian_call, measure=motion, atol=atol, adapt=True, seed=len(own))
        own.append(found.evaluations)
        return float(found.estimate)

    def peer() -> float:
        points = qmcpy.DigitalNetB2(12, seed=len(theirs), replications=25)
        f = qmcpy.CustomFun(qmcpy.BrownianMotion(points, decomp_type=construction), asian_call)
        estimate, data = qmcpy.CubQMCRepStudentT(
            f, abs_tol=atol, alpha=0.05, n_limit=2**24
        ).integrate()
        theirs.append(float(data.n_total))
        return float(estimate)

    timing = Race("", "QMCPy", 0, ours, peer, lambda a, b: abs(a - b) < max(3 * atol, 3e-3)).run(1)
    peer()
    while len(own) < len(seeds):
        ours()
    return geometric_mean(own), geometric_mean(theirs), timing.theirs / timing.ours


def _to_a_tolerance(price: float, tolerances: list[float], seeds: range) -> Iterator[Timing]:
    found = []
    for atol, construction in itertools.product(tolerances, ("pca", "cholesky")):
        ours, theirs, speed = _evaluations_to(atol, construction, seeds)
        work = f"the same to {atol:g}, {construction} ({speed:.0f} times as fast)"
        found.append(Timing(work, "CubQMCRepStudentT", 0, ours, theirs, "evaluations"))
    yield from found
    ours, theirs = geometric_mean(t.ours for t in found), geometric_mean(t.theirs for t in found)
    yield Timing("their geometric mean", "CubQMCRepStudentT", 1, ours, theirs, "evaluations")
    for construction in ("pca", "cholesky"):
        motion, runs = rqmc.BrownianMotion(_TIMES, construction), range(50 * len(seeds))
        results = (
            rqmc.integrate(asian_call, measure=motion, atol=max(tolerances), adapt=True, seed=seed)
            for seed in runs
        )
        covered = sum(price in result.interval for result in results)
        print(
            f"With adapt on {construction} paths, {covered} of {len(runs)} runs cover (target 94%)."
        )


def _failure_probability(rtol: float) -> Race:
    """Each side is told that the inputs are lognormal, and asked for 95%."""
    scales = RP8_MEANS * np.exp(-(RP8_SHAPES**2) / 2)
    seeds = iter(range(1000))

    def fails(x: Floats) -> Any:
        return x @ RP8_WEIGHTS.astype(float) < 0

    def laws() -> list[Any]:
        return [stats.lognorm(s, 0, scale) for s, scale in zip(RP8_SHAPES, scales, strict=True)]

    def ours() -> Any:
        return rqmc.integrate(
            fails, measure=laws(), bounds=(0, 1), rtol=rtol, adapt=True, seed=next(seeds)
        ).estimate

    def peer() -> Any:
        inputs = qmcpy.SciPyWrapper(qmcpy.IIDStdUniform(6, seed=next(seeds)), laws())
        f = qmcpy.CustomFun(inputs, lambda x: fails(x).astype(float))
        # With its usual pilot of 1,024 it often sees no failure, and stops at a wrong answer.
        return qmcpy.CubMCG(f, abs_tol=0, rel_tol=rtol, alpha=0.05, n_init=2**15).integrate()[0]

    def agree(*estimates: float) -> bool:
        return all(abs(estimate / _RP8 - 1) < 2 * rtol for estimate in estimates)

    return Race(f"RP8, guaranteed to {rtol:.0%}", "CubMCG", 0, ours, peer, agree)


def job_timings(rounds: int) -> Iterator[Timing]:
    is_quick = rounds == 1
    price = rqmc.integrate(
        asian_call, measure=rqmc.BrownianMotion(_TIMES), budget=2**22 if is_quick else 2**27, seed=0
    ).estimate
    yield from _against_quantlib(price, 2**16 if is_quick else 2**20, min(rounds, 3))
    yield from _to_a_tolerance(price, [1e-2] if is_quick else [1e-3, 2e-4], range(rounds + 1))
    yield _failure_probability(0.1).run(rounds)
