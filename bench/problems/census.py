"""A census of ordinary problems, posed with no option but the inputs.

Call each as ``getattr(rqmc, p.job)(p.f, seed=1, **p.options)``. Every truth is a closed form or a
quadrature. A name is the kind of problem, a description, and the number of inputs.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, optimize, special, stats
from scipy.special import ndtr

import rqmc

Function = Callable[[Any], Any]
NORMAL = rqmc.Normal()
SPOT, DRIFT, VOLATILITY = 100, 0.03, 0.2  # Of every stock. The drift is that of its logarithm.


class Problem(NamedTuple):
    name: str
    job: str
    f: Function
    options: dict[str, Any]
    truth: float
    is_easy: bool  # A mean that a plain run gets right, so that any repair or widening is waste.


def posed(job: str, name: str, f: Function, measure: Any, truth: Any, **options: Any) -> Problem:
    """The name ends with the number of inputs. A measure of None is the unit cube."""
    inputs = {"sampler": int(name.rpartition("-")[2]), "measure": measure}
    return Problem(name, job, f, inputs | options, float(truth), is_easy=False)


def hard(name: str, f: Function, measure: Any, truth: Any) -> Problem:
    return posed("integrate", name, f, measure, truth)


def easy(name: str, f: Function, measure: Any, truth: Any) -> Problem:
    return hard(name, f, measure, truth)._replace(is_easy=True)


def area(g: Callable[[float], Any], *edges: float) -> float:
    pieces = itertools.pairwise(edges)
    return math.fsum(integrate.quad(g, *ends, epsabs=0, epsrel=1e-11)[0] for ends in pieces)


def density(z: float) -> float:
    return math.exp(-z * z / 2) / math.sqrt(2 * math.pi)


def score_above(chance: float) -> float:
    return -float(special.ndtri(chance))


def normal_excess(level: float) -> float:
    """E max(Z - level, 0)."""
    return float(density(level) - level * ndtr(-level))


def black(log_median: float, deviation: float, strike: float) -> float:
    """The mean payoff of a call on a lognormal price."""
    money = (log_median - math.log(strike)) / deviation
    forward = math.exp(log_median + deviation**2 / 2)
    return float(forward * ndtr(money + deviation) - strike * ndtr(money))


def first(x: Any) -> Any:
    return x[:, 0]


def row_sum(x: Any) -> Any:
    return x.sum(axis=1)


def squared_norm(x: Any) -> Any:
    return row_sum(x * x)


def copies(distribution: Any, count: int = 1) -> rqmc.Measure:
    return rqmc.Marginals([distribution] * count)


def _bell(x: Any, centre: Any, width: float) -> Any:
    """A normal density with independent coordinates."""
    volume = (2 * math.pi * width**2) ** (x.shape[1] / 2)
    return np.exp(-squared_norm(x - centre) / (2 * width**2)) / volume


def _mass_in_unit(centre: Any, width: float) -> Any:
    return ndtr((1 - centre) / width) - ndtr(-centre / width)


def _smooth() -> Iterator[Problem]:
    yield easy("smooth/linear-cost-3", lambda x: x @ [3.0, 2.0, 1.0], None, 3)
    yield easy("smooth/square-1", squared_norm, None, 1 / 3)
    reach = 10 / math.sqrt(math.pi)
    chirp = special.fresnel(reach)[0] / reach
    yield easy("smooth/chirp-1", lambda x: np.sin(50 * squared_norm(x)), None, chirp)

    def throw(x: Any) -> Any:
        speed, angle = x.T
        return speed**2 / 9.81 * np.sin(2 * angle)

    launch = [stats.norm(30, 2), stats.norm(0.6, 0.05)]
    distance = (30**2 + 2**2) / 9.81 * math.sin(2 * 0.6) * math.exp(-(0.1**2) / 2)
    yield easy("smooth/projectile-2", throw, launch, distance)
    share = area(lambda z: density(z) * special.expit(2 * z - 1), -12, 0, 12)
    yield easy("smooth/logit-normal-1", lambda z: special.expit(2 * first(z) - 1), NORMAL, share)

    def discount(path: Any) -> Any:  # Five years of a short rate, month by month.
        return np.exp(-0.15 - 0.01 / 12 * row_sum(path))

    months = np.arange(1, 61)
    variance = (0.01 / 12) ** 2 * (months**2).sum() / 12
    bond = math.exp(variance / 2 - 0.15)
    yield easy("smooth/bond-60", discount, rqmc.BrownianMotion(months / 12), bond)
    wealth = math.exp(0.06 + 100 * 0.015**2)
    yield easy("smooth/wealth-200", lambda z: np.exp(0.06 + 0.015 * row_sum(z)), NORMAL, wealth)
    apart = (2 + 2**0.5) / 15 + math.log(1 + 2**0.5) / 3
    yield easy("smooth/distance-4", lambda x: squared_norm(x[:, :2] - x[:, 2:]) ** 0.5, None, apart)


def _genz() -> Iterator[Problem]:
    rates = np.linspace(0.5, 2.5, 8)
    wave = math.cos(1 + rates.sum() / 2) * np.sinc(rates / (2 * math.pi)).prod()
    yield easy("genz/oscillatory-8", lambda x: np.cos(x @ rates + 1), None, wave)
    peaks = np.linspace(0.2, 0.7, 6)

    def product_peak(x: Any) -> Any:
        return (144 / (1 + 144 * (x - peaks) ** 2)).prod(axis=1)

    angles = np.arctan(12 * peaks) + np.arctan(12 - 12 * peaks)
    yield hard("genz/product-peak-6", product_peak, None, 12**6 * angles.prod())
    corner = math.prod(1 / (1 + 0.8 * k) for k in range(1, 11))
    yield hard("genz/corner-peak-10", lambda x: 1 / (1 + 0.8 * row_sum(x)) ** 11, None, corner)
    centre = np.linspace(0.3, 0.8, 12)
    mass = (0.08 * math.pi) ** 6 * _mass_in_unit(centre, 0.2).prod()
    yield hard("genz/gaussian-12", lambda x: np.exp(-12.5 * squared_norm(x - centre)), None, mass)
    tent = -(math.expm1(-2 * 0.4) + math.expm1(-2 * 0.6)) / 2
    yield hard("genz/continuous-30", lambda x: np.exp(-2 * row_sum(abs(x - 0.4))), None, tent**30)
    limits = np.array([0.31, 0.57, 1, 1, 1, 1])

    def cut_off(x: Any) -> Any:
        return np.exp(row_sum(x)) * (x < limits).all(axis=1)

    yield easy("genz/discontinuous-6", cut_off, None, np.expm1(limits).prod())


def _call(strike: float) -> tuple[Function, Any, float]:
    def payoff(z: Any) -> Any:
        return (SPOT * np.exp(DRIFT + VOLATILITY * first(z)) - strike).clip(0)

    return payoff, NORMAL, black(math.log(SPOT) + DRIFT, VOLATILITY, strike)


def _geometric_asian(dates: int, strike: float) -> tuple[Function, Any, float]:
    times = np.linspace(0, 1, dates + 1)[1:]
    log_median = math.log(SPOT) + DRIFT * times.mean()

    def payoff(path: Any) -> Any:
        return (np.exp(log_median + VOLATILITY * path.mean(axis=1)) - strike).clip(0)

    deviation = VOLATILITY * math.sqrt((times**2).mean())
    return payoff, rqmc.BrownianMotion(times), black(log_median, deviation, strike)


def _kinks() -> Iterator[Problem]:
    yield easy("kink/call-atm-1", *_call(100))
    yield easy("kink/geo-asian-52", *_geometric_asian(52, 100))
    harmonic = (1 / np.arange(1, 11)).sum()
    yield easy("kink/makespan-10", lambda x: x.max(axis=1), stats.expon(), harmonic)
    sales = 25 * special.gammainc([1, 2, 3, 4], 110 / 25).sum()
    demand, profit = [stats.gamma(4, scale=25)], 5 * sales - 330
    yield easy("kink/newsvendor-1", lambda x: 5 * first(x).clip(max=110) - 330, demand, profit)
    for strike in (220, 300):
        yield hard(f"otm/call-K{strike}-1", *_call(strike))
    yield hard("otm/geo-asian-K160-12", *_geometric_asian(12, 160))
    ceded = special.gammaincc(np.arange(1, 21), 38).sum()
    yield hard("otm/stop-loss-20", lambda x: (row_sum(x) - 38).clip(0), stats.expon(), ceded)

    def basket(z: Any) -> Any:
        return (SPOT * np.exp(row_sum(z) / 100) - 125).clip(0)

    price = black(math.log(SPOT), 30**0.5 / 100, 125)
    yield hard("otm/geo-basket-K125-30", basket, NORMAL, price)


def _half_space(dim: int, chance: float) -> tuple[str, Function, Any, float]:
    limit = dim**0.5 * score_above(chance)
    return f"event/sum-{chance:.0e}-{dim}", lambda z: row_sum(z) > limit, NORMAL, chance


def _events() -> Iterator[Problem]:
    yield easy(*_half_space(100, 1e-1))
    for dim, chance in ((10, 1e-3), (5, 1e-4), (10, 1e-5), (3, 1e-6), (4, 1e-8)):
        yield hard(*_half_space(dim, chance))
    yield easy("event/digital-1", lambda z: first(z) > 1.96, NORMAL, ndtr(-1.96))
    yield easy("event/five-percent-1", lambda x: first(x) < 0.05, None, 0.05)
    yield hard("event/coin-2", lambda x: x.max(axis=1) < 0.5, None, 1 / 4)
    yield easy("event/two-dice-2", lambda x: row_sum(np.ceil(6 * x)) > 10, None, 1 / 12)
    ball = math.pi**6 / math.factorial(6)
    yield hard("event/ball-12", lambda x: squared_norm(x) < 1, rqmc.Box(-1, 1), ball)
    outage = special.bdtrc(2, 8, 0.01)
    yield hard("event/3-of-8-fail-8", lambda x: row_sum(x < 0.01) > 2, None, outage)


def _disaster(chance: float) -> Function:
    """A cost of about 100, and a rare loss that adds 10 to its mean."""

    def cost(z: Any) -> Any:
        stress = row_sum(z[:, 1:]) / math.sqrt(z.shape[1] - 1)
        return 100 + 10 * first(z) + np.where(stress > score_above(chance), 10 / chance, 0)

    return cost


def _rare_terms() -> Iterator[Problem]:
    yield hard("mixed/cost+disaster-1e-6-2", _disaster(1e-6), NORMAL, 110)
    yield hard("mixed/cost+disaster-1e-4-5", _disaster(1e-4), NORMAL, 110)

    def bond(z: Any) -> Any:
        has_defaulted = z[:, 1] < special.ndtri(2e-5)
        return (1 - 0.6 * has_defaulted) / np.exp(0.03 + 0.01 * first(z))

    price = (1 - 0.6 * 2e-5) * math.exp(0.01**2 / 2 - 0.03)
    yield hard("mixed/bond-default-2e-5-2", bond, NORMAL, price)

    def penalized(z: Any) -> Any:
        overload = row_sum(z[:, 1:]) / math.sqrt(2) - 4.2
        return 50 + first(z) ** 2 + 1e5 * overload.clip(0)

    yield hard("mixed/cost+penalty-3", penalized, NORMAL, 51 + 1e5 * normal_excess(4.2))


def _tails() -> Iterator[Problem]:
    yield hard("tail/lognormal-1.5-4", lambda z: np.exp(0.75 * row_sum(z)), NORMAL, np.exp(9 / 8))
    yield hard("tail/lognormal-3-1", first, [stats.lognorm(3)], np.exp(9 / 2))
    yield hard("tail/lognormal-5-25", lambda z: np.exp(row_sum(z)), NORMAL, np.exp(25 / 2))
    for index in (2.5, 1.5, 1.1):
        yield hard(
            f"tail/pareto-{index}-1", first, copies(stats.pareto(index)), 1 / (1 - 1 / index)
        )
    yield hard("tail/pareto-1.8-sum-10", row_sum, copies(stats.pareto(1.8), 10), 22.5)
    yield hard("tail/pareto-0.9-no-mean-1", lambda x: first(x) ** (-10 / 9), None, math.inf)
    yield hard("tail/student-1.5-two-sided-1", lambda x: first(x) + 1, copies(stats.t(1.5)), 1)

    def gamble(x: Any) -> Any:
        wins = row_sum(x < 0.5)
        return 1.5**wins * 0.6 ** (100 - wins)

    yield hard("tail/coin-growth-100", gamble, None, 1.05**100)
    yield hard("tail/uniform-growth-40", lambda x: (1.1 * x + 0.5).prod(axis=1), None, 1.05**40)


def _poles() -> Iterator[Problem]:
    yield hard("pole/log-product-2", lambda x: np.log(x).prod(axis=1), None, 1)
    both_sides = math.sqrt(4 * 0.3) + math.sqrt(4 * 0.7)
    yield hard("pole/interior-1", lambda x: 1 / np.sqrt(abs(first(x) - 0.3)), None, both_sides)
    yield hard("pole/arcsine-1", lambda x: (1 - squared_norm(x)) ** -0.5, rqmc.Box(-1, 1), math.pi)

    def repulsion(z: Any) -> Any:
        return squared_norm(z[:, :3] - z[:, 3:]) ** -0.5

    yield hard("pole/coulomb-6", repulsion, NORMAL, math.pi**-0.5)
    visits = 4 * special.ellipk(0.5) ** 2 / math.pi**2
    yield hard("pole/watson-3", lambda x: 1 / (1 - np.cos(math.pi * x).prod(axis=1)), None, visits)
    series = math.fsum((-1) ** k / math.factorial(k) / (k + 0.1) for k in range(20))
    yield hard("pole/gamma-0.1-1", lambda x: first(np.exp(-x) / x**0.9), None, series)


def _peaks() -> Iterator[Problem]:
    box, line = rqmc.Box(-100, 100), rqmc.Box(-math.inf, math.inf)
    yield hard("peak/wide-box-3", lambda x: np.exp(-squared_norm(x)), box, math.pi**1.5)
    yield hard("peak/infinite-box-1", lambda x: _bell(x, 500, 10), line, 1)
    angle = math.pi - math.atan(1e-5 / 0.37) - math.atan(1e-5 / 0.63)
    yield hard("peak/resonance-1", lambda x: 1e5 / (1 + 1e10 * squared_norm(x - 0.37)), None, angle)

    def pair(x: Any) -> Any:
        return _bell(x, 0.35, 0.1) + _bell(x, 0.75, 0.01)

    def on_slope(x: Any) -> Any:
        return _bell(x, 0.6, 0.004) / 10 + np.exp(-row_sum(x))

    yield hard("peak/wide+narrow-4", pair, None, _mass_in_unit(0.35, 0.1) ** 4 + 1)
    yield hard("peak/on-background-3", on_slope, None, 0.1 - math.expm1(-1) ** 3)


def _regression(
    random: np.random.Generator, dim: int, rows: int, noise: float, prior: float
) -> tuple[Function, Any, float]:
    """The log likelihood of made-up data, the prior, and the log evidence."""
    design = random.normal(size=(rows, dim))
    response = design @ random.normal(size=dim) + noise * random.normal(size=rows)
    fit, [misfit], *_ = np.linalg.lstsq(design, response, rcond=None)
    root = np.linalg.cholesky(design.T @ design).T / noise
    at_fit = -misfit / (2 * noise**2) - rows / 2 * math.log(2 * math.pi * noise**2)
    spread, centre = np.eye(dim) + prior**2 * root @ root.T, root @ fit
    penalty = np.linalg.slogdet(spread)[1] + centre @ np.linalg.solve(spread, centre)

    def log_likelihood(slopes: Any) -> Any:
        return at_fit - squared_norm((slopes - fit) @ root.T) / 2

    return log_likelihood, stats.norm(0, prior), at_fit - penalty / 2


def _evidences(random: np.random.Generator) -> Iterator[Problem]:
    def of_regression(dim: int) -> Problem:
        log, prior, truth = _regression(random, dim, rows=30, noise=1, prior=3)
        return hard(f"evidence/regression-{dim}", lambda x: np.exp(log(x)), prior, math.exp(truth))

    binomial = 1 / (201 * math.comb(200, 63))
    yield easy("evidence/binomial-1", lambda x: first(x**63 * (1 - x) ** 137), None, binomial)
    yield from map(of_regression, (3, 8))


def _quantiles() -> Iterator[Problem]:
    def at(level: float, name: str, f: Function, measure: Any, inverse: Function) -> Problem:
        return posed("quantile", f"quantile/{name}", f, measure, inverse(level), level=level)

    def loss_rate(z: Any) -> Any:
        return ndtr((0.45 * z - 2.33) / 0.893)

    def with_jump(z: Any) -> Any:
        return first(z) + np.where(z[:, 1] > score_above(3e-4), 20, 0)

    def jump_inverse(level: float) -> Any:
        def surplus(t: float) -> Any:
            return np.dot([1 - 3e-4, 3e-4], ndtr([-t, 20 - t])) - (1 - level)

        return optimize.brentq(surplus, 0, 30, xtol=1e-13)

    def product_inverse(level: float) -> Any:
        return math.exp(-special.gammainccinv(5, level))

    def rate_inverse(level: float) -> Any:
        return loss_rate(special.ndtri(level))

    counts, shocks = copies(stats.poisson(3), 4), copies(stats.cauchy(), 5)
    yearly, growth = stats.gumbel_r(math.log(12)), stats.lognorm(0.3 * math.sqrt(8))
    life = stats.weibull_min(0.7)
    yield at(0.5, "product-5", lambda x: x.prod(axis=1), None, product_inverse)
    yield at(0.95, "poisson-sum-4", row_sum, counts, stats.poisson(12).ppf)
    yield at(0.99, "portfolio-50", row_sum, NORMAL, stats.norm(0, math.sqrt(50)).ppf)
    yield at(0.999, "vasicek-1", lambda z: loss_rate(first(z)), NORMAL, rate_inverse)
    yield at(0.999, "cauchy-sum-5", row_sum, shocks, stats.cauchy(0, 5).ppf)
    yield at(0.9995, "chi2-20", squared_norm, NORMAL, stats.chi2(20).ppf)
    yield at(0.9999, "flood-max-12", lambda x: x.max(axis=1), stats.gumbel_r(), yearly.ppf)
    yield at(0.99999, "lognormal-8", lambda z: np.exp(0.3 * row_sum(z)), NORMAL, growth.ppf)
    yield at(0.99999, "weibull-1", first, [life], life.ppf)
    yield at(0.9999, "jump-loss-2", with_jump, NORMAL, jump_inverse)


def _probabilities() -> Iterator[Problem]:
    def event(name: str, f: Function, measure: Any, truth: Any, **limit: float) -> Problem:
        return posed("probability", f"probability/{name}", f, measure, truth, **limit)

    def resonance(gap: Any) -> Any:
        return 10 / (1 + 1e6 * gap)

    def at_gap(gap: float) -> Any:
        return (density(2.5 - gap) + density(2.5 + gap)) * ndtr(resonance(gap) - 5.2)

    def response(z: Any) -> Any:
        return first(z) + resonance(abs(z[:, 1] - 2.5))

    strength_and_load = [stats.lognorm(0.1, scale=300), stats.lognorm(0.25, scale=100)]
    failure = ndtr(math.log(100 / 300) / math.sqrt(0.1**2 + 0.25**2))
    yield event("lognormal-R-S-2", lambda x: x @ [1.0, -1.0], strength_and_load, failure, below=0)
    yield event("chi2-20", squared_norm, NORMAL, special.chdtrc(20, 65), above=65)
    link = stats.weibull_min(10)
    broken = special.bdtrc(0, 25, link.cdf(0.2))
    yield event("weakest-of-25", lambda x: x.min(axis=1), link, broken, below=0.2)
    far = math.atan(6 / 1e5) / math.pi
    yield event("cauchy-sum-6", row_sum, copies(stats.cauchy(), 6), far, above=1e5)
    five = special.bdtrc(4, 12, 0.02)
    yield event("count-5-of-12", lambda x: row_sum(x < 0.02), None, five, above=4.5)
    excited = area(at_gap, 0, *np.logspace(-7, 1, 9), 15)
    yield event("resonance-2", response, NORMAL, excited, above=5.2)


def _posteriors(random: np.random.Generator) -> Iterator[Problem]:
    def model(name: str, log_likelihood: Function, prior: Any, log_evidence: Any) -> Problem:
        return posed("posterior", f"posterior/{name}", log_likelihood, prior, log_evidence)

    yield model("regression-10", *_regression(random, 10, rows=200, noise=0.5, prior=10))

    def serial_numbers(x: Any) -> Any:  # Of 40 tanks, the largest of which is 730.
        return first(np.where(x < 730, -np.inf, -40 * np.log(x)))

    tanks = math.log((730.0**-39 - 1e4**-39) / 39 / 1e4)
    yield model("tank-1", serial_numbers, [stats.uniform(0, 1e4)], tanks)
    counts = random.poisson(random.gamma(2, 4, 15))

    def of_rates(rates: Any) -> Any:
        return np.log(rates) @ counts - row_sum(rates) - special.gammaln(counts + 1).sum()

    marginal = np.log((counts + 1) * 0.2**2 * 0.8**counts).sum()
    yield model("poisson-rates-15", of_rates, copies(stats.gamma(2, scale=4), 15), marginal)
    times = np.sort(random.uniform(0, 100, 12))
    signal = np.sin(7.3 * times) + 0.3 * random.normal(size=12)

    def of_frequency(x: Any) -> Any:
        return -squared_norm(np.sin(x * times) - signal) / (2 * 0.3**2)

    # Midpoints converge very fast on smooth peaks, once a few lie within each deviation.
    midpoints = np.linspace(0, 20, 80_001)[1::2, None]
    on_grid = math.log(np.exp(of_frequency(midpoints)).mean())
    yield model("frequency-1", of_frequency, [stats.uniform(0, 20)], on_grid)
    parts = [(0.5, 0.5), (-0.5, 0.05)]  # The centre and the width of each.

    def slab_and_spike(z: Any) -> Any:
        return np.logaddexp(*(-squared_norm(z - c) / (2 * w**2) - 6 * np.log(w) for c, w in parts))

    both = sum(math.exp(-3 * c**2 / (1 + w**2)) / (1 + w**2) ** 3 for c, w in parts)
    yield model("slab+spike-6", slab_and_spike, NORMAL, math.log(both))


def _all() -> Iterator[Problem]:
    random = np.random.default_rng(2024)  # It makes up the data sets.
    for kind in (_smooth, _genz, _kinks, _events, _rare_terms, _tails, _poles):
        yield from kind()
    yield from _evidences(random)
    for kind in (_peaks, _quantiles, _probabilities):
        yield from kind()
    yield from _posteriors(random)


CENSUS: list[Problem] = list(_all())
