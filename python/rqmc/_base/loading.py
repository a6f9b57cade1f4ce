"""Load the compiled core without pinning the process. It is the package's first import.

Under OMP_PROC_BIND or OMP_PLACES, merely loading GCC's OpenMP binds the calling thread to one CPU,
and every later thread and child process inherits that.
"""

import importlib
import os
import sys

if sys.platform == "linux":
    _allowed = os.sched_getaffinity(0)
    importlib.import_module("rqmc._core")
    if os.sched_getaffinity(0) != _allowed:
        os.sched_setaffinity(0, _allowed)
