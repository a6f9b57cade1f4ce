"""More ordinary means, in the form of census.py. They are kept out of tuning."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special, stats
from scipy.special import ndtr

import rqmc
from problems.census import (
    NORMAL,
    Problem,
    area,
    black,
    copies,
    density,
    easy,
    first,
    hard,
    normal_excess,
    row_sum,
    squared_norm,
)


def _easy() -> Iterator[Problem]:
    def exchange(z: Any) -> Any:
        return (100 * np.exp(0.3 * z[:, 0] - 0.045) - 95 * np.exp(0.2 * z[:, 1] - 0.02)).clip(0)

    spread = math.sqrt(0.3**2 + 0.2**2 - 2 * 0.4 * 0.3 * 0.2)
    margrabe = black(math.log(100) - spread**2 / 2, spread, 95)
    yield easy("finance/exchange-2", exchange, rqmc.Normal(0, [[1, 0.4], [0.4, 1]]), margrabe)

    def cliquet(z: Any) -> Any:
        return row_sum(np.expm1(0.06 * z).clip(-0.02, 0.03))

    coupon = black(0, 0.06, 0.98) - black(0, 0.06, 1.03) - 0.02
    yield easy("finance/cliquet-36", cliquet, NORMAL, 36 * coupon)
    days = np.arange(1, 65)
    spitzer = (1 / np.sqrt(2 * math.pi * 64 * days)).sum()
    motion = rqmc.BrownianMotion(days / 64)
    yield easy("finance/running-maximum-64", lambda w: w.max(axis=1).clip(0), motion, spitzer)

    def annuity(years: Any) -> Any:
        return -np.expm1(-0.03 * years.max(axis=1)) / 0.03

    lives = [stats.weibull_min(3, scale=22), stats.weibull_min(3.5, scale=26)]

    def paid_at(t: float) -> float:
        both_dead = math.expm1(-((t / 22) ** 3)) * math.expm1(-((t / 26) ** 3.5))
        return math.exp(-0.03 * t) * (1 - both_dead)

    yield easy("insurance/last-survivor-2", annuity, lives, area(paid_at, 0, 30, 100))
    retained = 100 * 2 * -math.expm1(-5 / 2)
    claims = stats.expon(scale=2)
    yield easy("insurance/retained-100", lambda x: row_sum(x.clip(max=5)), claims, retained)

    def third_failure(lives: Any) -> Any:
        return np.sort(lives, axis=1)[:, 2]

    yield easy("reliability/5-of-7-life-7", third_failure, stats.expon(), 1 / 7 + 1 / 6 + 1 / 5)

    def sag(x: Any) -> Any:
        load, modulus, depth = x.T
        return 4000 * load / (modulus * depth**3)

    beam = [stats.gumbel_r(10, 2), stats.lognorm(0.1, scale=200), stats.uniform(0.9, 0.2)]
    mean_sag = 20 * (10 + 2 * np.euler_gamma) * math.exp(0.005) * (0.9**-2 - 1.1**-2) / 0.4
    yield easy("reliability/cantilever-3", sag, beam, mean_sag)
    speed = math.sqrt(8 / math.pi)
    yield easy("physics/molecular-speed-3", lambda z: np.sqrt(squared_norm(z)), NORMAL, speed)

    def intensity(phases: Any) -> Any:
        return row_sum(np.cos(phases)) ** 2 + row_sum(np.sin(phases)) ** 2

    coherent = 16 + 16 * 15 * math.exp(-0.25)
    yield easy("physics/phased-array-16", intensity, stats.norm(0, 0.5), coherent)

    def rejects(z: Any) -> Any:
        return (z.mean(axis=1) + 0.5) * math.sqrt(15) > 1.761 * z.std(axis=1, ddof=1)

    power = stats.nct.sf(1.761, 14, 0.5 * math.sqrt(15))
    yield easy("statistics/t-test-power-15", rejects, NORMAL, power)
    mean_range = area(lambda t: 2 * (1 - ndtr(t) ** 5 - ndtr(-t) ** 5), 0, 3, 6, 9)
    yield easy("statistics/range-5", lambda z: np.ptp(z, axis=1), NORMAL, mean_range)

    def triangle(x: Any) -> Any:
        one, other = x[:, 2:4] - x[:, :2], x[:, 4:] - x[:, :2]
        return abs(one[:, 0] * other[:, 1] - one[:, 1] * other[:, 0]) / 2

    yield easy("geometry/triangle-6", triangle, None, 11 / 144)


def _rare() -> Iterator[Problem]:
    def crash_put(z: Any) -> Any:
        return (45 - 100 * np.exp(0.04 * row_sum(z))).clip(0)

    put = black(math.log(100), 0.2, 45) + 45 - 100 * math.exp(0.02)
    yield hard("finance/crash-put-25", crash_put, NORMAL, put)

    def best_of(z: Any) -> Any:
        return (100 * np.exp(0.25 * z.max(axis=1)) - 290).clip(0)

    def any_above(price: float) -> float:
        return -math.expm1(4 * special.log_ndtr(math.log(price / 100) / 0.25))

    yield hard("finance/best-of-call-4", best_of, NORMAL, area(any_above, 290, 500, 2000))

    def senior_loss(z: Any) -> Any:
        defaults = row_sum(0.5 * z[:, :1] + math.sqrt(0.75) * z[:, 1:] < -2.4)
        return (defaults - 14).clip(0)

    def given_market(z: float) -> Any:
        chance = ndtr((-2.4 - 0.5 * z) / math.sqrt(0.75))
        return density(z) * special.bdtrc(np.arange(14, 50), 50, chance).sum()

    yield hard("finance/senior-tranche-51", senior_loss, NORMAL, area(given_market, -10, -4, 6))

    def with_quake(x: Any) -> Any:
        return -np.log(x[:, 0]) + np.where(x[:, 1] < 3e-5, 2e4 * x[:, 2], 0)

    yield hard("insurance/attrition+quake-3", with_quake, None, 1.3)
    layer = (400**-0.7 - 1400**-0.7) / 0.7
    losses = copies(stats.pareto(1.7), 6)
    yield hard(
        "insurance/top-layer-6", lambda x: row_sum((x - 400).clip(0, 1e3)), losses, 6 * layer
    )

    def upkeep(x: Any) -> Any:
        return 20 + row_sum(x) + 1e6 * (x.max(axis=1) < 0.02)

    all_fail = (-math.expm1(-0.02)) ** 3
    yield hard("reliability/triple-failure-3", upkeep, stats.expon(), 23 + 1e6 * all_fail)

    def rework(z: Any) -> Any:
        return 2 + 0.1 * first(z) + 5e4 * (abs(row_sum(z)) / 3 - 4.3).clip(0)

    yield hard("reliability/tolerance-stack-9", rework, NORMAL, 2 + 1e5 * normal_excess(4.3))

    def crosses_shield(paths: Any) -> Any:  # Each collision absorbs a tenth.
        return 0.9 ** row_sum(paths.cumsum(axis=1) < 24) * (row_sum(paths) > 24)

    passed = math.exp(-2.4) * special.gammaincc(8, 0.9 * 24)
    yield hard("physics/shield-8", crosses_shield, stats.expon(), passed)


def _tails_poles_and_peaks() -> Iterator[Problem]:
    def largest(x: Any) -> Any:
        return x.max(axis=1)

    worst = 12 * special.beta(12, 1 - 1 / 1.4)
    yield hard("insurance/largest-claim-12", largest, copies(stats.pareto(1.4), 12), worst)
    stresses, damage = copies(stats.weibull_min(0.8), 5), 5 * math.gamma(1 + 5 / 0.8)
    yield hard("reliability/fatigue-damage-5", lambda x: row_sum(x**5), stresses, damage)

    def boltzmann(z: Any) -> Any:  # The work done in each of 20 steps is normal.
        return np.exp(-row_sum(0.4 + 0.7 * z))

    yield hard("physics/jarzynski-20", boltzmann, NORMAL, math.exp(20 * (0.7**2 / 2 - 0.4)))
    yield hard("statistics/precision-5", lambda z: 1 / z.var(axis=1, ddof=1), NORMAL, 2)
    yield hard("physics/vertex-loop-2", lambda x: 1 / (1 - x.prod(axis=1)), None, math.pi**2 / 6)
    flux = 3 * area(lambda y: math.atan(1 / math.hypot(1, y)) / math.hypot(1, y), 0, 1)
    yield hard("geometry/inverse-square-3", lambda x: 1 / squared_norm(x), None, flux)

    def fusion_rate(energy: Any) -> Any:
        return np.exp(-90 / np.sqrt(energy))

    gamow = area(lambda energy: fusion_rate(energy) * math.exp(-energy), 1, 13, 100)
    yield hard("physics/gamow-peak-1", lambda x: fusion_rate(first(x)), [stats.expon()], gamow)

    def spectrum(x: Any) -> Any:
        mass, cosine = 200 * x[:, 0], 2 * x[:, 1] - 1
        return (1 + cosine**2) * (np.exp(-mass / 50) + 4e-3 / ((mass - 125) ** 2 + 4e-6))

    line = 2 * (math.atan(75 / 2e-3) + math.atan(125 / 2e-3))
    yield hard("physics/narrow-line-2", spectrum, None, (line - 50 * math.expm1(-4)) / 150)
    successes = np.array([12, 31, 7, 44, 25])

    def trials(p: Any) -> Any:
        return np.exp(np.log(p) @ successes + np.log1p(-p) @ (60 - successes))

    evidence = special.beta(successes + 1, 61 - successes).prod()
    yield hard("statistics/five-arms-5", trials, None, evidence)
    yield hard("geometry/simplex-8", lambda x: row_sum(x) < 1, None, 1 / math.factorial(8))


UNSEEN: list[Problem] = [*_easy(), *_rare(), *_tails_poles_and_peaks()]
