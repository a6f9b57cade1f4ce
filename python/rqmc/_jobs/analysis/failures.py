"""Runs that failed: how they are marked, and what can still be said."""

import dataclasses
import re
from typing import Any

import numpy as np

from ..._base.checks import Floats, floats, shown
from ..._base.outputs import Outputs, flat
from .design import run_at
from .distribution import without_surrogate
from .result import Analysis, interval_of
from .study import Runs, Study

_LEAST_SUCCESSES = 16
_NEAREST = 10  # Other values, by whose spread a gap is judged.
_USUAL_CODE = re.compile(r"-?(9{3,}(\.9+)?|[\d.]+e\+([2-9]\d|\d{3}))|-99")  # Such as -999 or 1e30.
_FAR = 3  # Times that spread.


def _refusal(count: int, code: float, which: str) -> ValueError:
    return ValueError(
        f"{count:,} runs{which} have the value {code:g}, far from all others; if it marks a failed "
        f"run give failed={code:g} (--failed {code:g}), and if it is real give a list of all the "
        "marks, such as failed=[] (--failed none)"
    )


def _refuse_codes(y: Floats, outputs: Outputs, is_table: bool) -> None:
    """The least or the greatest value may be a code if it is repeated, and far from all others."""
    for k, column in enumerate(y.T):
        values, counts = np.unique(column, return_counts=True)
        if np.count_nonzero(counts == 1) <= _NEAREST:
            continue
        for ordered, repeats in ((values, counts), (values[::-1], counts[::-1])):
            # Several codes may lie at one end.
            for j in range(min(int(np.argmax(repeats == 1)), _NEAREST)):
                code, gap = ordered[j], abs(ordered[j + 1] - ordered[j])
                is_lone_negative = code < 0 <= ordered[j + 1] and code == round(code)
                is_far = gap > _FAR * np.ptp(ordered[j + 1 :][:_NEAREST]) or is_lone_negative
                # A formula often has a flat part of its own, as a payoff does.
                if is_far and (is_table or _USUAL_CODE.fullmatch(f"{code:.10g}")):
                    raise _refusal(int(repeats[j]), code, outputs.which(k))


def marks_of(failed: Any) -> Floats:
    if np.asarray(failed).dtype == bool:
        raise TypeError(
            f"failed is {shown(failed)}; give the value that marks a failed run, or put NaN in "
            "those runs and give failed=np.nan"
        )
    return floats([] if failed is None else failed, "failed").ravel()


def failed_runs(y: Floats, outputs: Outputs, failed: Any, is_table: bool) -> Any:
    """A list of marks is taken to be complete."""
    has_failed = ~np.isfinite(y)
    if failed is None or (np.ndim(failed) and not len(failed)):
        for row, k in np.argwhere(has_failed)[:1].tolist():
            raise ValueError(
                f"{run_at(row)} has {y[row, k]} in the value{outputs.which(k)}; supply it, or if "
                "that run failed give failed=np.nan, since leaving it out biases every result"
            )
    for mark in marks_of(failed):
        has_failed |= np.isclose(y, mark, 1e-7, 0)
    if not np.ndim(failed):
        _refuse_codes(y[~has_failed.any(axis=1)], outputs, is_table)
    return has_failed.any(axis=1)


def analysis_of(study: Study, runs: Runs, y: Floats, outputs: Outputs, has_failed: Any) -> Analysis:
    """With failures, f is given the mean of the other runs there.

    Its mean and variance about that value are then those of the runs that succeed, times their
    probability.
    """
    if not has_failed.any():
        return study.of(runs, y, outputs)
    if len(kept := y[~has_failed]) < _LEAST_SUCCESSES:
        raise ValueError(
            f"only {len(kept)} of the {len(y):,} runs succeeded; make enough for "
            f"{_LEAST_SUCCESSES}, or narrow the inputs to where f works"
        )
    runs = runs._replace(probe=None)
    failure = study.of(runs, has_failed[:, None] * 1.0, Outputs(), warns=False)
    failure = dataclasses.replace(failure, mean=failure.probability(above=0.5))
    most, least, share = 1 - np.array([*failure.mean, failure.mean.estimate])
    centre, least = kept.mean(axis=0), max(least, 1e-300)
    filled = study.of(runs, np.where(has_failed[:, None], centre, y), outputs)
    low, high, middle = (flat(x) - centre for x in (*filled.mean, filled.mean.estimate))
    gaps = (
        np.minimum(low / least, low / most),
        np.maximum(high / least, high / most),
        middle / share,
    )
    deviations = [flat(x) for x in (*filled.std, filled.std.estimate)] / np.sqrt(
        [[most], [least], [share]]
    )
    predicted, simulated = without_surrogate(kept)
    return dataclasses.replace(
        filled,
        mean=interval_of(
            centre + np.array(gaps), outputs, study.confidence, "mean of the runs that succeed"
        ),
        std=interval_of(
            deviations, outputs, study.confidence, "deviation of the runs that succeed"
        ),
        x=runs.x[~has_failed],
        y=outputs.shaped(kept),
        failure=failure,
        _predicted=predicted,
        _simulated=simulated,
        _bases=(),
        _polynomials=(),
        first_order=None,
        total_order=None,
        shapley=None,
        second_order=None,
    )
