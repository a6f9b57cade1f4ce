"""What the library runs on."""

from typing import NamedTuple

from .. import _core


class BuildInfo(NamedTuple):
    """The version, the instruction set in use, whether OpenMP is built in, the default threads."""

    version: str
    isa: str
    openmp: bool
    threads: int


def build_info() -> BuildInfo:
    """Describe this build on this machine. The variable ``RQMC_ISA`` caps the instruction set.

    Returns
    -------
    BuildInfo
        What to quote in a report of a bug or of a timing.

    Examples
    --------
    >>> rqmc.build_info().isa in ('baseline', 'avx2', 'avx512')
    True
    """
    return BuildInfo(*_core.build_info())
