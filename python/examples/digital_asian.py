"""A digital Asian option: it pays 1 if the average of 16 prices ends above the strike."""

import time

import numpy as np
from numpy.typing import NDArray

import rqmc

SPOT, STRIKE, RATE, VOLATILITY = 100.0, 100.0, 0.05, 0.2
TIMES = np.arange(1, 17) / 16
DISCOUNT = float(np.exp(-RATE))


def payoff(paths: NDArray[np.float64]) -> NDArray[np.float64]:
    prices = SPOT * np.exp((RATE - VOLATILITY**2 / 2) * TIMES + VOLATILITY * paths)
    return np.where(prices.mean(axis=1) > STRIKE, DISCOUNT, 0.0)


def show(label: str, result: rqmc.Result, began: float) -> None:
    found, seconds = result.interval, time.perf_counter() - began
    print(
        f"  {label:<12} {found.method:<8} {found.guarantee:<14} {found.low:.5f} to "
        f"{found.high:.5f}  width {found.width:.1e}  {seconds:.2f} s"
    )


def main() -> None:
    info, motion = rqmc.build_info(), rqmc.BrownianMotion(TIMES)
    print(f"rqmc {info.version} on {info.isa} kernels, {info.threads} threads")
    print("\nA digital Asian option as a Python function: 95% intervals from 2^20 paths")
    for bounds in ((0, DISCOUNT), None):
        for label, sampler in (("Sobol'", rqmc.Sobol(16)), ("Monte Carlo", rqmc.IID(16))):
            began = time.perf_counter()
            result = rqmc.integrate(
                payoff, sampler, measure=motion, budget=2**20, bounds=bounds, seed=7
            )
            show(label, result, began)

    jump = rqmc.integrands.RidgeJump(16)
    print(f"\nA compiled digital payoff on all threads, from 2^24 points; exactly {jump.mean:.5f}")
    began = time.perf_counter()
    show("Sobol'", rqmc.integrate(jump, 16, budget=2**24, bounds=jump.bounds, seed=7), began)


if __name__ == "__main__":
    main()
