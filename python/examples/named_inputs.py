"""One model of a slope, with named inputs, through four jobs."""

from typing import Any

import numpy as np
from scipy import stats

import rqmc


def safety_factor(cohesion: Any, friction: Any, weight: Any, water: Any, depth: float) -> Any:
    """Of a long slope at 20 degrees: the soil's strength over the stress on it."""
    slope, pore_pressure = np.radians(20), 9.81 * water * depth
    pressure = (weight * depth - pore_pressure) * np.cos(slope) ** 2
    strength = cohesion + pressure * np.tan(np.radians(friction))
    return strength / (weight * depth * np.sin(slope) * np.cos(slope))


inputs = rqmc.Marginals(
    {
        "cohesion": stats.lognorm(0.25, scale=10),
        "friction": stats.lognorm(0.08, scale=30),
        "weight": stats.norm(19, 1),
        "water": stats.beta(2, 5),
        "depth": 4.0,
    },
    correlation={("cohesion", "friction"): -0.4},
)
soil = {"soil": ["cohesion", "friction"]}

print(rqmc.integrate(safety_factor, measure=inputs, seed=1), end="\n\n")
print(rqmc.probability(safety_factor, measure=inputs, below=1, rtol=0.05, seed=1), end="\n\n")
print(rqmc.quantile(safety_factor, measure=inputs, level=0.01, seed=1), end="\n\n")
print(rqmc.sobol_indices(safety_factor, measure=inputs, groups=soil, second_order=True, seed=1))
