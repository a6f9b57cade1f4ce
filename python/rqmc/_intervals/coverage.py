"""Measure how often a method covers, on the user's own replicates."""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base.checks import Seed, real, require_memory, seed_of, whole
from .._base.document import percent
from .._base.values.columns import columns_of
from .spec import IntervalSpec


@dataclass(frozen=True)
class Coverage:
    """What `coverage` returns.

    Attributes
    ----------
    coverage, standard_error
        The fraction of intervals that contained the true value, and its binomial standard error.
    mean_width
        The mean width of the intervals.
    method, confidence, replicates, trials, seed
        The arguments of the call.
    """

    coverage: float
    standard_error: float
    mean_width: float
    method: str
    confidence: float
    replicates: int
    trials: int
    seed: int

    def __str__(self) -> str:
        return (
            f"{self.method} at {percent(self.confidence)} with {self.replicates:,} replicates "
            f"covered {self.coverage:.1%} (standard error {self.standard_error:.1%}) of "
            f"{self.trials:,} trials, with mean width {self.mean_width:.3g}"
        )


def coverage(
    pool: ArrayLike,
    true_value: float,
    method: str = "student",
    *,
    replicates: int = 16,
    trials: int = 1000,
    confidence: float = 0.95,
    bounds: Any = None,
    sigma: float | None = None,
    side: str = "two-sided",
    seed: Seed = None,
    **options: float,
) -> Coverage:
    """Draw `replicates` values from `pool`, `trials` times, and see how often `method` covers.

    Draws are independent, with replacement, so the pool may be sorted. It should be much larger
    than `replicates`, or the error of its own mean distorts the result. Other arguments are as in
    `interval`.

    Parameters
    ----------
    pool
        Many replicates of one output.
    true_value
        Their exact mean.
    replicates, trials
        The values in each interval, and the number of intervals.

    Returns
    -------
    Coverage
        The fraction of the intervals that contained `true_value`.

    Examples
    --------
    >>> pool = rqmc.IID(1).points(10_000, seed=1)[:, 0]
    >>> 0.93 < rqmc.coverage(pool, 0.5, seed=1).coverage < 0.97
    True
    """
    spec = IntervalSpec.checked(method, confidence, side, bounds, sigma, False, options)
    (values, *others), _ = columns_of(pool, "pool")
    if others:
        raise ValueError(f"pool has {len(others) + 1} outputs; give one at a time")
    truth, seed = real(true_value, "true_value"), seed_of(seed)
    replicates, trials = whole(replicates, "replicates"), whole(trials, "trials")
    size = 40 * (replicates + trials)
    require_memory(size, f"{trials} trials of {replicates} replicates", "use fewer")
    (output_spec,) = spec.for_outputs(1)
    if output_spec.bounds is not None:
        _core.check_within(values, output_spec.bounds)

    ends = np.empty((trials, 2))
    uniforms, together = _core.iid(1), max(1, 2**16 // replicates)
    for first in range(0, trials, together):
        draws = np.empty((min(together, trials - first), replicates, 1))
        uniforms.fill(draws, first, 0, seed, 1)
        samples = values[(draws[:, :, 0] * values.size).astype(np.intp)]
        for trial, sample in enumerate(samples, first):
            own = dataclasses.replace(output_spec, seed=(seed + trial) % 2**64)
            ends[trial] = spec.ends(sample, own)[:2]
    share = float(np.mean((ends[:, 0] <= truth) & (truth <= ends[:, 1])))
    with np.errstate(over="ignore"):
        width = float(((ends[:, 1] - ends[:, 0]) / trials).sum())
    error = math.sqrt(share * (1 - share) / trials)
    return Coverage(
        share, error, width, spec.method.name, spec.confidence, replicates, trials, seed
    )
