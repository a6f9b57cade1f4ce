"""Integrands that other processes can import."""

import hashlib
import json
import os
import time

import numpy as np

# For tests of seed=None: under a rare seed, replicates all agree or betting's ends cross.
BY_CHANCE = "ignore:all .* replicates agree|the values rejected:rqmc.RQMCWarning"


def product(x):
    return x.prod(axis=1)


def two_outputs(x):
    return np.column_stack([np.exp(x[:, 0] - 1), x.sum(axis=1) < 1])


def sees_batches(x):
    """Its last bits depend on the size of the batch, as those of BLAS may."""
    return x.prod(axis=1) + 1e-13 * len(x)


def slow(x):
    time.sleep(0.02)
    return sees_batches(x)


def fails(x):
    raise KeyError("from f")


class KillsItsWorkerOnce:
    def __init__(self, marker):
        self.marker = marker

    def __call__(self, x):
        if len(x) > 1000 and not self.marker.exists():
            self.marker.touch()
            os._exit(1)
        return sees_batches(x)


class Counted:
    def __init__(self, f, fail_after=np.inf, error=KeyboardInterrupt):
        self.f, self.error, self.points, self.left = f, error, 0, fail_after

    def __call__(self, x):
        if self.left < 0:
            raise self.error
        self.points += len(x)
        self.left -= len(x)
        return self.f(x)


class Heavy:
    """Counts how often it is unpickled, and on how many workers it runs."""

    def __init__(self, folder):
        self.folder, self.table = folder, np.ones(10**5)

    def __setstate__(self, state):
        vars(self).update(state)
        (self.folder / f"load {os.getpid()} {time.monotonic_ns()}").touch()

    def __call__(self, x, level=0):
        time.sleep(0.002)
        return x[:, 0] * x[:, -1] / 4**level


def pid_of_worker(point):
    time.sleep(0.02)
    return os.getpid() + point[0] / 2


def pretend_to_be_another_release():
    import rqmc

    rqmc.__version__ = "9.9.9"


class Stretched:
    """A distribution whose scale stays behind when it is pickled."""

    scale = 1

    def ppf(self, u):
        return Stretched.scale * u


def with_temporaries(x):
    return np.exp(0.25 * x - 0.03).min(axis=1)


def rewritten(path, change):
    """`change` edits the header and the doubles in place, and the checksum follows."""
    magic, line, rest = path.read_bytes().split(b"\n", 2)
    header, numbers = json.loads(line), np.frombuffer(rest[:-32]).copy()
    change(header, numbers)
    body = b"\n".join([magic, json.dumps(header).encode(), numbers.tobytes()])
    path.write_bytes(body + hashlib.sha256(body).digest())
