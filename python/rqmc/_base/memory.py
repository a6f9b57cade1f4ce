"""Refuse a request that cannot fit, before the system kills the process for trying."""

import contextlib
import functools
import os

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@functools.cache
def _memory_limit() -> int:
    limit = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError), open(path, encoding="ascii") as file:
            limit = min(limit, int(file.read()))
    return limit


def require_memory(size: int, what: str, remedy: str) -> None:
    if size > 2**24 and size > 0.9 * _memory_limit():
        raise ValueError(
            f"{what} would need {size / 1e9:,.1f} GB of memory and there is "
            f"{_memory_limit() / 1e9:,.1f} GB; {remedy}"
        )
