"""What the library runs on."""

from typing import NamedTuple

from .. import _core


class BuildInfo(NamedTuple):
    """The version, the instruction set in use, whether OpenMP is built in, and the thread count."""

    version: str
    isa: str
    openmp: bool
    threads: int


def build_info() -> BuildInfo:
    """Describe this build on this machine. The variable ``RQMC_ISA`` caps the instruction set.

    Returns
    -------
    BuildInfo
        Include it when you report a bug or a timing.

    Examples
    --------
    >>> rqmc.build_info().isa in ('baseline', 'avx2', 'avx512')
    True
    """
    return BuildInfo(*_core.build_info())
