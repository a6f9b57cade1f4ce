"""The array libraries that are installed. RQMC_TEST_DEVICE=cuda runs their tests on a GPU."""

import contextlib
import dataclasses
import importlib.util
import os
import sys

import numpy as np
import pytest

DEVICE = os.environ.get("RQMC_TEST_DEVICE", "cpu")


@dataclasses.dataclass(frozen=True)
class Library:
    name: str
    precision: str

    @property
    def xp(self):
        return importlib.import_module("jax.numpy" if self.name == "jax" else self.name)

    def array(self, values, precision=None):
        kind = getattr(self.xp, precision or self.precision)
        if self.name == "torch":
            return self.xp.tensor(values, dtype=kind, device=DEVICE)
        if self.name == "jax":
            return self.xp.asarray(values, kind, device=sys.modules["jax"].devices(DEVICE)[0])
        return self.xp.asarray(values, kind)

    @property
    def like(self):
        return self.array([0.0])

    def owns(self, x):
        like = self.like
        return (type(x), x.dtype, x.device) == (type(like), like.dtype, like.device)

    @contextlib.contextmanager
    def in_use(self):
        """JAX gets 64-bit types only where they are asked for."""
        if self.name != "jax":
            yield self
            return
        config = importlib.import_module("jax").config
        config.update("jax_enable_x64", self.precision == "float64")
        try:
            yield self
        finally:
            config.update("jax_enable_x64", False)


def libraries(*precisions, names=("jax", "torch", "cupy")):
    """As the parameter `library`. JAX is a dependency of the tests, except on Windows."""
    found = [name for name in names if importlib.util.find_spec(name)]
    cases = [Library(name, precision) for name in found for precision in precisions]
    ids = [f"{case.name}-{case.precision}" for case in cases]
    return pytest.mark.parametrize("library", cases, ids=ids, indirect=True)


def to_numpy(x):
    if hasattr(x, "detach"):
        return x.detach().cpu().double().numpy()
    return np.asarray(x.get() if hasattr(x, "get") else x, float)
