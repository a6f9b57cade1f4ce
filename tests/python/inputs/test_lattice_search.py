import numpy as np
import pytest

import rqmc
from rqmc import integrands


def criterion(vector, n, weights):
    u = np.outer(np.arange(n), vector) % n / n
    return (1 + weights * 2 * np.pi**2 * (u * u - u + 1 / 6)).prod(axis=1).mean() - 1


# The criterion of the vector of L'Ecuyer et al. (2023).
@pytest.mark.parametrize(("dim", "published"), [(8, 0.0109258), (32, 20.2691)])
def test_the_search_matches_the_papers_vector(dim, published):
    weights = 2 / (2 + np.arange(1, dim + 1))
    assert (
        criterion(rqmc.Lattice.construct(dim, 2**14, weights).vector, 2**14, weights)
        <= 1.05 * published
    )


@pytest.mark.parametrize("n", [2, 3, 4, 5, 128, 127, 251])
def test_each_component_is_the_best_unused_one(n):
    weights = 0.8 ** np.arange(5)
    vector = list(rqmc.Lattice.construct(5, n, weights).vector)
    for j in range(1, 5):
        units = [z for z in range(1, n // 2 + 1) if np.gcd(z, n) == 1]
        candidates = [z for z in units if z not in vector[:j]] or units
        best = min(criterion([*vector[:j], z], n, weights[: j + 1]) for z in candidates)
        assert criterion(vector[: j + 1], n, weights[: j + 1]) == pytest.approx(best, rel=1e-9)


def test_an_extensible_vector_is_good_at_every_size():
    weights = 1 / np.arange(1, 7) ** 2

    def worst_ratio(extensible):
        vector = rqmc.Lattice.construct(6, 2**13, extensible=extensible).vector
        sizes = [2**k for k in range(5, 14)]
        return max(
            criterion(vector, n, weights)
            / criterion(rqmc.Lattice.construct(6, n).vector, n, weights)
            for n in sizes
        )

    assert worst_ratio(True) < 2 < worst_ratio(False)


def test_the_built_in_vector_is_what_its_command_makes():
    remade = rqmc.Lattice.construct(6, 2**20, 0.1 / np.arange(1, 7), extensible=True)
    assert remade == rqmc.Lattice(6)
    assert len(set(rqmc.Lattice(1024).vector)) == 1024


def test_a_prime_modulus_fixes_n():
    lattice, f = rqmc.Lattice.construct(4, 1021), integrands.MC2(4)
    result = rqmc.integrate(f, lattice, seed=1)
    assert (result.n, result.replicates) == (1021, 64)
    assert result.diagnostics.variance_gain > 1000
    with pytest.raises(ValueError, match="n = 1021"):
        rqmc.integrate(f, lattice, n=512)


@pytest.mark.parametrize(
    ("n", "options"), [(1000, {}), (127, {"extensible": True}), (64, {"weights": [1, -1]})]
)
def test_bad_searches_are_refused(n, options):
    with pytest.raises(ValueError, match="give"):
        rqmc.Lattice.construct(2, n, **options)
