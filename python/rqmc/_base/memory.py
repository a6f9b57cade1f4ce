"""Refuse a request that cannot fit, before the system kills the process for trying."""

import functools

from .. import _core

_memory_limit = functools.cache(_core.usable_memory)


def require_memory(size: int, what: str, remedy: str) -> None:
    if size > 2**24 and size > 0.9 * _memory_limit():
        raise ValueError(
            f"{what} would need {size / 1e9:,.1f} GB of memory and there is "
            f"{_memory_limit() / 1e9:,.1f} GB; {remedy}"
        )
