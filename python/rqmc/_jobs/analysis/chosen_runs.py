"""The few runs that `analyze` spends where its sequence is unlikely to go."""

from collections.abc import Iterator

import numpy as np

from ..._base.checks import Floats
from .study import Study

_PROBE_RUNS, _LEAST_PROBED_BUDGET = 8, 128
_FARTHEST_PROBED = 4.25  # A normal score with a chance of 1e-5 beyond it.
_RUNS_A_LEVEL = 4  # Each is held out in turn, so the others must be able to predict it.
_MOST_SHARE = 1 / 8  # Of the budget, for rare levels.
_FEW_LEVELS = 4  # All levels of such an input matter, as those of a switch do.
_LEAST_SHARE = 0.05  # Of the variance of an input with more, for a level to matter.
_LEAST_CHANCE = 1e-9


def _score_of(chances: Floats, level: int) -> float:
    """The normal score of its middle, rounded so that every processor chooses the same."""
    from scipy import special

    return float(np.float32(special.ndtri(chances[:level].sum() + chances[level] / 2)))


def _rare_levels(study: Study, budget: int) -> Iterator[tuple[float, int, float]]:
    """Each as its chance, its input, and its score."""
    for j in np.flatnonzero(study.variables.are_discrete).tolist():
        levels, chances = study.levels[j]
        squares = chances * (levels - levels @ chances) ** 2
        matters = (len(levels) <= _FEW_LEVELS) | (squares > _LEAST_SHARE * squares.sum())
        is_rare = (chances > _LEAST_CHANCE) & (chances < _RUNS_A_LEVEL / budget)
        for k in np.flatnonzero(matters & is_rare).tolist():
            yield chances[k], j, _score_of(chances, k)


def rare_scores(study: Study, budget: int, seed: int) -> list[Floats]:
    """For each level, the likeliest first. The other inputs are a Latin hypercube."""
    found = []
    for _, j, score in sorted(_rare_levels(study, budget), reverse=True):
        found.append(_latin_scores(_RUNS_A_LEVEL, study.dim, [seed, j], is_centred=False))
        found[-1][:, j] = score
    return found[: int(_MOST_SHARE * budget / _RUNS_A_LEVEL)]


def count_of_probe_runs(budget: int) -> int:
    return _PROBE_RUNS * (budget >= _LEAST_PROBED_BUDGET)


def probe_scores(study: Study, seed: int) -> Floats:
    """Each input goes once far into each of its tails. One run has every switch's rarest level."""
    scores = _latin_scores(_PROBE_RUNS, study.dim, [seed], is_centred=True)
    scores *= _FARTHEST_PROBED / scores.max()
    for j in np.flatnonzero(study.variables.are_discrete).tolist():
        if len(chances := study.levels[j][1]) <= _FEW_LEVELS:
            rarest = np.where(chances > _LEAST_CHANCE, chances, 1).argmin()
            scores[0, j] = _score_of(chances, int(rarest))
    return scores


def _latin_scores(count: int, dim: int, seed: list[int], is_centred: bool) -> Floats:
    from scipy import special

    generator = np.random.default_rng(seed)
    cells = generator.random((count, dim)).argsort(axis=0)
    places = 0.5 if is_centred else generator.uniform(0.01, 0.99, cells.shape)
    return np.asarray(special.ndtri((cells + places) / count), np.float32).astype(float)
