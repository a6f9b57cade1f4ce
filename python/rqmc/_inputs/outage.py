"""Tell an f that is down, as when its licence server is, from one that fails at some points."""

from collections.abc import Callable
from typing import NamedTuple

from .._base.checks import Floats
from .._base.errors import add_note

_FIRST_SUSPECT = 4  # Failed calls in a row. The test is repeated each time that they double.
_TRIES = 10  # An f may also fail at random.


class Health(NamedTuple):
    good_point: Floats | None = None  # A batch of one point at which f has not failed.
    failed_calls: int = 0  # Since the last that did not.

    def after_failure(self, works_at: Callable[[Floats], bool], error: Exception) -> "Health":
        """Raises the error if f now fails where it has worked before."""
        point, count = self.good_point, self.failed_calls + 1
        is_due = count >= _FIRST_SUSPECT and count.bit_count() == 1
        if point is None or not is_due or any(works_at(point.copy()) for _ in range(_TRIES)):
            return self._replace(failed_calls=count)
        add_note(error, "f now fails at a point where it worked before, so the run has stopped.")
        raise error
