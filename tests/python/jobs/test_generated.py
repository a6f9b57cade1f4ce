"""Every job that learns, on generated integrands with walls, plateaus, zeros and steps.

tests/cpp/test_generated.cpp does the same under the sanitizers. For a longer run of either, set
RQMC_GENERATED_CASES.
"""

import dataclasses
import os
import sys

import numpy as np
import pytest
from scipy import special

import rqmc
from chances import most_by_chance

CASES = int(os.environ.get("RQMC_GENERATED_CASES", "24"))  # For each job.
UNLUCKY = 0.002  # How often one run finds, and the next misses, a region with no slope towards it.
pytestmark = pytest.mark.filterwarnings("ignore::rqmc.RQMCWarning")


def score_of(chance_below, chance_above):
    below, above = special.ndtri(np.clip([chance_below, chance_above], 1e-300, 0.5))
    return below - above


def radius(z):
    squares = (z * z).sum(axis=1)
    return score_of(special.chdtr(z.shape[1], squares), special.chdtrc(z.shape[1], squares))


def largest(z):
    log_chance = z.shape[1] * special.log_ndtr(z.max(axis=1))
    return score_of(np.exp(log_chance), -np.expm1(log_chance))


# Each is standard normal, so every answer is an integral in one dimension.
STATISTICS = {
    "first": lambda z: z[:, 0],
    "sum": lambda z: z.sum(axis=1) / np.sqrt(z.shape[1]),
    "outside a ball": radius,
    "inside a ball": lambda z: -radius(z),
    "outside a box": largest,
    "inside a box": lambda z: -largest(z),
}
# Functions of the depth, which is positive in a rare region.
INSIDE = {
    "flat": np.ones_like,
    "ramp": lambda depth: depth,
    "steps": lambda depth: np.ceil(4 * depth),
    "peak": lambda depth: np.exp(-20 * (depth - 0.25) ** 2),
}
OUTSIDE = {
    "zero": np.zeros_like,
    "plateau": lambda depth: np.full_like(depth, 1e-7),
    "slope": lambda depth: 1e-3 * np.exp(-3 * abs(depth)),
    "steps": lambda depth: 1e-3 * np.exp(-np.ceil(3 * abs(depth))),
}
LOGS_OF_ZERO = (-np.inf, -np.inf, -999.0, -1e10, -1e300, -sys.float_info.max)
MEASURES = {
    "normal": (rqmc.Normal(), lambda z: z),
    "cube": (None, special.ndtri),
}
STEP = 2.0**-12
DEPTHS = np.arange(-14, 6, STEP) + STEP / 2


@dataclasses.dataclass(frozen=True)
class Case:
    seed: int
    dim: int
    statistic: str
    inside: str
    outside: str
    cut: float  # The region begins at this value of the statistic,
    width: float  # and ends this much later.
    log_of_zero: float
    measure: str
    budget: int

    @classmethod
    def drawn(cls, seed):
        random = np.random.default_rng(seed)

        def one_of(options):
            return list(options)[random.integers(len(options))]

        dim = one_of([random.integers(1, 5), random.integers(1, 41)])
        kinds = map(one_of, (STATISTICS, INSIDE, OUTSIDE))
        region = random.uniform(0, 5.5), one_of([np.inf, np.inf, 0.5, 2**-5])
        budget = one_of([512, 1100, 2048, 5000, 8192])
        return cls(seed, int(dim), *kinds, *region, one_of(LOGS_OF_ZERO), one_of(MEASURES), budget)

    def at_depth(self, depth):
        is_inside = (depth > 0) & (depth < self.width)
        return np.where(is_inside, 1e-3 + INSIDE[self.inside](depth), OUTSIDE[self.outside](depth))

    def f(self, x):
        return self.at_depth(STATISTICS[self.statistic](MEASURES[self.measure][1](x)) - self.cut)

    def log_f(self, x):
        with np.errstate(divide="ignore"):
            return np.maximum(np.log(self.f(x)), self.log_of_zero)

    @property
    def weights(self):
        return STEP * np.exp(-((DEPTHS + self.cut) ** 2) / 2) / np.sqrt(2 * np.pi)

    def mean_of(self, function):
        return self.weights @ function(self.at_depth(DEPTHS))

    def run(self, job, f, **options):
        return job(f, self.dim, measure=MEASURES[self.measure][0], seed=self.seed, **options)


# Each job returns the ends of its interval over the exact answer.


def mean(case, **options):
    found = case.run(rqmc.integrate, case.f, adapt=True, **options)
    return np.divide(list(found.interval), case.mean_of(lambda y: y))


def repaired_mean(case, **options):
    found = case.run(rqmc.integrate, lambda x: np.c_[x[:, 0], case.f(x)], **options)
    return np.divide(list(found[1]), case.mean_of(lambda y: y))


def repaired_log_mean(case, **options):
    found = case.run(rqmc.integrate, case.log_f, log=True, **options)
    return np.exp(list(found.interval)) / case.mean_of(lambda y: y)


def bounded_mean(case, **options):
    found = case.run(
        rqmc.integrate, lambda x: case.f(x) > 1e-3, adapt=True, bounds=(0, 1), **options
    )
    return np.divide(list(found.interval), case.mean_of(lambda y: y > 1e-3))


def second_of_two_means(case, **options):
    found = case.run(rqmc.integrate, lambda x: np.c_[x[:, 0], -case.f(x)], adapt=True, **options)
    return np.divide(list(found[1]), case.mean_of(np.negative))


def log_mean(case, **options):
    found = case.run(rqmc.integrate, case.log_f, adapt=True, log=True, **options)
    return np.exp(list(found.interval)) / case.mean_of(lambda y: y)


def evidence(case, **options):
    try:
        found = case.run(rqmc.posterior, case.log_f, **options)
    except ValueError as error:
        if "no posterior was seen" not in str(error):
            raise
        return np.zeros(2)
    return np.exp(list(found.log_evidence)) / case.mean_of(lambda y: y)


def event(case, **options):
    found = case.run(rqmc.probability, case.log_f, above=np.log(1e-3), **options)
    return np.divide(list(found.interval), case.mean_of(lambda y: y > 1e-3))


def system(case, **options):
    def margins(x):
        return np.c_[1e-3 - case.f(x), np.full(len(x), np.inf if case.seed % 2 else 1)]

    found = case.run(rqmc.probability, margins, below=0, system="series", **options)
    return np.divide(list(found.interval), case.mean_of(lambda y: y > 1e-3))


def quantile(case, **options):
    chance, values = case.mean_of(lambda y: y > 1e-3) / 3, case.at_depth(DEPTHS)
    falling = np.argsort(-values)
    exact = values[falling][np.searchsorted(np.cumsum(case.weights[falling]), chance)]
    found = case.run(rqmc.quantile, case.f, level=1 - chance, adapt=True, **options)
    return np.divide(list(found.interval), exact)


JOBS = [mean, bounded_mean, second_of_two_means, log_mean, evidence, event, system, quantile]
REPAIRED = [repaired_mean, repaired_log_mean]  # Another budget changes their n, which is refused.
JOBS += REPAIRED


def is_much_worse(ends, earlier_ends):
    """Than a run that found the answer. The error is that of the farther end."""
    error, earlier = np.abs(np.subtract([ends, earlier_ends], 1)).max(axis=1)
    return earlier < 0.25 and not error < 4 * earlier + 0.02


@pytest.mark.parametrize("job", JOBS)
def test_a_larger_budget_is_not_much_worse(job):
    worse = []
    for case in map(Case.drawn, range(CASES)):
        small, large = job(case, budget=case.budget), job(case, budget=8 * case.budget)
        assert not np.isnan([small, large]).any(), case
        if is_much_worse(large, small):
            worse.append((case, small, large))
    assert len(worse) <= most_by_chance(CASES, UNLUCKY), worse


@pytest.mark.parametrize("job", JOBS)
def test_a_checkpoint_with_other_settings_is_as_good_as_a_new_run(job, tmp_path):
    worse = []
    for case in map(Case.drawn, range(CASES, CASES + CASES // 3)):
        settings = [{"budget": factor * case.budget} for factor in (1, 1.25, 2.5)]
        if case.seed % 2 or job in REPAIRED:
            settings = [{"rtol": rtol, "budget": 2**14} for rtol in (0.1, 0.004, 0.02)]
        for own in settings:
            resumed, fresh = (
                job(case, checkpoint=tmp_path / str(case.seed), **own),
                job(case, **own),
            )
            if is_much_worse(resumed, fresh):
                worse.append((case, own, resumed, fresh))
    assert len(worse) <= most_by_chance(CASES, UNLUCKY), worse
