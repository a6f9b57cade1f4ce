"""Intervals that stay valid however often one looks."""

from typing import Any

from numpy.typing import ArrayLike

from .. import _core
from .._base.checks import SIDES, bound_pairs, floats, real, shown
from .._base.outputs import Outputs
from .._base.values.columns import packed
from .contradictions import crossed_error, sure_for
from .doubts import diagnosing
from .ends import Ends
from .interval import Interval, assemble
from .methods import confidence_and_side


class ConfidenceSequence:
    """Betting intervals that are jointly valid, so you may check after each value and stop at will.

    The values lie within `bounds`, and each has the same mean given all the earlier ones. `atol`
    and `rtol` tune the bets to reach a half width of max(atol, rtol * |mean|) soonest; the
    guarantee does not depend on them.

    Parameters
    ----------
    bounds
        (low, high), the limits on every possible value.
    confidence, side
        As in `interval`.
    atol, rtol
        The half width that you mean to stop at.

    Examples
    --------
    >>> values = rqmc.IID(1).points(200, seed=1)[:, 0]
    >>> sequence = rqmc.ConfidenceSequence((0, 1))
    >>> sequence.update(values)
    >>> sequence.count, 0.5 in sequence.interval
    (200, True)
    """

    def __init__(
        self,
        bounds: Any,
        confidence: float = 0.95,
        *,
        side: str = "two-sided",
        atol: float = 0,
        rtol: float = 0,
    ) -> None:
        pairs = bound_pairs(bounds)
        if len(pairs) != 1:
            raise ValueError(f"bounds is {shown(bounds)}; give one (low, high)")
        self._confidence, self._side = confidence_and_side(confidence, side)
        tuning = real(atol, "atol", 0), real(rtol, "rtol", 0), 0
        self._compiled = _core.ConfidenceSequence(pairs[0], self._confidence, SIDES[side], *tuning)
        self._sure = _core.ConfidenceSequence(pairs[0], sure_for(1), SIDES[side], *tuning)

    def update(self, values: ArrayLike) -> None:
        """Add one value, or several in their order of arrival. After an error, none was added."""
        array = floats(values, "values")
        if array.ndim > 1:
            raise ValueError(f"values has shape {array.shape}; give a number or a flat array")
        self._compiled.update(array := packed(array.reshape(-1)))
        self._sure.update(array)

    @property
    def count(self) -> int:
        """The number of values so far."""
        return self._compiled.count()

    @property
    def interval(self) -> Interval:
        """The current interval, which never widens.

        Past 2,048 values it may lag by up to one value in 64, which keeps the total time linear.
        """
        ends = [Ends(*self._compiled.ends())]
        if ends[0].caveat == "crossed":
            if Ends(*self._sure.ends()).caveat == "crossed":
                raise crossed_error()
            with diagnosing((), None) as diagnosis:
                diagnosis.check_means(ends, [], 0)
        return assemble(ends, Outputs(), self._confidence, "betting", "anytime", self._side)
