"""Tell whether two processes have the same inputs, when their last digits may differ."""

from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Floats
from .._base.storage.frozen import Computed
from .fingerprint import digest

_ROUNDING = 1e-13  # Relative, in a number that the user gave and may have computed.
_MOST_SUMS = 512


class Likeness(NamedTuple):
    exact: str  # The digest of all of the identity.
    form: str  # That of all but its real numbers.
    sums: Floats  # Of neighbouring numbers, so that any matrix takes little room.
    slack: Floats
    computed: list[Computed]

    def stored(self) -> dict[str, Any]:
        return {"exact": self.exact, "form": self.form, "sums": self.sums.tolist()}

    def agrees_with(self, stored: dict[str, Any]) -> bool:
        if stored["exact"] == self.exact:
            return True
        return stored["form"] == self.form and bool(
            (np.abs(self.sums - stored["sums"]) <= self.slack).all()
        )


def likeness_of(identity: Any) -> Likeness:
    given, computed = list[float](), list[Computed]()

    def form_of(part: Any) -> Any:
        if isinstance(part, Computed):
            computed.append(part)
            return len(part.values)
        if isinstance(part, list | tuple):
            return list(map(form_of, part))
        if isinstance(part, float) and np.isfinite(part) and part:
            given.append(abs(part))
            return "+" if part > 0 else "-"
        return part

    form = digest(form_of(identity))
    values = np.concatenate([np.log(given), *(part.values for part in computed)])
    slack = np.concatenate([np.full(len(given), _ROUNDING), *(part.slack for part in computed)])
    # The weights tell apart the same numbers in another order.
    weights = 1 + np.arange(len(values)) * 0.618034 % 1
    places = np.arange(len(values)) * min(_MOST_SUMS, len(values)) // max(len(values), 1)
    sums = np.bincount(places, weights * values).astype(float)
    slack = np.bincount(places, weights * (slack + 1e-15 * abs(values))).astype(float)
    return Likeness(digest(identity), form, sums, slack, computed)
