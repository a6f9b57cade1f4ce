"""Refuse a request that cannot fit, before the system kills the process for trying."""

from .. import _core


def require_memory(size: int, what: str, remedy: str) -> None:
    if size > 2**24 and size > 0.9 * (limit := _core.usable_memory()):
        raise ValueError(
            f"{what} would need {size / 1e9:,.1f} GB of memory and there is "
            f"{limit / 1e9:,.1f} GB; {remedy}"
        )
