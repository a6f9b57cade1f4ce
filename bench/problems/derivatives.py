"""Derivatives that have closed forms, or that quadrature gives to many more digits than a run."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, signal, special, stats

import rqmc

RATE, STRIKE, BARRIER = 0.05, 100.0, 90.0
DISCOUNT = np.exp(-RATE)
DESK: dict[str, Any] = {"at": {"spot": 100.0, "vol": 0.2}, "second": ["spot"]}
HESTON = {"kappa": 2.0, "theta": 0.04, "xi": 0.4, "rho": -0.5}  # 4 kappa theta / xi^2 is 2.
HESTON_STEPS = 32


class Problem(NamedTuple):
    f: Callable[..., Any]
    options: dict[str, Any]
    mean: Callable[..., float] | None = None  # As a function of the parameters.
    known: dict[Any, float] | None = None  # Or the derivatives themselves.

    def truths(self) -> dict[Any, float]:
        """By five-point differences of the exact mean."""
        if self.known or not self.mean:
            return self.known or {}
        found: dict[Any, float] = {}
        for name, value in (at := self.options["at"]).items():
            step = value / 200
            means = [self.mean(**at | {name: value + k * step}) for k in range(-2, 3)]
            found[name] = np.dot([1, -8, 0, 8, -1], means) / (12 * step)
            if name in self.options.get("second", ()):
                found[name, name] = np.dot([-1, 16, -30, 16, -1], means) / (12 * step**2)
        return found


def log_prices(spot: float, vol: float, dates: int, assets: int = 1) -> rqmc.Normal:
    """Over a year, date by date. Further assets start at 100, and have a correlation of 1/2."""
    times, vols = np.arange(1, dates + 1) / dates, vol + 0.05 * np.arange(assets)
    means = np.log([spot, *[100] * (assets - 1)]) + np.outer(times, RATE - vols**2 / 2)
    among_assets = np.outer(vols, vols) * (1 + np.eye(assets)) / 2
    return rqmc.Normal(means.ravel(), np.kron(np.minimum.outer(times, times), among_assets))


def market(dates: int, assets: int = 1) -> dict[str, Any]:
    return DESK | {"measure": functools.partial(log_prices, dates=dates, assets=assets)}


def moneyness(spot: Any, vol: Any, years: float = 1) -> Any:
    return (np.log(spot / STRIKE) + (RATE - vol**2 / 2) * years) / (vol * np.sqrt(years))


def call_price(spot: Any, vol: Any, years: float = 1) -> Any:
    low = moneyness(spot, vol, years)
    paid = STRIKE * np.exp(-RATE * years) * special.ndtr(low)
    return spot * special.ndtr(low + vol * np.sqrt(years)) - paid


def knock_out(x: Any) -> Any:
    return DISCOUNT * np.maximum(np.exp(x[:, -1]) - STRIKE, 0) * (x.min(axis=1) > np.log(BARRIER))


def knock_out_price(spot: float, vol: float, dates: int) -> float:
    """By backward induction on a fine grid, whose cells begin at the barrier."""
    width = 2.0**-14
    logs = np.log(BARRIER) + width * (np.arange(2**15) + 0.5)
    move = stats.norm((RATE - vol**2 / 2) / dates, vol / np.sqrt(dates))
    kernel = width * move.pdf(width * np.arange(2**13, -(2**13) - 1, -1))
    values = np.maximum(np.exp(logs) - STRIKE, 0)
    for _ in range(dates - 1):
        values = signal.fftconvolve(values, kernel, "same")
    return float(DISCOUNT * width * values @ move.pdf(logs - np.log(spot)))


def asian(x: Any) -> Any:
    return DISCOUNT * np.maximum(np.exp(x).mean(axis=1) - STRIKE, 0)


def asian_price(spot: float, vol: float, dates: int = 12) -> float:
    """Given the later moves, it is a call on the first. That is smooth enough for Sobol' points."""
    scores = special.ndtri(stats.qmc.Sobol(dates - 1, seed=1).random(2**20))
    later = np.exp(np.cumsum((RATE - vol**2 / 2) / dates + vol * scores / np.sqrt(dates), axis=1))
    prices = call_price(spot * (1 + later.sum(axis=1)) / dates, vol, 1 / dates)
    return float(np.exp(-RATE * (1 - 1 / dates)) * prices.mean())


def autocallable(x: Any) -> Any:
    """On the worst of three assets. It repays early with a coupon, and loses below 70."""
    worst = np.exp(x.reshape(-1, 4, 3).min(axis=2))
    is_called = worst > 100
    quarters = 1 + is_called.argmax(axis=1)
    at_the_end = DISCOUNT * np.where(worst[:, -1] > 70, 100, worst[:, -1])
    return np.where(
        is_called.any(axis=1), DISCOUNT ** (quarters / 4) * (100 + 3 * quarters), at_the_end
    )


def heston_call(motions: Any, spot: float, variance: float) -> Any:
    """The variance is the sum of two squared Ornstein-Uhlenbeck processes, with exact steps.

    Given its path, the price is Black and Scholes's.
    """
    kappa, theta, xi, rho = HESTON.values()
    step, moves = 1 / HESTON_STEPS, np.diff(motions.reshape(len(motions), -1, 2), axis=1, prepend=0)
    spread = xi / 2 * np.sqrt(-np.expm1(-kappa * step) / (kappa * step))
    pair, now, total = np.array([np.sqrt(variance), 0]), variance, theta
    for move in moves.transpose(1, 0, 2):
        pair = np.exp(-kappa * step / 2) * pair + spread * move
        then = (pair * pair).sum(axis=1)
        # The trapezoid rule, with the weight that makes its mean exact.
        now, total = then, total + (now + then - 2 * theta) * np.tanh(kappa * step / 2) / kappa
    shared = rho / xi * (now - variance - kappa * (theta - total)) - rho**2 * total / 2
    return call_price(spot * np.exp(shared), np.sqrt((1 - rho**2) * total))


def heston_price(spot: float, variance: float) -> float:
    """By Lewis's Fourier integral."""
    kappa, theta, xi, rho = HESTON.values()

    def integrand(u: float) -> float:
        slope = kappa - rho * xi * (0.5 + 1j * u)
        root = np.sqrt(slope**2 + xi**2 * (u * u + 0.25))
        ratio, decay = (slope - root) / (slope + root), np.exp(-root)
        of_mean = kappa * theta * (slope - root - 2 * np.log((1 - ratio * decay) / (1 - ratio)))
        of_start = variance * (slope - root) * (1 - decay) / (1 - ratio * decay)
        exponent = 1j * u * (np.log(spot / STRIKE) + RATE) + (of_mean + of_start) / xi**2
        return float(np.exp(exponent).real / (u * u + 0.25))

    area = integrate.quad(integrand, 0, 300, epsabs=1e-12, limit=400)[0]
    return float(spot - np.sqrt(spot * STRIKE * DISCOUNT) * area / np.pi)


def beam(mean_load: float = 1000.0, load_deviation: float = 200.0) -> dict[str, Any]:
    scale, spread = load_deviation * np.sqrt(6) / np.pi, np.sqrt(np.log1p(0.1**2))
    return {
        "load": stats.gumbel_r(mean_load - np.euler_gamma * scale, scale),
        "strength": stats.lognorm(spread, scale=300 * np.exp(-(spread**2) / 2)),
        "factor": stats.norm(1, 0.1),
    }


def margin(load: Any, strength: Any, factor: Any, size: float = 10.4) -> Any:
    return size * strength - load * factor


def failure_probability(size: float = 10.4, **loads: float) -> float:
    """By Gauss and Hermite's rule over the strength and the factor."""
    load, strength, factor = beam(**loads).values()
    nodes, weights = special.roots_hermitenorm(24)
    strengths = strength.median() * np.exp(strength.args[0] * nodes)
    chances = load.sf(size * strengths[:, None] / (factor.mean() + factor.std() * nodes))
    return float(weights @ chances @ weights / (2 * np.pi))


PROBLEMS = {
    "European call": Problem(asian, market(1), call_price),
    "digital": Problem(
        lambda x: 100 * DISCOUNT * (x[:, 0] > np.log(STRIKE)),
        market(1),
        lambda spot, vol: 100 * DISCOUNT * special.ndtr(moneyness(spot, vol)),
    ),
    "barrier": Problem(knock_out, market(12), functools.partial(knock_out_price, dates=12)),
    "barrier, 252 dates": Problem(
        knock_out, market(252), functools.partial(knock_out_price, dates=252)
    ),
    "Asian call": Problem(asian, market(12), asian_price),
    # By integrating the first move exactly and the rest by long runs. They are good to 0.2%, and
    # the last to 1%.
    "autocallable": Problem(
        autocallable,
        market(4, 3),
        known={"spot": 0.14455, "vol": -65.257, ("spot", "spot"): -0.01527},
    ),
    "Heston call": Problem(
        heston_call,
        {
            "measure": rqmc.BrownianMotion(np.linspace(0, 1, HESTON_STEPS + 1)[1:], cov=np.eye(2)),
            "at": {"spot": 100.0, "variance": 0.04},
        },
        heston_price,
    ),
    "failure, by the load": Problem(
        margin,
        {"measure": beam, "at": {"mean_load": 1000.0, "load_deviation": 200.0}, "below": 0},
        failure_probability,
    ),
    "failure, by the design": Problem(
        margin, {"measure": beam(), "at": {"size": 10.4}, "below": 0}, failure_probability
    ),
}
