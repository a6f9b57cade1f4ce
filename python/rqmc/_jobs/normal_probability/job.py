"""The probability that a normal or Student vector lies in a box, and draws from within one."""

import contextlib
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _core
from ..._base.checks import (
    SIDES,
    Floats,
    Seed,
    choice,
    flag,
    floats,
    real,
    require_memory,
    seed_of,
    shown,
    thread_count,
    whole,
)
from ..._base.outputs import Outputs
from ..._base.values.labels import in_one_order
from ..._engine.progress import Progress, ProgressOption
from ..._intervals.doubts import diagnosing
from ..._intervals.interval import (
    Interval,
)
from ..._intervals.methods import METHODS, confidence_and_side
from ..run.attempt import current_attempt
from ..run.saved import keeping_warnings
from ..run.splitting import one_tolerance
from .result import BoxProbability


@keeping_warnings
def normal_probability(
    cov: ArrayLike,
    low: ArrayLike = -math.inf,
    high: ArrayLike = math.inf,
    *,
    mean: ArrayLike = 0,
    df: float | None = None,
    outside: bool = False,
    log: bool = False,
    reorder: bool = True,
    budget: float | None = None,
    atol: float | None = None,
    rtol: float | None = None,
    method: str | None = None,
    confidence: float = 0.95,
    side: str = "two-sided",
    simultaneous: bool = False,
    seed: Seed = None,
    threads: int | None = None,
    progress: ProgressOption = None,
) -> BoxProbability:
    """Estimate the probability, however small, that a normal or Student vector lies in a box.

    By default the interval is guaranteed, and ``rtol=1e-3``. Arguments not described here are as
    in `integrate`, with a box in the place of an output.

    Parameters
    ----------
    cov
        A matrix of up to 2,000 x 2,000, which may be singular; or variances, as for `Normal`; or a
        stack of matrices, of shape (..., dim, dim), which broadcasts with the boxes.
    low, high, mean
        They broadcast to the shape (..., dim), which has a box for each row. Limits may be
        infinite. pandas objects are aligned by their labels.
    df
        The degrees of freedom of a Student vector, whose scale matrix is then `cov`.
    outside
        Estimate the probability outside the box, such as a p-value, to the same relative accuracy.
    log
        Report logarithms. `atol` is then on their scale, and `rtol` still on the probability's.
    reorder
        Take the variables in the order that is best for each box. Without it, the result at a
        `budget` and a `seed` is smooth in the limits and the covariance, as an optimiser needs.
    budget
        The evaluations for each box. With a tolerance it is a cap, by default a few seconds' worth.
    method
        By default "betting" at a tolerance and "gaffke" at a budget, which are guaranteed.
        "student" is asymptotic, and is narrower for the same number of evaluations.
    progress
        As in `integrate`, but it counts boxes and not evaluations.

    Returns
    -------
    BoxProbability
        With `estimate` and `interval`.

    Warns
    -----
    RQMCWarning
        When the budget runs out before the tolerance is met, or a probability underflows.

    Examples
    --------
    >>> orthant = rqmc.normal_probability([[1, 0.5], [0.5, 1]], low=0, seed=1)
    >>> 1 / 3 in orthant.interval
    True
    """
    matrix, shape, limits = _arranged(cov, {"mean": mean, "low": low, "high": high})
    tolerances, count = one_tolerance(atol, rtol), math.prod(shape)
    stops = bool(tolerances) or budget is None
    methods = _core.Method.__members__
    default = "betting" if stops else "gaffke"
    name = choice(default if method is None else method, "method", methods)
    confidence, side = confidence_and_side(confidence, side)
    together = flag(simultaneous, "simultaneous") and bool(shape)
    seed = current_attempt().seed = seed_of(seed)
    boxes = Outputs(shape)
    with (
        diagnosing(("log",), lambda k: f" for box {boxes.label(k)}" * bool(shape)) as diagnosis,
        contextlib.closing(Progress(progress, count, False, "boxes")) as shown_progress,
    ):
        *ends, evaluations, converged = _core.normal_probability(
            cov=matrix,
            **limits,
            df=_degrees(df),
            outside=flag(outside, "outside"),
            log=flag(log, "log"),
            reorder=flag(reorder, "reorder"),
            budget=0 if budget is None else whole(budget, "budget", 2),
            atol=tolerances[0][0] if tolerances else 0,
            rtol=tolerances[0][1] if tolerances else 0,
            method=methods[name],
            confidence=_core.confidence_of_each(confidence, count if together else 1),
            side=SIDES[side],
            seed=seed,
            threads=thread_count(threads),
            diagnosis=diagnosis,
            report=shown_progress.report,
        )
        shown_progress.report(count)
    is_anytime = stops and METHODS[name].grows == "replicates"
    low, high, middle = map(boxes.gathered, ends)
    guarantee = "anytime" if is_anytime else METHODS[name].guarantee_with(knows_sigma=False)
    subject = f"{'log ' * bool(log)}probability{' of the outside' * bool(outside)}"
    found = Interval(low, high, middle, confidence, name, guarantee, side, together, None, subject)
    return BoxProbability(found, int(evaluations.sum()), seed, bool(converged.all()))


def truncated_normal(
    cov: ArrayLike,
    low: ArrayLike = -math.inf,
    high: ArrayLike = math.inf,
    *,
    size: float,
    mean: ArrayLike = 0,
    df: float | None = None,
    seed: Seed = None,
    threads: int | None = None,
) -> Floats:
    """Draw exact samples of a normal or Student vector truncated to a box, however improbable.

    The arguments are as in `normal_probability`. If so few points are accepted that the draws would
    take more than about a minute, the call is refused.

    Parameters
    ----------
    size
        The number of draws, which are independent. They do not depend on `threads`.

    Returns
    -------
    numpy.ndarray
        Of shape (size, dim).

    Examples
    --------
    >>> draws = rqmc.truncated_normal([[1, 0.5], [0.5, 1]], low=30, size=1000, seed=1)
    >>> draws.shape, round(float(draws.mean()))
    ((1000, 2), 30)
    """
    matrix, shape, limits = _arranged(cov, {"mean": mean, "low": low, "high": high})
    if math.prod(shape) > 1:
        raise ValueError(f"cov and the limits make boxes of shape {shape}; give one at a time")
    count, dim = whole(size, "size", 0), matrix.shape[-1]
    require_memory(8 * count * dim, f"{count:,} draws", "ask for fewer at a time")
    given = matrix.reshape(dim, dim), limits["low"], limits["high"], limits["mean"], count
    return _core.truncated_normal(*given, _degrees(df), seed_of(seed), thread_count(threads))


def _degrees(df: object) -> float:
    return math.inf if df is None or df == math.inf else real(df, "df", 0, strict=True)


def _arranged(cov: Any, given: dict[str, Any]) -> tuple[Floats, tuple[int, ...], dict[str, Floats]]:
    """The matrix, the shape of the boxes, and the limits and the mean as the core takes them."""
    *ordered, cov = in_one_order(**given, cov=cov)
    arrays = {name: floats(x, name) for name, x in zip(given, ordered, strict=True)}
    matrix = floats(cov, "cov")
    if len(set(matrix.shape[-2:])) > 1 or not matrix.size:
        raise ValueError(f"cov has shape {matrix.shape}; give a square matrix, or variances")
    try:
        *shape, dim = np.broadcast_shapes(
            (1,), matrix.shape[:-1] or matrix.shape, *(x.shape for x in arrays.values())
        )
    except ValueError:
        shape, dim = [], 0
    if dim * math.prod(shape) == 0 or (matrix.ndim and dim != matrix.shape[-1]):
        shapes = {name: x.shape for name, x in {"cov": matrix, **arrays}.items()}
        raise ValueError(
            f"the shapes are {shown(shapes)}; give low, high and mean shapes that broadcast to "
            "(..., dim), with a row for each box"
        )
    if dim > _core.most_box_dim:
        raise ValueError(f"there are {dim:,} dimensions; give at most {_core.most_box_dim:,}")
    each = 24 * dim + 200 + 8 * dim * dim * (matrix.ndim > 2)
    require_memory(math.prod(shape) * each, "the boxes", "give fewer at a time")
    for name, x in arrays.items():
        if dim > 1 and x.shape == (dim, 1):
            raise ValueError(
                f"{name} has the shape {x.shape}, which may mean one box or {dim}; for one box "
                f"with a value for each variable, give {name}.ravel(); for {dim} boxes, give the "
                f"shape {(dim, dim)}"
            )
        if x.size > 1 and x.shape != (dim,):
            arrays[name] = np.broadcast_to(x, (*shape, dim))
    if matrix.ndim < 2:
        matrix = np.diag(np.broadcast_to(matrix, dim))
    stack = np.broadcast_to(matrix, (*shape, dim, dim)) if matrix.ndim > 2 else matrix
    return stack, tuple(shape), arrays
