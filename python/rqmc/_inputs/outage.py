"""Tell an f that is down, as when its licence server is, from one that fails at some points."""

import contextlib
from collections.abc import Callable
from typing import Any, NamedTuple

from .._base.checks import Floats
from .._base.errors import add_note

_FIRST_SUSPECT = 4  # Failed calls in a row. The test is repeated each time that they double.
_TRIES = 10  # An f may also fail at random.


class Health(NamedTuple):
    good_point: Floats | None = None  # A batch of one point at which f has not raised.
    failed_calls: int = 0  # Since the last that did not.

    def after_failure(self, f: Callable[[Floats], Any], error: Exception) -> "Health":
        """Raises the error if f now fails where it has worked before."""
        count = self.failed_calls + 1
        if self.good_point is None or count < _FIRST_SUSPECT or count.bit_count() > 1:
            return self._replace(failed_calls=count)
        for _ in range(_TRIES):
            with contextlib.suppress(Exception):
                f(self.good_point.copy())
                return self._replace(failed_calls=count)
        add_note(error, "f now fails at a point where it worked before, so the run has stopped.")
        raise error
