"""A digital Asian option: it pays 1 if the average of 16 prices ends above the strike."""

import time
from typing import Any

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
        f"  {label:<21} {found.method:<8} {found.guarantee:<14} {found.low:.6f} to "
        f"{found.high:.6f}  width {found.width:.1e}  {seconds:.2f} s"
    )


def main() -> None:
    info, motion = rqmc.build_info(), rqmc.BrownianMotion(TIMES)
    print(f"rqmc {info.version} on {info.isa} kernels, {info.threads} threads")
    print("\nA digital Asian option as a Python function: 95% intervals from 2^20 paths")
    sure = {"bounds": (0, DISCOUNT)}
    runs: dict[str, dict[str, Any]] = {
        "rqmc, adapt=True": {"sampler": 16, "adapt": True, **sure},
        "Jain et al.'s Sobol'": {"sampler": 16, **sure},
        "plain Monte Carlo": {"sampler": rqmc.IID(16), **sure},
        "Sobol', no guarantee": {"sampler": 16},
    }
    for label, options in runs.items():
        began = time.perf_counter()
        result = rqmc.integrate(payoff, measure=motion, budget=2**20, seed=7, **options)
        show(label, result, began)

    jump = rqmc.integrands.RidgeJump(16)
    print(f"\nA compiled digital payoff on all threads, from 2^22 points; exactly {jump.mean:.6f}")
    began = time.perf_counter()
    result = rqmc.integrate(jump, 16, budget=2**22, bounds=jump.bounds, adapt=True, seed=7)
    show("rqmc, adapt=True", result, began)
    print(result.adaptation)


if __name__ == "__main__":
    main()
