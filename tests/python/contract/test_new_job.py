"""A job on functions of means needs nothing but its terms, its function and its result."""

import numpy as np

from rqmc._base.outputs import Outputs
from rqmc._engine.goal import Goal
from rqmc._intervals.methods import STUDENT
from rqmc._intervals.spec import IntervalSpec
from rqmc._jobs.run.estimate import RunOptions, checked_call, estimate
from rqmc._jobs.run.means import run_for_means
from rqmc._jobs.run.splitting import checked_tolerances
from rqmc._jobs.transforms.adapt import Adapt
from rqmc._jobs.transforms.jackknife import Jackknife


def variance(f, dim, atol, **options):
    call = checked_call(
        lambda x: f(x)[:, None] ** [1, 2], dim, None, True, None, RunOptions(**options)
    )
    goal = Goal(IntervalSpec(STUDENT, 0.99, "two-sided"), tolerances=checked_tolerances(atol, None))
    transforms = [
        Adapt({}),
        Jackknife(lambda means: np.array([means[1] - means[0] ** 2]), Outputs),
    ]
    return estimate(call, goal, transforms, run_for_means)


def test_a_variance_gets_a_tolerance_a_pilot_and_a_checkpoint(tmp_path):
    def f(x):
        return x.max(axis=1)

    run = variance(f, 2, 1e-5, seed=1, checkpoint=tmp_path / "run")
    assert 1 / 18 in run.interval
    assert run.interval.width <= 2e-5
    assert variance(f, 2, 1e-5, checkpoint=tmp_path / "run").interval == run.interval
