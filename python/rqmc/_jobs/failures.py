"""A run with ``failures="bound"``.

It has each output twice: with failures at the lower bound, and at the upper. The true mean lies
between the two, whatever the failed runs would have given. So the first's low end and the second's
high end hold it, each with the error probability of one end.
"""

import dataclasses

import numpy as np

from .. import _core
from .._base.checks import Pair, for_each_output
from .._base.outputs import Outputs
from .._base.warning import warn
from .._engine.runner import Runner
from .._engine.task import Summary
from .._intervals.spec import IntervalSpec
from .runs import Run


def doubled(spec: IntervalSpec, tolerances: list[Pair]) -> tuple[IntervalSpec, list[Pair]]:
    if not spec.method.needs_bounds:
        raise ValueError(
            'failures="bound" needs bounds and a method that uses them, such as betting or gaffke, '
            f"not {spec.method.name}; give bounds that hold for the failed runs too"
        )
    count = len(spec.bounds)
    confidence = _core.confidence_of_each(spec.confidence, count if spec.simultaneous else 1)
    twice = dataclasses.replace(
        spec, bounds=2 * spec.bounds, confidence=confidence, simultaneous=False
    )
    return twice, 2 * for_each_output(tolerances, count, "atol or rtol") if tolerances else []


def doubled_outputs(spec: IntervalSpec) -> Outputs:
    return Outputs((len(spec.bounds),))


def joined(
    runner: Runner, run: Run, twice: IntervalSpec, asked: IntervalSpec
) -> tuple[Run, IntervalSpec]:
    """One interval for each pair. The estimate and the replicates are halfway between them."""
    _check_share(runner)
    found, outputs, count = run.interval, runner.outputs, len(asked.bounds)
    interval = dataclasses.replace(
        found,
        low=outputs.gathered(found.low[:count]),
        high=outputs.gathered(found.high[count:]),
        estimate=outputs.gathered(found.estimate[:count] / 2 + found.estimate[count:] / 2),
        confidence=asked.confidence,
        simultaneous=asked.simultaneous and not outputs.is_one_number,
        names=outputs.names,
    )
    means = outputs.shaped(run.means[:, :count] / 2 + run.means[:, count:] / 2)
    lower, upper = np.split(np.array(twice.bounds), 2)
    bounds = zip(np.minimum(lower, upper)[:, 0], np.maximum(lower, upper)[:, 1], strict=True)
    spec = dataclasses.replace(
        asked,
        bounds=[(float(low), float(high)) for low, high in bounds],
        mean_bounds=twice.mean_bounds[:count],
        margins=list(map(max, twice.margins[:count], twice.margins[count:])),
    )
    summary = Summary(run.summary.moments[..., :count], *run.summary[1:])
    tails = [] if runner.failures.total else run.tails[:count]
    return run._replace(interval=interval, means=means, summary=summary, tails=tails), spec


def _check_share(runner: Runner) -> None:
    failed, total, error = runner.failures.total, runner.evaluations, runner.failures.first_error
    how = f"first with {error}" if error else "as NaN"
    text = f"{failed:,} of {total:,} evaluations failed, {how}"
    if failed == total:
        raise ValueError(f'{text}; leave failures="bound" out to see where, and fix f')
    if 2 * failed > total:
        warn(f"{text}, so the interval is very wide; fix f")
