"""Time calls in turn, each in a new process that imports only what that call uses.

What a process has imported changes its speed. After `import scipy.stats`, for one, the allocator
keeps memory that it would otherwise return, and NumPy's temporary arrays cost far less.
"""

import contextlib
import os
import statistics
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import cloudpickle

# Loads a call, and then makes it once for each line that it reads.
_TIMER = """
import pickle, sys, time
report, sys.stdout = sys.stdout, sys.stderr
call = pickle.load(sys.stdin.buffer)
while sys.stdin.buffer.readline():
    began = time.perf_counter()
    call()
    print(time.perf_counter() - began, file=report, flush=True)
"""


class OnFirstUse:
    """Holds what cannot be sent to a process, such as a compiled function. Each makes its own."""

    def __init__(self, make: Callable[[], object]) -> None:
        self._make, self._made = make, list[object]()

    def __call__(self) -> Any:
        self._made = self._made or [self._make()]
        return self._made[0]

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_made": []}


def with_new_seeds(call: Callable[[int], object]) -> Callable[[], object]:
    """For a call whose time depends on its seed."""
    seeds = iter(range(1, 2**31))
    return lambda: call(next(seeds))


def _pickled(call: Callable[[], object]) -> bytes:
    """Our functions go by value, since importing their modules would load every peer."""
    for module in list(sys.modules.values()):
        if Path(__file__).parent in Path(vars(module).get("__file__") or "").parents:
            cloudpickle.register_pickle_by_value(module)
    return bytes(cloudpickle.dumps(call))


def seconds_apart(calls: Sequence[Callable[[], object]], rounds: int) -> list[float]:
    """Medians, after one call that pays for late imports and compiling. BLAS gets one thread."""

    def timed(timer: "subprocess.Popen[bytes]", first: bytes = b"") -> float:
        assert timer.stdin
        assert timer.stdout
        timer.stdin.write(first + b"\n")
        timer.stdin.flush()
        return float(timer.stdout.readline() or sys.exit("a timed call failed; see above"))

    command = [sys.executable, "-W", "ignore", "-c", _TIMER]
    variables = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    with contextlib.ExitStack() as stack:
        timers = [
            stack.enter_context(
                subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=variables
                )
            )
            for _ in calls
        ]
        for timer, call in zip(timers, calls, strict=True):
            timed(timer, _pickled(call))
        times = [[timed(timer) for timer in timers] for _ in range(rounds)]
    return [statistics.median(each) for each in zip(*times, strict=True)]
