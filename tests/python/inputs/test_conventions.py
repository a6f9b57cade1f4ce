"""What other libraries hand us, and whom an error blames."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import rqmc
from scipy_versions import needs_from_stats

LAWS = {name: stats.norm() for name in "abc"}
TABLE = {"c": [1.0, 0.0, 0.0], "a": [0.0, 1.0, 0.9], "b": [0.0, 0.9, 1.0]}


def polars():
    return pytest.importorskip("polars")


@pytest.mark.parametrize("labels", [{}, {"": list("cab")}])
def test_a_polars_correlation_is_read_by_name(labels):
    inputs = rqmc.Marginals(LAWS, correlation=polars().DataFrame(labels | TABLE))
    found = rqmc.integrate(lambda a, b, c: a * b, measure=inputs, seed=1)
    assert found.estimate == pytest.approx(0.9, abs=0.01)
    means = pd.Series(0.0, list("abc"))
    assert rqmc.Normal(means, polars().DataFrame(labels | TABLE)).cov[0, 1] == 0.9


@pytest.mark.parametrize("wrap", [rqmc.Marginals, lambda series: series])
def test_a_series_of_distributions_names_the_inputs_also_for_vectorize(wrap):
    inputs = wrap(pd.Series({"b": stats.norm(5), "a": stats.norm(1)}))
    f = np.vectorize(lambda a, b: a - b if b > -99 else 0.0)
    found = rqmc.integrate(f, measure=inputs, budget=1024, seed=1)
    assert found.estimate == pytest.approx(-4, 0.01)


def test_float32_parameters_draw_no_warning():
    assert rqmc.Marginals([stats.norm(1, np.float32(0.1))]).transform([0.5]) == 1


def test_whatever_has_an_index_is_a_whole_number():
    class Three:
        def __index__(self):
            return 3

    assert (rqmc.Sobol(Three()).points(4, seed=Three()) == rqmc.Sobol(3).points(4, seed=3)).all()


@needs_from_stats("Normal")
@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="this SciPy samples with no engine")
def test_scipys_distributions_sample_with_an_engine():
    draws = stats.Normal().sample((8, 3), rng=rqmc.Sobol(1).engine(1))
    assert (np.arange(8) == np.sort(special.ndtr(draws) * 8 // 1, axis=0).T).all()
    assert len(np.unique(draws)) == 24


@needs_from_stats("Binomial")
def test_a_cdf_that_interpolates_is_not_blamed():
    found = rqmc.integrate(lambda x: x[:, 0], measure=stats.Binomial(n=10, p=0.3), seed=1)
    assert found.estimate == pytest.approx(3, abs=1e-3)


def test_a_quantile_beyond_the_doubles_is_not_blamed_on_scipy():
    with pytest.raises(ValueError, match="really lies beyond the largest double"):
        rqmc.integrate(np.sum, measure=stats.invgamma(0.001, scale=0.001), seed=1)


@pytest.mark.parametrize("limit", [0.1, 0.9, 0.9999])
@pytest.mark.parametrize("kind", [KeyError, ValueError])
def test_an_exception_in_a_quantile_function_names_its_input(limit, kind):
    class Fragile:
        def ppf(self, u):
            if (u > limit).any():
                raise kind("no entry")
            return u

    with pytest.raises(kind) as caught:
        rqmc.integrate(lambda a, load: a, measure={"a": stats.norm(), "load": Fragile()}, seed=1)
    assert sum("marginal 'load'" in note for note in caught.value.__notes__) == 1


def test_among_many_bounded_outputs_none_is_called_heavy_but_a_heavy_one_is():
    random = np.random.default_rng(0)
    design = np.dstack([np.ones((500, 20)), random.normal(size=(500, 20))])
    chances = special.expit(np.einsum("smd,sd->sm", design, random.normal(size=(500, 2))))
    signed = (design * np.sign(chances - random.random((500, 20)))[..., None]).reshape(-1, 2).T

    def likelihoods(z):
        return special.expit(z @ signed).reshape(len(z), 500, 20).prod(axis=2)

    def with_pole(z):
        return np.c_[likelihoods(z), special.ndtr(z[:, 0]) ** -1.5]

    call = {"measure": rqmc.Normal(), "budget": 1024, "seed": 1}
    found = rqmc.integrate(likelihoods, 2, **call)
    assert any(tail.caveat == "heavy_tail" for tail in found._tails)
    assert "looks infinite" not in " ".join(str(found).split())
    with pytest.warns(rqmc.RQMCWarning, match="output 500"):
        rqmc.integrate(with_pole, 2, **call)


def test_control_characters_in_names_stay_text():
    name = "a\x1b[2J\nb\u202e"
    with pytest.warns(rqmc.RQMCWarning) as caught:
        found = rqmc.integrate(lambda x: {name: 0 * x[:, 0], "é": x[:, 0]}, 1, seed=1)
    assert r"a\x1b[2J\nb\u202e" in str(found)
    assert "é" in str(found)
    assert not set("\x1b\u202e") & set(str(found) + found.to_markdown() + str(caught[0].message))


BATCHED = {
    "probability": (lambda f, **x: rqmc.probability(f, 2, above=1.99, **x), 40),
    "quantile": (lambda f, **x: rqmc.quantile(f, 2, 0.999, adapt=True, **x), 40),
    "sobol_indices": (lambda f, **x: rqmc.sobol_indices(f, 3, **x), 12),
    "integrate": (lambda f, **x: rqmc.integrate(f, 2, bounds=(0, 2), **x), 11),
    "adapt": (lambda f, **x: rqmc.integrate(f, 2, bounds=(0, 2), adapt=True, **x), 25),
}


@pytest.mark.filterwarnings("ignore::rqmc.RQMCWarning")
@pytest.mark.parametrize("budget", [1000, 10_000])
@pytest.mark.parametrize("job", BATCHED)
def test_a_job_makes_few_calls_of_few_lengths(job, budget):
    lengths, (call, rounds) = [], BATCHED[job]
    call(lambda x: lengths.append(len(x)) or x.sum(axis=1), budget=budget, batch=256, seed=1)
    assert len(lengths) <= budget / 256 + rounds
    assert max(lengths) <= 256
    assert len(set(lengths)) <= 1 + math.log2(256)
