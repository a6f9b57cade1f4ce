"""The refusals that mean "not this method, for these values", which a comparison leaves out."""

from .. import _core
from .._base.checks import Floats


class UnsuitableError(ValueError):
    def __init__(self, reason: str, remedy: str) -> None:
        super().__init__(reason, remedy)
        self.reason = reason

    def __str__(self) -> str:
        return "; ".join(self.args)


def require_count(count: int, least: int, method: str, confidence: float) -> None:
    if count < least:
        raise UnsuitableError(
            f"{method} needs at least {least} replicates at confidence {confidence} but there are "
            f"{count}",
            "use more replicates" + (" or a lower confidence" if least > 2 else ""),
        )


def require_unsorted(values: Floats) -> None:
    """For a method that depends on the order of the values."""
    if objection := _core.objection_to_order(values):
        raise UnsuitableError(*objection)
