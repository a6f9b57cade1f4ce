"""Estimate how fast the variance of a replicate falls with n."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._base.checks import (
    Seed,
    bound_pairs,
    floor_power_of_two,
    has_infinite_end,
    real,
    seed_of,
    thread_count,
    whole,
)
from .._base.values.columns import standardised
from .._base.warning import collecting_warnings
from .._engine.goal import Goal, one_output
from .._engine.problem import Problem
from .._engine.runner import Runner
from .._engine.task import Request, Span
from .._inputs.calling import checked_calling
from .._inputs.measures.given import MeasureLike, inputs_of
from .._inputs.sampler import Sampler, point_set_of


@dataclass(frozen=True)
class RateFit:
    """The fit var(n) = sigma0_squared / n**theta. Calling it gives the variance at n.

    `alpha` = theta / 2 is the rate of the error, Nakayama and Tuffin's alpha*. Each ``_error`` is
    one standard error, enlarged when the variances stray from a power law. `variances` contains
    what was measured at each of `sizes`.
    """

    sigma0_squared: float
    sigma0_squared_error: float
    theta: float
    theta_error: float
    sizes: tuple[int, ...]
    variances: tuple[float, ...]
    evaluations: int
    seed: int

    @property
    def alpha(self) -> float:
        """theta / 2."""
        return self.theta / 2

    @property
    def alpha_error(self) -> float:
        """theta_error / 2."""
        return self.theta_error / 2

    def __call__(self, n: float) -> float:
        return float(self.sigma0_squared * real(n, "n", 1) ** -self.theta)


@collecting_warnings()
def fit_rate(
    f: Any,
    sampler: Sampler | int | None = None,
    *,
    max_n: int = 1024,
    replicates: int = 64,
    bounds: Any = None,
    measure: MeasureLike = None,
    like: Any = None,
    seed: Seed = None,
    threads: int | None = None,
) -> RateFit:
    """Measure the variance of a replicate of f at n = 1, 2, 4, ... `max_n`, and fit a power law.

    It costs about 2 * max_n * replicates evaluations. No interval of `integrate` uses those points,
    though its pilot may. With `bounds`, variances are those of f scaled to [0, 1], as the Bennett
    rules expect.

    Parameters
    ----------
    f, sampler, bounds, measure, like, seed, threads
        As in `integrate`, for one output.
    max_n, replicates
        The largest n, and the replicates at each n.

    Returns
    -------
    RateFit
        The fitted power law, which the other functions of `rqmc.allocation` accept.

    Examples
    --------
    >>> fit = rqmc.allocation.fit_rate(lambda x: x[:, 0] < 1 / 3, 1, seed=1)
    >>> round(fit.theta)
    2
    """
    points, measure = inputs_of(sampler, measure)
    largest = floor_power_of_two(min(whole(max_n, "max_n", 4), points.max_points))
    replicates, pairs = whole(replicates, "replicates", 8, 2**30), bound_pairs(bounds)
    if has_infinite_end(pairs):
        raise ValueError(f"bounds is {bounds!r}, which gives no scale; give finite bounds, or none")
    point_set_of(points).core.check_replicate_size(1)
    calling = checked_calling(f, True, None, like)
    inputs = calling.applied_to(f), points, measure, pairs
    problem = Problem(*inputs, seed_of(seed), thread_count(threads), calling=calling)
    problem.check()
    runner = Runner(problem, goal=Goal(check_outputs=one_output("fit one output at a time")))
    unit = (pairs[0][1] - pairs[0][0]) * problem.common_weight if pairs else 1.0

    sizes, variances, noise = [2**k for k in range(largest.bit_length())], [], []
    for step, n in enumerate(sizes):
        # Fresh replicates at each n make the errors of the variances independent.
        span = Span(_core.reserved_replicates["rate"] + step * replicates, replicates, 0, n)
        means = runner.run(Request(span)).moments[:, 0, 0] * problem.common_weight
        deviation = _core.mean_and_deviation(means)[1] / unit
        variances.append(deviation * deviation)
        # The variance of the logarithm of a sample variance; a sample understates its kurtosis.
        noise.append(max(float((standardised(means) ** 4).mean()) - 1, 2) / (replicates - 1))

    usable = (np.array(variances) > 0) & np.isfinite(variances)
    if usable.sum() < 3:
        raise ValueError(
            f"the variances at n = {sizes} are {variances}, of which too few are positive and "
            "finite to fit; raise max_n or replicates"
        )
    x, y = np.log(np.array(sizes)[usable]), np.log(np.array(variances)[usable])
    (slope, height), spread = np.polyfit(x, y, 1, cov="unscaled")
    scatter = float(((y - height - slope * x) ** 2).sum()) / (len(x) - 2)
    slope_error, height_error = np.sqrt(np.diag(spread) * max(scatter, float(np.mean(noise))))
    variance = math.exp(height)
    return RateFit(
        variance,
        variance * float(height_error),
        -float(slope),
        float(slope_error),
        tuple(sizes),
        tuple(variances),
        runner.evaluations,
        problem.seed,
    )
