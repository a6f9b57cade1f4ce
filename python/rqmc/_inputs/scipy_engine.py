"""A sampler behind SciPy's interface. Importing this imports SciPy."""

from typing import Any

import numpy as np
from scipy.stats import qmc

from .._base.checks import Floats, Seed, seed_of, whole


class Engine(qmc.QMCEngine):  # type: ignore[misc]
    num_generated: int

    def __init__(
        self,
        sampler: Any = None,
        seed: Seed = None,
        rng: Seed = None,
        *,
        d: int = 1,
        scramble: Any = None,
        optimization: None = None,
    ) -> None:
        # A distribution's `sample` makes an engine in one dimension for each sequence, and hands on
        # only `scramble`. So that holds the sampler, and is true as SciPy's flag would be.
        sampler, dim = (scramble, d) if sampler is None else (sampler, sampler.dim)
        self.scramble = sampler
        self._sampler, self._seed = sampler, seed_of(seed if rng is None else rng)
        # qmc_quad makes an engine for each replicate, from these arguments and this generator.
        self._init_quad = {"sampler": sampler}
        super().__init__(dim, seed=np.random.default_rng(self._seed))

    def _random(self, n: int = 1, *, workers: int = 1) -> Floats:
        threads = None if workers == -1 else workers
        points = self._sampler.points(n, start=self.num_generated, seed=self._seed, threads=threads)
        return np.asarray(points[:, : self.d])

    def fast_forward(self, n: int) -> "Engine":
        self.num_generated += whole(n, "n", 0)
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return self._sampler.engine, (self._seed,), {"num_generated": self.num_generated}
