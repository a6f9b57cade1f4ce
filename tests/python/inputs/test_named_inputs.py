import ctypes
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rqmc

LAWS = [stats.gumbel_r(1500, 350), stats.lognorm(0.1, scale=7700)]
INPUTS = {"load": LAWS[0], "factor": 2, "strength": LAWS[1]}


def margin(strength, load, factor, unused=5):
    assert type(factor) is int
    return strength - factor * load


JOBS = {
    "integrate": lambda f, **more: rqmc.integrate(f, budget=1024, **more).interval,
    "probability": lambda f, **more: rqmc.probability(f, below=0, budget=2048, **more).interval,
    "quantile": lambda f, **more: rqmc.quantile(f, level=0.1, budget=1024, **more).interval,
    "indices": lambda f, **more: rqmc.sobol_indices(f, budget=1024, **more).total_order,
}


@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize(
    ("f", "vectorized"),
    [
        (margin, True),
        (margin, False),
        (lambda **given: margin(**given), True),
        (lambda x: x[:, 2] - x[:, 1] * x[:, 0], True),
        (lambda x: x[2] - x[1] * x[0], False),
        (lambda a, b, c: c - b * a, False),
        (
            ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, ctypes.POINTER(ctypes.c_double))(
                lambda _, x: x[2] - x[1] * x[0]
            ),
            True,
        ),
    ],
)
def test_by_name_or_as_columns_they_give_the_numbers_of_a_list(job, f, vectorized):
    plain = JOBS[job](lambda x: x[:, 1] - 2 * x[:, 0], measure=LAWS, seed=1)
    named = JOBS[job](f, measure=INPUTS, vectorized=vectorized, seed=1)
    assert np.array_equal(list(named), list(plain))


def test_an_input_may_have_several_coordinates():
    inputs = {"rate": 0.5, "path": rqmc.BrownianMotion([1, 2, 4]), "noise": rqmc.Normal()}
    for vectorized in (True, False):
        result = rqmc.integrate(
            lambda noise, path, rate: rate * path[..., 1] * path[..., 2] + noise**2,
            measure=inputs,
            vectorized=vectorized,
            budget=4096,
            seed=1,
        )
        assert result.estimate == pytest.approx(2, abs=0.02)
    found = rqmc.sobol_indices(lambda noise, path, rate: path[:, 2] + noise, measure=inputs, seed=1)
    assert found.names == ("path", "noise")
    assert found.first_order.estimate == pytest.approx([0.8, 0.2], abs=0.01)


def test_names_show_in_regions(tmp_path):
    found = rqmc.probability(margin, measure=INPUTS, below=0, budget=4096, seed=1)
    found.save(tmp_path / "saved")
    for result in (found, rqmc.Result.load(tmp_path / "saved")):
        point = result.regions[0].point
        assert point["strength"] == pytest.approx(2 * point["load"], rel=0.03)
        assert f"load={point[0]:.4g}, strength=" in str(result)


def test_names_show_in_errors():
    def fails(load, factor, strength):
        return 1 / 0

    for job in JOBS.values():
        with pytest.raises(ValueError, match=r"nan at the point \[load=\d+\.\d+, strength=\d"):
            job(lambda load, factor, strength: load * np.nan, measure=INPUTS)
    with pytest.raises(ZeroDivisionError) as caught:
        rqmc.integrate(fails, measure=INPUTS, vectorized=False)
    assert "[load=" in caught.value.__notes__[0]


@pytest.mark.parametrize(
    ("f", "inputs", "words"),
    [
        (lambda lode, factor, strength: 0, INPUTS, "no parameter load"),
        (lambda load, factor, strength, gap: 0, INPUTS, r"no input for \['gap'\]"),
        (np.sum, {"load": stats.lognorm}, "marginal 'load' lacks its parameters"),
        (np.sum, {"load": stats.norm(0, -1)}, "marginal 'load', norm"),
        (np.sum, {"load": [1.0, 2.0, 4.0]}, "the input 'load' is .*Empirical"),
        (np.sum, {"load": 1}, "at least one a distribution"),
        (np.sum, {"load": np.nan, "b": stats.norm()}, "'load' is nan"),
        (np.sum, {1: stats.norm()}, "give each a string"),
    ],
)
def test_inputs_that_do_not_fit_are_refused(f, inputs, words):
    with pytest.raises((TypeError, ValueError), match=words):
        rqmc.integrate(f, measure=inputs)


def test_a_misspelt_name_does_not_swap_the_inputs_of_one_point():
    with pytest.raises(TypeError, match="no parameter load"):
        rqmc.integrate(lambda strength, factor, lode: 0, measure=INPUTS, vectorized=False)


def test_a_checkpoint_knows_the_fixed_inputs(tmp_path):
    options = {"budget": 256, "checkpoint": tmp_path / "run"}
    first = rqmc.integrate(margin, measure=INPUTS, **options)
    assert rqmc.integrate(margin, measure=INPUTS, **options) == first
    with pytest.raises(ValueError, match="another measure"):
        rqmc.integrate(margin, measure=INPUTS | {"factor": 3}, **options)


TABLE = pd.DataFrame([[0.6, 1], [1, 0.6]], ["c", "a"], ["a", "c"])


@pytest.mark.parametrize(
    "correlation", [TABLE, {("c", "a"): 0.6}, [[1, 0, 0.6], [0, 1, 0], [0.6, 0, 1]]]
)
def test_named_inputs_are_correlated_by_their_labels(correlation):
    inputs = rqmc.Marginals(dict.fromkeys("abc", stats.norm()) | {"d": 1}, correlation)
    copy = pickle.loads(pickle.dumps(inputs))
    assert b"rqmc._" not in pickle.dumps(inputs).replace(b"rqmc\x94\x8c\x08_restore", b"")
    found = rqmc.integrate(lambda c, b, a, d: np.c_[a * b, a * c, b * c], measure=copy, seed=1)
    assert found.estimate == pytest.approx([0, 0.6, 0], abs=0.01)


def test_a_correlation_of_an_unknown_input_is_refused():
    with pytest.raises(ValueError, match=r"entry for \('c', 'a'\); give pairs of \['a', 'b'\]"):
        rqmc.Marginals(dict.fromkeys("ab", stats.norm()), TABLE)


def test_importance_may_name_only_what_it_moves():
    shifted = rqmc.Importance(
        {"b": stats.norm(4)}, {"a": stats.uniform(), "b": stats.norm(), "c": 4}
    )
    found = rqmc.integrate(lambda a, b, c: a * (b > c), measure=shifted, seed=1)
    assert found.estimate == pytest.approx(stats.norm.sf(4) / 2, rel=0.01)
